//! `orca repl`. An entry that fails or is interrupted leaves no trace, and takes nothing earlier with it.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Context, Editor, Helper, highlight::Highlighter, hint::Hinter, validate::Validator};

use super::check::show;
use super::{Console, Status};
use crate::driver::{Config, Diagnostic, Event, Module, Session, Source};
use crate::elab::Category;
use crate::syntax::ast::{Decl, DeclKind};
use crate::syntax::{TokenKind, parse_declaration, parse_expression, tokens};

const COMMANDS: [&str; 6] = [":type", ":load", ":reload", ":holes", ":help", ":quit"];
const HELP: &str = "\
e             print the normal form of an expression
def …         add a declaration; one with `where` goes on until an empty line
:type e       print the type of an expression
:load FILE    start again from a file
:reload       read the file again, and add what was typed here since
:holes        show the open holes and their goals
:help         show this
:quit         leave; so does Ctrl-D. Ctrl-C stops an evaluation";

#[derive(Default)]
struct Completion {
    names: Vec<String>,
    files: FilenameCompleter,
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, end: usize, context: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        if line.starts_with(":load ") {
            return self
                .files
                .complete(line, end, context)
                .map(|(start, found)| (start, found.into_iter().map(|file| file.replacement).collect()));
        }
        let is_command = line.starts_with(':') && !line[..end].contains(' ');
        let start = if is_command {
            0
        } else {
            line[..end].trim_end_matches(|c: char| !c.is_whitespace() && !"()[]{}:,;.\\|<>".contains(c)).len()
        };
        let words = self.names.iter().map(String::as_str).chain(COMMANDS);
        let mut found: Vec<_> = words
            .filter(|word| word.starts_with(&line[start..end]) && word.starts_with(':') == is_command)
            .map(str::to_owned)
            .collect();
        found.sort();
        Ok((start, found))
    }
}

impl Hinter for Completion {
    type Hint = String;
}
impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}

struct Repl<'c> {
    console: &'c mut Console,
    session: Session,
    module: Module,
    file: Option<PathBuf>,
    /// The declarations typed since the file was loaded.
    entries: Vec<String>,
    holes: Vec<Diagnostic>,
}

pub fn repl(config: Config, file: Option<PathBuf>, console: &mut Console) -> Status {
    let cancel = config.limits.cancel.clone();
    let _ = ctrlc::set_handler(move || cancel.store(true, Ordering::Relaxed));
    let Ok(mut editor) = Editor::<Completion, FileHistory>::new() else { return Status::Unusable };
    let history =
        std::env::home_dir().map(|home| home.join(".orca_history")).filter(|_| std::io::stdin().is_terminal());
    if let Some(history) = &history {
        let _ = editor.load_history(history);
        console.note(&format!("Orca {}. Type :help for help.", env!("CARGO_PKG_VERSION")));
    }
    let module = Module::new(Source::new("<input>", None, String::new()));
    let mut repl =
        Repl { console, session: Session::new(config), module, file: None, entries: Vec::new(), holes: Vec::new() };
    if file.is_some_and(|file| !repl.load(file)) {
        return Status::Unusable;
    }
    let mut entry = String::new();
    loop {
        let names = repl.module.namespace.visible().map(|(name, _)| repl.session.names.text(name)).collect();
        editor.set_helper(Some(Completion { names, ..Completion::default() }));
        let line = match editor.readline(if entry.is_empty() { "orca> " } else { "  ... " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                entry.clear();
                continue;
            }
            Err(_) => {
                repl.perform(&entry);
                return Status::Accepted;
            }
        };
        // A new declaration or command ends the one before it, so that a whole file can be pasted.
        let starts_anew = line.starts_with(':') && !line.starts_with(": ")
            || first_token(&line).is_some_and(TokenKind::starts_declaration);
        let mut ready =
            if starts_anew && !repl.is_unfinished(&entry) { vec![std::mem::take(&mut entry)] } else { Vec::new() };
        entry = if entry.is_empty() { line.clone() } else { format!("{entry}\n{line}") };
        if line.trim().is_empty() || entry.starts_with(':') || !repl.is_unfinished(&entry) && !ends_in_clauses(&entry) {
            ready.push(std::mem::take(&mut entry));
        }
        for text in ready.iter().map(|text| text.trim()).filter(|text| !text.is_empty()) {
            if let (Ok(true), Some(history)) = (editor.add_history_entry(text), &history) {
                let _ = editor.append_history(history);
            }
            if !repl.perform(text) {
                return Status::Accepted;
            }
        }
    }
}

fn first_token(text: &str) -> Option<TokenKind> {
    tokens(text).map(|token| token.kind).find(|&kind| kind != TokenKind::Comment)
}

/// Whether more clauses could follow on the next line.
fn ends_in_clauses(text: &str) -> bool {
    let last = tokens(text).map(|token| token.kind).filter(|&kind| kind != TokenKind::Comment).last();
    last == Some(TokenKind::Where) || text.contains('\n') && tokens(text).any(|token| token.kind == TokenKind::Where)
}

impl Repl<'_> {
    fn is_unfinished(&self, text: &str) -> bool {
        let (arena, names) = (Bump::new(), &self.session.names);
        match first_token(text) {
            Some(kind) if kind.starts_declaration() => {
                let parsed = std::iter::successors(parse_declaration(text, 0, &arena, names), |last| {
                    parse_declaration(text, last.end, &arena, names)
                });
                parsed.last().is_some_and(|last| last.result.is_err_and(|error| error.at_end_of_input))
            }
            Some(_) => parse_expression(text, &arena, names).is_err_and(|error| error.at_end_of_input),
            None => false,
        }
    }

    /// Gives `false` to quit.
    fn perform(&mut self, text: &str) -> bool {
        let (word, rest) = text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()));
        match (COMMANDS.into_iter().find(|command| word.len() > 1 && command.starts_with(word)), self.file.clone()) {
            (Some(":quit"), _) => return false,
            (Some(":type"), _) => self.expression(rest, |expr| DeclKind::Check(expr)),
            (Some(":load"), _) if rest.is_empty() => self.console.note("usage: :load FILE"),
            (Some(":load"), _) => drop(self.load(rest.trim_matches('"').replace("\\ ", " ").into())),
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
        // What is typed here may hide what the file declares, so the file becomes an import of the prompt's module.
        let mut prompt = Module::new(Source::new("<input>", None, String::new()));
        prompt.namespace = module.namespace.into_imports(session.names.intern(&module.source.name));
        (self.session, self.module, self.file, self.holes) = (session, prompt, Some(file), holes);
        self.entries.clear();
        true
    }

    fn begin_entry(&mut self, text: &str) {
        let beside = self.file.as_ref().map(|file| file.with_file_name("<input>"));
        (self.module.source, self.module.offset, self.module.has_errors) =
            (Source::new("<input>", beside, text.to_owned()), 0, false);
    }

    fn declarations(&mut self, text: &str) {
        self.begin_entry(text);
        let (before, module) = (self.session.moment(&self.module), &mut self.module);
        match Self::watch(self.console, &mut self.session, |session, listener| session.check(module, listener)) {
            Some(holes) if !self.module.has_errors => {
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
                Ok(expr) => session.declare(module, &Decl { span: expr.span, kind: command(expr) }, listener),
                Err(error) => module.reject(error, listener),
            }
        });
        self.session.is_cancelled = false;
    }
}
