//! Errors, warnings and goals as data. The driver adds files and lines, and renders them.

use crate::syntax::ast::Span;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Level {
    Error,
    Warning,
}

/// The `KIND` of a diagnostic's code.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Category {
    Syntax,
    Scope,
    Type,
    Pattern,
    Universe,
    Schema,
    Unsolved,
    Coverage,
    Termination,
    Positivity,
    Hole,
    Partial,
    Import,
    Limit,
    Internal,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Report {
    pub level: Level,
    pub category: Category,
    pub detail: Option<&'static str>,
    pub span: Span,
    /// The first line can stand alone. Further lines show types, goals or clauses.
    pub message: String,
    pub help: Option<String>,
    /// Another place in the same file, and what is there.
    pub related: Option<(Span, String)>,
}

impl Report {
    #[cold]
    pub fn error(category: Category, span: Span, message: impl Into<String>) -> Report {
        Report { level: Level::Error, category, detail: None, span, message: message.into(), help: None, related: None }
    }

    #[cold]
    pub fn warning(category: Category, span: Span, message: impl Into<String>) -> Report {
        Report { level: Level::Warning, ..Report::error(category, span, message) }
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Report {
        Report { help: help.into(), ..self }
    }

    pub fn with_detail(self, detail: &'static str) -> Report {
        Report { detail: Some(detail), ..self }
    }
}
