//! When a function's implicit parameters are left open rather than given arguments.

use super::Reading;
use crate::core::{Binding, Term};
use crate::elab::clauses::MOST_OPEN_ATTEMPTS;
use crate::elab::metas::{Blame, Sides};
use crate::elab::scope::{Local, Meaning, Scope};
use crate::elab::state::{Elab, Patience, Res, Stop};
use crate::nbe::{Pair, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Span};

impl<'a> Elab<'_, 'a> {
    fn starts_with_implicit(&self, ty: Value<'a>) -> bool {
        matches!(self.m.whnf(ty), View::Pi(pi) if pi.binder.implicit)
    }

    /// A variable whose own type has the expected implicit parameters is passed on with them still open.
    pub(super) fn as_it_stands(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        expected: Value<'a>,
    ) -> Res<Option<Term<'a>>> {
        let Some(Meaning::Local(bound)) = expr.kind.name().map(|name| self.peek(scope, name)) else { return Ok(None) };
        self.type_free_name(bound, expr.span, expected)?;
        let (Local::Value { value, .. }, Some(found)) = (bound.meaning, self.local_type(bound)) else {
            return Ok(None);
        };
        let blame = Blame { span: expr.span, env: scope.env, sides: Sides::Types { found, expected } };
        if !self.starts_with_implicit(found) || !self.try_unify(Pair::Values(found, expected), blame) {
            return Ok(None);
        }
        self.observe_local(scope, expr.span, bound);
        self.wake().map(|()| Some(self.term_of(scope, value)))
    }

    /// The same for any name or application, given patience.
    pub fn with_open_implicits(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Option<Term<'a>> {
        let is_call = matches!(expr.kind, ExprKind::Name(_) | ExprKind::Prefix(_) | ExprKind::Spine(_));
        (is_call && self.reading(scope, expr) == Reading::Computation && self.is_patient()).then_some(())?;
        self.attempt(|elab| {
            let (term, found) = elab.infer_toward(scope, expr, Some(ty))?;
            elab.coerce(scope, expr.span, term, found, ty)
        })
    }

    /// The value of a `let`, given patience, if it is a call that leaves implicit parameters for its uses to fill.
    pub(super) fn with_implicits_unused(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
    ) -> Option<(Binding<'a>, Value<'a>)> {
        let is_call = matches!(expr.kind, ExprKind::Name(_) | ExprKind::Prefix(_) | ExprKind::Spine(_));
        let may_try = self.patience == Patience::Granted && self.attempts < MOST_OPEN_ATTEMPTS;
        (may_try && is_call && self.reading(scope, expr) == Reading::Computation).then_some(())?;
        self.attempts += 1;
        let typed = self.attempt(|elab| {
            let (serial, (_, unknown)) = (elab.metas.serial(), elab.type_meta(scope, expr.span));
            let (value, ty) = elab.infer_toward(scope, expr, Some(unknown))?;
            elab.settle(serial)?;
            let is_open = elab.starts_with_implicit(ty) && elab.solve(unknown, ty);
            is_open.then(|| (Binding::new(None, elab.m.quote(ty, scope.env), value), ty)).ok_or(Stop)
        });
        self.attempts -= 1;
        typed
    }

    /// Whether an application that has no more arguments, and an implicit parameter next, stops here.
    pub(super) fn stops_before_implicit(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        found: Value<'a>,
        expected: Value<'a>,
    ) -> bool {
        if self.m.force(expected).awaits_meta() {
            return self.is_patient();
        }
        let blame = Blame { span, env: scope.env, sides: Sides::Types { found, expected } };
        self.patience == Patience::Granted
            && self.starts_with_implicit(expected)
            && self.try_unify(Pair::Values(found, expected), blame)
    }

    /// Whether only the expected type can say if a name is to be given its implicit arguments.
    pub(super) fn may_keep_implicits(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        let own_type = || match self.peek(scope, expr.kind.name()?) {
            Meaning::Local(bound) => self.local_type(bound),
            Meaning::Global(id) => self.m.global_type(id),
            Meaning::Unknown => None,
        };
        self.patience == Patience::Granted && own_type().is_some_and(|ty| self.starts_with_implicit(ty))
    }
}
