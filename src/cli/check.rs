//! `orca run` and `orca check`, once or on every change.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::watch::Inputs;
use super::{Console, Status};
use crate::driver::folder::{self, Entry};
use crate::driver::{Config, Event, Module, Session};
use crate::twelf::Tally;

/// Shows an event, and counts the declarations.
pub fn show(console: &mut Console, event: Event<'_>, count: &mut usize) {
    match event {
        Event::Begin(source, span) => console.begin(source, span),
        Event::Seek(_) => {}
        Event::Diagnostic(diagnostic) => console.report(&diagnostic),
        Event::Done(_, _, outcome) => {
            *count += 1;
            outcome.output.iter().for_each(|output| console.print(output));
        }
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What became of the `%total` declarations in Twelf's files, if there are any.
fn totals(session: &Session) -> Option<String> {
    let Tally { proved, declared } = session.totals;
    (declared > 0).then(|| format!("{proved} of {declared} `%total` proved, {} not", declared - proved))
}

fn summary(console: &Console, declarations: usize, session: &Session, started: Instant) -> String {
    let verdict = if console.errors == 0 {
        "accepted".to_owned()
    } else {
        format!("rejected with {}", counted(console.errors, "error"))
    };
    let warnings =
        if console.warnings == 0 { String::new() } else { format!(", {}", counted(console.warnings, "warning")) };
    let trusted = match session.long_conversions {
        0 => String::new(),
        count => format!("; {} by the fast evaluator", counted(count, "long conversion")),
    };
    let totals = totals(session).map_or(String::new(), |totals| format!("; {totals}"));
    format!(
        "{verdict}{warnings}: {} in {:.0?}{totals}{trusted}",
        counted(declarations, "declaration"),
        started.elapsed()
    )
}

pub fn run(config: Config, file: &Path, inputs: &Inputs, console: &mut Console) -> Status {
    let started = Instant::now();
    let (mut session, mut count) = (Session::new(config), 0);
    inputs.add_file(file);
    let Some(mut module) = console.open(file).map(Module::new) else { return Status::Unusable };
    session.check(&mut module, &mut |event| show(console, inputs.observe(event), &mut count));
    if console.errors == 0 && !session.is_cancelled {
        session.evaluate_main(&mut module, &mut |event| show(console, event, &mut 0));
    }
    console.end();
    let is_quiet = console.is_output_closed() && console.errors == 0;
    if !session.is_cancelled && !is_quiet {
        console.note(&format!("{}: {}", module.source.name, summary(console, count, &session, started)));
    }
    console.status()
}

/// Adds the programs under a folder, in order. Gives `false` if a part of it cannot be read.
fn gather(path: &Path, files: &mut Vec<PathBuf>, inputs: &Inputs, console: &Console) -> bool {
    inputs.add_folder(path);
    let entries = folder::entries(path);
    let entries = entries.inspect_err(|error| console.note(&format!("orca: cannot check {}: {error}", path.display())));
    let mut is_whole = entries.is_ok();
    for entry in entries.unwrap_or_default() {
        match entry {
            Entry::Program(file) => files.push(file),
            Entry::Folder(inner) => is_whole &= gather(&inner, files, inputs, console),
        }
    }
    is_whole
}

/// The files that these paths stand for. The status says whether a folder was of no use.
pub fn programs(paths: &[PathBuf], inputs: &Inputs, console: &Console) -> (Vec<PathBuf>, Status) {
    let (mut status, mut files) = (Status::Accepted, Vec::new());
    for path in paths {
        let before = files.len();
        if !path.is_dir() {
            files.push(path.clone());
        } else if !gather(path, &mut files, inputs, console) {
            status = Status::Unusable;
        } else if files.len() == before {
            console.note(&format!("orca: cannot check {}: it has no .orca or .md file", path.display()));
            status = Status::Unusable;
        }
    }
    (files, status)
}

pub fn check(config: Config, paths: &[PathBuf], inputs: &Inputs, console: &mut Console) -> Status {
    let (mut session, (files, mut status)) = (Session::new(config), programs(paths, inputs, console));
    for file in &files {
        inputs.add_file(file);
        match console.open(file) {
            Some(source) => {
                session.load(source, false, &mut |event| show(console, inputs.observe(event), &mut 0));
            }
            None => status = Status::Unusable,
        }
        if session.is_cancelled {
            break;
        }
    }
    console.end();
    totals(&session).filter(|_| !session.is_cancelled).into_iter().for_each(|totals| console.note(&totals));
    status.max(console.status())
}
