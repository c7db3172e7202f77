//! Changes to a text, and the small questions about tokens and lines that making them needs.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::driver::Source;
use crate::syntax::ast::Span;
use crate::syntax::{Token, TokenKind, tokens};

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Edit {
    pub fn new(span: Span, text: impl Into<String>) -> Edit {
        Edit { span, text: text.into() }
    }

    pub fn insert(at: u32, text: impl Into<String>) -> Edit {
        Edit::new(Span { start: at, end: at }, text)
    }

    /// An edit of the program as one of the file, whose new lines end as the nearest do, and stay in their block quote
    /// or list item.
    pub fn in_file(self, source: &Source) -> Edit {
        let (before, after) = source.text.split_at(self.span.start as usize);
        let nearest = after.find(['\n', '\r']).map(|at| before.len() + at).or_else(|| before.rfind(['\n', '\r']));
        let line_end = match nearest.map(|at| source.text.split_at(at)) {
            Some((before, rest)) if rest.starts_with("\r\n") || before.ends_with('\r') => "\r\n",
            Some((_, rest)) if rest.starts_with('\r') => "\r",
            _ => "\n",
        };
        let (margin, mut lines) = (margin(source, self.span.start), self.text.split('\n'));
        let mut text = lines.next().unwrap_or_default().to_owned();
        for line in lines {
            let blanks = line.len() - line.trim_start_matches([' ', '\t']).len();
            text.extend([line_end, &margin, &line[blanks.min(margin.len())..]]);
        }
        Edit { text, ..self }
    }
}

/// Whether a line has Markdown that is not program, apart from its margin.
pub fn is_prose(source: &Source, offset: u32) -> bool {
    let start = line_start(&source.text, offset);
    rest_of_line(source.program(), start).trim().is_empty()
        && !rest_of_line(&source.text, start).trim_start_matches(['>', ' ', '\t']).is_empty()
}

/// What each line of the fenced block around an offset must start with.
pub fn margin(source: &Source, offset: u32) -> String {
    let above = |&start: &u32| start.checked_sub(1).map(|end| line_start(&source.text, end));
    let mut lines = std::iter::successors(Some(line_start(&source.text, offset)), above);
    let fence = lines.find(|&start| is_prose(source, start)).map_or("", |start| rest_of_line(&source.text, start));
    let lead = fence.split(['`', '~']).next().unwrap_or_default();
    lead.chars().map(|character| if matches!(character, '>' | '\t') { character } else { ' ' }).collect()
}

/// A part of a text with the edits that lie in it. Those are in order, and do not overlap.
pub fn applied(text: &str, part: Span, edits: &[Edit]) -> String {
    let (mut result, mut copied) = (String::new(), part.start);
    for edit in edits.iter().filter(|edit| covers(part, edit.span)) {
        result.extend([slice(text, Span { start: copied, end: edit.span.start }), &edit.text]);
        copied = edit.span.end;
    }
    result + slice(text, Span { start: copied, end: part.end })
}

/// Where an offset goes. It stays before what is inserted at it.
pub fn moved(offset: u32, edits: &[Edit]) -> u32 {
    let before = edits.iter().take_while(|edit| edit.span.start < offset && edit.span.end <= offset);
    before.fold(offset, |offset, edit| offset + edit.text.len() as u32 - (edit.span.end - edit.span.start))
}

pub fn up_to(end: usize) -> Span {
    Span { start: 0, end: end as u32 }
}

pub fn slice(text: &str, span: Span) -> &str {
    text.get(span.start as usize..span.end as usize).unwrap_or_default()
}

pub fn covers(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// A cursor at either end counts.
pub fn touches(span: Span, offset: u32) -> bool {
    (span.start..=span.end).contains(&offset)
}

/// The tokens of a part of a text, without its comments.
pub fn code_tokens(text: &str, part: Span) -> impl Iterator<Item = Token> {
    tokens(slice(text, part)).filter(|token| token.kind != TokenKind::Comment).map(move |token| Token {
        span: Span { start: part.start + token.span.start, end: part.start + token.span.end },
        ..token
    })
}

/// A name as scopes know it.
pub fn normalised(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { name.nfc().collect::<String>().into() }
}

pub fn line_start(text: &str, offset: u32) -> u32 {
    slice(text, up_to(offset as usize)).rfind(['\n', '\r']).map_or(0, |end| end as u32 + 1)
}

/// From an offset to the end of its line.
pub fn rest_of_line(text: &str, offset: u32) -> &str {
    text.get(offset as usize..).and_then(|rest| rest.split(['\n', '\r']).next()).unwrap_or_default()
}

/// The white space that starts the line of an offset.
pub fn indentation(text: &str, offset: u32) -> &str {
    let line = rest_of_line(text, line_start(text, offset));
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

/// White space that reaches the column of an offset.
pub fn padding(text: &str, offset: u32) -> String {
    let before = slice(text, Span { start: line_start(text, offset), end: offset });
    normalised(before).chars().map(|character| if character == '\t' { '\t' } else { ' ' }).collect()
}

/// Where new lines go that follow the code that ends here: after its comment, if that is all that is left of the line.
pub fn after_remark(text: &str, end: u32) -> u32 {
    let rest = rest_of_line(text, end);
    if tokens(rest).all(|token| token.kind == TokenKind::Comment) { end + rest.trim_end().len() as u32 } else { end }
}
