//! A compiler pass written in Orca, called from Rust: `cargo run --example compile`.
//!
//! The pass inlines every `let` that binds a variable or a number. Rust builds the input and prints the output as
//! JavaScript, and never renames or substitutes.

use orca::{Error, Program, Term, TermView};

const PASS: &str = r"
spec number where | zero : number | suc : number ->> number

spec exp where
| literal : number ->> exp
| add : exp ->> exp ->> exp
| function : (exp ->> exp) ->> exp
| bind : exp ->> (exp ->> exp) ->> exp

def inline : {g : ctx exp} -> (g |- exp) -> (g |- exp) where
| (add a b) => add (inline a) (inline b)
| (function (\x. body)) => function (\x. inline body)
| (bind (literal n) (\x. body)) => (inline body)[literal n]
| (bind (<: v) (\x. body)) => (inline body)[v]
| (bind e (\x. body)) => bind (inline e) (\x. inline body)
| e => e
";

fn variable(name: &str) -> Term {
    Term::variable(name, [])
}

fn function(name: &str, body: Term) -> Term {
    Term::constant("function", [Term::binder(name, body)])
}

fn bind(name: &str, value: Term, body: Term) -> Term {
    Term::constant("bind", [value, Term::binder(name, body)])
}

fn javascript(term: &Term) -> String {
    match term.view() {
        TermView::Constant("literal" | "function", [inner]) => javascript(inner),
        TermView::Constant("add", [left, right]) => format!("({} + {})", javascript(left), javascript(right)),
        TermView::Constant("bind", [value, body]) => format!("({})({})", javascript(body), javascript(value)),
        TermView::Binder(name, body) => format!("{name} => {}", javascript(body)),
        _ => term.to_string(),
    }
}

fn main() -> Result<(), Error> {
    // Inlining `y` moves the outer `x` under another binder called `x`.
    let sum = Term::constant("add", [Term::constant("add", [variable("x"), variable("y")]), variable("two")]);
    let two = Term::constant("literal", [Term::number(2)]);
    let source = function("x", bind("y", variable("x"), bind("two", two, function("x", sum))));
    println!("before: {}", javascript(&source));
    println!("after:  {}", javascript(&Program::load(PASS)?.call("inline", &[source])?));
    Ok(())
}
