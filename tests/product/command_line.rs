use std::io::Write;

use crate::support::*;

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
fn a_closed_pipe_ends_quietly() {
    let mut child = command(root(), &["run", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(format!("{NAT}#eval zero").as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn a_closed_pipe_does_not_change_the_verdict() {
    let late_error = format!("{NAT}def loop : nat = loop\n#eval zero\ndef x = y");
    let late_limit = format!("{NAT}#eval zero\npartial def main : nat = main");
    let cases: [(&[&str], &str, i32); 7] = [
        (&["run", "-"], &late_error, 1),
        (&["run", "--fuel", "100", "-"], &late_limit, 1),
        (&["run", "--format", "json", "-"], &late_error, 1),
        (&["check", "--format", "json", "-"], &late_error, 1),
        (&["check", "--format", "json", "-", "absent.orca"], &late_error, 2),
        (&["elab", "--format", "json", "-"], &late_error, 1),
        (&["bench", "--format", "json", "-"], &late_error, 1),
    ];
    for (args, program, status) in cases {
        for closes_both in [false, true] {
            let mut child = command(root(), args).spawn().unwrap();
            drop((child.stdout.take(), child.stderr.take_if(|_| closes_both)));
            child.stdin.take().unwrap().write_all(program.as_bytes()).unwrap();
            assert_eq!(child.wait_with_output().unwrap().status.code(), Some(status), "{args:?}");
        }
    }
}

#[test]
fn total_wins_over_allow_partial_unless_both_are_on_one_side() {
    for (args, status) in [
        (["--total", "check", "--allow-partial"], 1),
        (["--allow-partial", "check", "--total"], 1),
        (["check", "--total", "--allow-partial"], 2),
    ] {
        let outcome = orca(&[&args[..], &["-"]].concat(), "data e where\npartial def x : e = x");
        assert_eq!(outcome.status, status, "{args:?}");
    }
}

#[test]
fn a_folder_has_programs_with_endings_in_either_case() {
    let folder = folder_with(&[("A.ORCA", "def x = y"), ("B.MD", "```orca\ndef x = y\n```"), ("c.orca", "")]);
    assert_eq!(orca_in(folder.path(), &["check", "--format", "json", "."], "").kinds(), ["scope", "scope"]);
}

#[test]
fn bench_does_not_make_up_figures_for_twelf() {
    let run = orca(&["bench", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/twelf/nat.elf")], "");
    assert_eq!((run.status, &run.stdout[..]), (2, ""));
}

#[test]
fn what_is_partial_already_is_not_told_to_be() {
    let run = orca(&["check", "--total", "-"], "partial def f : set = f");
    assert!(run.stderr.contains("not shown to terminate") && !run.stderr.contains("declare it"), "{}", run.stderr);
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
fn elab_says_what_it_leaves_as_it_was_written() {
    let program = "import std/nat import std/vec def f (n : nat) (v : vec nat (case n where | 0 => 1 | _ => 2)) = v";
    let run = orca(&["elab", "-"], program);
    assert_eq!(
        (run.status, run.stderr.trim()),
        (0, "orca: left as written, for want of an explicit form that checks: line 1")
    );
}

#[test]
fn a_guessed_empty_context_is_a_warning_that_can_be_followed() {
    let program = |before: &str, ty: &str| {
        let family = "data fine : {g : ctx t} -> (g |- t) -> set where";
        format!("spec t where | node : t ->> t ->> t\n{before}\n{family} | both : {ty}")
    };
    let check = |text: String| orca(&["check", "--format", "json", "-"], text);
    let run = check(program("", "fine M -> fine (node M N)"));
    let [found] = &run.diagnostics()[..] else { panic!("{}", run.stdout) };
    assert_eq!((run.status, found["code"].as_str()), (0, Some("orca::unsolved::closed")));
    let help = found["help"].as_str().unwrap();
    for (before, ty, suggested) in [
        ("variable {g : ctx t}", "fine M -> fine (node M N)", "`variable {g : ctx t}`"),
        ("", "{g : ctx t} -> fine M -> fine {g = g} (node M N)", "`fine {g = g}`"),
        ("", "fine M -> fine {g = \\0} (node M N)", "`fine {g = \\0}`"),
    ] {
        assert!(help.contains(suggested), "{help}");
        assert_eq!(check(program(before, ty)).stdout, "");
    }
}

#[test]
fn a_capital_that_cannot_see_its_binder_is_a_warning() {
    let check = |rule: &str| {
        let family = "data fine {g : ctx t} : (g |- t) -> set where";
        let program = format!("spec t where | bind : (t ->> t) ->> t\n{family} | under : {rule}");
        orca(&["check", "--format", "json", "-"], program)
    };
    let run = check("fine M -> fine (bind (\\x. M))");
    assert_eq!((run.status, run.diagnostics()[0]["code"].as_str()), (0, Some("orca::unsolved::vacuous")));
    assert!(run.stdout.contains("`{M : g, x : t |- t}`"), "{}", run.stdout);
    assert_eq!(check("{M : g, x : t |- t} -> fine M -> fine (bind (\\x. M))").stdout, "");
    assert_eq!(check("fine M -> fine (bind (\\_. M))").stdout, "");
}
