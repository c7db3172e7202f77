//! Generated Rust. The modules that are checked in are compiled with the tests; `ORCA_BLESS=1` rewrites them.

mod calls;
mod manual;
#[path = "generated/sample.rs"]
mod sample;
mod terms;

use crate::support::*;

fn blocks_of_the_manual(language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(root().join("docs/rust-api.md")).unwrap();
    let blocks = page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.filter(|(own, _)| *own == language).map(|(_, code)| format!("{code}\n")).collect()
}

#[test]
fn the_modules_that_are_checked_in_are_up_to_date() {
    for (source, module) in [
        ("tests/product/bindings/sources/sample.orca", "tests/product/bindings/generated/sample.rs"),
        ("-", "tests/product/bindings/generated/manual.rs"),
        ("examples/compiler/languages.orca", "examples/compiler/languages.rs"),
        ("bench/bindings/language.orca", "bench/bindings/language.rs"),
    ] {
        let fuel: &[&str] = if source.ends_with("sample.orca") { &["--fuel", "100000"] } else { &[] };
        let run = orca(&[&["bindings", source], fuel].concat(), blocks_of_the_manual("orca").concat());
        assert_eq!((run.status, run.stderr.as_str()), (0, ""));
        if std::env::var_os("ORCA_BLESS").is_some() {
            std::fs::write(root().join(module), &run.stdout).unwrap();
        }
        let is_current = std::fs::read_to_string(root().join(module)).unwrap() == run.stdout;
        assert!(is_current, "{module} is out of date; `ORCA_BLESS=1` rewrites it");
    }
}

#[test]
fn what_cannot_be_expressed_is_left_out_with_its_reason() {
    let comments = include_str!("generated/sample.rs").lines().filter_map(|line| line.trim().strip_prefix("// `"));
    let expected = [
        "untyped` is left out: Rust has no type for a schema.",
        "map-twice` is left out: it takes a function.",
        "rename` is left out: it takes a substitution.",
        "chosen` is left out: Rust has no type for a function that computes a type.",
        "thunk` is left out: `delay` holds a function.",
        "force` is left out: it takes a value of `thunk`, which is left out.",
        "stream` is left out: it is a `codata`, whose values may be infinite.",
        "next` is left out: it takes a value of `stream`, which is left out.",
        "handler` is left out: `run` holds a function.",
        "nest` is left out: `deeper` holds its own type at a larger argument.",
    ];
    assert_eq!(Vec::from_iter(comments.filter(|line| line.contains("left out"))), expected);
}

#[test]
fn an_error_gives_its_diagnostic_and_no_module() {
    let run = orca(&["bindings", "-"], "spec tm where | app : tm ->> tn");
    assert_eq!((run.status, run.stdout.as_str()), (1, ""));
    assert!(run.stderr.contains("orca::scope") && run.stderr.contains("<stdin>:1:30"), "{}", run.stderr);
}

#[test]
fn a_type_past_the_limits_is_left_out_or_refused() {
    let doubled: String = (1..40).map(|n| format!("def t{n} : set = pair t{0} t{0}\n", n - 1)).collect();
    let source = format!("import std/logic\ndef t0 : set = unit\n{doubled}partial def endless : set = endless");
    let run = orca(&["bindings", "--fuel", "1000", "-"], source);
    assert!(run.stdout.contains("`t39` is left out") && run.stdout.contains("`endless` is left out"), "{}", run.stderr);
    let run = orca(&["bindings", "-"], format!("spec a where | c : {}a{}", "(".repeat(200), " ->> a)".repeat(200)));
    assert!(run.status == 1 && run.stderr.contains("orca::limit"), "{}", run.stderr);
}
