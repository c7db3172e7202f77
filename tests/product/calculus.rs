//! The kernel as users see it: its written rules, and the flags that make it trust less.

use std::collections::BTreeSet;

use crate::support::*;

const FAMILIES: [&str; 17] =
    ["t", "c", "s", "le", "e", "m", "v", "eq", "ap", "r", "sub", "sch", "sp", "u", "size", "pos", "d"];

fn rule_names(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '-');
    let is_rule = |word: &&str| {
        word.split_once('-')
            .is_some_and(|(family, rest)| FAMILIES.contains(&family) && rest.starts_with(char::is_lowercase))
    };
    words.filter(is_rule).collect()
}

#[test]
fn every_rule_is_both_written_down_and_implemented() {
    let sources = files("src/kernel", "rs").into_iter().filter(|file| file.parent().unwrap().ends_with("kernel"));
    let code: String = sources.map(|file| std::fs::read_to_string(file).unwrap()).collect();
    let (implemented, written) = (rule_names(&code), rule_names(include_str!("../../docs/calculus.md")));
    assert!(written.len() > 100, "{written:?}");
    assert_eq!(Vec::from_iter(implemented.symmetric_difference(&written)), Vec::<&&str>::new());
}

const POWERS: &str =
    "import std/eq\nimport std/nat\ndef power : nat -> nat where | zero => 1 | (suc n) => power n + power n\n";

#[test]
fn long_conversions_are_counted_and_can_be_forbidden() {
    let program = format!("{POWERS}thm short : eq (power 2) 4 = refl\nthm long : eq (power 14) 16384 = refl");
    let (free, alone) = (orca(&["run", "-"], &program), orca(&["run", "--kernel-only", "-"], &program));
    assert!(free.status == 0 && free.stderr.contains("1 long conversion by the fast evaluator"), "{}", free.stderr);
    assert!(alone.status == 0 && !alone.stderr.contains("fast evaluator"), "{}", alone.stderr);
}

#[test]
fn a_long_conversion_can_fail() {
    for claim in ["thm long : eq (power 14) 16385 = refl", "#conv power 14 = 16385"] {
        for flags in [&[][..], &["--kernel-only"]] {
            let run = orca(&[&["check", "--format", "json", "-"], flags].concat(), format!("{POWERS}{claim}"));
            assert!(run.status == 1 && kind(&run.diagnostics()[0]) != "internal", "{}", run.stdout);
        }
    }
}

#[test]
fn a_long_conversion_that_rests_on_a_case_stays_in_the_kernel() {
    let claim =
        "thm t (f : nat -> nat) (p : eq (f 0) 14) : eq (power (f 0)) 16384 = case f 0, p where | _, refl => refl";
    let run = orca(&["run", "-"], format!("{POWERS}{claim}"));
    assert!(run.status == 0 && !run.stderr.contains("fast evaluator"), "{}", run.stderr);
}

#[test]
fn set_can_be_made_predicative() {
    let statuses = |program: &str| {
        [&[][..], &["--predicative"]].map(|flags| orca(&[&["check", "-"], flags].concat(), program).status)
    };
    assert_eq!(statuses("def church : set = (A : set) -> A -> A"), [0, 1]);
    assert_eq!(statuses("def church : set1 = (A : set) -> A -> A"), [0, 0]);
    assert_eq!(statuses("data packed where | pack : (A : set) -> A -> packed"), [0, 1]);
    assert_eq!(statuses("data packed : set1 where | pack : (A : set) -> A -> packed"), [0, 0]);
}

#[test]
fn a_proof_by_reflection_is_a_long_conversion() {
    let holds = "import std/logic\ndef even : nat -> set where | 0 => unit | 1 => empty | (suc (suc n)) => even n\n";
    let run = orca(&["run", "-"], format!("{POWERS}{holds}thm long : even (power 14) = tt"));
    assert!(run.status == 0 && run.stderr.contains("fast evaluator"), "{}", run.stderr);
}
