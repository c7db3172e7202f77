//! Every clause and fix that a diagnostic suggests for a program in the tests is applied, and has to work.

mod placeholders;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde_json::Value;

use crate::support::*;

const STARTS: [&str; 12] =
    ["def ", "thm ", "lem ", "and ", "data ", "spec ", "partial ", "import ", "infix", "#", "(*)", "variable "];

struct Found {
    place: Range<usize>,
    line: u64,
    code: String,
    message: String,
    help: String,
}

fn check(folder: &Path, text: &str) -> Vec<Found> {
    let offset = |line: &Value, column: &Value| {
        let start: usize = text.split_inclusive('\n').take(line.as_u64().unwrap() as usize - 1).map(str::len).sum();
        start + text[start..].chars().take(column.as_u64().unwrap() as usize - 1).map(char::len_utf8).sum::<usize>()
    };
    let all = orca_in(folder, &["check", "--format", "json", "-"], text).diagnostics();
    let found = |found: &Value| Found {
        place: offset(&found["line"], &found["column"])..offset(&found["end_line"], &found["end_column"]),
        line: found["line"].as_u64().unwrap(),
        code: found["code"].as_str().unwrap().to_owned(),
        message: found["message"].as_str().unwrap().to_owned(),
        help: found["help"].as_str().unwrap_or_default().to_owned(),
    };
    all.iter().filter(|found| found["file"] == "<stdin>").map(found).collect()
}

/// The code that a help line quotes after these words.
fn quoted<'h>(help: &'h str, words: &str) -> Option<&'h str> {
    Some(help.split_once(&format!("{words} `"))?.1.split_once('`')?.0)
}

fn replaced(text: &str, place: Range<usize>, new: &str) -> String {
    format!("{}{new}{}", &text[..place.start], &text[place.end..])
}

fn end_of_declaration(text: &str, from: usize) -> usize {
    let ends = text[from..].match_indices('\n').map(|(at, _)| from + at);
    ends.into_iter().find(|&end| STARTS.iter().any(|word| text[end + 1..].starts_with(word))).unwrap_or(text.len())
}

/// The `let` whose pattern is at fault, as a `case`. What was its body stays where it is, in the last clause.
fn as_case(text: &str, found: &Found, clauses: &[&str]) -> Option<String> {
    assert!(found.help.contains("to add more"), "nothing says where these go:\n{}", found.message);
    let start = text[..found.place.start].rfind("let ")?;
    let equals = found.place.end + text[found.place.end..].find(" = ")?;
    let end = equals + text[equals..].find(" in")?;
    let (pattern, value) = (&text[start + 4..equals], &text[equals + 3..end]);
    let clauses: Vec<_> = clauses.iter().map(|clause| clause.split("  (*)").next().unwrap()).collect();
    Some(replaced(text, start..end + 3, &format!("case {value} where {} | {pattern} =>", clauses.join(" "))))
}

/// After the last clause, and lined up with the first.
fn with_clauses(text: &str, found: &Found, clauses: &[&str]) -> Option<String> {
    let (start, piece) = (found.place.start, &text[found.place.clone()]);
    if let Some(scrutinee) = piece.strip_prefix("impossible ") {
        return Some(replaced(
            text,
            found.place.clone(),
            &format!("(case {scrutinee} where\n{}\n)", clauses.join("\n")),
        ));
    }
    let end = match piece {
        _ if piece.starts_with("case ") => found.place.end,
        _ if found.message.starts_with(&format!("`{piece}`")) => end_of_declaration(text, start),
        _ => return as_case(text, found, clauses),
    };
    let bar = text[start..end].find("| ").map(|at| start + at);
    let column = bar.map_or(0, |bar| text[..bar].rsplit('\n').next().unwrap().chars().count());
    let lines: String = clauses.iter().map(|clause| format!("\n{}{clause}", " ".repeat(column))).collect();
    Some(replaced(text, end..end, &(lines + "\n")))
}

/// The type of the last context variable that is bound before this place.
fn with_schema(text: &str, before: usize, schema: &str) -> Option<String> {
    let start = text[..before].rfind(" : ctx")? + 3;
    let mut depth = 0;
    let length = text[start..].find(|c| {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        depth < 0
    })?;
    Some(replaced(text, start..start + length, schema))
}

/// Each way to follow a diagnostic, with the name of its kind. No way moves a line before the diagnostic's own.
fn fixes(text: &str, found: &Found) -> Vec<(&'static str, String)> {
    let (help, place, mut fixes) = (&found.help, found.place.clone(), Vec::new());
    let clauses: Vec<_> = found.message.lines().filter(|line| line.starts_with("| ")).collect();
    if found.code == "orca::coverage" && !clauses.is_empty() && !found.message.ends_with(" more") {
        fixes.extend(with_clauses(text, found, &clauses).map(|text| ("clauses", text)));
    }
    if let Some(schema) = quoted(help, "say so with the schema") {
        let header = place.start + text[place.start..].find(" where").unwrap_or(0);
        fixes.extend(with_schema(text, header, schema).map(|text| ("family schema", text)));
    } else if let Some(schema) = quoted(help, "the schema").filter(|_| found.code == "orca::schema") {
        fixes.extend(with_schema(text, place.start, schema).map(|text| ("narrower schema", text)));
    }
    if let (Some(wider), Some(old)) = (quoted(help, "widen that schema to"), quoted(help, "the schema")) {
        let start = text[..place.start].rfind(&format!(": {old}}}"));
        fixes.extend(start.map(|at| ("wider schema", replaced(text, at + 2..at + 2 + old.len(), wider))));
    }
    let name =
        quoted(help, "did you mean").or_else(|| quoted(help, ", and write")).or_else(|| quoted(help, "and then"));
    let name = name.or_else(|| quoted(help, "constructor, write")).filter(|_| !found.code.ends_with("unreachable"));
    let renamed = name.map(|name| replaced(text, place.clone(), name));
    match quoted(help, "add").or_else(|| quoted(help, "write")).filter(|code| code.starts_with("import ")) {
        Some(import) if found.code != "orca::coverage" => {
            fixes.push(("import", format!("{import} {}", renamed.as_deref().unwrap_or(text))));
        }
        _ => fixes.extend(renamed.map(|text| ("name", text))),
    }
    if let Some((old, _)) = help.rsplit('\n').next().unwrap().split_once("` meets `") {
        let line = text[..place.start].rfind("| ").unwrap();
        let at = line + text[line..].find(&old[1..]).unwrap();
        fixes.push(("named implicit", replaced(text, at..at + old.len() - 1, quoted(help, ", write").unwrap())));
    }
    if let Some(case) = quoted(help, "a scrutinee, as in").filter(|_| !help.contains("call this value")) {
        let before = &text[..place.start];
        let start = before.rfind("case ").max(before.rfind("let ")).unwrap();
        let end = end_of_declaration(text, start);
        fixes.push(("scrutinee", replaced(text, start..end, &case.replace('…', "?"))));
    }
    fixes
}

fn fault(kind: &str, found: &Found, before: &[Found], after: &[Found]) -> Option<String> {
    let is_left = |other: &&Found| {
        other.line == found.line
            && other.code == found.code
            && match kind {
                "family schema" => other.help == found.help,
                // What was reported as undecided has no clause, and stays.
                "clauses" if found.message.contains("\ncannot decide") => other.message.contains("\n| "),
                "clauses" => other.place.start == found.place.start,
                _ => other.message.lines().next() == found.message.lines().next(),
            }
    };
    // A name that was a guess may have the wrong type, and an import may only be the first that is missing.
    let is_guess = matches!(kind, "name" | "import" | "family schema" | "narrower schema" | "wider schema");
    let is_new = |other: &&Found| {
        let count = |all: &[Found]| all.iter().filter(|one| one.code == other.code).count();
        let is_allowed = match other.code.as_str() {
            "orca::hole" | "orca::partial" => true,
            // The callers of a function have to follow its schema.
            "orca::schema" if kind == "family schema" => other.message.contains("has the schema `ctx`,"),
            "orca::syntax" | "orca::import" | "orca::schema" => false,
            // Another implicit argument may be the next to ask for.
            "orca::unsolved" | "orca::coverage" if kind.starts_with("filled") => true,
            // A hole that fills a `…` is equal to nothing else.
            "orca::type" if kind.starts_with("filled") => other.message.contains('?'),
            _ => is_guess,
        };
        !is_allowed && count(after) > count(before)
    };
    let bad = after.iter().find(is_left).or_else(|| after.iter().find(is_new))?;
    Some(format!("after the {kind} for\n{}\n{}\nthere is\n{}", found.message, found.help, bad.message))
}

#[test]
fn every_suggestion_works_when_it_is_applied() {
    let mut programs = crate::conformance::programs();
    for file in files("tests/programs", "orca") {
        let text = std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
        programs.push((file.parent().unwrap().to_owned(), file.display().to_string(), text));
    }
    let (mut applied, mut faults) = (BTreeMap::new(), Vec::new());
    for (folder, title, text) in &programs {
        let before = check(folder, text);
        for found in &before {
            for (kind, ways) in placeholders::fixes(text, found) {
                *applied.entry(kind).or_insert(0) += 1;
                let failed = ways.iter().map_while(|fixed| fault(kind, found, &before, &check(folder, fixed)));
                let all: Vec<_> = failed.collect();
                faults.extend((all.len() == ways.len()).then(|| format!("{title}\n{kind}: {}\n{all:?}", found.help)));
            }
            for (kind, fixed) in fixes(text, found) {
                *applied.entry(kind).or_insert(0) += 1;
                faults.extend(
                    fault(kind, found, &before, &check(folder, &fixed)).map(|fault| format!("{title}\n{fault}")),
                );
            }
        }
    }
    assert_no_faults(applied.values().sum(), &faults);
    assert_eq!(applied.len(), 21, "some kind of suggestion is never made: {applied:?}");
}
