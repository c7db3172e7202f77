//! Records as expressions and patterns, and their projections.

use super::{Parse, Parser, SyntaxError};
use crate::syntax::ast::Ident;
use crate::syntax::lexer::TokenKind::*;
use crate::syntax::lexer::Tokens;

const FORM: &str = "a record is written `record {x = a, y = b}`";

impl<'s> Parser<'_, 's> {
    /// In a record, `, NAME =` always starts the next field, whatever else a comma could continue.
    #[inline(never)]
    pub(super) fn mark_field_comma(&mut self) {
        if self.at(Comma) {
            let mut ahead = Tokens::starting_at(self.text, self.token.span.end);
            if ahead.next_code().kind == Name && ahead.next_code().kind == Equals {
                self.token.kind = FieldComma;
            }
        }
    }

    /// From the `record` on.
    #[inline(never)]
    pub(super) fn record_fields<T>(&mut self, value: impl Fn(&mut Self) -> Parse<T>) -> Parse<&'s [(Ident, T)]> {
        self.advance();
        let (open, mut fields, mut names) = (self.token.span, self.list(), hashbrown::HashSet::new());
        self.expect(OpenBrace, "`{`")?;
        self.records += 1;
        let mut more = !self.at(CloseBrace);
        while more {
            let name = self.ident("the name of a field").map_err(|error| error.or_help(FORM))?;
            if !names.insert(name.name) {
                return Err(SyntaxError::new(name.span, "this field is given twice"));
            }
            if !self.eat(Equals) {
                return Err(self.expected("`=`").or_help(FORM));
            }
            fields.push((name, value(self)?));
            more = self.eat(FieldComma);
        }
        self.records -= 1;
        if matches!(self.token.kind, Equals | Semicolon | Ampersand) {
            return Err(self.expected("`,` or `}`").or_help(FORM));
        }
        self.close(open, CloseBrace)?;
        Ok(fields.into_bump_slice())
    }

    /// Whether `.name` follows the last token, with no space on either side of the dot.
    pub(super) fn at_projection(&self) -> bool {
        self.at(Dot) && self.previous.end == self.start() && {
            let next = Tokens::starting_at(self.text, self.token.span.end).next_code();
            next.kind == Name && next.span.start == self.token.span.end
        }
    }
}
