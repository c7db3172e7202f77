//! The scrutinees of a `case`. Where one does not say what its type is, the patterns may.

use smallvec::SmallVec;

use super::matcher::MOST_OPEN_ATTEMPTS;
use super::rows::Patterns;
use crate::core::Binding;
use crate::elab::metas::{Blame, Origin, Sides};
use crate::elab::scope::{Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::terms::Given;
use crate::nbe::{Pair, Value, View};
use crate::syntax::ast::{Clause, Expr, ExprKind, Pattern, PatternKind};

/// The patterns for one scrutinee.
pub fn column<'a>(clauses: &'a [Clause<'a>], place: usize) -> impl Iterator<Item = &'a Pattern<'a>> + Clone {
    clauses.iter().filter_map(move |clause| Some(clause.patterns.get(place)?.inner()))
}

impl<'a> Elab<'_, 'a> {
    /// A pattern's annotation, or the type of its constructor with unknown arguments. A constant's is closed.
    fn type_of_pattern(&mut self, scope: Scope<'a>, pattern: &'a Pattern<'a>) -> Res<Value<'a>> {
        let m = self.m;
        let (head, args) = self.head_and_args(scope, pattern)?;
        let name = match head.kind {
            PatternKind::Annotation(_, ty) => return Ok(m.eval(self.check_type(scope, ty)?.0, scope.env)),
            PatternKind::Name(name) | PatternKind::Prefix(name) => name,
            _ => return Err(Stop),
        };
        let id = self.globals.id(name).ok_or(Stop)?;
        if let Some(constant) = m.constant(id) {
            let inside = self.enter_box(scope, m.empty_context());
            return Ok(m.box_type(inside.context, self.family_with_unknowns(inside, pattern.span, constant.family)?.1));
        }
        let (data, patterns) = (m.con(id).ok_or(Stop)?.data, args);
        let (mut kind, mut args) = (m.global_type(data).ok_or(Stop)?, Vec::new());
        while let View::Pi(pi) = m.whnf(kind) {
            let origin = Origin::Implicit { name: pi.binder.name, callee: m.decl(data).map(|decl| decl.name) };
            let meta = self.new_meta(scope.env, pi.domain, origin, pattern.span);
            args.push(self.meta_value(meta));
            kind = m.codomain(pi, self.meta_value(meta));
        }
        self.type_fields(scope, m.constructor_type(id, &args).ok_or(Stop)?, patterns);
        Ok(m.data_value(data, args.len(), |i| args[i]))
    }

    /// Learns the parameters of a constructor's type from what the patterns for its fields say.
    fn type_fields(&mut self, scope: Scope<'a>, mut ty: Value<'a>, mut patterns: Patterns<'a>) {
        let (m, mut taken) = (self.m, SmallVec::new());
        while let View::Pi(pi) = m.whnf(ty) {
            if let Given::Written(pattern) = self.next_argument(&mut patterns, pi.binder, &mut taken)
                && m.mentions_meta(pi.domain)
            {
                m.deep(|| self.learn_from_pattern(scope, pi.domain, pattern));
            }
            ty = m.codomain(pi, m.var(pi.binder.name, pi.domain));
        }
    }

    fn learn_from_pattern(&mut self, scope: Scope<'a>, found: Value<'a>, pattern: &'a Pattern<'a>) -> Option<()> {
        self.attempt(|elab| {
            let (expected, span) = (elab.type_of_pattern(scope, pattern)?, pattern.span);
            let sides = Sides::Types { found, expected };
            elab.unify(Pair::Values(found, expected), Blame { span, env: scope.env, sides })
        })
    }

    /// A scrutinee that is not a name, with all its metavariables accounted for.
    pub(super) fn scrutinee(
        &mut self,
        scope: Scope<'a>,
        (expr, written): (&'a Expr<'a>, Option<&'a Expr<'a>>),
        mut patterns: impl Iterator<Item = &'a Pattern<'a>>,
    ) -> Res<(Binding<'a>, Value<'a>)> {
        let (m, floor) = (self.m, self.floor());
        let alone = |elab: &mut Self| {
            let typed = elab.typed(scope, expr, written);
            elab.finish(floor).and(typed)
        };
        if written.is_some() || self.found.has_stumbled || self.attempts >= MOST_OPEN_ATTEMPTS {
            return alone(self);
        }
        let snapshot = self.snapshot();
        let typed = alone(self);
        if !self.has_failed_since(&snapshot) {
            return typed;
        }
        self.roll_back(&snapshot);
        self.attempts += 1;
        let by_patterns = self.attempt(|elab| {
            let ty =
                patterns.find_map(|pattern| elab.attempt(|elab| elab.type_of_pattern(scope, pattern))).ok_or(Stop)?;
            elab.learn_from_annotations(scope, ty, patterns);
            let value = elab.check(scope, expr, ty)?;
            elab.finish(floor).map(|()| (Binding::new(None, m.quote(ty, scope.env), value), ty))
        });
        let typed = by_patterns.map_or_else(|| alone(self), Ok);
        self.attempts -= 1;
        typed
    }

    /// Gives a type to each scrutinee of a `case` or a `let` that is a variable without one.
    pub(super) fn type_scrutinees(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) {
        match expr.kind {
            ExprKind::Let(binding) => self.type_variable(scope, binding.value, [binding.pattern].into_iter()),
            ExprKind::Case(case) => {
                for (place, scrutinee) in case.scrutinees.iter().enumerate() {
                    self.type_variable(scope, scrutinee, column(case.clauses, place));
                }
            }
            _ => {}
        }
    }

    fn type_variable(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        mut patterns: impl Iterator<Item = &'a Pattern<'a>>,
    ) {
        let Some(Meaning::Local(bound)) = expr.kind.name().map(|name| self.peek(scope, name)) else { return };
        let Some(found) = self.local_type(bound).filter(|&ty| self.m.fold(ty).as_meta().is_some()) else { return };
        patterns.find_map(|pattern| self.learn_from_pattern(scope, found, pattern));
        self.learn_from_annotations(scope, found, patterns);
    }

    /// A later pattern may annotate a field. Its indices are its own, so a type that has any learns nothing.
    fn learn_from_annotations(
        &mut self,
        scope: Scope<'a>,
        ty: Value<'a>,
        patterns: impl Iterator<Item = &'a Pattern<'a>>,
    ) {
        for pattern in patterns {
            if self.m.mentions_meta(ty) && matches!(self.m.whnf(ty), View::Data(..)) && !self.has_indices(ty) {
                self.learn_from_pattern(scope, ty, pattern);
            }
        }
    }
}
