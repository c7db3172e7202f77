//! One decoded text, wherever it came from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::elab::{Category, Report};
use crate::syntax::ast::Span;
use crate::syntax::{LineIndex, decode, program_text};

pub const LARGEST_FILE: u64 = 256 << 20;

pub struct Source {
    /// What diagnostics call it.
    pub name: String,
    pub path: Option<PathBuf>,
    pub text: String,
    /// For Markdown, the text with all but its `orca` blocks blanked.
    blanked: Option<String>,
    /// Why the text cannot be checked at all.
    pub flaw: Option<Report>,
    lines: OnceLock<LineIndex>,
}

impl Source {
    pub fn new(name: impl Into<String>, path: Option<PathBuf>, text: String) -> Arc<Source> {
        let is_markdown =
            path.as_ref().and_then(|path| path.extension()).is_some_and(|ending| ending.eq_ignore_ascii_case("md"));
        let flaw = (text.len() as u64 > LARGEST_FILE).then(too_large);
        let text = if flaw.is_some() { String::new() } else { text };
        let blanked = is_markdown.then(|| program_text(&text));
        Arc::new(Source { name: name.into(), path, text, blanked, flaw, lines: OnceLock::new() })
    }

    pub fn open(path: &Path) -> io::Result<Arc<Source>> {
        Source::read(path.display().to_string(), Some(path.to_owned()), File::open(path)?)
    }

    pub fn read(name: String, path: Option<PathBuf>, reader: impl Read) -> io::Result<Arc<Source>> {
        let mut bytes = Vec::new();
        reader.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
        let (text, flaw) = match (bytes.len() as u64 <= LARGEST_FILE).then(|| decode(&bytes)) {
            Some(Ok(text)) => return Ok(Source::new(name, path, text)),
            Some(Err(error)) => {
                (error.text, Report::error(Category::Syntax, error.span, error.message).with_detail("encoding"))
            }
            None => (String::new(), too_large()),
        };
        Ok(Arc::new(Source { name, path, text, blanked: None, flaw: Some(flaw), lines: OnceLock::new() }))
    }

    /// What the parser reads. Its offsets are those of `text`.
    pub fn program(&self) -> &str {
        if self.flaw.is_some() { "" } else { self.blanked.as_deref().unwrap_or(&self.text) }
    }

    pub fn slice(&self, span: Span) -> &str {
        self.program().get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    pub fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(&self.text))
    }

    /// Both from 1, the column in characters.
    pub fn line_column(&self, offset: u32) -> (u32, u32) {
        self.lines().line_column(&self.text, self.text.floor_char_boundary(offset as usize) as u32)
    }
}

fn too_large() -> Report {
    let message = format!("this file is larger than the limit of {} MB", LARGEST_FILE >> 20);
    Report::error(Category::Limit, Span::default(), message).with_help("split it into modules".to_owned())
}
