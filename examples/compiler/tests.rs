use std::path::Path;

use orca::bindings::Closed;

use crate::languages::{Constant, ConstantView, desugar};
use crate::{closures, compile, cps, front_end, interpreters};

/// Each starts with `(* = RESULT *)`.
fn samples() -> Vec<(String, String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/compiler/samples");
    let samples = Vec::from_iter(std::fs::read_dir(folder).unwrap().map(|entry| {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        (path.display().to_string(), text.split(' ').nth(2).unwrap().to_owned(), text)
    }));
    assert!(samples.len() >= 5);
    samples
}

fn show(result: Closed<Constant>) -> String {
    if let ConstantView::Integer(bits) = result.view() { bits.cast_signed().to_string() } else { result.to_string() }
}

#[test]
fn every_stage_gives_the_same_result() {
    for (name, expected, text) in samples() {
        let (source, _) = front_end(&text).unwrap();
        let core = desugar(&source).unwrap();
        let passing = cps::convert(&core);
        let closed = closures::convert(&passing);
        let results = [
            interpreters::source(&source),
            interpreters::core(&core),
            interpreters::cps(&passing),
            interpreters::closures(&closed),
        ];
        assert_eq!(results.map(show), [&expected; 4].map(String::clone), "{name}");
    }
}

/// There, Rust itself needs `cc`, to link.
#[cfg(unix)]
#[test]
fn so_does_the_c() {
    use std::process::Command;
    let folder = tempfile::tempdir().unwrap();
    for (name, expected, text) in samples() {
        std::fs::write(folder.path().join("program.c"), compile(&name, &text).unwrap()).unwrap();
        let built = Command::new("cc").args(["-std=c99", "program.c", "-o", "program"]).current_dir(&folder).status();
        assert!(built.unwrap().success(), "{name}");
        let output = Command::new(folder.path().join("program")).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap().trim(), expected, "{name}");
    }
}

#[test]
fn errors_are_reported_at_their_place() {
    let error = |text: &str| compile("a.ml", text).unwrap_err();
    let expected = "a.ml:2:3: this has type `bool`, but `int` is expected\nf true\n  ^^^^";
    assert_eq!(error("let f x = x + 1 in\nf true"), expected);
    for (text, start) in [
        ("fun x -> x x", "a.ml:1:12: this has type `'t1 -> 't2`, but `'t1` is expected"),
        ("(fun id -> if id true then id 1 else 0) (fun x -> x)", "a.ml:1:31: this has type `int`"),
        ("fun x -> x", "a.ml:1:1: this has type `'t1 -> 't1`, but `int`"),
        ("1 + y", "a.ml:1:5: `y` is not bound"),
        ("let x = 1 in", "a.ml:1:13: expected an expression"),
        ("let rec f = 1 in f", "a.ml:1:11: expected a name"),
        ("1 + é", "a.ml:1:5: this is no token"),
        ("99999999999999999999", "a.ml:1:1: expected a number"),
        ("", "a.ml:1:1: expected an expression"),
        (&"1 + ".repeat(5000), "a.ml:1:1: this is nested too deeply"),
    ] {
        assert!(error(text).starts_with(start), "{}", error(text));
    }
}
