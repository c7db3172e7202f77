//! Under the system's own limits, growth of every kind ends in a `limit` error, and what is small still checks.

use std::process::Command;

use crate::support::*;

const PRELUDE: &str = "data t where | l : t | b : t -> t -> t\n\
    def full : nat -> t where | zero => l | (suc n) => b (full n) (full n)\n\
    spec tm where | lam : (tm ->> tm) ->> tm\n";

/// Runs a program, and then `#eval 3`, after a shell command that sets limits.
fn limited(limits: &str, flags: &str, program: &str) -> Run {
    let folder = folder_with(&[("main.orca", &format!("{NAT}{PRELUDE}{program}\n#eval suc 2"))]);
    let script = format!("{limits}; exec \"$0\" run --format json --fuel 1000000000000 {flags} main.orca");
    let mut shell = Command::new("sh");
    let output = shell.args(["-c", &script, env!("CARGO_BIN_EXE_orca")]).current_dir(folder.path()).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap_or_else(|| panic!("killed by a signal: {stderr}")), stdout, stderr }
}

#[track_caller]
fn assert_stops_and_goes_on(run: &Run, what: &str) {
    assert_eq!((run.status, run.kinds()), (1, vec!["limit".to_owned()]), "{what:.60}: {}", run.stderr);
    assert_eq!((run.stdout.lines().last(), run.stderr.lines().count()), (Some("3"), 1), "{what:.60}: {}", run.stdout);
    assert!(run.diagnostics()[0]["help"].as_str().unwrap().contains("ulimit"));
}

#[test]
fn what_grows_for_ever_stops_at_the_systems_limit() {
    let name = "x".repeat(3000);
    let programs = [
        "partial def up : nat -> nat where | n => up (suc n)\n#eval up 0",
        "partial def f : nat -> nat where | n => case f n where | zero => zero | suc k => k\n#eval f 0",
        "partial def p : t = b p l\npartial def q : t = b q l\n#conv p = q",
        "#eval full 40",
        &format!(
            "data w where | {name} : w | c : w -> w -> w\n\
                  def f : nat -> w where | zero => {name} | (suc n) => c (f n) (f n)\n#eval f 17"
        ),
    ];
    for program in programs {
        for limits in ["ulimit -v 150000", "ulimit -d 60000"] {
            assert_stops_and_goes_on(&limited(limits, "", program), program);
        }
    }
}

#[test]
fn the_kernel_stops_at_the_systems_limit() {
    let program = "def left : nat -> t where | zero => l | (suc n) => b (left n) l\n\
                   def same : nat -> t where | zero => l | (suc n) => b (same n) l\n#conv left 3000000 = same 3000000";
    assert_stops_and_goes_on(&limited("ulimit -v 150000", "--kernel-only", program), program);
}

#[test]
fn deep_nesting_stops_at_the_systems_limit() {
    let nested = |open: &str, middle: &str, depth| format!("#eval {}{middle}{}", open.repeat(depth), ")".repeat(depth));
    for program in [nested("suc (", "zero", 240_000), nested("lam (\\x. ", "x", 100_000)] {
        // Whether the stack or the heap is the first to meet a limit depends on the size of the binary.
        let near = (64_000..120_000).step_by(3_000).map(|size| format!("ulimit -v {size}"));
        for limits in
            near.chain(["ulimit -v 250000", "ulimit -s \"$(ulimit -Hs)\"; ulimit -v 250000"].map(String::from))
        {
            assert_stops_and_goes_on(&limited(&limits, "", &program), &limits);
        }
    }
}

#[test]
fn a_text_too_large_to_parse_is_a_limit_error() {
    let run = limited("ulimit -v 70000", "", &format!("#eval zero{}", " x".repeat(4_000_000)));
    assert_eq!((run.status, run.kinds(), run.stderr.as_str()), (1, vec!["limit".to_owned()], ""));
}

#[test]
fn what_fits_is_accepted() {
    let run = limited("ulimit -v 150000", "", "#eval full 14");
    assert_eq!((run.status, run.stdout.matches('l').count()), (0, 1 << 14), "{}", run.stderr);
}
