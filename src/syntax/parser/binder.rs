//! Bound names: after `fn`, `\` and a declared name, and in the annotations that an arrow turns into binders.

use super::{Allow, List, Parse, Parser, SyntaxError};
use crate::syntax::ast::{Arg, Expr, ExprKind, Param, Span};
use crate::syntax::lexer::TokenKind::*;

impl<'s> Parser<'_, 's> {
    /// Any number of `x`, `(x y : T)`, `{x y : T}` and `{x y}`.
    pub(super) fn params(&mut self) -> Parse<&'s [Param<'s>]> {
        let mut params = self.list();
        loop {
            match self.token.kind {
                Name | Wildcard => params.push(self.bound_name(false)?),
                OpenParen | OpenBrace => {
                    let implicit = self.at(OpenBrace);
                    let open = self.advance();
                    self.param_group(&mut params, implicit, Allow::ALL)?;
                    self.close(open, if implicit { CloseBrace } else { CloseParen })?;
                }
                _ => return Ok(params.into_bump_slice()),
            }
        }
    }

    /// `x y : T`. Only implicit parameters may leave the type out.
    pub(super) fn param_group(&mut self, params: &mut List<'s, Param<'s>>, implicit: bool, allow: Allow) -> Parse<()> {
        let first = params.len();
        params.push(self.bound_name(implicit)?);
        while matches!(self.token.kind, Name | Wildcard) {
            params.push(self.bound_name(implicit)?);
        }
        if implicit && self.at(CloseBrace) {
            return Ok(());
        }
        if !self.eat(Colon) {
            let pattern = "a parameter is a name, never a pattern; match it with `let` or `case`";
            let mistakes = [(Comma, "names that share a type are written `x y : T`"), (CloseParen, pattern)];
            return Err(self.expected_not("`:` and a type", &mistakes));
        }
        let ty = self.expression(allow)?;
        for (position, param) in params[first..].iter_mut().enumerate() {
            param.ty = Some(ty);
            param.shares_type = position > 0;
        }
        Ok(())
    }

    fn bound_name(&mut self, implicit: bool) -> Parse<Param<'s>> {
        let name = if self.eat(Wildcard) { None } else { Some(self.ident("a name to bind")?.name) };
        Ok(Param { name, span: self.previous, implicit, ty: None, shares_type: false })
    }

    /// `fn x y =>`
    pub(super) fn function_head(&mut self) -> Parse<&'s [Param<'s>]> {
        let params = self.params_after_keyword()?;
        if self.eat(FatArrow) {
            return Ok(params);
        }
        let help = "a function is written `fn x => e`";
        Err(self.expected_not("`=>`", &[(Equals, help), (Arrow, help), (Dot, help), (Comma, help), (Colon, TYPED)]))
    }

    /// `\x y.`
    pub(super) fn lf_function_head(&mut self) -> Parse<&'s [Param<'s>]> {
        let params = self.params_after_keyword()?;
        if self.eat(Dot) {
            return Ok(params);
        }
        let help = "an LF function is written `\\x. M`, and a computation `fn x => e`";
        Err(self.expected_not("`.`", &[(FatArrow, help), (Arrow, help), (Comma, help), (Colon, TYPED)]))
    }

    fn params_after_keyword(&mut self) -> Parse<&'s [Param<'s>]> {
        self.advance();
        match self.params()? {
            [] => Err(self.expected_name("a name to bind")),
            params => Ok(params),
        }
    }

    /// The parameters of a `def` or a `data`.
    pub(super) fn typed_params(&mut self) -> Parse<&'s [Param<'s>]> {
        let params = self.params()?;
        match params.iter().find(|param| param.ty.is_none()) {
            None => Ok(params),
            Some(param) => Err(SyntaxError::new(param.span, "this parameter has no type")
                .or_help("a declaration's parameters are written `(x : T)` or `{x : T}`, and its type follows a `:`")),
        }
    }

    /// The parameters that a run of `(x y : T)` and `{x y : T}` binds, which was read as an application.
    pub(super) fn telescope(&self, groups: &[Arg<&'s Expr<'s>>]) -> &'s [Param<'s>] {
        let mut params = self.list();
        for group in groups {
            let (Arg::Explicit(annotation) | Arg::Implicit(annotation) | Arg::Named(_, annotation)) = group;
            let ExprKind::Annotation(names, ty) = annotation.kind else { continue };
            let implicit = matches!(group, Arg::Implicit(_));
            for (position, (name, span)) in juxtaposed(&Arg::Explicit(names)).iter().filter_map(bindable).enumerate() {
                params.push(Param { name, span, implicit, ty: Some(ty), shares_type: position > 0 });
            }
        }
        params.into_bump_slice()
    }
}

const TYPED: &str = "a parameter with a type needs parentheses: `(x : T)`";

/// Whether an expression that was read from `start` on is an annotation of bare names.
pub fn could_bind(start: u32, expression: &Expr) -> bool {
    let ExprKind::Annotation(names, _) = expression.kind else { return false };
    names.span.start == start && juxtaposed(&Arg::Explicit(names)).iter().all(|name| bindable(name).is_some())
}

fn juxtaposed<'a, 's>(whole: &'a Arg<&'s Expr<'s>>) -> &'a [Arg<&'s Expr<'s>>] {
    match whole {
        Arg::Explicit(Expr { kind: ExprKind::Spine(parts), .. }) => parts,
        _ => std::slice::from_ref(whole),
    }
}

fn bindable(part: &Arg<&Expr>) -> Option<(Option<crate::syntax::name::Name>, Span)> {
    match part {
        Arg::Explicit(Expr { kind: ExprKind::Name(name), span }) => Some((Some(*name), *span)),
        Arg::Explicit(Expr { kind: ExprKind::Wildcard, span }) => Some((None, *span)),
        _ => None,
    }
}
