//! The forms that are lists: literals, contexts, substitutions and schemas.

use super::{Allow, List, Parse, Parser, SyntaxError};
use crate::syntax::ast::{Alternative, Entry, Expr, ExprKind, Ident};
use crate::syntax::lexer::TokenKind::{self, *};

impl<'s> Parser<'_, 's> {
    /// Items that each follow a `separator`, where `|a, b|` stands for two items.
    pub(super) fn extension<T>(
        &mut self,
        separator: TokenKind,
        item: impl Fn(&mut Self) -> Parse<T>,
    ) -> Parse<&'s [T]> {
        let mut items = self.list();
        while self.eat(separator) {
            if self.at(Bar) {
                let open = self.advance();
                self.comma_separated(&mut items, &item)?;
                self.close(open, Bar)?;
            } else {
                items.push(item(self)?);
            }
        }
        Ok(items.into_bump_slice())
    }

    pub(super) fn comma_separated<T>(
        &mut self,
        items: &mut List<'s, T>,
        item: impl Fn(&mut Self) -> Parse<T>,
    ) -> Parse<()> {
        loop {
            items.push(item(self)?);
            if !self.eat(Comma) {
                return Ok(());
            }
        }
    }

    /// `[a, b]`. An item that is a box needs parentheses, so that Beluga's `[g |- A]` is no list.
    #[inline(never)]
    pub(super) fn bracketed<T>(&mut self, item: impl Fn(&mut Self) -> Parse<T>) -> Parse<&'s [T]> {
        let (open, mut items) = (self.advance(), self.list());
        if !self.at(CloseBracket) {
            self.comma_separated(&mut items, |parser| match parser.token.kind {
                Turnstile | VariableTurnstile | BoxArrow => Err(parser.expected("an element")),
                _ => item(parser),
            })
            .map_err(|error| self.in_list(error))?;
        }
        if matches!(self.token.kind, Turnstile | VariableTurnstile | BoxArrow | Colon) {
            return Err(self.in_list(self.expected("`,` or `]`")));
        }
        self.close(open, CloseBracket)?;
        Ok(items.into_bump_slice())
    }

    #[cold]
    fn in_list(&self, error: Box<SyntaxError>) -> Box<SyntaxError> {
        match self.token.kind {
            Turnstile | VariableTurnstile | BoxArrow | Colon => {
                error.or_help("brackets make a list, in which a box or an annotation needs parentheses")
            }
            _ => error,
        }
    }

    /// `x : A` or `A`
    pub(super) fn entry(&mut self, allow: Allow) -> Parse<Entry<'s>> {
        let first = self.expression(allow)?;
        let name = match first.kind {
            ExprKind::Name(name) if self.at(Colon) => Some(Ident { name, span: first.span }),
            ExprKind::Wildcard if self.at(Colon) => None,
            _ => return Ok(Entry { name: None, ty: first }),
        };
        self.advance();
        Ok(Entry { name, ty: self.expression(allow)? })
    }

    /// `ctx` and its alternatives, if it has any.
    #[inline(never)]
    pub(super) fn schema(&mut self) -> Parse<&'s Expr<'s>> {
        let start = self.advance().start;
        let mut alternatives = self.list();
        if matches!(self.token.kind, Name | Wildcard | Hole | OpenParen | OpenBrace | OpenBracket | OpenAngle) {
            alternatives.push(self.alternative()?);
            while self.at_word("+") {
                self.advance();
                alternatives.push(self.alternative()?);
            }
        }
        Ok(self.node(start, ExprKind::Schema(alternatives.into_bump_slice())))
    }

    fn alternative(&mut self) -> Parse<Alternative<'s>> {
        let start = self.start();
        let mut params = self.list();
        while self.at(OpenAngle) {
            let open = self.advance();
            self.param_group(&mut params, false, Allow::LIST_ITEM)?;
            while self.eat(Comma) {
                self.param_group(&mut params, false, Allow::LIST_ITEM)?;
            }
            self.close(open, CloseAngle)?;
        }
        let mut entries = self.list();
        if self.at(OpenBracket) {
            let open = self.advance();
            self.comma_separated(&mut entries, |parser| parser.entry(Allow::LIST_ITEM))?;
            self.close(open, CloseBracket)?;
        } else if self.at_word("+") {
            return Err(self.expected("the type of an entry"));
        } else {
            let ty = self.expression(Allow::ALTERNATIVE)?;
            entries.push(match ty.kind {
                ExprKind::Annotation(&Expr { kind: ExprKind::Name(name), span }, ty) => {
                    Entry { name: Some(Ident { name, span }), ty }
                }
                _ => Entry { name: None, ty },
            });
        }
        Ok(Alternative {
            span: self.span_from(start),
            params: params.into_bump_slice(),
            entries: entries.into_bump_slice(),
        })
    }
}
