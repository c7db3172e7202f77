//! One decoded text, wherever it came from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::elab::{Category, Report};
use crate::syntax::ast::Span;
use crate::syntax::{LineIndex, decode, read_markdown};

pub const LARGEST_FILE: u64 = 256 << 20;

pub struct Source {
    /// What diagnostics call it.
    pub name: String,
    pub path: Option<PathBuf>,
    /// The file beside which its imports are looked for: its own, unless it has none.
    pub(super) home: Option<PathBuf>,
    pub text: String,
    /// For Markdown, the text with all but its `orca` blocks blanked.
    blanked: Option<String>,
    /// Why the text cannot be checked at all.
    pub flaw: Option<Report>,
    warnings: Vec<Report>,
    lines: OnceLock<LineIndex>,
}

impl Source {
    pub fn new(name: impl Into<String>, path: Option<PathBuf>, text: String) -> Arc<Source> {
        Arc::new(Source::build(name.into(), path, text, None))
    }

    /// A text without a file, whose imports are found as those of `neighbour` are.
    pub fn beside(name: &str, text: String, neighbour: Option<&Path>) -> Arc<Source> {
        Arc::new(Source { home: neighbour.map(Path::to_owned), ..Source::build(name.to_owned(), None, text, None) })
    }

    /// Another text for the same place.
    pub fn with_text(&self, text: String) -> Arc<Source> {
        Arc::new(Source { home: self.home.clone(), ..Source::build(self.name.clone(), self.path.clone(), text, None) })
    }

    fn build(name: String, path: Option<PathBuf>, text: String, flaw: Option<Report>) -> Source {
        let is_too_large = text.len() as u64 > LARGEST_FILE;
        let (text, flaw) = if is_too_large { (String::new(), Some(too_large())) } else { (text, flaw) };
        let (blanked, faults) =
            (flaw.is_none() && path.as_deref().is_some_and(is_markdown)).then(|| read_markdown(&text)).unzip();
        let warnings = faults.into_iter().flatten().map(|fault| {
            Report::warning(Category::Syntax, fault.span, fault.message)
                .with_detail("fence")
                .with_help(fault.help.to_owned())
        });
        Source {
            name,
            home: path.clone(),
            path,
            text,
            blanked,
            flaw,
            warnings: warnings.collect(),
            lines: OnceLock::new(),
        }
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
        Ok(Arc::new(Source::build(name, path, text, Some(flaw))))
    }

    /// What is wrong with the text before any declaration is read.
    pub fn reports(&self) -> impl Iterator<Item = &Report> {
        self.flaw.iter().chain(&self.warnings)
    }

    /// What the parser reads. Its offsets are those of `text`.
    pub fn program(&self) -> &str {
        if self.flaw.is_some() { "" } else { self.blanked.as_deref().unwrap_or(&self.text) }
    }

    pub fn is_markdown(&self) -> bool {
        self.blanked.is_some()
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

pub(super) fn is_markdown(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("md"))
}

fn too_large() -> Report {
    let message = format!("this file is larger than the limit of {} MB", LARGEST_FILE >> 20);
    Report::error(Category::Limit, Span::default(), message).with_help("split it into modules".to_owned())
}
