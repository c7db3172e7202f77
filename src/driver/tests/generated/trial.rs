//! One program, checked a line at a time while it is being made.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::text::words;
use crate::core::Limits;
use crate::driver::{Config, Event, Module, Session, Severity, Source};
use crate::elab::{Commands, Totality, Trust};

const PRELUDE: &str = include_str!("prelude.orca");
/// A line takes about a millisecond.
const PATIENCE: Duration = Duration::from_secs(30);
pub const HANG: &str = "checking ends";

#[derive(Clone, Default)]
pub struct Answer {
    pub line: usize,
    /// The code and the message of the first error.
    pub error: Option<String>,
    pub output: Option<String>,
}

impl Answer {
    pub fn is_yes(&self) -> bool {
        self.error.is_none()
    }

    /// Running out of fuel is neither yes nor no.
    pub fn agrees_with(&self, other: &Answer) -> bool {
        self.is_yes() == other.is_yes() || self.has_code("orca::limit") || other.has_code("orca::limit")
    }

    pub fn has_code(&self, code: &str) -> bool {
        self.error.as_ref().is_some_and(|error| error.starts_with(code))
    }
}

pub struct Failure {
    pub property: &'static str,
    /// The lines that show it, each with its answer, after what they need.
    pub program: String,
}

/// For each kind of question, how often the answer was yes, and how often it was asked.
pub type Tally = BTreeMap<&'static str, (usize, usize)>;

pub struct Findings {
    pub tally: Tally,
    pub failure: Option<Failure>,
}

struct Checker {
    session: Session,
    module: Module,
    /// Gets each line before it is checked.
    watched: mpsc::Sender<String>,
}

/// Cancels a line that takes too long. If even that does not end it, nothing is left but to end the process.
fn watch(lines: &mpsc::Receiver<String>, cancel: &AtomicBool) {
    let mut program = String::new();
    loop {
        match lines.recv_timeout(PATIENCE) {
            Ok(line) => program += &(line + "\n"),
            Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) if !cancel.swap(true, Ordering::Relaxed) => {}
            Err(RecvTimeoutError::Timeout) => {
                // The test harness would swallow what `eprintln!` writes.
                writeln!(std::io::stderr(), "(*) The last line hangs, and cannot be cancelled.\n{program}").unwrap();
                std::process::exit(1);
            }
        }
    }
}

impl Checker {
    fn new(is_kernel_only: bool) -> Checker {
        let limits = Limits { fuel: 100_000, memory_bytes: 256 << 20, ..Limits::default() };
        let (cancel, (watched, lines)) = (limits.cancel.clone(), mpsc::channel());
        std::thread::spawn(move || watch(&lines, &cancel));
        let trust = Trust { is_kernel_only, ..Trust::default() };
        let config =
            Config { commands: Commands::Print, totality: Totality::Everything, limits, trust, ..Config::default() };
        let module = Module::new(Source::new("generated", None, String::new()));
        Checker { session: Session::new(config), module, watched }
    }

    fn check(&mut self, line: usize, text: &str) -> Answer {
        (self.module.source, self.module.offset) = (Source::new("generated", None, text.to_owned()), 0);
        self.watched.send(text.to_owned()).unwrap();
        let mut answer = Answer { line, ..Answer::default() };
        self.session.check(&mut self.module, &mut |event| match event {
            Event::Diagnostic(error)
                if error.severity() == Severity::Error
                    && (answer.is_yes() || error.code().starts_with("orca::internal")) =>
            {
                answer.error = Some(format!("{}: {}", error.code(), error.message()).replace('\n', "; "));
            }
            Event::Done(_, _, outcome) => answer.output = outcome.output.map(|text| text.replace('\n', " ")),
            _ => {}
        });
        if self.session.is_cancelled {
            answer.error = Some("cancelled".into());
        }
        answer
    }
}

pub struct Trial {
    checker: Checker,
    lines: Vec<(String, Answer)>,
    unused_prelude: Vec<(&'static str, Vec<&'static str>)>,
    /// Each line goes here before it is checked, so that a crash leaves its program behind.
    copy: Option<File>,
    tally: Tally,
    pub failure: Option<Failure>,
}

fn declared_names(line: &str) -> Vec<&str> {
    let all: Vec<_> = words(line).collect();
    let after = |marks: &[&str]| all.windows(2).filter(|pair| marks.contains(&pair[0])).map(|pair| pair[1]).collect();
    match all.first() {
        Some(&("data" | "spec")) => after(&["data", "spec", "|"]),
        _ => after(&["def", "thm"]),
    }
}

impl Trial {
    pub fn new(copy: Option<File>) -> Trial {
        let unused_prelude = PRELUDE.lines().map(|line| (line, declared_names(line))).collect();
        let (lines, tally, failure) = Default::default();
        Trial { checker: Checker::new(true), lines, unused_prelude, copy, tally, failure }
    }

    /// Checks one more line. After a failure, every answer is no.
    pub fn ask(&mut self, text: &str) -> Answer {
        let mentioned: BTreeSet<_> = words(text).collect();
        while let Some(place) =
            self.unused_prelude.iter().position(|(_, names)| names.iter().any(|name| mentioned.contains(name)))
        {
            let (needed, _) = self.unused_prelude.remove(place);
            let answer = self.ask(needed);
            self.require(answer.is_yes(), "the prelude is accepted", &[&answer]);
        }
        if self.failure.is_some() {
            return Answer { error: Some("not checked".into()), ..Answer::default() };
        }
        self.copy_out(format_args!("{text}"));
        let answer = self.checker.check(self.lines.len(), text);
        self.copy_out(format_args!(
            "{}\n",
            answer.error.as_ref().map_or(String::new(), |error| format!("  (*) {error}"))
        ));
        self.lines.push((text.to_owned(), answer.clone()));
        self.require(!self.checker.session.is_cancelled, HANG, &[&answer]);
        self.require(!answer.has_code("orca::internal"), "there is no internal error", &[&answer]);
        answer
    }

    fn copy_out(&mut self, text: std::fmt::Arguments<'_>) {
        if let Some(file) = &mut self.copy {
            file.write_all(text.to_string().as_bytes()).unwrap();
        }
    }

    /// Checks a line that is meant to be well typed.
    pub fn declare(&mut self, text: &str) -> Answer {
        let answer = self.ask(text);
        self.count("well-typed lines that are accepted", answer.is_yes());
        answer
    }

    pub fn count(&mut self, question: &'static str, is_yes: bool) {
        if self.failure.is_none() {
            let (yes, asked) = self.tally.entry(question).or_default();
            (*yes, *asked) = (*yes + usize::from(is_yes), *asked + 1);
        }
    }

    pub fn require(&mut self, holds: bool, property: &'static str, witnesses: &[&Answer]) {
        if holds || self.failure.is_some() {
            return;
        }
        let (mut needed, mut kept) = (BTreeSet::new(), Vec::new());
        for (line, (text, _)) in self.lines.iter().enumerate().rev() {
            let shown = witnesses.iter().filter(|witness| witness.line == line);
            let shown = shown.map(|answer| answer.error.as_deref().or(answer.output.as_deref()).unwrap_or("accepted"));
            let notes: String = shown.map(|note| format!("(*) {note}\n")).collect();
            if !notes.is_empty() || declared_names(text).iter().any(|name| needed.contains(name)) {
                needed.extend(words(text));
                kept.push(format!("{notes}{text}\n"));
            }
        }
        self.failure = Some(Failure { property, program: kept.into_iter().rev().collect() });
    }

    /// Checks it all again, with a collection at every chance and the kernel free to hand conversions over.
    pub fn finish(mut self) -> Findings {
        self.checker = Checker::new(false);
        self.checker.session.reclaim_constantly();
        for (text, before) in self.lines.clone() {
            if self.failure.is_some() {
                break;
            }
            let after = self.checker.check(before.line, &text);
            self.require(!self.checker.session.is_cancelled, HANG, &[&after]);
            let is_same = (after.is_yes(), &after.output) == (before.is_yes(), &before.output);
            // Collecting changes the number of steps, so the fuel may run out in one run alone.
            let is_cut_short = before.has_code("orca::limit") || after.has_code("orca::limit");
            let holds = (is_same || is_cut_short) && !after.has_code("orca::internal");
            self.require(holds, "collecting at every chance changes no answer", &[&before, &after]);
        }
        Findings { tally: self.tally, failure: self.failure }
    }
}
