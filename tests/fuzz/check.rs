//! No text may make the lexer, the parser, the checker or the renderer panic, or get an `internal` error.

#![no_main]

use orca::{Error, Program};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let diagnostics = match Program::load(text) {
        Ok(program) => program.warnings().to_vec(),
        Err(Error::Rejected(diagnostics)) => diagnostics,
        Err(other) => panic!("{other}"),
    };
    for diagnostic in diagnostics {
        let shown = diagnostic.to_string();
        assert!(!diagnostic.code().starts_with("orca::internal"), "{shown}");
    }
});
