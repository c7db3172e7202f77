//! The checker's side of the playground in `editors/web`: one text, and an answer in JSON to each request.
//!
//! Nothing here can be interrupted, so the page asks for one declaration or command at a time, and ends the worker to
//! stop one. Places are offsets in UTF-16 code units. `editors/web/src/checker/protocol.ts` has the same shapes.

#[allow(unsafe_code)]
mod exports;
mod offsets;
#[cfg(test)]
mod tests;
mod views;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::core::Limits;
use crate::driver::{Config, Session, Source};
use crate::ide::{Answer, Declaration, Document, Overlay, Refusal, Step};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, tokens};
use offsets::Offsets;
use views::View;

/// Each of the two documents sets this much aside, in a memory of 32 bits that never shrinks.
const MEMORY_BYTES: u64 = 256 << 20;

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
enum Request {
    /// The files that can be imported, by name.
    Library {
        files: BTreeMap<String, String>,
    },
    Open {
        text: String,
        markdown: bool,
    },
    Step,
    Report,
    Run {
        place: usize,
    },
    Rules,
    Hover {
        at: u32,
    },
    Definition {
        at: u32,
    },
    Complete {
        at: u32,
    },
    Actions {
        from: u32,
        to: u32,
    },
    Perform {
        from: u32,
        to: u32,
        title: String,
    },
    Refine {
        at: u32,
        expression: String,
    },
    Split {
        at: u32,
        expression: String,
    },
}

struct Playground {
    document: Document,
    trials: Option<Document>,
    library: Overlay,
    offsets: Offsets,
    /// Of the commands that have been run, for as long as no edit outdates them.
    outputs: BTreeMap<usize, (Arc<Declaration>, Value)>,
}

fn config() -> Config {
    Config { limits: Limits { memory_bytes: MEMORY_BYTES, ..Limits::default() }, ..Config::default() }
}

fn source(text: String, is_markdown: bool) -> Arc<Source> {
    let name = if is_markdown { "playground.md" } else { "playground.orca" };
    Source::new(name, Some(name.into()), text)
}

fn refuse<T>(reason: &str) -> Answer<T> {
    Err(Refusal::Because(reason.to_owned()))
}

impl Playground {
    fn new() -> Playground {
        let (trials, library, offsets, outputs) = Default::default();
        Playground {
            document: Document::new(config(), source(String::new(), false)),
            trials,
            library,
            offsets,
            outputs,
        }
    }

    /// Gives `{"answer": …}` or `{"refusal": "…"}`.
    fn respond(&mut self, request: &[u8]) -> String {
        let request = serde_json::from_slice(request).or_else(|error| refuse(&error.to_string()));
        match request.and_then(|request| self.answer(request)) {
            Ok(answer) => format!("{{\"answer\":{answer}}}"),
            Err(Refusal::Because(reason)) => json!({ "refusal": reason }).to_string(),
            Err(Refusal::Cancelled) => json!({ "refusal": "it was stopped" }).to_string(),
        }
    }

    fn answer(&mut self, request: Request) -> Answer<Value> {
        let analysis = self.document.analysis();
        let view = View { analysis: &analysis, offsets: &self.offsets };
        let span = |from, to| Span { start: self.offsets.byte(from), end: self.offsets.byte(to) };
        let hole = |at| analysis.hole_at(span(at, at)).map_or_else(|| refuse("put the cursor on a hole"), Ok);
        Ok(match request {
            Request::Library { files } => {
                let file = |(name, text): (String, String)| {
                    let path = PathBuf::from(&name);
                    (Session::canonical(&path), Source::new(name, Some(path), text))
                };
                self.library = files.into_iter().map(file).collect();
                Value::Null
            }
            Request::Open { text, markdown } => self.open(source(text, markdown)),
            Request::Step if self.document.step(&mut |_| {})? => self.upcoming(),
            Request::Step => Value::Null,
            Request::Report => view.report(self.commands()),
            Request::Run { place } => self.run(place)?,
            Request::Rules => view.rules(&mut self.document),
            Request::Hover { at } => view.hover(self.offsets.byte(at)),
            Request::Definition { at } => view.definition(self.offsets.byte(at)),
            Request::Complete { at } => view.completions(self.offsets.byte(at)),
            Request::Actions { from, to } => {
                let actions = analysis.actions(span(from, to)).into_iter();
                actions.filter(|it| !it.is_guess || self.perform(&it.step).is_ok()).map(|it| it.title).collect()
            }
            Request::Perform { from, to, title } => {
                let action = analysis.actions(span(from, to)).into_iter().find(|action| action.title == title);
                action.map_or_else(|| refuse("that cannot be done here"), |action| self.perform(&action.step))?
            }
            Request::Refine { at, expression } => self.perform(&Step::Refine(hole(at)?, expression))?,
            Request::Split { at, expression } => self.perform(&analysis.split_step(hole(at)?, expression.trim()))?,
        })
    }

    fn open(&mut self, source: Arc<Source>) -> Value {
        self.offsets = Offsets::new(&source.text);
        self.document.replace(source, self.library.clone());
        let kept = self.document.declarations();
        self.outputs.retain(|&place, (command, _)| kept.get(place).is_some_and(|now| Arc::ptr_eq(now, command)));
        self.upcoming()
    }

    /// The first word of what the next step checks, or else the end of the text.
    fn upcoming(&self) -> Value {
        let analysis = self.document.analysis();
        let (text, from) = (analysis.source.program(), analysis.declarations.last().map_or(0, |last| last.end));
        let word = tokens(&text[from as usize..]).find(|token| token.kind != TokenKind::Comment);
        let end = Span { start: text.len() as u32, end: text.len() as u32 };
        self.offsets.range(word.map_or(end, |word| Span { start: from + word.span.start, end: from + word.span.end }))
    }

    fn commands(&self) -> Value {
        let due = std::iter::successors(self.document.next_command(0), |&last| self.document.next_command(last + 1));
        let command = |place: usize| {
            let range = self.offsets.range(self.document.declarations()[place].span);
            json!({ "place": place, "range": range, "output": self.outputs.get(&place).map(|(_, output)| output) })
        };
        due.map(command).collect()
    }

    fn run(&mut self, place: usize) -> Answer<Value> {
        if self.document.next_command(place) != Some(place) {
            return refuse("there is no command here");
        }
        let output = views::output(&self.document.draw_command(place)?);
        self.outputs.insert(place, (self.document.declarations()[place].clone(), output.clone()));
        Ok(output)
    }

    fn perform(&mut self, step: &Step) -> Answer<Value> {
        let source = self.document.analysis().source;
        let trials = self.trials.get_or_insert_with(|| Document::for_trials(config(), source.clone()));
        trials.replace(source, self.library.clone());
        let edits = trials.perform(step)?.into_iter();
        Ok(edits.map(|edit| json!({ "range": self.offsets.range(edit.span), "text": edit.text })).collect())
    }
}
