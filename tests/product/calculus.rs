//! The kernel and `docs/calculus.md` name the same rules.

use std::collections::BTreeSet;

use crate::support::files;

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
