//! A clause whose patterns have matched: its repeated variables, its side conditions, and its body.

use super::matcher::{MOST_OPEN_ATTEMPTS, Matcher, Node};
use super::rows::{Blocked, Condition, Constraint, PatternVariable, Role, Row, Use, Want};
use crate::core::{ClauseMark, Id, Term, Test, Tree, Unboxed};
use crate::elab::Category;
use crate::elab::clauses::split::Subject;
use crate::elab::declarations::{FreeNames, Mode};
use crate::elab::metas::{Blame, Sides};
use crate::elab::scope::{Inside, Local, Scope};
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Reading;
use crate::nbe::subordination::{masked, usable};
use crate::nbe::{LfView, Pair, Value, View};
use crate::syntax::ast::{Expr, ExprKind};

impl<'a> Elab<'_, 'a> {
    pub fn leaf(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        mut rows: Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        while let Some((first, second)) = rows[0].repetition() {
            let (first, second) = (rows[0].bindings[first], rows[0].bindings.remove(second));
            if let Some(node) = self.equality_test(scope, first, second)? {
                let others = rows[1..].to_vec();
                return self.test(matcher, node, second.span, rows, others, goal);
            }
        }
        let row = &rows[0];
        let unplaced = row.variables.iter().find_map(|&variable| self.unplaced_variable(scope, variable));
        let snapshot = self.snapshot();
        self.attempts += u32::from(unplaced.is_some());
        let rename = |&(context, name)| (self.m.force(context), self.m.force(context).rename_entry(Some(name)));
        let old_names: Vec<_> = row.entries.iter().map(rename).collect();
        let tree = self.clause_body(matcher, scope, row, goal);
        for (context, name) in old_names.into_iter().rev() {
            context.rename_entry(name);
        }
        self.attempts -= u32::from(unplaced.is_some());
        let Some(tree) = tree else {
            self.roll_back(&snapshot);
            return Ok(self.compile(matcher, scope, rows.split_off(1), goal));
        };
        let wants_more =
            self.has_failed_since(&snapshot) || self.misses_cases_since(&snapshot) || self.has_holes_since(&snapshot);
        let Some(node) = unplaced.filter(|_| wants_more && self.attempts < 2 * MOST_OPEN_ATTEMPTS) else {
            return Ok(tree);
        };
        // Knowing which entry a variable is refines its type, at the price of not reducing on an unknown one.
        self.roll_back(&snapshot);
        let (value, ty) = (node.var, node.var.var_type().expect("it was split on its type"));
        let blocked = Blocked::Split { value, ty, want: Want::Anything, span: row.clause.span };
        rows.truncate(1);
        self.split(matcher, node, value, rows.into_iter().map(|row| (row, vec![blocked.clone()])).collect(), goal)
    }

    /// The split that would say which entry a matched variable is, if that could teach anything.
    fn unplaced_variable(&mut self, scope: Scope<'a>, variable: Value<'a>) -> Option<Node<'a>> {
        let m = self.m;
        let LfView::Stuck(stuck) = m.lf_force(m.contents(variable, Unboxed::Variable)) else { return None };
        let ty = stuck.head.var_type().filter(|_| m.block_of(stuck.head).is_none())?;
        let node = self.split_node(scope, stuck.head, ty)?;
        let is_placed = matches!(&node.subject, Subject::Head(heads) if heads.read.entries.is_empty() && heads.read.base.is_some_and(|base| m.schema_of(base).is_bare()));
        (!is_placed && !self.has_stuck_case(&node)).then_some(node)
    }

    /// `None` if the types already force the two to be equal.
    fn equality_test(
        &mut self,
        scope: Scope<'a>,
        first: PatternVariable<'a>,
        second: PatternVariable<'a>,
    ) -> Res<Option<Node<'a>>> {
        let m = self.m;
        let boxes = self.context_of(first.ty).zip(self.context_of(second.ty));
        let moved = boxes.and_then(|(here, there)| {
            self.moved(scope, first, there)
                .zip(self.moved(scope, second, there))
                .or_else(|| self.moved(scope, first, here).zip(self.moved(scope, second, here)))
        });
        let ((left, left_ty), (right, right_ty)) =
            moved.unwrap_or(((first.value, first.ty), (second.value, second.ty)));
        if (moved.is_some() || boxes.is_none()) && m.equal_values(left, right) {
            return Ok(None);
        }
        let family = |ty| if let View::BoxType(_, ty) = m.whnf(ty) { m.target(ty) } else { None };
        let Some(subject) = Subject::equality(m, left_ty, right, right_ty)
            .filter(|_| moved.is_some() && family(left_ty) == family(right_ty))
        else {
            let help = match boxes {
                Some(_) => "two boxes can only be compared if they have one type and one context",
                None => "only a box variable can be repeated as an equality test; use another name",
            };
            let report = crate::elab::Report::error(
                Category::Pattern,
                second.span,
                format!("`{}` is bound twice, and the types do not make the two equal", self.text(second.name)),
            );
            return Err(self.report(crate::elab::Report {
                related: Some((first.span, "first bound here".to_owned())),
                ..report.with_help(help.to_owned())
            }));
        };
        let (scope, other, mut bindings) = self.slot(scope, right, right_ty);
        let other = scope.env.get(other);
        let (scope, index, more) = self.slot(scope, left, left_ty);
        bindings.extend(more);
        let test = Test::Equal(scope.env.position(other).expect("it was just bound"));
        Ok(Some(Node { scope, index, var: scope.env.get(index), subject, test, bindings }))
    }

    /// A box variable under its default substitution, with its type there.
    fn moved(
        &mut self,
        scope: Scope<'a>,
        variable: PatternVariable<'a>,
        target: Value<'a>,
    ) -> Option<(Value<'a>, Value<'a>)> {
        let m = self.m;
        let (context, ty, kind) = match m.whnf(variable.ty) {
            View::BoxType(context, ty) => (context, ty, Unboxed::Term),
            View::VarType(context, ty) => (context, ty, Unboxed::Variable),
            _ => return None,
        };
        let (inside, needed) = (self.enter_box(scope, target), usable(m, context, ty));
        let subst = masked(m, self.default_subst(inside, variable.span, context, needed)?, needed);
        Some((
            m.boxed(m.substitute(m.contents(variable.value, kind), subst)),
            m.box_type(target, m.substitute_type(ty, subst)),
        ))
    }

    /// `None` if an annotation says that the clause is for another alternative of a schema.
    fn clause_body(
        &mut self,
        matcher: &Matcher<'a>,
        outer: Scope<'a>,
        row: &Row<'a>,
        goal: Value<'a>,
    ) -> Option<Tree<'a>> {
        let (m, floor, stumbled) = (self.m, self.floor(), self.found.has_stumbled);
        let (mut scope, mut names) = (outer, Vec::new());
        for &PatternVariable { name, span, value, ty } in &row.bindings {
            scope = self.name(scope, Some(name), span, Local::Value { value, ty });
            self.observe_pattern_variable(scope, span);
            // Goals should show the user's names, also where a name is an alias for a variable.
            if let Some(var) = self.variable_behind(value).filter(|var| names.iter().all(|(named, _)| named != var)) {
                var.rename(name);
                names.push((var, name));
            }
        }
        if row.conditions.iter().any(|&condition| self.rules_out(scope, condition)) {
            return None;
        }
        let free = std::mem::replace(&mut self.free, FreeNames::in_mode(Mode::Pattern));
        let checked = row.conditions.iter().try_for_each(|&condition| self.check_condition(scope, condition));
        for bound in std::mem::replace(&mut self.free, free).into_pattern_names() {
            scope = self.name(scope, Some(bound.name), bound.span, bound.meaning);
        }
        // A failure has been reported, and the body is still read for its holes.
        let _ = self.finish(floor).and(checked);
        self.clauses.reached.push(row.clause.span);
        let tree = match &row.surplus {
            None => self.body(scope, row.clause.body, goal),
            Some((ty, uses)) => {
                let floor = self.floor();
                let term = self.used_body(scope, row.clause.body, (*ty, uses), goal);
                self.finish(floor).and(term).map_or(Tree::Missing, Tree::Leaf)
            }
        };
        self.found.has_stumbled = stumbled;
        if self.globals.options.explain.is_none() || matcher.is_case {
            return Some(tree);
        }
        let names: Vec<_> =
            names.into_iter().filter_map(|(var, name)| Some((self.m.position(scope.env, var)?, name))).collect();
        Some(Tree::Clause(m.alloc(ClauseMark { position: row.position, names: m.slice(&names) }), m.alloc(tree)))
    }

    /// The body of a clause that is shorter than others, applied and observed as they are.
    fn used_body(
        &mut self,
        scope: Scope<'a>,
        body: &'a Expr<'a>,
        (ty, uses): (Value<'a>, &[Use<'a>]),
        goal: Value<'a>,
    ) -> Res<Term<'a>> {
        let (m, floor) = (self.m, self.floor());
        let whole = self.check(scope, body, ty);
        let whole = self.finish(floor).and(whole)?;
        let (mut spine, mut found) = (vec![self.inferable(scope, whole, ty)], ty);
        let joined = |spine: &[Term<'a>]| if let [only] = *spine { only } else { Term::App(m.slice(spine)) };
        let applied = |ty, arg| if let View::Pi(pi) = m.whnf(ty) { m.codomain(pi, arg) } else { ty };
        for &next in uses {
            match next {
                Use::Argument(arg) => {
                    spine.push(self.term_of(scope, arg));
                    found = applied(found, arg);
                }
                Use::Observation(id, first) => {
                    let args: Vec<_> =
                        first.iter().map(|&arg| self.term_of(scope, arg)).chain([joined(&spine)]).collect();
                    let values = first.iter().copied().chain([m.eval(args[first.len()], scope.env)]);
                    found = values.fold(m.global_type(id).unwrap_or(found), applied);
                    spine = vec![Term::Def(id, m.slice(&args))];
                }
            }
        }
        // An observation's type may speak of the value observed, which this body is not.
        let sides = Sides::Types { found, expected: goal };
        if uses.iter().any(|next| matches!(next, Use::Observation(..))) {
            self.unify(Pair::Values(found, goal), Blame { span: body.span, env: scope.env, sides })?;
        }
        Ok(joined(&spine))
    }

    pub fn variable_behind(&self, value: Value<'a>) -> Option<Value<'a>> {
        let m = self.m;
        let value = m.resolve(value);
        match value.view() {
            View::Box(term) => match m.resolve_lf(term) {
                LfView::Stuck(stuck)
                    if stuck.args.is_empty()
                        && !matches!(stuck.kind, Unboxed::Component(_))
                        && m.is_spelled_out(stuck.subst)
                        && m.is_renaming(stuck.subst) =>
                {
                    Some(stuck.head)
                }
                _ => None,
            },
            View::Subst(subst) => {
                if let crate::nbe::SubView::Stuck { dropped: 0, head, .. } = m.subst_view(subst) {
                    Some(head)
                } else {
                    None
                }
            }
            _ => Some(value),
        }
        .filter(|var| var.is_var())
    }

    /// Whether an annotation is certainly for another alternative. One that only might be is checked like any other.
    fn rules_out(&mut self, scope: Scope<'a>, condition: Condition<'a>) -> bool {
        let Condition::Annotated(written, at @ Constraint { role: Role::Choosing, .. }) = condition else {
            return false;
        };
        let (m, snapshot) = (self.m, self.snapshot());
        let inner = |ty| if let View::BoxType(_, ty) | View::VarType(_, ty) = m.whnf(ty) { Some(ty) } else { None };
        let free = std::mem::replace(&mut self.free, FreeNames::in_mode(Mode::Pattern));
        let found = self.annotation_sides(scope, written, at).ok().filter(|_| !self.has_failed_since(&snapshot));
        let is_apart = inner(at.ty).is_some_and(|own| match found.and_then(|(found, _)| inner(found)) {
            Some(found) => m.types_apart(found, own),
            // It may only be well formed in its own alternative.
            None => self.written_family(scope, written).zip(m.target(own)).is_some_and(|(a, (b, _))| a != b),
        });
        self.free = free;
        self.roll_back(&snapshot);
        is_apart
    }

    fn written_family(&self, scope: Scope<'a>, mut ty: &'a Expr<'a>) -> Option<Id> {
        loop {
            ty = match ty.kind {
                ExprKind::Turnstile(_, rest) | ExprKind::VariableType(_, rest) => rest,
                ExprKind::LfPi(_, rest) | ExprKind::Pi(_, rest) => rest,
                ExprKind::Spine(items) => self.outermost_operator(scope, items).unwrap_or(items[0].inner()),
                kind => return self.globals.id(kind.name()?).filter(|&id| self.m.family(id).is_some()),
            };
        }
    }

    fn check_condition(&mut self, scope: Scope<'a>, condition: Condition<'a>) -> Res<()> {
        let m = self.m;
        match condition {
            Condition::Context(written, span, context) => self.named_context(scope, span, written, context).map(drop),
            Condition::Annotated(ty, at) => {
                let (found, expected) = self.annotation_sides(scope, ty, at)?;
                let sides = Sides::Annotation { found, expected };
                self.unify(Pair::Values(found, expected), Blame { span: ty.span, env: scope.env, sides })
            }
            Condition::Forced(expr, at) => {
                let found = match m.whnf(at.ty) {
                    View::BoxType(context, ty) | View::VarType(context, ty) if at.bound > 0 => {
                        let inside = self.pattern_box(scope, at, context);
                        m.boxed(self.check_lf(inside, expr, ty)?.1)
                    }
                    View::VarType(context, ty) => m.eval(self.check(scope, expr, m.box_type(context, ty))?, scope.env),
                    _ => m.eval(self.check(scope, expr, at.ty)?, scope.env),
                };
                let sides = Sides::Forced { found, expected: at.value, ty: at.ty };
                self.unify(Pair::Values(found, at.value), Blame { span: at.pattern.span, env: scope.env, sides })
            }
        }
    }

    /// The inside of a pattern's box, with the LF variables that the pattern has bound.
    fn pattern_box(&mut self, scope: Scope<'a>, at: Constraint<'a>, context: Value<'a>) -> Inside<'a> {
        let entries: Vec<_> = self.m.entries(context).take(at.bound as usize).collect();
        let outside = self.enter_box(scope, entries.last().map_or(context, |first| first.prefix));
        entries.iter().rfold(outside, |inside, entry| self.bind_lf(inside, entry.name, at.pattern.span, entry.ty))
    }

    /// The written type, and the real one in the same form.
    fn annotation_sides(
        &mut self,
        scope: Scope<'a>,
        written: &'a Expr<'a>,
        at: Constraint<'a>,
    ) -> Res<(Value<'a>, Value<'a>)> {
        let m = self.m;
        Ok(match m.whnf(at.ty) {
            View::BoxType(context, ty) | View::VarType(context, ty)
                if self.reading(scope, written) == Reading::LfType =>
            {
                let inside = self.pattern_box(scope, at, context);
                (m.box_type(context, self.lf_type(inside, written)?.1), m.box_type(context, ty))
            }
            actual => {
                let found = m.eval(self.check_type(scope, written)?.0, scope.env);
                match (m.whnf(found), actual) {
                    (View::BoxType(..), View::VarType(context, ty)) => (found, m.box_type(context, ty)),
                    _ => (found, at.ty),
                }
            }
        })
    }
}
