//! A report with its file: what users and editors get to see.

use std::fmt;
use std::sync::Arc;

use super::{Palette, Source};
use crate::elab::{Level, Report};

/// How serious a [`Diagnostic`] is.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Severity {
    /// The program is rejected.
    Error,
    /// The program is accepted all the same.
    Warning,
}

/// An error or a warning at a place in a source. `Display` shows it as the command line does.
#[derive(Clone)]
pub struct Diagnostic {
    pub(crate) source: Arc<Source>,
    pub(crate) report: Report,
}

impl Diagnostic {
    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        if self.report.level == Level::Error { Severity::Error } else { Severity::Warning }
    }

    /// `orca::KIND` or `orca::KIND::detail`, such as `orca::type`.
    pub fn code(&self) -> String {
        let kind = format!("{:?}", self.report.category).to_lowercase();
        self.report.detail.map_or_else(|| format!("orca::{kind}"), |detail| format!("orca::{kind}::{detail}"))
    }

    /// What is wrong. The first line can stand alone.
    pub fn message(&self) -> &str {
        &self.report.message
    }

    /// How to mend it, where that is known.
    pub fn help(&self) -> Option<&str> {
        self.report.help.as_deref()
    }

    /// The path or the name of the source.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line and the column where it starts, both from 1, in the file's own code points.
    pub fn start(&self) -> (u32, u32) {
        self.source.line_column(self.report.span.start)
    }

    /// The line and the column just past its end.
    pub fn end(&self) -> (u32, u32) {
        self.source.line_column(self.report.span.end)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn to_json(&self) -> String {
        let ((line, column), (end_line, end_column)) = (self.start(), self.end());
        let related = self.report.related.as_ref().map(|(span, what)| (what, self.source.line_column(span.start)));
        let related =
            related.map_or(String::new(), |(what, (line, column))| format!("\n{what}: line {line}, column {column}"));
        let mut object = serde_json::json!({
            "severity": if self.severity() == Severity::Error { "error" } else { "warning" },
            "code": self.code(), "message": format!("{}{related}", self.message()), "file": self.file(),
            "line": line, "column": column, "end_line": end_line, "end_column": end_column,
        });
        if let Some(help) = self.help() {
            object["help"] = help.into();
        }
        // JSON lets these stand as they are, but a terminal would obey them.
        let escape = |c: char| if c.is_control() { format!("\\u{:04x}", c as u32) } else { c.to_string() };
        object.to_string().chars().map(escape).collect()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(Palette::Plain))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.start();
        write!(out, "{}:{line}:{column}: {}: {}", self.file(), self.code(), self.message())
    }
}

impl std::error::Error for Diagnostic {}
