//! A recursive-descent parser that reads one declaration at a time, so that the caller can reuse its arena and an
//! editor can start in the middle of a file.
//!
//! It looks one token ahead and never goes back. Where two forms start alike, as binders and annotations do, it
//! reads the more general one and converts it once the next token has decided.

mod binder;
mod context;
mod declaration;
mod error;
mod expression;
mod layout;
mod pattern;
mod record;
mod recovery;
#[cfg(test)]
mod tests;

use bumpalo::Bump;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::ast::{Decl, Expr, Ident, Span};
use super::lexer::{Token, TokenKind, Tokens, first_word};
use super::name::{Interner, Name};
use crate::system::has_room;
pub use error::SyntaxError;
use expression::Allow;
use layout::Layout;

/// How deeply expressions and patterns may nest.
pub const MAX_NESTING: u32 = 250_000;
/// The largest universe level, shift, de Bruijn index and precedence.
pub const MAX_LEVEL: u32 = 1_000_000;

#[derive(Debug)]
pub struct Parsed<'s> {
    pub result: Result<Decl<'s>, SyntaxError>,
    /// Where to continue: the start of the next declaration, or the end of the text.
    pub end: u32,
}

/// Reads the first declaration at or after `start`, or gives `None` if only comments and white space are left.
pub fn parse_declaration<'s>(text: &str, start: u32, arena: &'s Bump, names: &Interner) -> Option<Parsed<'s>> {
    let mut parser = Parser::new(text, start, arena, names);
    let first = parser.token;
    if first.kind == TokenKind::End {
        return None;
    }
    Some(match parser.declaration() {
        Ok(declaration) => Parsed { result: Ok(declaration), end: parser.token.span.start },
        Err(error) => {
            let (declared, end) = parser.recover(first);
            Parsed { result: Err(SyntaxError { declared, ..*error }), end }
        }
    })
}

/// Reads a text that is one expression, which may have an annotation without parentheses.
pub fn parse_expression<'s>(text: &str, arena: &'s Bump, names: &Interner) -> Result<&'s Expr<'s>, SyntaxError> {
    let mut parser = Parser::new(text, 0, arena, names);
    let expression = parser.annotated().map_err(|error| *error)?;
    if parser.at(TokenKind::End) { Ok(expression) } else { Err(*parser.expected("the end of the expression")) }
}

/// The error is boxed to keep the frames of the recursion small.
type Parse<T> = Result<T, Box<SyntaxError>>;
type List<'s, T> = bumpalo::collections::Vec<'s, T>;

struct Parser<'t, 's> {
    text: &'t str,
    tokens: Tokens<'t>,
    /// The first token that has not been taken.
    token: Token,
    previous: Span,
    arena: &'s Bump,
    names: &'t Interner,
    depth: u32,
    layout: Layout,
    /// The end of the latest `(x y : T)` or `{x y : T}`, which an arrow would make a binder.
    binder_end: u32,
    /// The start of the latest `|` that ended a `case` by its column.
    outdented_bar: Option<u32>,
    /// How many `record {` are open.
    records: u32,
}

impl<'t, 's> Parser<'t, 's> {
    fn new(text: &'t str, start: u32, arena: &'s Bump, names: &'t Interner) -> Self {
        let mut tokens = Tokens::starting_at(text, start);
        let token = tokens.next_code();
        let previous = Span { start: token.span.start, end: token.span.start };
        let layout = Layout::new(token.span.start);
        let mut parser = Parser {
            text,
            tokens,
            token,
            previous,
            arena,
            names,
            depth: 0,
            layout,
            binder_end: 0,
            outdented_bar: None,
            records: 0,
        };
        parser.prefer_declared_word();
        parser
    }

    fn at_quote(&self) -> bool {
        self.text.as_bytes().get(self.start() as usize) == Some(&b'"')
    }

    /// Reads only the first word of what looks like a string.
    #[cold]
    fn cut_string(&mut self) {
        self.token.span.end = self.start() + first_word(self.token_text()).len() as u32;
        self.tokens = Tokens::starting_at(self.text, self.token.span.end);
    }

    #[inline]
    fn prefer_declared_word(&mut self) {
        if self.at_quote() && self.names.is_quoted(self.intern(first_word(self.token_text()))) {
            self.cut_string();
        }
    }

    fn at(&self, kind: TokenKind) -> bool {
        self.token.kind == kind
    }

    fn at_word(&self, word: &str) -> bool {
        self.at(TokenKind::Name) && self.token_text() == word
    }

    fn token_text(&self) -> &'t str {
        self.token.text(self.text)
    }

    fn advance(&mut self) -> Span {
        self.previous = self.token.span;
        self.token = self.tokens.next_code();
        self.prefer_declared_word();
        if self.records > 0 {
            self.mark_field_comma();
        }
        self.previous
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, kind: TokenKind, wanted: &str) -> Parse<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn close(&mut self, open: Span, kind: TokenKind) -> Parse<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unclosed(open, kind)) }
    }

    fn start(&self) -> u32 {
        self.token.span.start
    }

    fn span_from(&self, start: u32) -> Span {
        Span { start, end: self.previous.end }
    }

    fn list<T>(&self) -> List<'s, T> {
        List::new_in(self.arena)
    }

    fn intern(&self, text: &str) -> Name {
        if text.is_ascii() || is_nfc(text) {
            self.names.intern(text)
        } else {
            self.names.intern(&text.nfc().collect::<String>())
        }
    }

    fn ident(&mut self, wanted: &str) -> Parse<Ident> {
        if !self.at(TokenKind::Name) {
            return Err(self.expected_name(wanted));
        }
        if self.at_quote() {
            self.cut_string();
            self.names.note_quoted(self.intern(self.token_text()));
        }
        Ok(Ident { name: self.intern(self.token_text()), span: self.advance() })
    }

    /// The number at the end of the current token, or 0 if there is none.
    fn number(&self, what: &str) -> Parse<u32> {
        let digits = self.token_text().trim_start_matches(|character: char| !character.is_ascii_digit());
        match digits.parse() {
            Ok(number) if number <= MAX_LEVEL => Ok(number),
            _ if digits.is_empty() => Ok(0),
            _ => Err(SyntaxError::limit(self.token.span, format!("{what} may be at most {MAX_LEVEL}"))),
        }
    }

    /// Counts one more level of the tree. The enclosing [`Parser::nested`] takes it back.
    fn deepen(&mut self) -> Parse<()> {
        if self.depth > MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        Ok(())
    }

    /// Every cycle of calls in the parser goes through here.
    #[inline]
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        const RED_ZONE: usize = 64 << 10;
        const SEGMENT: usize = 4 << 20;
        const SHALLOW: u32 = 8;
        let depth = self.depth;
        self.deepen()?;
        let result = if depth < SHALLOW {
            parse(self)
        } else if !self.has_room_for_nodes() {
            Err(self.out_of_memory())
        } else if stacker::remaining_stack().is_some_and(|bytes| bytes >= RED_ZONE) {
            parse(self)
        } else if has_room(SEGMENT as u64) {
            stacker::grow(SEGMENT, || parse(self))
        } else {
            Err(self.out_of_memory())
        };
        self.depth = depth;
        // Nodes are made on the way out too.
        if result.is_ok() && !self.has_room_for_nodes() { Err(self.out_of_memory()) } else { result }
    }

    /// The arena's next chunk is about as large as all its others.
    #[inline]
    fn has_room_for_nodes(&self) -> bool {
        const NEARLY_FULL: usize = 4 << 10;
        self.arena.chunk_capacity() >= NEARLY_FULL || has_room(self.arena.allocated_bytes() as u64)
    }

    /// `e` or `e : T`, where brackets or the text itself delimit it.
    fn annotated(&mut self) -> Parse<&'s Expr<'s>> {
        let start = self.start();
        let expression = self.expression(Allow::ALL)?;
        self.annotation(start, expression)
    }
}
