//! Twelf's tokens. Lexing never fails: what is not a token becomes one that no rule accepts.

use crate::syntax::ast::Span;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum TokenKind {
    Name,
    /// `%` and a word.
    Directive,
    Dot,
    Colon,
    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Arrow,
    BackArrow,
    Equals,
    Type,
    Wildcard,
    String,
    LineComment,
    BlockComment,
    UnclosedComment,
    Stray,
    /// The end of the text, or `%.`.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

impl Token {
    pub fn text(self, text: &str) -> &str {
        &text[self.span.start as usize..self.span.end as usize]
    }

    pub fn is_comment(self) -> bool {
        matches!(self.kind, TokenKind::LineComment | TokenKind::BlockComment)
    }
}

/// The tokens of a text with its comments, up to and without the end.
pub fn tokens(text: &str) -> impl Iterator<Item = Token> {
    let first = token_at(text, 0);
    std::iter::successors(Some(first), |last| Some(token_at(text, last.span.end)))
        .take_while(|token| token.kind != TokenKind::End)
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn is_in_name(byte: u8) -> bool {
    byte > b' ' && !matches!(byte, b':' | b'.' | b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'%' | b'"' | 0x7f)
}

/// The first token from this offset on.
pub fn token_at(text: &str, offset: u32) -> Token {
    let bytes = text.as_bytes();
    let start = (offset as usize..bytes.len()).find(|&at| !is_space(bytes[at])).unwrap_or(bytes.len());
    let rest = &bytes[start..];
    let run = |from: usize, holds: fn(u8) -> bool| from + rest[from..].iter().take_while(|&&byte| holds(byte)).count();
    let (kind, length) = match rest {
        [] | [b'%', b'.', ..] | [4, ..] => (TokenKind::End, 0),
        [b'.', ..] => (TokenKind::Dot, 1),
        [b':', ..] => (TokenKind::Colon, 1),
        [b'(', ..] => (TokenKind::OpenParen, 1),
        [b')', ..] => (TokenKind::CloseParen, 1),
        [b'[', ..] => (TokenKind::OpenBracket, 1),
        [b']', ..] => (TokenKind::CloseBracket, 1),
        [b'{', ..] => (TokenKind::OpenBrace, 1),
        [b'}', ..] => (TokenKind::CloseBrace, 1),
        [b'"', ..] => match run(1, |byte| byte != b'"' && byte != b'\n') {
            length if rest.get(length) == Some(&b'"') => (TokenKind::String, length + 1),
            _ => (TokenKind::Stray, 1),
        },
        [b'%', b'{', ..] => block_comment(rest),
        [b'%', next, ..] if is_in_name(*next) => (TokenKind::Directive, run(1, is_in_name)),
        [b'%', next, ..] if !is_space(*next) && *next != b'%' => (TokenKind::Stray, 1),
        [b'%', ..] => {
            // `%.` ends the file even inside such a comment.
            let line = &rest[..run(0, |byte| byte != b'\n')];
            (TokenKind::LineComment, line.windows(2).position(|pair| pair == b"%.").unwrap_or(line.len()))
        }
        [first, ..] if !is_in_name(*first) => (TokenKind::Stray, 1),
        _ => match &rest[..run(0, is_in_name)] {
            b"->" => (TokenKind::Arrow, 2),
            b"<-" => (TokenKind::BackArrow, 2),
            b"=" => (TokenKind::Equals, 1),
            b"_" => (TokenKind::Wildcard, 1),
            b"type" => (TokenKind::Type, 4),
            word => (TokenKind::Name, word.len()),
        },
    };
    Token { kind, span: Span { start: start as u32, end: (start + length) as u32 } }
}

fn block_comment(text: &[u8]) -> (TokenKind, usize) {
    let (mut depth, mut at) = (0_usize, 0);
    while at < text.len() {
        match text[at..] {
            [b'%', b'{', ..] => (depth, at) = (depth + 1, at + 2),
            [b'}', b'%', ..] if depth == 1 => return (TokenKind::BlockComment, at + 2),
            [b'}', b'%', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    (TokenKind::UnclosedComment, text.len())
}
