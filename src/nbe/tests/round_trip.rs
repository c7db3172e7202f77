//! Printing a term, parsing the text and checking it gives the same term back.

use bumpalo::Bump;

use super::generate::Generator;
use super::reference::read;
use super::{heap, normal_form};
use crate::core::Limits;
use crate::core::{Id, Interner, Signature, Term};
use crate::elab::{Commands, Namespace, Options, Totality, Workspace};
use crate::kernel::tests::notation::Reader;
use crate::nbe::Machine;
use crate::print::{Naming, Printer, Style};
use crate::syntax::ast::Fixity;
use crate::syntax::{parse_declaration, parse_expression};

const PRELUDE: &str = r"
data nat where | z : nat | s : nat -> nat
data list (A : set) where | nil : list A | cons : A -> list A -> list A
spec tm where | unit : tm | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
def tms : set = ctx tm
def add : nat -> nat -> nat where | z n => n | (s m) n => s (add m n)
def iterate : nat -> (nat -> nat) -> nat -> nat where | z f x => x | (s n) f x => iterate n f (f x)
def second : list nat -> nat where | (cons _ (cons y _)) => y | _ => 1
def append : list nat -> list nat -> list nat where | nil r => r | (cons x l) r => cons x (append l r)
def count : (g : tms) -> (g |- tm) -> nat where | g (app a b) => add (count g a) (count g b) | g _ => 1
def mirror : (g : tms) -> (g |- tm) -> (g |- tm) where | g (app a b) => app (mirror g b) (mirror g a) | g m => m
def contract : (g : tms) -> (g |- tm) -> (g |- tm) where | g (lam f) => f (lam f) | g m => m
";

struct Plain<'p>(&'p Signature, &'p Interner);

impl Naming for Plain<'_> {
    fn display(&self, id: Id) -> Option<String> {
        self.0.get(id).map(|decl| self.1.text(decl.name))
    }

    fn is_declared(&self, name: &str) -> bool {
        (0..).map_while(|id| self.display(Id(id))).any(|declared| declared == name)
    }

    fn fixity(&self, _: Id) -> Option<Fixity> {
        None
    }
}

#[test]
fn print_parse_and_check_is_the_identity() {
    let (names, syntax, limits) = (Interner::default(), Bump::new(), Limits::default());
    let (totality, commands) = (Totality::Everything, Commands::Check);
    let options =
        Options { names: &names, totality, commands, explain: None, insight: false, quest: None, surroundings: None };
    let (mut workspace, mut namespace, mut start) =
        (Workspace::new(limits.clone(), crate::elab::Trust::default()), Namespace::default(), 0);
    while let Some(parsed) = parse_declaration(PRELUDE, start, &syntax, &names) {
        assert_eq!(workspace.declare(&mut namespace, &parsed.result.unwrap(), options).reports, []);
        start = parsed.end;
    }
    let (mut heap, mut failures) = (heap(false), Vec::new());
    for seed in 0..600 {
        let (mut generator, arena) = (Generator::new(seed), Bump::new());
        let ty = generator.ty();
        let term = generator.term(&ty, 3);
        heap.reset();
        let m = Machine::new(workspace.kernel.signature(), &arena, &heap, &limits);
        let term = Reader::new(m.signature, &names, &arena).closed_term(&generator.close(&term, &ty));
        let (Term::Ann(_, ty), normal) = (term, normal_form(&m, term)) else { panic!("not annotated") };
        let style = Style { boxes: seed % 2 == 0, implicits: false };
        let printer = Printer {
            m: &m,
            names: &names,
            naming: &Plain(m.signature, &names),
            scopes: None,
            style,
            numbers: false,
            replay: |_, _, _, _| crate::print::Replay::Unknown,
            replay_observation: |_, _, _, _| None,
        };
        let texts = [*term, Term::Ann(m.alloc(normal), ty)].map(|term| printer.term(m.empty_env(), term, None));
        let expected = read(&normal).contracted();
        drop(m);
        for text in texts {
            let expr = parse_expression(&text, &syntax, &names).unwrap_or_else(|error| panic!("{text}\n{error:?}"));
            match workspace.evaluate(&namespace, expr, options, crate::elab::Unsolved::Error, |_, normal, _| {
                read(&normal).contracted()
            }) {
                Ok(found) if found == expected => {}
                Ok(_) => failures.push(format!("{text}\nmeans something else")),
                Err(outcome) => failures.push(format!("{text}\n{:?}", outcome.reports)),
            }
        }
    }
    failures.sort_by_key(String::len);
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures[..failures.len().min(5)].join("\n\n"));
}
