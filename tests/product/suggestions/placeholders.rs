//! Help that leaves a `…` to the reader. Each is filled with a hole, or with the text that it stands for.

use super::{Found, end_of_declaration, quoted, replaced};

/// These show how something is written, and suggest no edit.
const EXPLANATIONS: [&str; 13] = [
    "a call is guarded only in",
    "a `codata` is defined by",
    "is written `\\x. …`",
    "a comment is written",
    "a match is written",
    "the escapes are",
    "`(record {…} : T)`",
    "a statement for all",
    "write `fn x => …`",
    "a computation can only take",
    "annotate the variable, as in",
    "write `{x = p}`",
    "`<…>`",
];

/// Where the application that goes on here ends, and each place between its arguments.
fn gaps(text: &str, from: usize) -> Vec<usize> {
    let (mut depth, mut found) = (0, vec![from]);
    for (at, character) in text[from..].char_indices() {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        if depth < 0 || depth == 0 && " \n".contains(character) {
            found.push(from + at);
        }
        if depth < 0 || character == '\n' {
            break;
        }
    }
    found.dedup();
    found
}

/// Where a parameter could be bound in the declared type around this place.
fn with_parameter(text: &str, place: usize, parameter: &str) -> Vec<String> {
    let start = text[..place].rfind('\n').map_or(0, |at| at + 1);
    let line = &text[start..place];
    let after_name = line.match_indices(' ').nth(1).map(|(at, _)| (start + at, format!(" {parameter}")));
    let after_colon = line
        .match_indices(" : ")
        .flat_map(|(at, _)| ["->", "->>"].map(|arrow| (start + at + 2, format!(" {parameter} {arrow}"))));
    after_name.into_iter().chain(after_colon).map(|(at, new)| replaced(text, at..at, &new)).collect()
}

/// For each suggestion, its kind and the ways to follow it, of which one has to work.
pub fn fixes(text: &str, found: &Found) -> Vec<(&'static str, Vec<String>)> {
    let (help, place, mut fixes) = (&found.help, found.place.clone(), Vec::new());
    let hole = |code: &str| code.replace('…', "?");
    let passed = |from: usize, code: &str| -> Vec<String> {
        gaps(text, from).into_iter().map(|at| replaced(text, at..at, &format!(" {}", hole(code)))).collect()
    };
    if let Some(code) = quoted(help, "pass it as") {
        fixes.push((
            "filled argument",
            passed(
                place.end + usize::from(text[..place.start].ends_with('(') && text[place.end..].starts_with(')')),
                code,
            ),
        ));
    }
    if let Some(code) = quoted(help, "pass another as") {
        let callee = quoted(help, " of").unwrap();
        let start = text[..place.start].rfind("\ndef ").unwrap_or(0);
        let calls = text[start..].match_indices(callee).map(|(at, _)| start + at + callee.len());
        fixes.push(("filled context", calls.flat_map(|end| passed(end, code)).collect()));
    }
    if let Some(code) = quoted(help, "write").filter(|_| help.contains("before the operands")) {
        let left = text[..place.start].trim_end().rfind(' ').unwrap() + 1;
        fixes.push((
            "filled operator",
            vec![replaced(text, left..place.end, &format!("{} {}", hole(code), &text[left..place.start]))],
        ));
    }
    if let Some(code) = quoted(help, "a default with one").filter(|_| !text.contains("\nvariable ")) {
        let line = text[..place.start].rfind('\n').map_or(0, |at| at + 1);
        fixes.push(("filled variable", vec![replaced(text, line..line, &format!("{code} "))]));
    }
    if let Some(code) = quoted(help, "with its type, as in") {
        let annotated = |end| replaced(text, place.start..end, &hole(&code.replacen('…', &text[place.start..end], 1)));
        fixes.push(("filled annotation", gaps(text, place.end).into_iter().map(annotated).collect()));
    }
    if let Some(code) = quoted(help, "must be bound, as in") {
        let parameter = code.split(" -> ").next().unwrap();
        let schemas = ["", "tm"].map(|schema| with_parameter(text, place.start, &parameter.replace('…', schema)));
        fixes.push(("filled context variable", schemas.concat()));
    }
    if let Some(code) = ["bind it with", "bind it, as in"].iter().find_map(|words| quoted(help, words)) {
        let parameter = code.split(" ->").next().unwrap();
        let types =
            ["_", "?", "|- _", "|- tp"].map(|ty| with_parameter(text, place.start, &parameter.replace('…', ty)));
        fixes.push(("filled binder", types.concat()));
    }
    if let Some(code) = quoted(help, "name it, as in") {
        let starts = text[..place.start].rmatch_indices("= ").chain(text[..place.start].rmatch_indices("=> "));
        let start = starts.map(|(at, sign)| at + sign.len()).max().unwrap();
        let end = *gaps(text, start).last().unwrap();
        fixes.push(("filled entry", vec![replaced(text, start..end, &code.replace('…', &text[start..end]))]));
    }
    if let Some(name) = quoted(help, "call this value") {
        let arrow = place.end + text[place.end..].find("=>").unwrap();
        let case = hole(quoted(help, "a scrutinee, as in").unwrap());
        let body = replaced(text, arrow..end_of_declaration(text, arrow), &format!("=> {case}"));
        fixes.push(("filled scrutinee", vec![replaced(&body, place.clone(), name)]));
    }
    if let Some(code) = quoted(help, "with a dot:") {
        let end = *gaps(text, place.end).last().unwrap();
        fixes.push((
            "filled dot",
            vec![replaced(text, place.start - 1..end + 1, &code.replace('…', &text[place.start..end]))],
        ));
    }
    if let Some(code) = quoted(help, "a local function is written") {
        let equals = place.end + text[place.end..].find(" = ").unwrap();
        let head = code.replace(": T", ": ?").replace("fn x => …", &format!("fn{} =>", &text[place.end..equals]));
        fixes.push(("filled function", vec![replaced(text, place.start - "let ".len()..equals + 2, &head)]));
    }
    if let Some(case) = quoted(help, "or use").filter(|_| help.contains("no pattern reaches it")) {
        let start = text[..place.start].rfind("where").unwrap();
        fixes.push((
            "filled case",
            vec![replaced(text, start..end_of_declaration(text, start), &format!("= {case} | _ => ?"))],
        ));
    }
    if let Some((name, closed)) = quoted(help, "make it closed too:").and_then(|code| code.split_once(" : ")) {
        let line = text[..place.start].rfind('\n').map_or(0, |at| at + 1);
        let start = line + text[line..].find(&format!("{name} : ")).unwrap() + name.len() + " : ".len();
        fixes.push(("filled closed argument", vec![replaced(text, start..start, closed.split('…').next().unwrap())]));
    }
    let is_applied_elsewhere = help.contains("a scrutinee, as in");
    let is_open = help.contains('…') && fixes.is_empty() && !is_applied_elsewhere;
    if is_open && !EXPLANATIONS.iter().any(|words| help.contains(words)) {
        fixes.push(("nothing applies this", Vec::new()));
    }
    fixes
}
