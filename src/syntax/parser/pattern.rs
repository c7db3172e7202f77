//! Patterns, and the clauses that they start.

use super::{Allow, Parse, Parser, SyntaxError};
use crate::syntax::ast::{Arg, Clause, Expr, ExprKind, Ident, Pattern, PatternKind};
use crate::syntax::lexer::TokenKind::*;

impl<'s> Parser<'_, 's> {
    fn pattern_node(&self, start: u32, kind: PatternKind<'s>) -> &'s Pattern<'s> {
        self.arena.alloc(Pattern { span: self.span_from(start), kind })
    }

    fn at_atomic_pattern(&self) -> bool {
        matches!(
            self.token.kind,
            Name | Wildcard
                | Index
                | Dot
                | EmptyContext
                | EmptySubst
                | OpenParen
                | OpenBrace
                | OpenBracket
                | RecordValue
        )
    }

    pub(super) fn at_pattern(&self) -> bool {
        self.at_atomic_pattern() || matches!(self.token.kind, Lambda | Variable | BoxArrow)
    }

    /// A clause of a `def`, after its `|`.
    pub(super) fn clause(&mut self) -> Parse<Clause<'s>> {
        let start = self.start();
        let mut patterns = self.list();
        while self.at_atomic_pattern() || self.at(Ampersand) {
            patterns.push(if self.at(Ampersand) { self.observation()? } else { self.pattern_argument()? });
        }
        self.clause_body(start, patterns.into_bump_slice(), Allow::ALL)
    }

    fn observation(&mut self) -> Parse<Arg<&'s Pattern<'s>>> {
        let start = self.advance().start;
        let name = self.ident("the name of an observation or a field")?;
        Ok(Arg::Explicit(self.pattern_node(start, PatternKind::Observation(name))))
    }

    /// From the `=>` on.
    pub(super) fn clause_body(
        &mut self,
        start: u32,
        patterns: &'s [Arg<&'s Pattern<'s>>],
        allow: Allow,
    ) -> Parse<Clause<'s>> {
        if !self.eat(FatArrow) {
            const ARROW: &str = "a clause is written `| p => e`";
            const WRAP: &str = "put this pattern in parentheses";
            const COMMA: &str = "spaces separate the patterns of a `def`'s clause, and a context needs parentheses";
            let mistakes = &[
                (Equals, ARROW),
                (Arrow, ARROW),
                (Comma, COMMA),
                (Lambda, WRAP),
                (Variable, WRAP),
                (BoxArrow, WRAP),
                (Colon, WRAP),
                (Semicolon, WRAP),
                (Apply, WRAP),
                (Ampersand, "only the clauses of a `def` can have observations"),
            ];
            return Err(self.expected_not("`=>`", mistakes));
        }
        let body = self.expression(allow)?;
        Ok(Clause { span: self.span_from(start), patterns, body })
    }

    /// `p` or `p : T`
    pub(super) fn annotated_pattern(&mut self, allow: Allow) -> Parse<&'s Pattern<'s>> {
        let start = self.start();
        let pattern = self.pattern(allow)?;
        if !self.eat(Colon) {
            return Ok(pattern);
        }
        let ty = self.expression(allow)?;
        Ok(self.pattern_node(start, PatternKind::Annotation(pattern, ty)))
    }

    /// A pattern that needs no outer parentheses.
    pub(super) fn pattern(&mut self, allow: Allow) -> Parse<&'s Pattern<'s>> {
        self.nested(|parser| {
            let start = parser.start();
            let mut context = None;
            if !parser.at(BoxArrow) {
                let head = parser.pattern_application()?;
                let pattern = parser.extended_pattern(start, head, allow)?;
                if !parser.at(BoxArrow) || !allow.has(Allow::TURNSTILE) {
                    return Ok(pattern);
                }
                context = Some(parser.as_context(pattern)?);
            }
            parser.advance();
            let inside = parser.pattern(Allow::SEMICOLON)?;
            Ok(parser.pattern_node(start, PatternKind::Box(context, inside)))
        })
    }

    /// The `, x : A` or the `; q` after a pattern, if there are any.
    #[inline(never)]
    fn extended_pattern(&mut self, start: u32, mut pattern: &'s Pattern<'s>, allow: Allow) -> Parse<&'s Pattern<'s>> {
        if self.at(Comma) && allow.has(Allow::COMMA) {
            let entries = self.extension(Comma, |parser| parser.entry(Allow::ARROW))?;
            return Ok(self.pattern_node(start, PatternKind::Context(pattern, entries)));
        }
        if self.at(Semicolon) && allow.has(Allow::SEMICOLON) {
            let terms =
                self.extension(Semicolon, |parser| Ok((parser.pattern(Allow::NONE)?, parser.span_from(start))))?;
            for &(term, span) in terms {
                self.deepen()?;
                pattern = self.arena.alloc(Pattern { span, kind: PatternKind::Subst(pattern, term) });
            }
        }
        Ok(pattern)
    }

    /// What was read as a pattern, now that a `:>` shows it to be a context.
    fn as_context(&mut self, pattern: &'s Pattern<'s>) -> Parse<&'s Expr<'s>> {
        let kind = match pattern.kind {
            PatternKind::Name(name) => ExprKind::Name(name),
            PatternKind::Prefix(name) => ExprKind::Prefix(name),
            PatternKind::Wildcard => ExprKind::Wildcard,
            PatternKind::EmptyContext => ExprKind::EmptyContext,
            PatternKind::Dot(context) => return Ok(context),
            PatternKind::Context(head, entries) => {
                ExprKind::Context(self.nested(|parser| parser.as_context(head))?, entries)
            }
            _ => {
                return Err(SyntaxError::new(pattern.span, "expected a context before `:>`")
                    .or_help("in a pattern it starts with a name, `_`, `\\0` or `.e`, as in `(g, x :> p)`"));
            }
        };
        Ok(self.arena.alloc(Expr { span: pattern.span, kind }))
    }

    fn pattern_application(&mut self) -> Parse<&'s Pattern<'s>> {
        let start = self.start();
        let head = match self.token.kind {
            Lambda => return self.lf_function_pattern(),
            Variable => return self.variable_pattern(),
            _ => self.atomic_pattern()?,
        };
        let mut parts = self.list();
        while self.eat(Apply) || self.at_atomic_pattern() || self.at(Lambda) {
            if parts.is_empty() {
                parts.reserve(4);
                parts.push(Arg::Explicit(head));
            }
            parts.push(if self.at(Lambda) {
                Arg::Explicit(self.lf_function_pattern()?)
            } else {
                self.pattern_argument()?
            });
        }
        Ok(if parts.is_empty() { head } else { self.pattern_node(start, PatternKind::Spine(parts.into_bump_slice())) })
    }

    #[inline(never)]
    fn lf_function_pattern(&mut self) -> Parse<&'s Pattern<'s>> {
        let start = self.start();
        let kind = PatternKind::LfFn(self.lf_function_head()?, self.pattern(Allow::NONE)?);
        Ok(self.pattern_node(start, kind))
    }

    /// `<: p` or `<: p in [q, …]`
    #[inline(never)]
    fn variable_pattern(&mut self) -> Parse<&'s Pattern<'s>> {
        let start = self.advance().start;
        let variable = self.atomic_pattern()?;
        let mut block = None;
        if self.eat(In) {
            let open = self.token.span;
            self.expect(OpenBracket, "`[` and the entries of the block")?;
            let mut entries = self.list();
            self.comma_separated(&mut entries, |parser| parser.annotated_pattern(Allow::LIST_ITEM))?;
            self.close(open, CloseBracket)?;
            block = Some(entries.into_bump_slice());
        }
        Ok(self.pattern_node(start, PatternKind::Variable(variable, block)))
    }

    fn pattern_argument(&mut self) -> Parse<Arg<&'s Pattern<'s>>> {
        if !self.at(OpenBrace) {
            return self.atomic_pattern().map(Arg::Explicit);
        }
        let open = self.advance();
        let inside = self.annotated_pattern(Allow::ALL)?;
        let argument = match inside.kind {
            PatternKind::Name(name) if self.eat(Equals) => {
                Arg::Named(Ident { name, span: inside.span }, self.annotated_pattern(Allow::ALL)?)
            }
            _ => Arg::Implicit(inside),
        };
        self.close(open, CloseBrace)?;
        Ok(argument)
    }

    fn atomic_pattern(&mut self) -> Parse<&'s Pattern<'s>> {
        let start = self.start();
        let pattern = match self.token.kind {
            Dot => {
                self.advance();
                let forced = self.postfix(false)?;
                self.pattern_node(start, PatternKind::Dot(forced))
            }
            OpenParen => {
                let open = self.advance();
                let inside = self.annotated_pattern(Allow::ALL)?;
                self.close(open, CloseParen)?;
                match inside.kind {
                    PatternKind::Name(name) => self.arena.alloc(Pattern { kind: PatternKind::Prefix(name), ..*inside }),
                    _ => inside,
                }
            }
            RecordValue => {
                let fields = self.record_fields(|parser| parser.annotated_pattern(Allow::ALL))?;
                self.pattern_node(start, PatternKind::Record(fields))
            }
            OpenBracket => {
                let elements = self.bracketed(|parser| parser.pattern(Allow::ELEMENT))?;
                self.pattern_node(start, PatternKind::List(elements))
            }
            _ => self.leaf_pattern()?,
        };
        if self.at_substitution() { self.strengthened(start, pattern) } else { Ok(pattern) }
    }

    #[inline(never)]
    fn leaf_pattern(&mut self) -> Parse<&'s Pattern<'s>> {
        let kind = match self.token.kind {
            Name => PatternKind::Name(self.intern(self.token_text())),
            Wildcard => PatternKind::Wildcard,
            Index => PatternKind::Index(self.number("a de Bruijn index")?),
            EmptyContext => PatternKind::EmptyContext,
            EmptySubst => PatternKind::EmptySubst,
            CloseParen => {
                return Err(self
                    .expected("a pattern")
                    .or_help("leave out a case that cannot occur, or use `impossible e`"));
            }
            Ampersand => {
                return Err(self.expected("a pattern").or_help("only the clauses of a `def` can have observations"));
            }
            _ => return Err(self.expected_name("a pattern")),
        };
        let span = self.advance();
        Ok(self.arena.alloc(Pattern { span, kind }))
    }

    #[inline(never)]
    fn strengthened(&mut self, start: u32, pattern: &'s Pattern<'s>) -> Parse<&'s Pattern<'s>> {
        if !matches!(pattern.kind, PatternKind::Name(_) | PatternKind::Prefix(_) | PatternKind::Wildcard) {
            return Err(SyntaxError::new(
                self.token.span,
                "in a pattern, only a variable or `_` can have a substitution",
            )
            .or_help("put it on each variable, as in `(arr s[^] t[^])`"));
        }
        let substitution = self.substitution()?;
        Ok(self.pattern_node(start, PatternKind::Strengthened(pattern, substitution)))
    }
}
