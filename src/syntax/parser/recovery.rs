//! After an error: where the next declaration starts, and which names the broken one was going to declare.

use super::Parser;
use crate::syntax::ast::{Ident, Span};
use crate::syntax::lexer::{Token, TokenKind, Tokens};

impl Parser<'_, '_> {
    pub(super) fn starts_line(&self, previous: Span, token: Token) -> bool {
        self.text[previous.end as usize..token.span.start as usize].contains(['\n', '\r'])
    }

    /// Goes over the declaration that starts with `first` again, by its tokens alone.
    #[cold]
    pub(super) fn recover(&self, first: Token) -> (Vec<Ident>, u32) {
        use TokenKind::*;
        // A keyword that was mistaken for a name probably occurs again, and starts no declaration there either.
        let misused = (!self.ran_out()).then_some(self.token.kind);
        let mut declared = Vec::new();
        let mut tokens = Tokens::starting_at(self.text, first.span.end);
        let (mut previous, mut token) = (first, tokens.next_code());
        let mut has_constructors = false;
        let mut open_brackets = 0_u32;
        loop {
            let resumes = token.kind.starts_declaration()
                && token.span.start >= self.start()
                && !matches!(previous.kind, And | Partial | Private)
                && (misused != Some(token.kind) || self.starts_line(previous.span, token));
            if resumes || token.kind == End {
                return (declared, token.span.start);
            }
            let next = tokens.next_code();
            has_constructors |= matches!(previous.kind, Spec | Data | Codata);
            match token.kind {
                OpenParen | OpenBracket | OpenBrace => open_brackets += 1,
                CloseParen | CloseBracket | CloseBrace => open_brackets = open_brackets.saturating_sub(1),
                Name => {
                    let is_member = matches!(previous.kind, Spec | Data | Codata | Record | Def | Thm | Lem | And);
                    let is_constructor =
                        matches!(previous.kind, Bar | Where | Ampersand) || (next.kind == Colon && open_brackets == 0);
                    if is_member || (has_constructors && is_constructor) {
                        declared.push(Ident { name: self.intern(token.text(self.text)), span: token.span });
                    }
                }
                _ => {}
            }
            (previous, token) = (token, next);
        }
    }
}
