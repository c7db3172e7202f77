//! What Tab offers, and how the file names that it writes are read back.

use std::path::{Path, PathBuf};

use rustyline::completion::{Completer, FilenameCompleter, unescape};
use rustyline::{Context, Helper, highlight::Highlighter, hint::Hinter, validate::Validator};

use super::{COMMANDS, command};

#[derive(Default)]
pub struct Completion {
    names: Vec<String>,
    files: FilenameCompleter,
}

impl Completion {
    pub fn of(names: Vec<String>) -> Completion {
        Completion { names, ..Completion::default() }
    }
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, end: usize, context: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        if line[..end].trim_start().split_once(' ').is_some_and(|(word, _)| command(word) == Some(":load")) {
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

/// A file name as completion writes it: with `~`, with escapes, or after a quote that it does not close.
/// A file that has the very name comes first.
pub fn file_name(written: &str) -> PathBuf {
    if Path::new(written).exists() {
        return written.into();
    }
    let quoted = |quote: char| written.strip_prefix(quote).map(|rest| rest.strip_suffix(quote).unwrap_or(rest));
    let escape = (!cfg!(windows)).then_some('\\');
    let plain = quoted('\'').map_or_else(|| unescape(quoted('"').unwrap_or(written), escape), Into::into);
    match (Path::new(&*plain).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(&*plain),
    }
}
