//! Small changes to accepted programs. No mutant may crash the checker or get past the elaborator only to be
//! refused by the kernel, and one that is accepted as total must compute values of the right types.

use std::ops::Range;
use std::panic::catch_unwind;

use fastrand::Rng;
use orca::{Diagnostic, Error, Program, Term, TermView};

const PROGRAMS: &str = include_str!("programs.orca");
const MUTANTS: u64 = 400;
const CALLS: usize = 6;

/// For each part of the file: its functions on closed values, with their argument and result types.
const FUNCTIONS: [&[(&str, &[&str], &str)]; 4] = [
    &[
        ("add", &["nat", "nat"], "nat"),
        ("at-most", &["nat", "nat"], "bool"),
        ("insert", &["nat", "list"], "list"),
        ("through-proof", &["nat"], "nat"),
    ],
    &[("zipped", &["nat"], "list")],
    &[("mirrored", &["tm"], "tm"), ("is-constant", &["tm"], "bool")],
    &[("proof-depth", &["tm"], "nat")],
];

/// A word may be replaced by another of its row. The rows of constructors come first.
const ALIKE: [&[&str]; 7] = [
    &["z", "s", "nil", "cons", "true", "false"],
    &["true", "false"],
    &["vnil", "vcons", "refl"],
    &["unit", "app", "lam"],
    &["same-unit", "same-app", "same-lam"],
    &["^", "^0", "^1", "^2", "^3", ".."],
    &["a", "b", "d", "e", "g", "l", "m", "n", "u", "v", "w", "x", "y", "_"],
];
const CONSTRUCTOR_ROWS: usize = 5;

fn words(line: &str) -> Vec<Range<usize>> {
    let pieces = line.split([' ', '(', ')', '[', ']', ';', ',', '\\']).filter(|piece| !piece.is_empty());
    let start = |piece: &str| piece.as_ptr().addr() - line.as_ptr().addr();
    pieces.map(|piece| start(piece)..start(piece) + piece.len()).collect()
}

/// The word or the bracketed group that starts here.
fn operand(line: &str, start: usize) -> Option<Range<usize>> {
    let mut depth = 0;
    let end = line[start..].find(|next| {
        depth += i32::from(matches!(next, '(' | '[')) - i32::from(matches!(next, ')' | ']'));
        depth < 0 || depth == 0 && matches!(next, ' ' | ';' | ',')
    });
    let range = start..end.map_or(line.len(), |end| start + end);
    (!["", "|", "=>", "where", "case", ":", "<:", "in"].contains(&&line[range.clone()])).then_some(range)
}

/// Swaps two neighbouring arguments, patterns or substitution entries.
fn swap(line: &str, rng: &mut Rng) -> Option<String> {
    let starts: Vec<_> = line.match_indices(' ').map(|(at, _)| at + 1).collect();
    let first = operand(line, rng.choice(starts)?)?;
    let gap = ["; ", " "].into_iter().find(|gap| line[first.end..].starts_with(gap))?;
    let second = operand(line, first.end + gap.len())?;
    Some([&line[..first.start], &line[second.clone()], gap, &line[first], &line[second.end..]].concat())
}

/// Changes a constructor, a shift, a variable or a substitution entry.
fn replace(line: &str, rng: &mut Rng) -> Option<String> {
    let word = rng.choice(words(line))?;
    let rows: Vec<_> = ALIKE.into_iter().filter(|row| row.contains(&&line[word.clone()])).collect();
    let row = rng.choice(rows)?;
    // A variable that the clause does not bind would only give a scope error.
    let is_usable = |other: &&str| row[0] != "a" || words(line).into_iter().any(|known| line[known] == **other);
    let others: Vec<_> = row.iter().copied().filter(is_usable).chain((row[0] == "a").then_some("_")).collect();
    Some([&line[..word.start], rng.choice(others)?, &line[word.end..]].concat())
}

fn mutate(lines: &mut [String], rng: &mut Rng) {
    let clauses: Vec<_> = (0..lines.len()).filter(|&line| lines[line].starts_with("  | ")).collect();
    loop {
        let line = clauses[rng.usize(..clauses.len())];
        let changed = match rng.u8(..24) {
            0 => Some(String::new()),
            1 if clauses.contains(&(line + 1)) => return lines.swap(line, line + 1),
            1..=10 => swap(&lines[line], rng),
            _ => replace(&lines[line], rng),
        };
        if let Some(changed) = changed.filter(|changed| *changed != lines[line]) {
            return lines[line] = changed;
        }
    }
}

fn value(ty: &str, depth: u32, bound: u32, rng: &mut Rng) -> Term {
    let choice = if depth == 0 { 0 } else { rng.u8(..5) };
    let mut part = |ty, bound| value(ty, depth - 1, bound, rng);
    match (ty, choice) {
        ("nat", 0) => Term::constant("z", []),
        ("nat", _) => Term::constant("s", [part("nat", 0)]),
        ("list", 0) => Term::constant("nil", []),
        ("list", _) => Term::constant("cons", [part("nat", 0), part("list", 0)]),
        (_, 1 | 2) => Term::constant("app", [part("tm", bound), part("tm", bound)]),
        (_, 3 | 4) => Term::constant("lam", [Term::binder(format!("x{bound}"), part("tm", bound + 1))]),
        _ => match rng.u32(..=bound) {
            0 => Term::constant("unit", []),
            which => Term::variable(format!("x{}", which - 1), []),
        },
    }
}

fn is_constructor_form(term: &Term) -> bool {
    match term.view() {
        TermView::Constant(name, args) => {
            ALIKE[..CONSTRUCTOR_ROWS].iter().any(|row| row.contains(&name)) && args.iter().all(is_constructor_form)
        }
        TermView::Variable(_, args) => args.is_empty(),
        TermView::Binder(_, body) => is_constructor_form(body),
        TermView::Number(_) => true,
        _ => false,
    }
}

/// Whether the program is accepted as total, or else what is wrong with the checker.
fn judge(text: &str, part: usize, seed: u64) -> Result<bool, String> {
    let mut program = match Program::load(text) {
        Ok(program) => program,
        Err(Error::Rejected(found)) => {
            let internal = found.iter().find(|diagnostic| diagnostic.code().starts_with("orca::internal"));
            return internal.map_or(Ok(false), |diagnostic| Err(diagnostic.to_string()));
        }
        Err(other) => return Err(other.to_string()),
    };
    // `--total` turns every other warning into an error.
    if !program.warnings().iter().map(Diagnostic::code).all(|code| code == "orca::pattern::unreachable") {
        return Ok(false);
    }
    let mut rng = Rng::with_seed(seed);
    for &(function, params, result) in FUNCTIONS[part].iter().flat_map(|function| [function; CALLS]) {
        let args: Vec<_> = params.iter().map(|ty| value(ty, 3, 0, &mut rng)).collect();
        let call = Term::constant(function, args.clone());
        let found = program.call(function, &args).map_err(|error| format!("{call}: {error}"))?;
        if !is_constructor_form(&found) {
            return Err(format!("{call} is stuck at {found}"));
        }
        program.call(&format!("a-{result}"), &[found]).map_err(|error| format!("the value of {call}: {error}"))?;
    }
    Ok(true)
}

fn survives_mutation(part: usize) {
    let parts: Vec<_> = PROGRAMS.split("(* part *)").collect();
    let (prelude, original) = (parts[0], parts[part + 1]);
    if let Err(error) = Program::load(&format!("{prelude}{original}")) {
        panic!("the original is rejected: {error}");
    }
    assert_eq!(judge(&format!("{prelude}{original}"), part, 0), Ok(true));
    let (mut total, mut faults) = (0, Vec::new());
    for seed in 0..MUTANTS {
        let (mut lines, mut rng): (Vec<_>, _) = (original.lines().map(str::to_owned).collect(), Rng::with_seed(seed));
        (0..=seed % 2).for_each(|_| mutate(&mut lines, &mut rng));
        let text = format!("{prelude}{}", lines.join("\n"));
        match catch_unwind(|| judge(&text, part, seed)).unwrap_or_else(|_| Err("a panic".to_owned())) {
            Ok(is_total) => total += u64::from(is_total),
            Err(fault) => {
                lines.retain(|line| !original.lines().any(|known| known == line));
                faults.push(format!("seed {seed}, with {lines:?}: {fault}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!((5..MUTANTS / 2).contains(&total), "both verdicts must be common, but {total} mutants are total");
}

#[test]
fn arithmetic_and_its_proofs() {
    survives_mutation(0);
}

#[test]
fn indexed_families() {
    survives_mutation(1);
}

#[test]
fn open_terms_and_substitutions() {
    survives_mutation(2);
}

#[test]
fn derivations_in_contexts_of_blocks() {
    survives_mutation(3);
}
