//! `orca bindings`: the Rust module for a program.

use std::path::Path;

use super::{Console, Status};
use crate::driver::{Config, Event};

pub fn bindings(config: Config, file: &Path, console: &mut Console) -> Status {
    let Some(source) = console.open(file) else { return Status::Unusable };
    let code = crate::bindings::generate(config, source, &mut |event| match event {
        Event::Begin(source, span) => console.begin(source, span),
        Event::Diagnostic(diagnostic) => console.report(&diagnostic),
        _ => {}
    });
    console.end();
    code.as_deref().map(str::trim_end).into_iter().for_each(|code| console.print(code));
    if code.is_some() { Status::Accepted } else { Status::Rejected }
}
