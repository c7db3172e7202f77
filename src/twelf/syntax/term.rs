//! Terms, by operator precedence. Juxtaposition binds tightest, then declared operators, then arrows, then `:`.

use super::ast::{Binder, Expr, ExprKind};
use super::declaration::{Parsed, Parser};
use super::{Token, TokenKind};
use crate::core::{STACK_MARGIN, STACK_SEGMENT};
use crate::elab::{Category, Report};
use crate::syntax::ast::{Associativity, Span};
use crate::twelf::lf::Fixity;

const DEEPEST_NESTING: u32 = 250_000;

/// Declared precedences come after those of `:` and the arrows.
const ASCRIPTION: u64 = 0;
const ARROW: u64 = 1;
const DECLARED: u64 = 2;
const JUXTAPOSITION: u64 = u64::MAX;

/// An operator that still lacks its right operand.
struct Pending<'s> {
    operator: Operator<'s>,
    left: Option<&'s Expr<'s>>,
    precedence: u64,
    side: Associativity,
}

#[derive(Clone, Copy)]
enum Operator<'s> {
    Juxtaposition,
    Arrow,
    BackArrow,
    Ascription,
    Declared(&'s Expr<'s>),
}

impl<'s> Parser<'_, 's> {
    pub(super) fn node(&self, span: Span, kind: ExprKind<'s>) -> &'s Expr<'s> {
        self.arena.alloc(Expr { span, kind })
    }

    fn applied(&self, function: &'s Expr<'s>, arg: &'s Expr<'s>) -> &'s Expr<'s> {
        let span = Span { start: function.span.start.min(arg.span.start), end: function.span.end.max(arg.span.end) };
        self.node(span, ExprKind::App(function, arg))
    }

    fn finish(&self, Pending { operator, left, .. }: Pending<'s>, right: &'s Expr<'s>) -> &'s Expr<'s> {
        match (operator, left) {
            (Operator::Declared(name), left) => self.applied(left.map_or(name, |left| self.applied(name, left)), right),
            (_, None) => right,
            (Operator::Juxtaposition, Some(left)) => self.applied(left, right),
            (Operator::Arrow, Some(left)) => self.node(left.span.to(right.span), ExprKind::Arrow(left, right)),
            (Operator::BackArrow, Some(left)) => self.node(left.span.to(right.span), ExprKind::Arrow(right, left)),
            (Operator::Ascription, Some(left)) => {
                self.node(left.span.to(right.span), ExprKind::Ascription(left, right))
            }
        }
    }

    /// Finishes the operators that bind tighter than the one at hand, and gives its left operand.
    fn reduce(
        &self,
        stack: &mut Vec<Pending<'s>>,
        mut operand: &'s Expr<'s>,
        (precedence, side): (u64, Associativity),
    ) -> Parsed<&'s Expr<'s>> {
        while let Some(top) = stack.last().filter(|top| top.precedence >= precedence) {
            match (top.side, side) {
                _ if top.precedence > precedence => {}
                (Associativity::Left, Associativity::Left) => {}
                (Associativity::Right, Associativity::Right) => break,
                _ => {
                    let message =
                        format!("`{}` follows an operator of the same precedence", self.token.text(self.text));
                    let report = Report::error(Category::Syntax, self.token.span, message);
                    return Err(report.with_help("add parentheses".to_owned()).into());
                }
            }
            operand = stack.pop().map_or(operand, |top| self.finish(top, operand));
        }
        Ok(operand)
    }

    pub(super) fn term(&mut self) -> Parsed<&'s Expr<'s>> {
        if self.depth == DEEPEST_NESTING {
            let message = format!("this is nested more than {DEEPEST_NESTING} deep");
            return Err(Report::error(Category::Limit, self.token.span, message).into());
        }
        self.depth += 1;
        let term = stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || self.operators());
        self.depth -= 1;
        term
    }

    fn operators(&mut self) -> Parsed<&'s Expr<'s>> {
        let (mut stack, mut operand) = (Vec::new(), None::<&'s Expr<'s>>);
        loop {
            let Token { kind, span } = self.token;
            let name = (kind == TokenKind::Name).then(|| self.names.intern(self.token.text(self.text)));
            let named = name.map(|name| self.node(span, ExprKind::Name(name)));
            let fixity = named.zip(name.and_then(|name| self.signature.fixity(name)));
            let declared = |precedence: u32| DECLARED + u64::from(precedence);
            let (operator, precedence, side) = match (kind, fixity) {
                (TokenKind::Arrow, _) => (Operator::Arrow, ARROW, Associativity::Right),
                (TokenKind::BackArrow, _) => (Operator::BackArrow, ARROW, Associativity::Left),
                (TokenKind::Colon, _) => (Operator::Ascription, ASCRIPTION, Associativity::Left),
                (_, Some((name, Fixity::Infix(side, own)))) => (Operator::Declared(name), declared(own), side),
                (_, Some((name, Fixity::Postfix(own)))) => {
                    let left = operand.ok_or_else(|| self.expected("a term"))?;
                    let left = self.reduce(&mut stack, left, (declared(own), Associativity::None))?;
                    operand = Some(self.applied(name, left));
                    self.advance();
                    continue;
                }
                (_, Some((name, Fixity::Prefix(own)))) => {
                    let (side, operator) = (Associativity::None, Operator::Juxtaposition);
                    let applies = |left| Pending { operator, left: Some(left), precedence: JUXTAPOSITION, side };
                    stack.extend(operand.take().map(applies));
                    stack.push(Pending {
                        operator: Operator::Declared(name),
                        left: None,
                        precedence: declared(own),
                        side,
                    });
                    self.advance();
                    continue;
                }
                _ => {
                    let Some(atom) = self.atom(named)? else { break };
                    operand = Some(operand.map_or(atom, |function| self.applied(function, atom)));
                    continue;
                }
            };
            let left = operand.take().ok_or_else(|| self.expected("a term"))?;
            let left = Some(self.reduce(&mut stack, left, (precedence, side))?);
            stack.push(Pending { operator, left, precedence, side });
            self.advance();
        }
        let last = operand.ok_or_else(|| self.expected("a term"))?;
        Ok(stack.into_iter().rev().fold(last, |right, pending| self.finish(pending, right)))
    }

    /// `named` is the token at hand, if that is a name.
    fn atom(&mut self, named: Option<&'s Expr<'s>>) -> Parsed<Option<&'s Expr<'s>>> {
        let Token { kind, span } = self.token;
        let single = match kind {
            TokenKind::Name => named,
            TokenKind::Wildcard => Some(self.node(span, ExprKind::Wildcard)),
            TokenKind::Type => Some(self.node(span, ExprKind::Type)),
            TokenKind::OpenParen => {
                self.advance();
                let inner = self.term()?;
                let close = self.expect(TokenKind::CloseParen, "`)`")?;
                return Ok(Some(self.node(span.to(close), inner.kind)));
            }
            TokenKind::OpenBrace | TokenKind::OpenBracket => {
                let (binder, body) = (self.binder()?, self.term()?);
                let form = if kind == TokenKind::OpenBrace { ExprKind::Pi } else { ExprKind::Lam };
                return Ok(Some(self.node(span.to(body.span), form(binder, body))));
            }
            _ => return Ok(None),
        };
        self.advance();
        Ok(single)
    }

    /// `{x:A}` or `[x:A]`, from its opening bracket.
    pub(super) fn binder(&mut self) -> Parsed<Binder<'s>> {
        let is_brace = self.advance().kind == TokenKind::OpenBrace;
        let (span, name) = (self.token.span, self.name_or_wildcard()?.map(|ident| ident.name));
        let ty = if self.eat(TokenKind::Colon) { self.term()? } else { self.node(span, ExprKind::Wildcard) };
        let (close, text) = if is_brace { (TokenKind::CloseBrace, "`}`") } else { (TokenKind::CloseBracket, "`]`") };
        self.expect(close, text).map(|_| Binder { name, ty })
    }
}
