//! `orca run` and `orca check`, once or on every change.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::{Console, Status};
use crate::driver::{Config, Event, Module, Session};

/// How a check ended, and the files and folders that it depends on.
pub struct Finished {
    pub status: Status,
    pub inputs: Vec<PathBuf>,
}

/// Shows an event, and counts the declarations.
pub fn show(console: &mut Console, event: Event<'_>, count: &mut usize) {
    match event {
        Event::Begin(source, span) => console.begin(source, span),
        Event::Diagnostic(diagnostic) => console.report(&diagnostic),
        Event::Done(_, _, outcome) => {
            *count += 1;
            outcome.output.iter().for_each(|output| console.print(output));
        }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn summary(console: &Console, declarations: usize, started: Instant) -> String {
    let verdict = if console.errors == 0 {
        "accepted".to_owned()
    } else {
        format!("rejected with {}", counted(console.errors, "error"))
    };
    let warnings =
        if console.warnings == 0 { String::new() } else { format!(", {}", counted(console.warnings, "warning")) };
    format!("{verdict}{warnings}: {} in {:.0?}", counted(declarations, "declaration"), started.elapsed())
}

fn finished(session: &Session, mut inputs: Vec<PathBuf>, status: Status) -> Finished {
    inputs.extend(session.modules().filter_map(|module| module.source.path.clone()));
    // A module that is missing now would appear in one of these folders.
    let folders: Vec<_> = inputs
        .iter()
        .filter_map(|path| Some(Session::canonical(path).parent()?.to_owned()))
        .filter(|_| status != Status::Accepted)
        .collect();
    inputs.extend(folders);
    Finished { status, inputs }
}

pub fn run(config: Config, file: &Path, console: &mut Console) -> Finished {
    let started = Instant::now();
    let (mut session, mut count) = (Session::new(config), 0);
    let Some(mut module) = console.open(file).map(Module::new) else {
        return finished(&session, vec![file.to_owned()], Status::Unusable);
    };
    session.check(&mut module, &mut |event| show(console, event, &mut count));
    if console.errors == 0 {
        session.evaluate_main(&mut module, &mut |event| show(console, event, &mut 0));
    }
    console.end();
    console.note(&format!("{}: {}", module.source.name, summary(console, count, started)));
    finished(&session, vec![file.to_owned()], console.status())
}

/// The files of a folder, in order. Hidden folders, build output and links to folders are passed over.
fn gather(path: &Path, files: &mut Vec<PathBuf>, folders: &mut Vec<PathBuf>) -> std::io::Result<()> {
    folders.push(path.to_owned());
    let mut entries: Vec<_> = std::fs::read_dir(path)?.collect::<Result<_, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            if !path.join("CACHEDIR.TAG").exists() && entry.file_name() != "node_modules" {
                gather(&path, files, folders)?;
            }
        } else if path.extension().is_some_and(|ending| ending == "orca" || ending == "md") {
            files.push(path);
        }
    }
    Ok(())
}

pub fn check(config: Config, paths: &[PathBuf], console: &mut Console) -> Finished {
    let (mut session, mut status) = (Session::new(config), Status::Accepted);
    let (mut files, mut inputs) = (Vec::new(), paths.to_vec());
    for path in paths {
        let before = files.len();
        match path.is_dir().then(|| gather(path, &mut files, &mut inputs)) {
            None => files.push(path.clone()),
            Some(Ok(())) if files.len() > before => {}
            Some(problem) => {
                let why = problem.err().map_or("it has no .orca or .md file".to_owned(), |error| error.to_string());
                console.note(&format!("orca: cannot check {}: {why}", path.display()));
                status = Status::Unusable;
            }
        }
    }
    for file in &files {
        match console.open(file) {
            Some(source) => drop(session.load(source, false, &mut |event| show(console, event, &mut 0))),
            None => status = Status::Unusable,
        }
    }
    console.end();
    finished(&session, inputs, status.max(console.status()))
}
