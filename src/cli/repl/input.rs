//! Where lines come from: a line editor with its history, or a pipe.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;

use rustyline::Editor;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;

use super::completion::Completion;
use crate::syntax::decode;

pub enum Typed {
    /// A line, or all the lines of a paste.
    Text(String),
    /// A line with U+FFFD for what could not be decoded, and why.
    Undecodable(String, String),
    /// The line editor met a byte that is not UTF-8, and dropped its line.
    Lost,
    Interrupt,
    End,
}

pub enum Input {
    Terminal { editor: Box<Editor<Completion, FileHistory>>, history: Option<PathBuf> },
    Pipe { waiting: VecDeque<Typed>, has_begun: bool },
}

impl Input {
    pub fn new() -> rustyline::Result<Input> {
        if !io::stdin().is_terminal() {
            return Ok(Input::Pipe { waiting: VecDeque::new(), has_begun: false });
        }
        let (mut editor, history) =
            (Box::new(Editor::new()?), std::env::home_dir().map(|home| home.join(".orca_history")));
        if let Some(history) = &history {
            let _ = editor.load_history(history);
        }
        Ok(Input::Terminal { editor, history })
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Input::Terminal { .. })
    }

    pub fn read(&mut self, prompt: &str, names: impl FnOnce() -> Vec<String>) -> rustyline::Result<Typed> {
        match self {
            Input::Terminal { editor, .. } => {
                editor.set_helper(Some(Completion::of(names())));
                match editor.readline(prompt) {
                    Ok(text) => Ok(Typed::Text(text)),
                    Err(ReadlineError::Interrupted) => Ok(Typed::Interrupt),
                    Err(ReadlineError::Eof) => Ok(Typed::End),
                    Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => Ok(Typed::Lost),
                    Err(error) => Err(error),
                }
            }
            Input::Pipe { waiting, has_begun } => {
                if waiting.is_empty() {
                    *waiting = piped_lines(!std::mem::replace(has_begun, true))?;
                }
                Ok(waiting.pop_front().unwrap_or(Typed::End))
            }
        }
    }

    pub fn remember(&mut self, entry: &str) {
        if let Input::Terminal { editor, history } = self
            && let (Ok(true), Some(history)) = (editor.add_history_entry(entry), history)
        {
            let _ = editor.append_history(history);
        }
    }
}

/// The lines up to the next LF. UTF-16 cannot be cut at that byte, so it is read to its end.
fn piped_lines(is_first: bool) -> io::Result<VecDeque<Typed>> {
    let (mut stdin, mut bytes) = (io::stdin().lock(), Vec::new());
    let is_wide = is_first
        && matches!(stdin.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, 1..=0xff, ..] | [1..=0xff, 0, ..]);
    let length = if is_wide { stdin.read_to_end(&mut bytes)? } else { stdin.read_until(b'\n', &mut bytes)? };
    let (text, flaw) = decode(&bytes).map_or_else(|error| (error.text, Some(error.message)), |text| (text, None));
    let typed = |line: &str| match &flaw {
        Some(why) if line.contains(char::REPLACEMENT_CHARACTER) => Typed::Undecodable(line.to_owned(), why.clone()),
        _ => Typed::Text(line.to_owned()),
    };
    Ok(if length == 0 {
        VecDeque::new()
    } else {
        text.replace("\r\n", "\n").replace('\r', "\n").lines().map(typed).collect()
    })
}
