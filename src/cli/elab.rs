//! `orca elab`: the program with what was inferred written out.

use std::path::Path;
use std::sync::Arc;

use super::{Console, Status};
use crate::driver::{Config, Diagnostic, Event, Module, Session, Source};
use crate::elab::Level;
use crate::print::Style;
use crate::syntax::ast::Span;

/// After this many declarations have had to be left as they were written, all are.
const MOST_ROUNDS: usize = 16;

/// A program as text, in pieces.
struct Explicit {
    imports: Vec<String>,
    /// Each declaration, and its place in the source.
    parts: Vec<(String, Span)>,
}

impl Explicit {
    fn of(config: &Config, source: &Arc<Source>, implicits: bool, mut report: impl FnMut(&Diagnostic)) -> Explicit {
        let mut session = Session::new(Config { explain: Some(Style { boxes: true, implicits }), ..config.clone() });
        let (mut parts, mut module) = (Vec::new(), Module::new(source.clone()));
        session.check(&mut module, &mut |event| match event {
            Event::Diagnostic(diagnostic) => report(&diagnostic),
            Event::Done(_, decl, outcome) => parts.extend(outcome.output.map(|text| (text, decl.span))),
            Event::Begin(..) | Event::Seek(_) => {}
        });
        let explicit = Explicit { imports: Vec::new(), parts };
        Explicit { imports: session.further_imports(&module, &explicit.text()), ..explicit }
    }

    fn pieces(&self) -> impl Iterator<Item = &str> {
        self.imports.iter().chain(self.parts.iter().map(|(text, _)| text)).map(String::as_str)
    }

    fn text(&self) -> String {
        self.pieces().collect::<Vec<_>>().join("\n\n")
    }

    /// The places of the parts that do not check again.
    fn faults(&self, config: &Config, original: &Source) -> Vec<usize> {
        let mut module = Module::new(Source::beside("<explicit>", self.text(), original.path.as_deref()));
        let lengths = self.pieces().map(|piece| piece.len() + "\n\n".len());
        let ends: Vec<usize> = lengths
            .scan(0, |end, length| {
                *end += length;
                Some(*end)
            })
            .collect();
        let mut faults = Vec::new();
        Session::new(config.clone()).check(&mut module, &mut |event| match event {
            Event::Diagnostic(Diagnostic { report, .. }) if report.level == Level::Error => {
                let piece = ends.partition_point(|&end| end <= report.span.start as usize);
                faults.push(piece.saturating_sub(self.imports.len()).min(self.parts.len().saturating_sub(1)));
            }
            _ => {}
        });
        faults
    }

    /// Puts the source in the place of each part that fails. Gives the starts of those, unless that does not help.
    fn fall_back(&mut self, config: &Config, source: &Source, mut faults: Vec<usize>) -> Option<Vec<u32>> {
        let mut starts = Vec::new();
        for round in 0..=MOST_ROUNDS {
            let first = *faults.first()?;
            // One that fails as it was written has been broken by an earlier one.
            let is_new = |place: &usize| self.parts[*place].0 != as_written(source, self.parts[*place].1);
            let chosen: Vec<usize> = match round {
                MOST_ROUNDS => (0..self.parts.len()).filter(is_new).collect(),
                _ if is_new(&first) => vec![first],
                _ => (0..first).filter(is_new).collect(),
            };
            for place in chosen {
                let (text, span) = &mut self.parts[place];
                *text = as_written(source, *span);
                starts.push(span.start);
            }
            faults = self.faults(config, source);
            if faults.is_empty() {
                starts.sort_unstable();
                return Some(starts);
            }
        }
        None
    }
}

/// In its own column, on which the end of a `case` may depend.
fn as_written(source: &Source, span: Span) -> String {
    let before = source.program()[..span.start as usize].rsplit(['\n', '\r']).next().unwrap_or_default();
    before
        .chars()
        .map(|character| if character == '\t' { '\t' } else { ' ' })
        .chain(source.slice(span).chars())
        .collect()
}

pub fn elab(config: &Config, file: &Path, implicits: bool, console: &mut Console) -> Status {
    let Some(source) = console.open(file) else { return Status::Unusable };
    let mut explicit = Explicit::of(config, &source, implicits, |diagnostic| console.report(diagnostic));
    let mut faults = if console.errors == 0 { explicit.faults(config, &source) } else { Vec::new() };
    if !faults.is_empty() && !implicits {
        let fuller = Explicit::of(config, &source, true, |_| {});
        let fewer = fuller.faults(config, &source);
        if fewer.len() < faults.len() {
            console.note("orca: implicit arguments are written too, because the program needs some of them");
            (explicit, faults) = (fuller, fewer);
        }
    }
    if !faults.is_empty() {
        console.note(&match explicit.fall_back(config, &source, faults) {
            Some(starts) => {
                let lines: Vec<_> = starts.iter().map(|&start| source.line_column(start).0.to_string()).collect();
                format!("orca: left as written, for want of an explicit form that checks: line {}", lines.join(", "))
            }
            None => "orca: the program is accepted, but this explicit form of it does not check again".to_owned(),
        });
    }
    console.print(&explicit.text());
    console.status()
}
