//! The examples, the standard library and the code in the manual.

use std::path::PathBuf;

use crate::support::*;

fn programs() -> Vec<(PathBuf, String, &'static [&'static str])> {
    let with_flags = |file: PathBuf| {
        let text = std::fs::read_to_string(&file).unwrap();
        let flags: &[&str] = if text.lines().any(|line| line.starts_with("partial ")) { &[] } else { &["--total"] };
        (file, text, flags)
    };
    files("examples", "orca").into_iter().chain(files("stdlib", "orca")).map(with_flags).collect()
}

#[test]
fn examples_and_library_run_without_a_warning() {
    let programs = programs();
    let fault = |(file, _, flags): &(PathBuf, String, &[&str])| {
        let run = orca(&[&["run", "--format", "json", file.to_str().unwrap()], *flags].concat(), "");
        (run.status != 0 || !run.diagnostics().is_empty()).then_some(run.stdout)
    };
    assert_no_faults(programs.len(), &programs.iter().filter_map(fault).collect::<Vec<_>>());
}

#[test]
fn examples_and_library_need_only_the_kernel() {
    let run = orca(&["check", "--kernel-only", "examples", "stdlib"], "");
    assert_eq!(run.status, 0, "{}", run.stderr);
}

#[test]
fn examples_and_library_check_again_when_made_explicit() {
    let programs = programs();
    let fault = |(file, text, flags): &(PathBuf, String, &[&str])| {
        Some(format!("{}: {}", file.display(), elaboration_fault(file.parent().unwrap(), text, flags)?))
    };
    assert_no_faults(programs.len(), &programs.iter().filter_map(fault).collect::<Vec<_>>());
}

#[test]
fn the_whole_library_can_be_imported_together() {
    let import = |file: &PathBuf| format!("import std/{}\n", file.file_stem().unwrap().display());
    let imports: String = files("stdlib", "orca").iter().map(import).collect();
    let run = orca(&["run", "--total", "-"], format!("{imports}thm it-adds : eq (2 + 2) 4 = refl\n#eval 2 + 3"));
    assert_eq!(run.stdout, "5\n", "{}", run.stderr);
}

#[test]
fn every_example_is_listed() {
    let listing = std::fs::read_to_string(root().join("examples/README.md")).unwrap();
    for file in files("examples", "orca").into_iter().chain(files("examples", "rs")) {
        let entry = file.strip_prefix(root().join("examples")).unwrap().iter().next().unwrap();
        assert!(listing.contains(&format!("[{}]", entry.display())), "{} is not listed", file.display());
    }
}

/// A page's `orca` blocks are one program. An `orca-error` block must be rejected after the ones before it.
#[test]
fn the_code_in_the_manual_checks() {
    let pages: Vec<_> = files("docs", "md").into_iter().chain([root().join("README.md")]).collect();
    let mut faults = Vec::new();
    for page in &pages {
        let run = orca(&["check", page.to_str().unwrap()], "");
        faults.extend((run.status != 0).then_some(run.stderr));
        let (text, mut program) = (std::fs::read_to_string(page).unwrap(), String::new());
        for (language, block) in text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            match language.trim() {
                "orca" => program += &format!("{block}\n"),
                "orca-error" if orca(&["check", "-"], format!("{program}{block}")).status != 1 => {
                    faults.push(format!("{} has an error block that is accepted:\n{block}", page.display()));
                }
                _ => {}
            }
        }
    }
    assert_no_faults(pages.len(), &faults);
}

#[test]
fn the_grammar_has_every_keyword_of_the_manual() {
    let [manual, grammar] = ["docs/language.md", "editors/vscode/syntaxes/orca.json"]
        .map(|file| std::fs::read_to_string(root().join(file)).unwrap().replace("infix[lr]?", "infix|infixl|infixr"));
    let listed = manual.split_once("- Keywords:").unwrap().1.split_once("`set`").unwrap().0;
    let words: Vec<_> = grammar.split(|c: char| !c.is_ascii_lowercase() && c != '&').collect();
    for keyword in listed.split('`').skip(1).step_by(2).chain(["&"]) {
        assert!(words.contains(&keyword), "`{keyword}` is not in the grammar");
    }
}
