//! Expressions read as LF types.

use crate::core::{Binder, LfPi, LfType, Name};
use crate::elab::Category;
use crate::elab::scope::{Inside, Meaning};
use crate::elab::state::{Elab, Res};
use crate::nbe::{LfTy, LfTyView};
use crate::syntax::ast::{Expr, ExprKind, Param};

impl<'a> Elab<'_, 'a> {
    /// s-base, s-fam
    pub fn lf_type(&mut self, inside: Inside<'a>, expr: &'a Expr<'a>) -> Res<(LfType<'a>, LfTy<'a>)> {
        let m = self.m;
        m.tick();
        match expr.kind {
            ExprKind::LfPi(params, codomain) | ExprKind::Pi(params, codomain) => {
                return self.lf_pi(inside, params, codomain);
            }
            ExprKind::Wildcard => return self.unwritten_lf_type(inside, expr.span),
            _ => {}
        }
        let (head, args) = self.head_and_args(inside.scope, expr)?;
        let meaning = head
            .kind
            .name()
            .map(|name| self.resolve(inside.scope, name, head.span).map(|meaning| (name, meaning)))
            .transpose()?;
        let (name, family) = match meaning {
            Some((name, Meaning::Global(id))) if m.family(id).is_some() => (name, id),
            // Right of a turnstile, it may be a context.
            Some((name, Meaning::Unknown)) if self.discover_variable(name, head.span) => return Err(self.stop()),
            Some((name, Meaning::Unknown)) => {
                let suspended = self.free.suspend();
                let stop = self.unknown_name(inside.scope, None, name, head.span);
                self.free = suspended;
                return Err(stop);
            }
            _ => return self.not_an_lf_type(head, meaning),
        };
        let kind = m.lf_global_type(family).expect("a family has a kind");
        let spine = self.lf_spine(inside, (Some(name), head.span), kind, args)?;
        if !matches!(m.lf_type_view(spine.ty), LfTyView::Star) {
            let kind = self.printer().lf_type(inside.scope.env, m.empty_context(), kind);
            return self.fail(
                Category::Type,
                expr.span,
                format!("`{}` is given too few arguments: its kind is `{kind}`", self.text(name)),
            );
        }
        Ok((LfType::Atom(family, spine.terms), m.atom(family, spine.values.len(), |i| spine.values[i])))
    }

    fn not_an_lf_type<T>(&mut self, head: &'a Expr<'a>, meaning: Option<(Name, Meaning<'a>)>) -> Res<T> {
        let help = match (head.kind, meaning) {
            (ExprKind::Turnstile(..), _) => {
                "only an argument of a constant can be a box, and it must be closed: `(|- a) ->> b`"
            }
            (ExprKind::Star, _) => "`*` can only end the kind of a `spec`",
            (ExprKind::Set(_), _) => "the kind of a `spec` ends in `*`, and LF has no types of types",
            (ExprKind::Wildcard | ExprKind::Hole(_), _) => "write the family, with `_` for its arguments",
            (_, Some((_, Meaning::Global(id)))) if self.m.constant(id).is_some() => {
                "this is a constant of a family, and not the family"
            }
            _ => "LF types are built from `spec` families and `->>`; a `data` or a `def` cannot be one",
        };
        self.fail_with_help(Category::Type, head.span, "an LF type is expected here", help)
    }

    fn lf_pi(
        &mut self,
        inside: Inside<'a>,
        params: &'a [Param<'a>],
        codomain: &'a Expr<'a>,
    ) -> Res<(LfType<'a>, LfTy<'a>)> {
        let m = self.m;
        let Some((param, written)) = params.first().and_then(|param| Some((param, param.ty?))) else {
            return m.deep(|| self.lf_type(inside, codomain));
        };
        self.note_shared_type(inside.scope, params, param);
        let (domain, domain_value) =
            m.deep(|| self.lf_type(Inside { scope: self.scope_of_type(inside.scope, param), ..inside }, written))?;
        let inner = self.bind_lf(inside, param.name, param.span, domain_value);
        let (codomain, codomain_value) = m.deep(|| self.lf_pi(inner, &params[1..], codomain))?;
        let binder = Binder { name: param.name, implicit: param.implicit };
        Ok((
            LfType::Pi(m.alloc(LfPi { binder, closed: false, domain, codomain })),
            m.lf_pi(binder, false, domain_value, codomain_value),
        ))
    }
}
