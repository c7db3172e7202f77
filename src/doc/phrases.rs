//! The words around formulas, which are the same on a page and on paper.

use crate::print::figures::{Formula, Statement};

pub enum Phrase<'f> {
    Words(&'static str),
    Formula(&'f Formula),
}

/// "For all x and y, if A, B and C, then D."
pub fn sentence<'f>(Statement { variables, premises, conclusion }: &'f Statement) -> Vec<Phrase<'f>> {
    let mut phrases = Vec::new();
    let mut list = |before: &'static str, formulas: &'f [Formula], after: &'static str| {
        for (place, formula) in formulas.iter().enumerate() {
            let joint = if place + 1 == formulas.len() { " and " } else { ", " };
            phrases.extend([Phrase::Words(if place == 0 { before } else { joint }), Phrase::Formula(formula)]);
        }
        phrases.extend((!formulas.is_empty()).then_some(Phrase::Words(after)));
    };
    list("For all ", variables, if premises.is_empty() { ", we have " } else { ", " });
    list(if variables.is_empty() { "If " } else { "if " }, premises, ", then ");
    phrases.extend([Phrase::Formula(conclusion), Phrase::Words(".")]);
    phrases
}

/// `T1'` as `T`, the subscript `1` and one prime.
pub fn variable_parts(name: &str) -> (&str, &str, usize) {
    let unprimed = name.trim_end_matches('\'');
    let stem = unprimed.trim_end_matches(|c: char| c.is_ascii_digit());
    if stem.is_empty() { (name, "", 0) } else { (stem, &unprimed[stem.len()..], name.len() - unprimed.len()) }
}
