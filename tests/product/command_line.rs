use std::io::{BufRead, BufReader, Write};

use crate::support::*;

const NAT: &str = "data nat where | zero : nat | suc : nat -> nat\n";

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

#[test]
fn run_prints_commands_then_main_and_check_prints_nothing() {
    let program = format!("{NAT}def main = suc (suc zero)\n#eval suc zero\n#check zero");
    let run = orca(&["run", "-"], &program);
    assert_eq!((run.status, run.stdout.as_str(), run.stderr.lines().count()), (0, "1\nnat\n2\n", 1));
    let check = orca(&["check", "-"], &program);
    assert_eq!((check.status, check.stdout.as_str(), check.stderr.as_str()), (0, "", ""));
}

#[test]
fn exit_statuses() {
    assert_eq!(orca(&["check", "-"], "def x = y").status, 1);
    assert_eq!(orca(&["check", "no-such-file.orca"], "").status, 2);
    assert_eq!(orca(&["check", "--no-such-flag"], "").status, 2);
    assert_eq!(orca(&["--version"], "").stdout, format!("orca {}\n", env!("CARGO_PKG_VERSION")));
    assert!(orca(&["completions", "bash"], "").stdout.contains("--allow-partial"));
}

#[test]
fn totality_flags() {
    let status = |flags: &[&str], keyword: &str| {
        orca(&[&["check", "-"], flags].concat(), format!("{NAT}{keyword} f : nat = f")).status
    };
    let table = [&[][..], &["--total"], &["--allow-partial"]]
        .map(|flags| ["def", "partial def", "thm"].map(|keyword| status(flags, keyword)));
    assert_eq!(table, [[0, 0, 1], [1, 1, 1], [0, 0, 0]]);
}

#[test]
fn json_has_places_in_characters_and_a_failed_declaration_is_not_echoed() {
    let run = orca(
        &["check", "--format", "json", "-"],
        format!("{NAT}def é : nat = succ zero\ndef y : nat = é\n#conv y = zero"),
    );
    let [found] = &run.diagnostics()[..] else { panic!("{}", run.stdout) };
    assert_eq!(["line", "column", "end_line", "end_column"].map(|key| found[key].as_u64().unwrap()), [2, 15, 2, 19]);
    assert_eq!(
        ["severity", "code", "help"].map(|key| found[key].as_str().unwrap()),
        ["error", "orca::scope", "did you mean `suc`?"]
    );
}

#[test]
fn a_folder_is_checked_with_each_file_once() {
    let folder = folder_with(&[
        ("a.orca", "import sub/b"),
        ("sub/b.orca", "def x = y"),
        ("c.md", "# c\n```orca\nimport sub/b\n```\n"),
    ]);
    let run = orca_in(folder.path(), &["check", "--format", "json", "."], "");
    let [found] = &run.diagnostics()[..] else { panic!("{}", run.stdout) };
    assert!(found["file"].as_str().unwrap().ends_with("b.orca"));
}

#[test]
fn imports_are_found_under_the_search_folders() {
    let folder = folder_with(&[
        ("far/numbers.orca", NAT),
        ("main.orca", "import numbers as n\n#eval n/suc n/zero\n#check n/zero"),
    ]);
    assert_eq!(orca_in(folder.path(), &["run", "-I", "far", "main.orca"], "").stdout, "1\nn/nat\n");
    assert_eq!(orca_in(folder.path(), &["check", "--format", "json", "main.orca"], "").kinds(), ["import"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = command(root(), &["run", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(format!("{NAT}#eval zero").as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn watch_checks_again_when_an_import_changes() {
    let folder = folder_with(&[("main.orca", "import numbers\n#eval zero"), ("numbers.orca", NAT)]);
    let mut child = command(folder.path(), &["check", "--watch", "main.orca"]).spawn().unwrap();
    let (lines, (sender, receiver)) =
        (BufReader::new(child.stderr.take().unwrap()).lines(), std::sync::mpsc::channel());
    std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let mut verdicts = std::iter::from_fn(|| receiver.recv_timeout(std::time::Duration::from_secs(60)).ok())
        .filter(|line| line.contains("watching"));
    let first = verdicts.next();
    std::fs::write(folder.path().join("numbers.orca"), "").unwrap();
    let is_rejected = verdicts.any(|line| line.starts_with("rejected"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(first.unwrap().starts_with("accepted") && is_rejected);
}

#[test]
fn bench_measures_each_declaration_and_prints_no_result() {
    let rows = orca(&["bench", "--runs", "3", "--format", "json", "-"], format!("{NAT}#eval suc zero")).diagnostics();
    assert_eq!(
        rows.iter().map(|row| row["declaration"].as_str().unwrap()).collect::<Vec<_>>(),
        ["data nat", "#eval suc zero"]
    );
    assert!(rows.iter().all(|row| row["runs"] == 3
        && row["min_ms"].as_f64() <= row["median_ms"].as_f64()
        && row["reductions"].as_u64() > Some(0)));
}

#[test]
fn the_repl_keeps_everything_after_an_error() {
    let folder = folder_with(&[("numbers.orca", NAT)]);
    let typed = "def double : nat -> nat where\n| zero => zero\n| (suc n) => suc (suc (double n))\n\ndef bad : nat = double\n\
                 double\n:type double (\n\ndouble (suc\n 2)\ndef bad : nat = ?later\n:holes\n:reload\n:type double";
    let run = orca_in(folder.path(), &["repl", "numbers.orca"], typed);
    let lines: Vec<_> = run.stdout.lines().skip(1).collect();
    assert_eq!(lines, ["6", "<input>:1: the hole `?later` is open", "goal: nat", "nat -> nat"], "{}", run.stderr);
    assert!(run.stderr.contains("type mismatch"));
}

#[test]
fn elab_says_when_its_output_does_not_check_again() {
    let run = orca(&["elab", "-"], "import std/nat\ndata nat where | z : nat\n#check (+)");
    assert_eq!(
        (run.status, run.stderr.trim()),
        (0, "orca: the program is accepted, but this explicit form of it does not check again")
    );
}
