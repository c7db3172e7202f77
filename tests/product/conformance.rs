//! The cases under `tests/conformance`. A file is a prelude and then sections, each checked with the prelude alone.
//! A section starts with `(*) --- VERDICT: what it shows`, where the verdict is `accept`, `total`, `partial KIND` or
//! `reject KIND`, and `KIND` is a kind of diagnostic or several joined by `|`.

use std::path::PathBuf;

use crate::support::*;

const HEADER: &str = "\n(*) --- ";

struct Case {
    folder: PathBuf,
    title: String,
    verdict: String,
    kinds: Vec<String>,
    text: String,
    first_line: u64,
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for file in files("tests/conformance", "orca") {
        let text = format!("\n{}", std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n"));
        let mut sections = text.split(HEADER);
        let prelude = sections.next().unwrap();
        for section in sections {
            let header = section.lines().next().unwrap();
            let claim = header.split_once(':').unwrap().0;
            let (verdict, kinds) = claim.split_once(' ').unwrap_or((claim, ""));
            cases.push(Case {
                folder: file.parent().unwrap().to_owned(),
                title: format!("{}: {header}", file.display()),
                verdict: verdict.to_owned(),
                kinds: kinds.split('|').map(str::to_owned).collect(),
                text: format!("{prelude}{HEADER}{section}\n"),
                first_line: prelude.matches('\n').count() as u64 + 2,
            });
        }
    }
    cases
}

/// The folder, the title and the text of each case.
pub fn programs() -> Vec<(PathBuf, String, String)> {
    cases().into_iter().map(|case| (case.folder, case.title, case.text)).collect()
}

impl Case {
    fn flags(&self) -> &[&str] {
        if self.verdict == "total" { &["--total"] } else { &[] }
    }

    fn fault(&self) -> Option<String> {
        let check =
            |flags: &[&str]| orca_in(&self.folder, &[&["check", "--format", "json", "-"], flags].concat(), &self.text);
        let run = check(self.flags());
        let found = run.diagnostics();
        let fits = |found: &serde_json::Value| {
            self.kinds.contains(&kind(found))
                && (found["file"] != "<stdin>" || found["line"].as_u64().unwrap() >= self.first_line)
        };
        let holds = match self.verdict.as_str() {
            "accept" | "total" => run.status == 0,
            "partial" => run.status == 0 && found.iter().any(fits) && check(&["--total"]).status == 1,
            "reject" => run.status == 1 && found.iter().find(|found| found["severity"] == "error").is_some_and(fits),
            other => panic!("`{other}` is not a verdict"),
        };
        (!holds).then(|| format!("exit {}\n{}{}", run.status, run.stdout, run.stderr))
    }
}

#[test]
fn every_case_gets_its_verdict() {
    let cases = cases();
    let faults: Vec<_> = cases.iter().filter_map(|case| Some(format!("{}\n{}", case.title, case.fault()?))).collect();
    assert_no_faults(cases.len(), &faults);
}

#[test]
fn every_accepted_case_checks_again_when_made_explicit() {
    let cases: Vec<_> = cases().into_iter().filter(|case| case.verdict != "reject").collect();
    let fault =
        |case: &Case| Some(format!("{}\n{}", case.title, elaboration_fault(&case.folder, &case.text, case.flags())?));
    assert_no_faults(cases.len(), &cases.iter().filter_map(fault).collect::<Vec<_>>());
}
