//! `orca repl`. An entry that fails or is interrupted leaves no trace, and takes nothing earlier with it.

mod completion;
mod entries;
mod input;
mod proving;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use bumpalo::Bump;

use super::check::show;
use super::{Console, Status};
use crate::driver::{Config, Diagnostic, Event, Module, Session, Source};
use crate::elab::Category;
use crate::ide::Refusal;
use crate::syntax::ast::{Decl, DeclKind};
use crate::syntax::parse_expression;
use entries::{Entries, Entry, first_token};
use input::{Input, Typed};
use proving::{Progress, Proof};

const COMMANDS: [&str; 10] =
    [":type", ":load", ":reload", ":holes", ":help", ":quit", ":goals", ":split", ":refine", ":search"];
const HELP: &str = "\
e             print the normal form of an expression
def …         add a declaration; one with `where` goes on until an empty line
:type e       print the type of an expression
:load FILE    start again from a file
:reload       read the file again, and add what was typed here since
:holes        show the open holes and their goals
:goals        number the holes of the file, or of the latest entry that has some
:split N e    split a variable or an expression at hole N, which may be left out for the first
:split N      split the result: one clause for each observation or field
:refine N e   fill a hole with an expression, and holes for its arguments
:search N     look for a proof
:help         show this
:quit         leave; so does Ctrl-D. Ctrl-C stops an evaluation";

struct Repl<'c> {
    console: &'c mut Console,
    session: Session,
    module: Module,
    file: Option<PathBuf>,
    /// The declarations typed since the file was loaded.
    entries: Vec<String>,
    holes: Vec<Diagnostic>,
    /// The file as it was loaded, and the entries that were accepted since.
    sources: Vec<Arc<Source>>,
    proof: Option<Proof>,
}

pub fn repl(config: Config, file: Option<PathBuf>, console: &mut Console) -> Status {
    let cancel = config.limits.cancel.clone();
    let _ = ctrlc::set_handler(move || cancel.store(true, Ordering::Relaxed));
    let mut input = match Input::new() {
        Ok(input) => input,
        Err(error) => return unreadable(console, &error),
    };
    if input.is_terminal() {
        console.note(&format!("Orca {}. Type :help for help.", env!("CARGO_PKG_VERSION")));
    }
    let module = Module::new(Source::new("<input>", None, String::new()));
    let mut repl = Repl {
        console,
        session: Session::new(config),
        module,
        file: None,
        entries: Vec::new(),
        holes: Vec::new(),
        sources: Vec::new(),
        proof: None,
    };
    if file.is_some_and(|file| !repl.load(file)) {
        return Status::Unusable;
    }
    let mut entries = Entries::default();
    loop {
        let names = || repl.module.namespace.visible().map(|(name, _)| repl.session.names.text(name)).collect();
        let (ready, is_last) = match input.read(if entries.is_empty() { "orca> " } else { "  ... " }, names) {
            Ok(Typed::Text(text)) => (entries.add(&text, None), false),
            Ok(Typed::Undecodable(text, why)) => (entries.add(&text, Some(why)), false),
            Ok(Typed::Lost) => {
                repl.console.note("orca: the entry is dropped, as it is not UTF-8; set the terminal to UTF-8");
                (entries.abandon(), false)
            }
            Ok(Typed::Interrupt) => (entries.abandon(), false),
            Ok(Typed::End) => (Vec::from_iter(entries.take()), true),
            Err(error) => return unreadable(repl.console, &error),
        };
        for entry in &ready {
            input.remember(&entry.text);
        }
        if !repl.perform_all(ready) || is_last {
            return Status::Accepted;
        }
    }
}

fn unreadable(console: &Console, error: &dyn std::error::Error) -> Status {
    console.note(&format!("orca: cannot read the input: {error}"));
    Status::Unusable
}

/// The command that a word is, or is the start of.
fn command(word: &str) -> Option<&'static str> {
    COMMANDS.into_iter().find(|command| word.len() > 1 && command.starts_with(word))
}

impl Repl<'_> {
    /// Gives `false` to quit. Ctrl-C stops the rest of a paste too.
    fn perform_all(&mut self, entries: Vec<Entry>) -> bool {
        let cancel = self.session.config.limits.cancel.clone();
        cancel.store(false, Ordering::Relaxed);
        for Entry { text, flaw } in entries.into_iter().take_while(|_| !cancel.load(Ordering::Relaxed)) {
            match flaw {
                Some(why) => self.console.note(&format!("orca: the entry is dropped: {why}")),
                None if !self.perform(&text) || self.console.is_output_closed() => return false,
                None => {}
            }
        }
        true
    }

    /// Gives `false` to quit.
    fn perform(&mut self, text: &str) -> bool {
        let (word, rest) = text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()));
        match (command(word), self.file.clone()) {
            (Some(":quit"), _) => return false,
            (Some(":type"), _) => self.expression(rest, |expr| DeclKind::Check(expr)),
            (Some(":load"), _) if rest.is_empty() => self.console.note("usage: :load FILE"),
            (Some(":load"), _) => drop(self.load(completion::file_name(rest))),
            (Some(":reload"), Some(file)) => {
                let entries = self.entries.clone();
                if self.load(file) {
                    entries.iter().for_each(|entry| self.declarations(entry));
                }
            }
            (Some(":reload"), None) => self.console.note("no file is loaded; use :load FILE"),
            (Some(":holes"), _) if self.holes.is_empty() => self.console.print("no open holes"),
            (Some(":holes"), _) => self.holes.iter().for_each(|hole| {
                self.console.print(&format!("{}:{}: {}", hole.file(), hole.start().0, hole.message()))
            }),
            (Some(command @ (":goals" | ":split" | ":refine" | ":search")), _) => self.prove(command, rest),
            (Some(_), _) => self.console.print(HELP),
            (None, _) if word.starts_with(':') => self.console.note(&format!("there is no command {word}; try :help")),
            (None, _) => match first_token(text) {
                Some(kind) if kind.starts_declaration() => self.declarations(text),
                Some(_) => self.expression(text, |expr| DeclKind::Eval(expr)),
                None => {}
            },
        }
        true
    }

    fn prove(&mut self, command: &str, arguments: &str) {
        let (Some(proof), config) = (&mut self.proof, &self.session.config) else {
            return self.console.print("no open holes");
        };
        let outcome = match command {
            ":goals" => proof
                .goals(config)
                .map(|goals| if goals.is_empty() { "no open holes".to_owned() } else { goals.join("\n") })
                .map(|text| (text, None)),
            _ => {
                proof.step(config, command, arguments).map(|Progress { declaration, finished }| (declaration, finished))
            }
        };
        let is_file = proof.is_file();
        match outcome {
            Ok((text, finished)) => {
                self.console.print(&text);
                finished.filter(|_| !is_file).inspect(|entry| self.declarations(entry));
            }
            Err(Refusal::Because(reason)) => self.console.note(&reason),
            Err(Refusal::Cancelled) => self.console.note("interrupted"),
        }
    }

    /// Runs `work` on a module, and gives the holes that it found unless it was interrupted.
    fn watch(
        console: &mut Console,
        session: &mut Session,
        work: impl FnOnce(&mut Session, &mut dyn FnMut(Event<'_>)),
    ) -> Option<Vec<Diagnostic>> {
        let mut holes = Vec::new();
        session.config.limits.cancel.store(false, Ordering::Relaxed);
        work(session, &mut |event| {
            if let Event::Diagnostic(found) = &event
                && found.report.category == Category::Hole
            {
                holes.push(found.clone());
            }
            show(console, event, &mut 0);
        });
        console.end();
        if session.is_cancelled {
            console.note("interrupted");
        }
        (!session.is_cancelled).then_some(holes)
    }

    fn load(&mut self, file: PathBuf) -> bool {
        let Some(source) = self.console.open(&file) else { return false };
        let (mut session, mut module) = (Session::new(self.session.config.clone()), Module::new(source));
        let Some(holes) =
            Self::watch(self.console, &mut session, |session, listener| session.check(&mut module, listener))
        else {
            return false;
        };
        (self.sources, self.proof) = (vec![module.source.clone()], Some(Proof::new(Vec::new(), module.source.clone())));
        // What is typed here may hide what the file declares, so the file becomes an import of the prompt's module.
        let mut prompt = Module::new(Source::new("<input>", None, String::new()));
        prompt.namespace = module.namespace.into_imports(session.names.intern(&module.source.name));
        (self.session, self.module, self.file, self.holes) = (session, prompt, Some(file), holes);
        self.entries.clear();
        true
    }

    fn begin_entry(&mut self, text: &str) {
        (self.module.source, self.module.offset, self.module.has_errors) =
            (Source::beside("<input>", text.to_owned(), self.file.as_deref()), 0, false);
    }

    fn declarations(&mut self, text: &str) {
        self.begin_entry(text);
        let (before, module) = (self.session.moment(&self.module), &mut self.module);
        let holes = Self::watch(self.console, &mut self.session, |session, listener| session.check(module, listener));
        // A theorem with a hole is not accepted, but can be worked on.
        if holes.as_ref().is_some_and(|holes| !holes.is_empty()) {
            self.proof = Some(Proof::new(self.sources.clone(), self.module.source.clone()));
        }
        match holes {
            Some(holes) if !self.module.has_errors => {
                self.sources.push(self.module.source.clone());
                self.holes.extend(holes);
                self.entries.extend((!text.starts_with('#')).then(|| text.to_owned()));
                self.module.namespace =
                    std::mem::take(&mut self.module.namespace).into_imports(self.session.names.intern("the prompt"));
            }
            _ => self.session.go_back(&mut self.module, before),
        }
    }

    fn expression(&mut self, text: &str, command: for<'s> fn(&'s crate::syntax::ast::Expr<'s>) -> DeclKind<'s>) {
        self.begin_entry(text);
        let (arena, module) = (Bump::new(), &mut self.module);
        Self::watch(self.console, &mut self.session, |session, listener| {
            match parse_expression(text, &arena, &session.names) {
                Ok(expr) => {
                    session.declare(module, &Decl { span: expr.span, is_private: false, kind: command(expr) }, listener)
                }
                Err(error) => module.reject(&session.names, error, listener),
            }
        });
        self.session.is_cancelled = false;
    }
}
