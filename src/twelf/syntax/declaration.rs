//! Declarations and directives.

use bumpalo::Bump;

use super::ast::{Binder, CallPattern, Decl, Definition, Expr, ExprKind, Mode, Modes, Prefix};
use super::lexer::token_at;
use super::{Token, TokenKind};
use crate::core::Interner;
use crate::elab::{Category, Report};
use crate::syntax::ast::{Associativity, Ident, Span};
use crate::twelf::lf::{Fixity, Signature};

const HIGHEST_PRECEDENCE: u64 = 9999;

pub type Parsed<T> = Result<T, Box<Report>>;

pub struct Parser<'p, 's> {
    pub(super) text: &'p str,
    pub(super) names: &'p Interner,
    pub(super) signature: &'p Signature<'p>,
    pub(super) arena: &'s Bump,
    pub(super) token: Token,
    pub(super) depth: u32,
    /// Where the last token ended.
    end: u32,
    /// The names that the declaration at hand would declare.
    pub declared: Vec<Ident>,
}

impl<'p, 's> Parser<'p, 's> {
    pub fn new(text: &'p str, offset: u32, names: &'p Interner, signature: &'p Signature<'p>, arena: &'s Bump) -> Self {
        let token = Token { kind: TokenKind::End, span: Span { start: offset, end: offset } };
        let mut parser = Parser { text, names, signature, arena, token, depth: 0, end: offset, declared: Vec::new() };
        parser.advance();
        parser
    }

    /// The next declaration with its span, which after an error reaches to the next full stop.
    pub fn next(&mut self) -> Option<(Span, Parsed<Decl<'s>>)> {
        let start = Some(self.token.span.start).filter(|_| self.token.kind != TokenKind::End)?;
        let decl = self.declaration().and_then(|decl| self.expect(TokenKind::Dot, "`.`").map(|_| decl));
        if decl.is_err() {
            self.skip();
            self.eat(TokenKind::Dot);
        }
        Some((Span { start, end: self.end }, decl))
    }

    fn skip(&mut self) {
        while !matches!(self.token.kind, TokenKind::Dot | TokenKind::End) {
            self.advance();
        }
    }

    pub(super) fn advance(&mut self) -> Token {
        let mut next = token_at(self.text, self.token.span.end);
        while next.is_comment() {
            next = token_at(self.text, next.span.end);
        }
        self.end = self.token.span.end;
        std::mem::replace(&mut self.token, next)
    }

    pub(super) fn eat(&mut self, kind: TokenKind) -> bool {
        (self.token.kind == kind).then(|| self.advance()).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        (self.token.text(self.text) == word).then(|| self.advance()).is_some()
    }

    pub(super) fn expect(&mut self, kind: TokenKind, wanted: &str) -> Parsed<Span> {
        if self.token.kind == kind { Ok(self.advance().span) } else { Err(self.expected(wanted)) }
    }

    pub(super) fn expected(&self, wanted: &str) -> Box<Report> {
        let (Token { kind, mut span }, text) = (self.token, self.token.text(self.text));
        let message = match kind {
            TokenKind::End => format!("expected {wanted}, but the file ends"),
            TokenKind::UnclosedComment => {
                span.end = span.start + 2;
                "this comment is never closed by `}%`".to_owned()
            }
            TokenKind::Stray if text == "%" => "a comment needs white space or another `%` after its `%`".to_owned(),
            TokenKind::String => "strings need `%use`, which Orca does not have".to_owned(),
            _ => format!("expected {wanted}, found `{}`", text.replace(char::is_control, "\u{fffd}")),
        };
        Box::new(Report::error(Category::Syntax, span, message))
    }

    fn name(&mut self) -> Parsed<Ident> {
        let text = self.token.text(self.text);
        self.expect(TokenKind::Name, "a name").map(|span| Ident { name: self.names.intern(text), span })
    }

    pub(super) fn name_or_wildcard(&mut self) -> Parsed<Option<Ident>> {
        if self.eat(TokenKind::Wildcard) { Ok(None) } else { self.name().map(Some) }
    }

    fn new_name(&mut self) -> Parsed<Option<Ident>> {
        self.name_or_wildcard().inspect(|&name| self.declared.extend(name))
    }

    fn many<T>(&mut self, first: TokenKind, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        std::iter::from_fn(|| (self.token.kind == first).then(|| item(self))).collect()
    }

    fn number(&mut self) -> Parsed<u64> {
        let number = self.token.text(self.text).parse().map_err(|_| self.expected("a number"))?;
        self.advance();
        Ok(number)
    }

    fn declaration(&mut self) -> Parsed<Decl<'s>> {
        if !matches!(self.token.kind, TokenKind::Name | TokenKind::Wildcard | TokenKind::Directive) {
            return Err(self.expected("a declaration"));
        }
        while self.eat_word("%trustme") {}
        let Token { kind: TokenKind::Directive, span } = self.token else { return self.constant(Prefix::None) };
        Ok(match self.advance().text(self.text) {
            "%abbrev" => self.constant(Prefix::Abbrev)?,
            "%clause" => self.constant(Prefix::Clause)?,
            "%infix" => {
                let sides =
                    [("left", Associativity::Left), ("right", Associativity::Right), ("none", Associativity::None)];
                let side = sides.into_iter().find(|(word, _)| self.eat_word(word));
                let (_, side) = side.ok_or_else(|| self.expected("`left`, `right` or `none`"))?;
                Decl::Fixity(Fixity::Infix(side, self.precedence()?), self.name()?)
            }
            "%prefix" => Decl::Fixity(Fixity::Prefix(self.precedence()?), self.name()?),
            "%postfix" => Decl::Fixity(Fixity::Postfix(self.precedence()?), self.name()?),
            "%name" => {
                let (family, variable) = (self.name()?, self.name()?);
                self.skip();
                Decl::Name(family, variable.name)
            }
            "%mode" => Decl::Modes(self.modes()?),
            "%block" => self.block()?,
            "%worlds" => Decl::Worlds { blocks: self.alternatives()?, families: self.call_patterns()? },
            "%total" => Decl::Total { order: self.order()?, families: self.call_patterns()? },
            "%reduces" => {
                let small = self.order()?;
                let is_equal = self.eat(TokenKind::Equals);
                if !is_equal && !self.eat_word("<") && !self.eat_word("<=") {
                    return Err(self.expected("`<`, `<=` or `=`"));
                }
                Decl::Reduces { small, large: self.order()?, is_equal, families: self.call_patterns()? }
            }
            "%define" => self.solve(true)?,
            "%solve" => self.solve(false)?,
            "%query" => self.query()?,
            "%deterministic" => Decl::Deterministic(self.many(TokenKind::Name, Self::name)?),
            "%freeze" => Decl::Freeze(self.many(TokenKind::Name, Self::name)?),
            "%thaw" => Decl::Thaw(self.many(TokenKind::Name, Self::name)?),
            "%theorem" => self.theorem()?,
            _ => {
                self.skip();
                Decl::Other(span)
            }
        })
    }

    fn constant(&mut self, prefix: Prefix) -> Parsed<Decl<'s>> {
        let name = self.new_name()?;
        let ty = self.eat(TokenKind::Colon).then(|| self.term()).transpose()?;
        match (self.eat(TokenKind::Equals), ty) {
            (true, _) => Ok(Decl::Definition { definition: Definition { name, ty, value: self.term()? }, prefix }),
            (_, Some(ty)) if name.is_some() => Ok(Decl::Constant { name, ty }),
            (_, Some(_)) => Err(self.expected("`=`, as only a definition can be called `_`")),
            (_, None) => Err(self.expected("`:` or `=`")),
        }
    }

    fn precedence(&mut self) -> Parsed<u32> {
        let (span, number) = (self.token.span, self.number()?);
        let message = || format!("a precedence is at most {HIGHEST_PRECEDENCE}");
        (number <= HIGHEST_PRECEDENCE)
            .then_some(number as u32)
            .ok_or_else(|| Box::new(Report::error(Category::Syntax, span, message())))
    }

    /// The mode that the token at hand starts with, and what follows it there.
    fn mode(&self) -> Option<(Mode, &'p str)> {
        let text = Some(self.token.text(self.text)).filter(|_| self.token.kind == TokenKind::Name)?;
        let modes = [("+", Mode::Input), ("-1", Mode::Output), ("-", Mode::Output), ("*", Mode::Neither)];
        modes.into_iter().find_map(|(sign, mode)| Some((mode, text.strip_prefix(sign)?)))
    }

    fn modes(&mut self) -> Parsed<Vec<Modes<'s>>> {
        if self.token.kind != TokenKind::OpenParen {
            return Ok(vec![self.mode_of_family()?]);
        }
        self.many(TokenKind::OpenParen, |parser| {
            parser.advance();
            let one = parser.mode_of_family()?;
            parser.expect(TokenKind::CloseParen, "`)`").map(|_| one)
        })
    }

    fn mode_of_family(&mut self) -> Parsed<Modes<'s>> {
        let is_full = matches!(self.mode(), Some((_, ""))) && self.peek().kind == TokenKind::OpenBrace;
        if is_full {
            return self.full_mode();
        }
        let (family, mut modes) = (self.name()?, Vec::new());
        while self.token.kind == TokenKind::Name {
            let (mode, name) = self.mode().ok_or_else(|| self.expected("a name after `+`, `-` or `*`"))?;
            modes.push((mode, (!name.is_empty()).then(|| self.names.intern(name))));
            self.advance();
        }
        Ok(Modes::Short(family, modes))
    }

    fn peek(&self) -> Token {
        let next = |last: &Token| Some(token_at(self.text, last.span.end));
        std::iter::successors(next(&self.token), next).find(|token| !token.is_comment()).unwrap_or(self.token)
    }

    fn full_mode(&mut self) -> Parsed<Modes<'s>> {
        let (mut binders, mut modes) = (Vec::new(), Vec::new());
        while let (Some((mode, "")), TokenKind::OpenBrace) = (self.mode(), self.peek().kind) {
            self.advance();
            binders.push(self.binder()?);
            modes.push(mode);
        }
        self.term().map(|body| Modes::Full(self.quantified(binders, body), modes))
    }

    fn quantified(&self, binders: Vec<Binder<'s>>, body: &'s Expr<'s>) -> &'s Expr<'s> {
        let bind = |body: &'s Expr<'s>, it: Binder<'s>| self.node(it.ty.span.to(body.span), ExprKind::Pi(it, body));
        binders.into_iter().rev().fold(body, bind)
    }

    fn binders(&mut self) -> Parsed<Vec<Binder<'s>>> {
        self.many(TokenKind::OpenBrace, Self::binder)
    }

    fn block(&mut self) -> Parsed<Decl<'s>> {
        let name = self.name().inspect(|&name| self.declared.push(name))?;
        if self.eat(TokenKind::Equals) {
            return Ok(Decl::BlockUnion { name, parts: self.alternatives()? });
        }
        self.expect(TokenKind::Colon, "`:` or `=`")?;
        let params = if self.eat_word("some") { self.binders()? } else { Vec::new() };
        if !self.eat_word("block") {
            return Err(self.expected("`block`"));
        }
        Ok(Decl::Block { name, params, entries: self.binders()? })
    }

    /// `(a | b)`
    fn alternatives(&mut self) -> Parsed<Vec<Ident>> {
        self.expect(TokenKind::OpenParen, "`(`")?;
        let mut names = Vec::new();
        while !self.eat(TokenKind::CloseParen) {
            names.push(self.name()?);
            if self.token.kind != TokenKind::CloseParen && !self.eat_word("|") {
                return Err(self.expected("`|` or `)`"));
            }
        }
        Ok(names)
    }

    fn call_patterns(&mut self) -> Parsed<Vec<CallPattern>> {
        if self.token.kind != TokenKind::OpenParen {
            return Err(self.expected("a family and its arguments in parentheses"));
        }
        self.many(TokenKind::OpenParen, |parser| {
            parser.advance();
            let (family, mut args) = (parser.name()?, Vec::new());
            while !parser.eat(TokenKind::CloseParen) {
                args.push(parser.name_or_wildcard()?.map(|arg| arg.name));
            }
            Ok(CallPattern { family, args })
        })
    }

    /// The names in an order. How they are grouped is of no use, as the kernel finds its own order.
    fn order(&mut self) -> Parsed<Vec<Ident>> {
        let (mut names, mut closers) = (Vec::new(), Vec::new());
        loop {
            match self.token.kind {
                TokenKind::Name => names.push(self.name()?),
                kind => {
                    match kind {
                        TokenKind::OpenParen => closers.push(TokenKind::CloseParen),
                        TokenKind::OpenBrace => closers.push(TokenKind::CloseBrace),
                        TokenKind::OpenBracket => closers.push(TokenKind::CloseBracket),
                        _ if closers.pop() == Some(kind) => {}
                        _ => return Err(self.expected("an order on arguments")),
                    }
                    self.advance();
                }
            }
            if closers.is_empty() {
                return Ok(names);
            }
        }
    }

    fn solve(&mut self, mut is_defining: bool) -> Parsed<Decl<'s>> {
        let mut definitions = Vec::new();
        while is_defining {
            let name = self.new_name()?;
            let ty = self.eat(TokenKind::Colon).then(|| self.term()).transpose()?;
            self.expect(TokenKind::Equals, "`=`")?;
            definitions.push(Definition { name, ty, value: self.term()? });
            is_defining = self.eat_word("%define");
            if !is_defining && !self.eat_word("%solve") {
                return Err(self.expected("`%define` or `%solve`"));
            }
        }
        let name = self.new_name()?;
        self.expect(TokenKind::Colon, "`:`")?;
        Ok(Decl::Solve { definitions, name, goal: self.term()? })
    }

    fn query(&mut self) -> Parsed<Decl<'s>> {
        let mut bound = || if self.eat_word("*") { Ok(None) } else { self.number().map(Some) };
        let (expected, tries) = (bound()?, bound()?);
        let is_named = self.token.text(self.text).starts_with(|first: char| first.is_ascii_uppercase() || first == '_')
            && self.peek().kind == TokenKind::Colon;
        let proof = if is_named { self.name_or_wildcard()?.map(|proof| proof.name) } else { None };
        if is_named {
            self.advance();
        }
        Ok(Decl::Query { expected, tries, proof, goal: self.term()? })
    }

    fn theorem(&mut self) -> Parsed<Decl<'s>> {
        let name = self.name().inspect(|&name| self.declared.push(name))?;
        self.expect(TokenKind::Colon, "`:`")?;
        if self.eat_word("forallG") {
            while self.token.kind == TokenKind::OpenParen {
                self.advance();
                while !self.eat(TokenKind::CloseParen) {
                    self.name().and_then(|_| self.binders())?;
                }
                self.eat_word("|");
            }
        }
        let (mut binders, mut modes, mut implicit) = (Vec::new(), Vec::new(), 0);
        for (word, mode) in [("forall*", Mode::Input), ("forall", Mode::Input), ("exists", Mode::Output)] {
            if self.eat_word(word) {
                binders.extend(self.binders()?);
                modes.resize(binders.len(), mode);
                implicit = if word == "forall*" { binders.len() as u32 } else { implicit };
            }
        }
        let end = self.node(self.token.span, ExprKind::Type);
        if !self.eat_word("true") {
            return Err(self.expected("`true`"));
        }
        Ok(Decl::Theorem { name, kind: self.quantified(binders, end), modes, implicit })
    }
}
