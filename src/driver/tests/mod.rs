mod church;
mod generated;
mod strict;

use std::path::Path;

use super::{Config, Event, Module, Session, Source};
use crate::elab::Commands;

fn transcript(file: &Path, reclaims_constantly: bool) -> Vec<String> {
    let mut session = Session::new(Config { commands: Commands::Print, ..Config::default() });
    if reclaims_constantly {
        session.reclaim_constantly();
    }
    let mut lines = Vec::new();
    session.check(&mut Module::new(Source::open(file).unwrap()), &mut |event| match event {
        Event::Diagnostic(diagnostic) => lines.push(format!("{diagnostic:?}")),
        Event::Done(_, _, outcome) => lines.extend(outcome.output),
        Event::Begin(..) | Event::Seek(_) => {}
    });
    lines
}

#[test]
fn reclaiming_at_every_step_changes_no_example() {
    let files = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|file| file.extension().is_some_and(|ending| ending == "orca")).collect();
    assert!(!files.is_empty());
    for file in files {
        assert_eq!(transcript(&file, true), transcript(&file, false), "{}", file.display());
    }
}

#[test]
fn work_ahead_of_need_is_given_up_where_it_does_not_end() {
    let program = "import std/bool\nimport std/nat
        def ack : nat -> nat -> nat where | zero n => suc n | (suc m) zero => ack m 1 | (suc m) (suc n) => ack m (ack (suc m) n)
        def is-even : nat -> bool where | zero => true | (suc zero) => false | (suc (suc n)) => is-even n
        def deep : nat -> bool -> bool where | zero unused => true | (suc n) unused => not (deep n (not unused))
        #conv deep 200000 (is-even (ack 4 4)) = true";
    assert!(crate::Program::load(program).is_ok());
}
