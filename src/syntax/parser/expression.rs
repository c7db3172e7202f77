//! Expressions, from the loosest form to atoms.

use super::binder::could_bind;
use super::{Parse, Parser, SyntaxError};
use crate::syntax::ast::{self, Arg, Clause, Expr, ExprKind, Ident, Param, Span};
use crate::syntax::lexer::TokenKind::{self, *};

/// Which infix forms an expression may take in. The others belong to what encloses it.
#[derive(Clone, Copy)]
pub struct Allow(u8);

impl Allow {
    pub const NONE: Allow = Allow(0);
    pub const ARROW: Allow = Allow(1);
    pub const TURNSTILE: Allow = Allow(2);
    pub const COMMA: Allow = Allow(4);
    pub const SEMICOLON: Allow = Allow(8);
    /// Not a form of its own: `+` ends an application in place of continuing it.
    pub const ALTERNATIVE: Allow = Allow(16);
    pub const ALL: Allow = Allow::ARROW.with(Allow::TURNSTILE).with(Allow::COMMA).with(Allow::SEMICOLON);
    pub const LIST_ITEM: Allow = Allow::ALL.without(Allow::COMMA);
    pub const ELEMENT: Allow = Allow::LIST_ITEM.without(Allow::TURNSTILE);

    const fn with(self, other: Allow) -> Allow {
        Allow(self.0 | other.0)
    }

    const fn without(self, other: Allow) -> Allow {
        Allow(self.0 & !other.0)
    }

    /// For an operand that binds tighter than `,`. Only an LF type can stand there, and in one `->` means `->>`.
    const fn operand(self) -> Allow {
        self.without(Allow::TURNSTILE).without(Allow::COMMA).without(Allow::SEMICOLON)
    }

    pub const fn has(self, other: Allow) -> bool {
        self.0 & other.0 != 0
    }
}

fn starts_atom(kind: TokenKind) -> bool {
    matches!(
        kind,
        Name | OpenParen
            | OpenBracket
            | RecordValue
            | Set
            | Star
            | EmptyContext
            | Wildcard
            | Hole
            | Index
            | EmptySubst
            | Shift
            | DotDot
            | Ctx
    )
}

/// The forms that reach as far to the right as they can.
fn starts_open_form(kind: TokenKind) -> bool {
    matches!(kind, Lambda | Function | Let | Case | Impossible)
}

impl<'s> Parser<'_, 's> {
    pub(super) fn node(&self, start: u32, kind: ExprKind<'s>) -> &'s Expr<'s> {
        self.arena.alloc(Expr { span: self.span_from(start), kind })
    }

    pub(super) fn expression(&mut self, allow: Allow) -> Parse<&'s Expr<'s>> {
        self.nested(|parser| {
            let start = parser.start();
            let left = match parser.token.kind {
                Turnstile | VariableTurnstile | BoxArrow => parser.boxed(start, None, allow)?,
                Ctx => parser.schema()?,
                _ => parser.application(allow)?,
            };
            match parser.token.kind {
                LfArrow | Comma | Semicolon | Turnstile | VariableTurnstile | BoxArrow | Arrow => {
                    parser.infix_forms(start, left, allow)
                }
                _ => Ok(left),
            }
        })
    }

    /// What may follow an application, tightest first.
    #[inline(never)]
    fn infix_forms(&mut self, start: u32, mut left: &'s Expr<'s>, allow: Allow) -> Parse<&'s Expr<'s>> {
        if self.at(LfArrow) {
            left = self.function_type(start, self.unnamed(left), allow)?;
        }
        if self.at(Comma) && allow.has(Allow::COMMA) {
            let entries = self.extension(Comma, |parser| parser.entry(allow.operand()))?;
            left = self.node(start, ExprKind::Context(left, entries));
        } else if self.at(Semicolon) && allow.has(Allow::SEMICOLON) {
            let terms = self.extension(Semicolon, |parser| parser.expression(Allow::NONE))?;
            left = self.node(start, ExprKind::Subst(left, terms));
        }
        if matches!(self.token.kind, Turnstile | VariableTurnstile | BoxArrow) && allow.has(Allow::TURNSTILE) {
            left = self.boxed(start, Some(left), allow)?;
        }
        if self.at(Arrow) && allow.has(Allow::ARROW) {
            left = self.function_type(start, self.unnamed(left), allow)?;
        }
        Ok(left)
    }

    fn unnamed(&self, domain: &'s Expr<'s>) -> &'s [Param<'s>] {
        self.arena.alloc([Param {
            name: None,
            span: domain.span,
            implicit: false,
            ty: Some(domain),
            shares_type: false,
        }])
    }

    /// From the arrow on.
    fn function_type(&mut self, start: u32, params: &'s [Param<'s>], allow: Allow) -> Parse<&'s Expr<'s>> {
        let kind = if self.eat(LfArrow) {
            ExprKind::LfPi(params, self.expression(allow.operand())?)
        } else if allow.has(Allow::ARROW) {
            self.advance();
            ExprKind::Pi(params, self.expression(allow)?)
        } else {
            return Err(self
                .expected("`->>`")
                .or_help("here `->` would end the LF type; an LF function type has `->>`"));
        };
        Ok(self.node(start, kind))
    }

    /// From the `|-`, `|-#` or `:>` on.
    #[inline(never)]
    fn boxed(&mut self, start: u32, context: Option<&'s Expr<'s>>, allow: Allow) -> Parse<&'s Expr<'s>> {
        let symbol = self.token.kind;
        self.advance();
        let inside = self.expression(allow.without(Allow::ARROW).without(Allow::TURNSTILE))?;
        let kind = match symbol {
            Turnstile => ExprKind::Turnstile(context, inside),
            VariableTurnstile => ExprKind::VariableType(context, inside),
            _ => ExprKind::Box(context, inside),
        };
        Ok(self.node(start, kind))
    }

    fn at_argument(&self, allow: Allow) -> bool {
        let kind = self.token.kind;
        (starts_atom(kind) || starts_open_form(kind) || matches!(kind, OpenBrace | Apply))
            && !(allow.has(Allow::ALTERNATIVE) && self.at_word("+"))
    }

    /// A run of juxtaposed expressions. If all are like `(x y : T)` and an arrow follows, they are its binders.
    fn application(&mut self, allow: Allow) -> Parse<&'s Expr<'s>> {
        let start = self.start();
        let mut part = self.argument(allow)?;
        let mut all_bind = self.just_read_binder(part);
        if let Arg::Explicit(only) = part
            && !all_bind
            && !self.at_argument(allow)
        {
            return Ok(only);
        }
        let mut parts = super::List::with_capacity_in(4, self.arena);
        loop {
            parts.push(part);
            if !self.at_argument(allow) {
                return self.finish_application(start, parts.into_bump_slice(), all_bind, allow);
            }
            all_bind &= !self.eat(Apply);
            part = self.argument(allow)?;
            all_bind = all_bind && self.just_read_binder(part);
        }
    }

    fn just_read_binder(&self, part: Arg<&Expr>) -> bool {
        self.binder_end == self.previous.end
            && matches!(part, Arg::Explicit(group) | Arg::Implicit(group) if matches!(group.kind, ExprKind::Annotation(..)))
    }

    #[inline(never)]
    fn finish_application(
        &mut self,
        start: u32,
        parts: &'s [Arg<&'s Expr<'s>>],
        all_bind: bool,
        allow: Allow,
    ) -> Parse<&'s Expr<'s>> {
        match parts {
            _ if all_bind && matches!(self.token.kind, Arrow | LfArrow) => {
                self.function_type(start, self.telescope(parts), allow)
            }
            [Arg::Explicit(only)] => Ok(only),
            [Arg::Explicit(_), ..] => Ok(self.node(start, ExprKind::Spine(parts))),
            _ if all_bind => Err(self.expected("`->` or `->>` after the binder")),
            _ => Err(SyntaxError::new(self.span_from(start), "an implicit argument needs a function before it")
                .or_help("an implicit parameter is written `{x : T} -> U`, and a box type `g |- A`")),
        }
    }

    #[inline]
    fn argument(&mut self, allow: Allow) -> Parse<Arg<&'s Expr<'s>>> {
        match self.token.kind {
            OpenBrace => self.implicit_argument(),
            kind if starts_open_form(kind) => self.open_form(allow).map(Arg::Explicit),
            _ => self.postfix(true).map(Arg::Explicit),
        }
    }

    #[inline(never)]
    fn implicit_argument(&mut self) -> Parse<Arg<&'s Expr<'s>>> {
        let open = self.advance();
        let start = self.start();
        let inside = self.annotated()?;
        let argument = match inside.kind {
            ExprKind::Name(name) if self.eat(Equals) => {
                Arg::Named(Ident { name, span: inside.span }, self.annotated()?)
            }
            _ => Arg::Implicit(inside),
        };
        self.close(open, CloseBrace)?;
        if could_bind(start, inside) {
            self.binder_end = self.previous.end;
        }
        Ok(argument)
    }

    /// The `: T` after an expression, if there is one.
    pub(super) fn annotation(&mut self, start: u32, term: &'s Expr<'s>) -> Parse<&'s Expr<'s>> {
        if !self.eat(Colon) {
            return Ok(term);
        }
        let ty = self.expression(Allow::ALL)?;
        Ok(self.node(start, ExprKind::Annotation(term, ty)))
    }

    /// An atom, and the substitutions and projections after it. In a pattern, a dot starts the next one instead.
    pub(super) fn postfix(&mut self, may_project: bool) -> Parse<&'s Expr<'s>> {
        let (start, depth) = (self.start(), self.depth);
        let mut term = match self.token.kind {
            OpenParen => self.parenthesised()?,
            OpenBracket => {
                let elements = self.bracketed(|parser| parser.expression(Allow::ELEMENT))?;
                self.node(start, ExprKind::List(elements))
            }
            RecordValue => {
                let fields = self.record_fields(Self::annotated)?;
                self.node(start, ExprKind::Record(fields))
            }
            _ => self.leaf()?,
        };
        while self.at_substitution() || may_project && self.at_projection() {
            let kind = match self.eat(Dot) {
                true => ExprKind::Field(term, self.ident("the name of a field")?),
                false => ExprKind::Unbox(term, self.substitution()?),
            };
            term = self.node(start, kind);
            self.deepen()?;
        }
        self.depth = depth;
        Ok(term)
    }

    pub(super) fn at_substitution(&self) -> bool {
        self.at(OpenBracket) && self.previous.end == self.start()
    }

    /// `[σ]`
    #[inline(never)]
    pub(super) fn substitution(&mut self) -> Parse<&'s Expr<'s>> {
        let open = self.advance();
        if self.at(CloseBracket) {
            return Err(self.expected("a substitution").or_help("the empty substitution is `^`"));
        }
        let substitution = self.annotated()?;
        self.close(open, CloseBracket)?;
        Ok(substitution)
    }

    fn parenthesised(&mut self) -> Parse<&'s Expr<'s>> {
        let open = self.advance();
        let start = self.start();
        let inside = self.annotated()?;
        self.close(open, CloseParen)?;
        if could_bind(start, inside) {
            self.binder_end = self.previous.end;
        }
        Ok(match inside.kind {
            ExprKind::Name(name) => self.arena.alloc(Expr { span: inside.span, kind: ExprKind::Prefix(name) }),
            _ => inside,
        })
    }

    #[inline(never)]
    fn leaf(&mut self) -> Parse<&'s Expr<'s>> {
        let kind = match self.token.kind {
            Name => ExprKind::Name(self.intern(self.token_text())),
            Set => ExprKind::Set(self.number("a universe level")?),
            Star => ExprKind::Star,
            EmptyContext => ExprKind::EmptyContext,
            Wildcard => ExprKind::Wildcard,
            Hole => {
                let name = &self.token_text()[1..];
                ExprKind::Hole((!name.is_empty()).then(|| self.intern(name)))
            }
            Index => ExprKind::Index(self.number("a de Bruijn index")?),
            EmptySubst => ExprKind::EmptySubst,
            Shift => ExprKind::Shift(self.number("a shift")?),
            DotDot => ExprKind::DefaultSubst,
            // As an argument `ctx` is bare, so that `eq ctx g h` has three.
            Ctx => ExprKind::Schema(&[]),
            _ => return Err(self.no_expression()),
        };
        let span = self.advance();
        Ok(self.arena.alloc(Expr { span, kind }))
    }

    #[cold]
    fn no_expression(&self) -> Box<SyntaxError> {
        self.expected_not(
            "an expression",
            &[
                (Dot, "`.e` is a pattern, a projection has no spaces, and the empty context is `\\0`"),
                (Comma, "a context with no context variable starts with `\\0`"),
                (Variable, "`<: x` is a pattern; in an expression write just `x`"),
            ],
        )
    }

    #[inline(never)]
    fn open_form(&mut self, allow: Allow) -> Parse<&'s Expr<'s>> {
        let start = self.start();
        let body = allow.with(Allow::ARROW).with(Allow::TURNSTILE);
        let kind = match self.token.kind {
            Lambda => ExprKind::LfFn(self.lf_function_head()?, self.expression(allow)?),
            Function => ExprKind::Fn(self.function_head()?, self.expression(body)?),
            Let => ExprKind::Let(self.let_form(body)?),
            Case => ExprKind::Case(self.case(body)?),
            _ => {
                self.advance();
                let scrutinees = self.arena.alloc([self.expression(allow)?]);
                ExprKind::Case(self.arena.alloc(ast::Case { scrutinees, clauses: &[] }))
            }
        };
        Ok(self.node(start, kind))
    }

    #[inline(never)]
    fn let_form(&mut self, allow: Allow) -> Parse<&'s ast::Let<'s>> {
        self.advance();
        let pattern = self.pattern(Allow::ALL)?;
        let ty = if self.eat(Colon) { Some(self.expression(Allow::ALL)?) } else { None };
        let help = "a local definition is written `let x = e in b`";
        if !self.eat(Equals) {
            return Err(self.expected("`=`").or_help(help));
        }
        let value = self.expression(Allow::ALL)?;
        if !self.eat(In) {
            return Err(self.expected("`in`").or_help(help));
        }
        let body = self.expression(allow)?;
        Ok(self.arena.alloc(ast::Let { pattern, ty, value, body }))
    }

    #[inline(never)]
    fn case(&mut self, allow: Allow) -> Parse<&'s ast::Case<'s>> {
        self.advance();
        let mut scrutinees = self.list();
        self.comma_separated(&mut scrutinees, |parser| parser.expression(Allow::LIST_ITEM))?;
        if !self.eat(Where) {
            return Err(self.expected("`where`").or_help("a match is written `case e where | p => e | …`"));
        }
        let mut clauses = self.list();
        let first = self.layout.column(self.text, self.start());
        // A first `|` that is left out would stand, with its space, before the first pattern.
        let slack = if self.eat(Bar) { 0 } else { "| ".len() };
        if slack == 0 || self.at_pattern() {
            clauses.push(self.branch(scrutinees.len(), allow)?);
            while self.at(Bar) {
                if self.layout.is_outdented(self.text, self.previous, self.token.span, first, slack) {
                    self.outdented_bar = Some(self.start());
                    break;
                }
                self.advance();
                clauses.push(self.branch(scrutinees.len(), allow)?);
            }
        }
        Ok(self.arena.alloc(ast::Case { scrutinees: scrutinees.into_bump_slice(), clauses: clauses.into_bump_slice() }))
    }

    fn branch(&mut self, scrutinees: usize, allow: Allow) -> Parse<Clause<'s>> {
        let start = self.start();
        let mut patterns = self.list();
        self.comma_separated(&mut patterns, |parser| parser.annotated_pattern(Allow::LIST_ITEM).map(Arg::Explicit))?;
        if patterns.len() != scrutinees && self.at(FatArrow) {
            return Err(wrong_pattern_count(self.span_from(start), patterns.len(), scrutinees));
        }
        self.clause_body(start, patterns.into_bump_slice(), allow)
    }
}

#[cold]
fn wrong_pattern_count(span: Span, patterns: usize, scrutinees: usize) -> Box<SyntaxError> {
    let plural = if patterns == 1 { "" } else { "s" };
    SyntaxError::new(span, format!("this branch has {patterns} pattern{plural}, but its `case` needs {scrutinees}"))
        .or_help("commas separate the patterns, one for each scrutinee; a context needs parentheses")
}
