//! Diagnostics as text, through miette. It is only ever shown a short, escaped excerpt of the source, so neither
//! a huge line nor a control character reaches the terminal.

use std::fmt::{self, Display};

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents,
};

use super::{Diagnostic, Severity, Source};
use crate::syntax::ast::Span;

/// How many characters are shown on either side of a place, and of the place itself.
const EXCERPT_REACH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Palette {
    Plain,
    Colour,
}

pub fn escape_controls(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control() && c != '\n'
            || matches!(c, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_unsafe) {
        return text.to_owned();
    }
    let escape = |c| {
        if c == '\t' {
            "    ".to_owned()
        } else if is_unsafe(c) {
            c.escape_unicode().to_string()
        } else {
            c.to_string()
        }
    };
    text.chars().map(escape).collect()
}

/// The first line of a span.
#[derive(Debug)]
struct Excerpt {
    name: String,
    text: String,
    place: SourceSpan,
    line: usize,
    column: usize,
}

impl Excerpt {
    fn new(source: &Source, span: Span) -> Excerpt {
        let text = &source.text;
        let is_inline = |c: &char| !matches!(c, '\n' | '\r');
        let start = text.floor_char_boundary(span.start as usize);
        let end = text.floor_char_boundary(span.end as usize).max(start);
        let before: Vec<char> = text[..start].chars().rev().take_while(is_inline).take(EXCERPT_REACH).collect();
        let marked: String = text[start..end].chars().take_while(is_inline).take(EXCERPT_REACH).collect();
        let after: String = text[start + marked.len()..].chars().take_while(is_inline).take(EXCERPT_REACH).collect();
        let [before, marked, after] = [before.iter().rev().collect(), marked, after].map(|part| escape_controls(&part));
        let (line, column) = source.line_column(span.start);
        let place = (before.len(), marked.len()).into();
        Excerpt {
            name: escape_controls(&source.name),
            text: format!("{before}{marked}{after} \n"),
            place,
            line: line as usize - 1,
            column: column as usize - 1,
        }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'s>(
        &'s self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'s> + 's>, MietteError> {
        let whole = (0, self.text.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            self.text.as_bytes(),
            whole,
            self.line,
            self.column,
            1,
        )))
    }
}

#[derive(Debug)]
struct Shown {
    severity: miette::Severity,
    code: Option<String>,
    message: String,
    help: Option<String>,
    excerpt: Excerpt,
    related: Option<Box<Shown>>,
}

impl Display for Shown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Shown {}

impl miette::Diagnostic for Shown {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        self.code.as_ref().map(|code| Box::new(code) as _)
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(self.severity)
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new([LabeledSpan::underline(self.excerpt.place)].into_iter()))
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn miette::Diagnostic> + '_>> {
        self.related.as_deref().map(|related| Box::new([related as &dyn miette::Diagnostic].into_iter()) as _)
    }
}

impl Diagnostic {
    pub(crate) fn render(&self, palette: Palette) -> String {
        let at = |span, severity, message: &str| Shown {
            severity,
            code: None,
            message: escape_controls(message),
            help: None,
            excerpt: Excerpt::new(&self.source, span),
            related: None,
        };
        let (word, severity) = match self.severity() {
            Severity::Error => ("error", miette::Severity::Error),
            Severity::Warning => ("warning", miette::Severity::Warning),
        };
        let shown = Shown {
            code: Some(format!("{word}[{}]", self.code())),
            help: self.help().map(escape_controls),
            related: self
                .report
                .related
                .as_ref()
                .map(|(span, what)| Box::new(at(*span, miette::Severity::Advice, what))),
            ..at(self.report.span, severity, self.message())
        };
        let theme =
            if palette == Palette::Colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_links(false)
            .with_wrap_lines(false)
            .with_show_related_as_nested(true);
        let mut text = String::new();
        handler.render_report(&mut text, &shown).map_or_else(|_| escape_controls(&format!("{self:?}\n")), |()| text)
    }
}
