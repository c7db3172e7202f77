use super::{Document, Overlay};
use crate::driver::{Config, Source};

#[test]
fn an_edit_keeps_the_declarations_and_modules_above_it() {
    let text = |last: &str| {
        Source::new("edited", None, format!("import std/nat\ndef one : nat = 1\ndef two : nat = one + one\n{last}"))
    };
    let mut document = Document::new(Config::default(), text("#conv two + 0 = 2"));
    document.check(u32::MAX, &|_| true).unwrap();
    document.replace(text("#conv two + 0 = 3"), Overlay::new());
    assert_eq!((document.declarations().len(), document.session.modules().count()), (3, 3));
    document.check(u32::MAX, &|_| true).unwrap();
    assert_eq!(document.analysis().diagnostics().count(), 1);
}

/// Cuts a proof off after each word, and takes each word out, with the cursor there.
#[test]
fn a_half_typed_text_is_never_an_internal_error() {
    type_by_halves(include_str!("../../examples/type-safety.orca"), "thm preservation");
    type_by_halves(OBSERVING, "def corners");
}

const OBSERVING: &str = "data nat where | zero : nat | suc : nat -> nat
record point where & x : nat & y : nat
codata path where & here : path -> point & on : path -> nat -> path
def corners : point -> path where
| p & here & x => p.y
| record {x = a} & here & y => suc a
| p & on n => corners record {x = p.y, y = (here (corners p)).x}
def start (p : point) : point where | & x => p.x | & y => case p.y where | zero => p.x | suc n => n";

fn type_by_halves(whole: &str, from: &str) {
    let start = whole.find(from).unwrap();
    let mut document = Document::for_trials(Config::default(), Source::new("typed", None, whole.to_owned()));
    let (mut performed, words) = (0, crate::syntax::tokens(whole).filter(|word| word.span.start as usize >= start));
    for word in words.step_by(3) {
        let (before, after) = (&whole[..word.span.start as usize], &whole[word.span.end as usize..]);
        for text in [before.to_owned(), format!("{before}{after}"), format!("{before} ? {after}")] {
            document.replace(Source::new("typed", None, text.clone()), Overlay::new());
            document.check(u32::MAX, &|_| true).unwrap();
            let (analysis, at) = (document.analysis(), (word.span.start + 1).min(text.len() as u32));
            assert!(analysis.diagnostics().all(|found| found.code() != "orca::internal"), "{text}");
            let at = text.floor_char_boundary(at as usize) as u32;
            drop((analysis.hover(at), analysis.completions(at)));
            let actions = analysis.actions(crate::syntax::ast::Span { start: at, end: at });
            for action in actions.iter().filter(|action| !matches!(action.step, super::Step::Search(..))).take(3) {
                performed += document.perform(&action.step).map_or(0, |edits| analysis.edited(&edits).len().min(1));
            }
        }
    }
    assert!(performed > 20, "only {performed} edits were made");
}
