//! Keeps a value from being computed again at each use. What checking knows of a value, it writes in its place, so
//! the first reading of a declaration treats some values as unknowns.

use hashbrown::HashSet;

use super::Recall;
use super::body::NORMALISING_STEPS;
use crate::core::Name;
use crate::elab::scope::{Local, Scope};
use crate::elab::state::Elab;
use crate::nbe::{Seen, Value, View};
use crate::syntax::ast::{Arg, Expr, ExprKind};

/// A parameter of a lifted definition, and the variable of the `let` that is passed for it.
type Passed<'a> = (Value<'a>, Value<'a>);

/// The names in the parts of an expression that are computed. Shadowing is ignored.
fn computed_names(expr: &Expr<'_>) -> HashSet<Name> {
    let (mut names, mut todo) = (HashSet::new(), vec![expr]);
    while let Some(expr) = todo.pop() {
        names.extend(expr.kind.name());
        match expr.kind {
            ExprKind::Annotation(part, _)
            | ExprKind::Fn(_, part)
            | ExprKind::LfFn(_, part)
            | ExprKind::Box(_, part)
            | ExprKind::Field(part, _) => todo.push(part),
            ExprKind::Unbox(boxed, substitution) => todo.extend([boxed, substitution]),
            ExprKind::Subst(_, parts) | ExprKind::List(parts) => todo.extend(parts),
            ExprKind::Let(binding) => todo.extend([binding.value, binding.body]),
            ExprKind::Case(case) => {
                todo.extend(case.scrutinees.iter().copied().chain(case.clauses.iter().map(|it| it.body)))
            }
            ExprKind::Record(fields) => todo.extend(fields.iter().map(|field| field.1)),
            ExprKind::Spine(args) => {
                todo.extend(args.iter().map(|&(Arg::Explicit(arg) | Arg::Implicit(arg) | Arg::Named(_, arg))| arg));
            }
            _ => {}
        }
    }
    names
}

impl<'a> Elab<'_, 'a> {
    fn has_calls(&self, value: Value<'a>) -> bool {
        self.m.mentions(value, |seen| matches!(seen, Seen::Application(_)))
    }

    /// Whether a scrutinee is a tuple with calls in it, which matching it now would copy to its variables' uses.
    pub(super) fn is_tuple_of_calls(&self, scrutinee: Value<'a>, ty: Value<'a>) -> bool {
        let m = self.m;
        let is_tuple = |data| m.data(data).and_then(|data| data.constructors).is_some_and(|all| all.len() == 1);
        let shows_calls =
            || matches!(m.whnf(scrutinee), View::Con(_, fields) if fields.iter().any(|&it| self.has_calls(it)));
        self.clauses.recall != Recall::Full
            && matches!(m.whnf(ty), View::Data(data, _) if is_tuple(data))
            && !self.has_indices(ty)
            && m.within(NORMALISING_STEPS, shows_calls) == Some(true)
    }

    /// A lifted `case` cannot see the `let`s around it. This hides those that it uses behind unknowns of their names.
    pub(super) fn pass_lets(&mut self, outer: Scope<'a>, case: &Expr<'_>) -> (Scope<'a>, Vec<Passed<'a>>) {
        let (m, mut scope, mut passed) = (self.m, outer, Vec::new());
        let is_let = |meaning| matches!(meaning, Local::Value { value, .. } if value.is_let());
        if self.clauses.recall == Recall::Full || !outer.bound().any(|bound| is_let(bound.meaning)) {
            return (scope, passed);
        }
        let mut unseen = computed_names(case);
        for bound in outer.bound() {
            if unseen.remove(&bound.name)
                && let Local::Value { value, ty } = bound.meaning
                && value.is_let()
                && matches!(m.whnf(ty), View::Data(..) | View::BoxType(..) | View::Pi(_))
                && self.has_calls(value)
            {
                let unknown = m.var(Some(bound.name), ty);
                scope.env = m.push(scope.env, unknown);
                scope = self.name(scope, Some(bound.name), bound.span, Local::Value { value: unknown, ty });
                passed.push((unknown, value));
                self.clauses.recall = Recall::HasForgotten;
            }
        }
        (scope, passed)
    }
}
