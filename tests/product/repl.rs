use std::io::Write;

use crate::support::*;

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

#[cfg(unix)]
#[test]
fn load_reads_a_name_as_completion_writes_it() {
    let home = folder_with(&[("n.orca", NAT), ("it's (my) $1.orca", NAT), ("a b.orca", NAT), ("work/x", "")]);
    for name in
        ["~/n.orca", r"~/it\'s\ \(my)\ \$1.orca", "\"~/a b.orca", "\"~/a b.orca\"", "'../a b.orca'", "../a b.orca"]
    {
        let mut child = command(&home.path().join("work"), &["repl"]).env("HOME", home.path()).spawn().unwrap();
        write!(child.stdin.take().unwrap(), ":load {name}\nzero").unwrap();
        assert_eq!(child.wait_with_output().unwrap().stdout, b"0\n", "{name}");
    }
}

#[test]
fn a_byte_that_is_not_utf8_costs_its_entry_alone() {
    let typed = [NAT.as_bytes(), b"caf\xe9\ndef f : nat -> nat where\n| zero => \xff\n| n => n\n\nsuc zero"].concat();
    let run = orca(&["repl"], typed);
    assert_eq!((run.status, run.stdout.as_str(), run.stderr.lines().count()), (0, "1\n", 2), "{}", run.stderr);
    assert!(run.stderr.contains("UTF-8 at the byte 0xE9"));
}

#[test]
fn piped_input_is_decoded_as_a_file_is() {
    let typed = format!("{NAT}def é : nat =\n  suc zero\n:type é\né\n");
    let wide = format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [format!("\u{feff}{typed}"), typed.replace('\n', "\r\n"), typed.replace('\n', "\r")];
    for bytes in texts.map(String::into_bytes).into_iter().chain([wide]) {
        let run = orca(&["repl"], &bytes);
        assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("nat\n1\n", ""), "{bytes:?}");
    }
}

#[test]
fn forms_literals_and_private_names_last_from_entry_to_entry() {
    let folder = folder_with(&[("own.orca", "import std/prelude\nprivate def one : nat = 1")]);
    let typed = "infixr 5 _∷_ = cons\none ∷ nil\nprivate def pair-of (n : nat) : list nat = [n, n]\npair-of 2\n\
                 infixr 5 _∷_ = ++\npair-of 1 ∷ [3]\n(\"a (* b\" : string)\ndef begin (n : nat) = n\nsuc (begin 1) + begin 2";
    let run = orca_in(folder.path(), &["repl", "own.orca"], typed);
    assert_eq!(run.stdout, "1 ∷ nil\n[2, 2]\n[1, 1, 3]\n\"a (* b\"\n4\n", "{}", run.stderr);
}

#[test]
fn fields_and_observations_go_on_over_lines_and_a_result_is_split() {
    let typed = "import std/nat\ncodata stream where\n& head : stream -> nat\n& tail : stream -> stream\n\n\
                 record point where\n& x : nat\n& y : nat\n\n(record {y = 2, x = 1} : point)\n\
                 def from : nat -> stream = ?\n:split\n:refine n\n:split 1\n:refine 0\n:refine from n\n\
                 head (tail (tail (from 7)))\ndef one : nat = ?\n:split";
    let run = orca(&["repl"], typed);
    let steps = "| n & head => n\n| n & tail & head => 0\n| n & tail & tail => from n\n7\n";
    assert!(
        run.stdout.starts_with("record {x = 1, y = 2}\n") && run.stdout.ends_with(steps),
        "{}{}",
        run.stdout,
        run.stderr
    );
    assert!(run.stderr.contains("neither a `codata` nor a record"));
}
