//! Syntax errors: their place, their wording, and the help line for the mistakes that people often make.

use super::{MAX_NESTING, Parser};
use crate::syntax::ast::{Ident, Span};
use crate::syntax::characters;
use crate::syntax::lexer::TokenKind;

#[derive(Clone, Debug)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
    /// The text may be well formed, but it is past a limit.
    pub is_limit: bool,
    /// More text could complete it.
    pub at_end_of_input: bool,
    /// What the broken declaration probably declares, constructors included, so that later uses can stay quiet.
    pub declared: Vec<Ident>,
}

impl SyntaxError {
    #[cold]
    pub(super) fn new(span: Span, message: impl Into<String>) -> Box<Self> {
        let message = message.into();
        Box::new(SyntaxError { span, message, help: None, is_limit: false, at_end_of_input: false, declared: vec![] })
    }

    #[cold]
    pub(super) fn limit(span: Span, message: String) -> Box<Self> {
        let mut error = SyntaxError::new(span, message);
        error.is_limit = true;
        error
    }

    /// Adds a help line, unless there is one already.
    #[cold]
    pub(super) fn or_help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help.get_or_insert_with(|| help.into());
        self
    }
}

impl Parser<'_, '_> {
    /// Whether the current token is past the declaration being read.
    pub(super) fn ran_out(&self) -> bool {
        self.at(TokenKind::End) || (self.token.kind.starts_declaration() && self.starts_line(self.previous, self.token))
    }

    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Box<SyntaxError> {
        let (span, found) = (self.token.span, self.token_text());
        let mut error = match self.token.kind {
            TokenKind::Stray => {
                let (message, help) = characters::explain(found.chars().next().unwrap_or_default());
                SyntaxError::new(span, message).or_help(help)
            }
            TokenKind::UnclosedComment => {
                SyntaxError::new(Span { start: span.start, end: span.start + 2 }, "this comment is never closed")
                    .or_help("end it with `*)`; comments nest, and `(*)` starts one that ends with its line")
            }
            TokenKind::End => SyntaxError::new(self.previous, format!("expected {wanted}, but the text ends here")),
            _ if self.ran_out() => {
                SyntaxError::new(self.previous, format!("expected {wanted}, but the declaration ends here"))
            }
            _ => SyntaxError::new(span, format!("expected {wanted}, found `{}`", shortened(found))),
        };
        error.at_end_of_input = matches!(self.token.kind, TokenKind::End | TokenKind::UnclosedComment);
        if self.outdented_bar == Some(span.start) {
            error.or_help("a `|` to the left of a `case`'s first `|` ends that `case`; line the branches up")
        } else if self.at(TokenKind::OpenAngle) && self.text[span.end as usize..].starts_with('-') {
            error.or_help("there is no `<-`; write the premises first, as in `a ->> b`")
        } else if matches!(self.token.kind, TokenKind::OpenAngle | TokenKind::CloseAngle) && !wanted.contains('`') {
            error.or_help("`<` and `>` cannot be part of a name")
        } else if found == "⇒" && wanted.contains("name") {
            error.or_help("`⇒` is another spelling of `=>`, so it cannot be a name")
        } else {
            error
        }
    }

    /// As [`Parser::expected`], at a place where a name would do.
    #[cold]
    pub(super) fn expected_name(&self, wanted: &str) -> Box<SyntaxError> {
        use TokenKind::*;
        let error = self.expected(wanted);
        let kind = self.token.kind;
        if self.ran_out() || !(kind.is_keyword() || matches!(kind, Star | Equals | Apply | EmptySubst | Shift)) {
            return error;
        }
        let found = shortened(self.token_text());
        error.or_help(format!("`{found}` is a keyword, so it cannot be a name"))
    }

    /// As [`Parser::expected`], with a help line for each of some tokens that are often found there.
    #[cold]
    pub(super) fn expected_not(&self, wanted: &str, mistakes: &[(TokenKind, &str)]) -> Box<SyntaxError> {
        match mistakes.iter().find(|(kind, _)| self.at(*kind)) {
            Some((_, help)) => self.expected(wanted).or_help(*help),
            None if self.token.kind.is_keyword() && !self.at(TokenKind::Where) => self.expected_name(wanted),
            None => self.expected(wanted),
        }
    }

    #[cold]
    pub(super) fn unclosed(&self, open: Span, close: TokenKind) -> Box<SyntaxError> {
        use TokenKind::*;
        let opener = &self.text[open.start as usize..open.end as usize];
        let closer = match close {
            CloseParen => "`)`",
            CloseBracket => "`]`",
            CloseBrace => "`}`",
            CloseAngle => "`>`",
            _ => "`|`",
        };
        let mut error = self.expected(closer);
        if close == CloseBrace && self.at(Equals) {
            error = error
                .or_help("each named argument has braces of its own, and a record is written `record {x = a, y = b}`");
        }
        if self.ran_out() || (matches!(self.token.kind, Where | Bar | And) && error.help.is_none()) {
            error.span = open;
            error.message = format!("this `{opener}` is never closed");
        }
        error.or_help(format!("close the `{opener}` with {closer}"))
    }

    #[cold]
    pub(super) fn too_deep(&self) -> Box<SyntaxError> {
        SyntaxError::limit(self.previous, format!("this is nested more than {MAX_NESTING} levels deep"))
            .or_help("name some of its parts with `def`")
    }

    #[cold]
    pub(super) fn out_of_memory(&self) -> Box<SyntaxError> {
        SyntaxError::limit(self.previous, "this is nested too deeply for the memory that the system leaves".to_owned())
            .or_help("name some of its parts with `def`, or raise the system's limit, such as `ulimit -v`")
    }
}

fn shortened(word: &str) -> String {
    const LONGEST: usize = 40;
    match word.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("{}…", &word[..cut]),
        None => word.to_owned(),
    }
}
