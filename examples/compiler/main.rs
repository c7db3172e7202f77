//! A compiler from a small ML to C: `cargo run --example compiler [FILE]`.
//!
//! | stage | written in |
//! |---|---|
//! | parsing, type inference, resolving names | Rust |
//! | desugaring | Orca, in `languages.orca`; `desugar-correct.orca` proves that it preserves evaluation |
//! | continuation-passing style, closure conversion, C | Rust, on the bindings |
//!
//! `languages.rs` is the output of `orca bindings languages.orca`. Another crate would make it in its build script.

mod c;
mod closures;
mod cps;
#[cfg(test)]
mod interpreters;
mod languages;
mod resolve;
mod syntax;
#[cfg(test)]
mod tests;
mod types;

use std::process::ExitCode;

use languages::Exp;
use orca::bindings::Closed;
use syntax::Fault;
use types::Answer;

fn front_end(text: &str) -> Result<(Closed<Exp>, Answer), Fault> {
    let tree = syntax::parse(text)?;
    let answer = types::check(&tree)?;
    Ok((resolve::resolve(&tree), answer))
}

fn compile(name: &str, text: &str) -> Result<String, String> {
    let (source, answer) = front_end(text).map_err(|fault| fault.show(name, text))?;
    let core = languages::desugar(&source).map_err(|error| error.to_string())?;
    Ok(c::print(&closures::convert(&cps::convert(&core)), answer))
}

fn main() -> ExitCode {
    let compiled = match std::env::args().nth(1) {
        None => compile("factorial.ml", include_str!("samples/factorial.ml")),
        Some(path) => std::fs::read_to_string(&path)
            .map_err(|error| format!("cannot read {path}: {error}"))
            .and_then(|text| compile(&path, &text)),
    };
    match compiled {
        Ok(program) => print!("{program}"),
        Err(message) => {
            eprintln!("{message}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
