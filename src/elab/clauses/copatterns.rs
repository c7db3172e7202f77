//! Clauses that go on with an observation. A `codata` gets a node of the tree, and a record is built in `fields.rs`.

use super::matcher::Matcher;
use super::rows::{Blocked, Constraint, Row, Use};
use super::split::{Observing, Outcome, observe};
use crate::core::{Binder, Branch, Id, Label, Nature, Term, Test, Tree};
use crate::elab::Category;
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Given;
use crate::nbe::{Typed, Value, View};
use crate::print::Choice;
use crate::syntax::ast::PatternKind;

pub(super) const OBSERVE_INSTEAD: &str =
    "nothing matches on a `codata`; apply one of its observations, and match on that";

pub(super) const WRITE_AMPERSAND: &str =
    "an observation or a field is written after the patterns, as `& name`, with spaces around the `&`";
pub(super) const DECIDE_INDEX: &str =
    "match on what the index depends on before the `&`, or make that index a variable";

/// A row, and the observation that it goes on with, unless it has come to its body.
pub(super) type Sorted<'a> = (Option<Id>, Row<'a>);

/// A pattern that only waits is no obstacle: what the observation says of the indices may give it its sense.
pub(super) fn is_observed_next(row: &Row<'_>, blocked: &[Blocked<'_>]) -> bool {
    row.observation().is_some() && blocked.iter().all(|reason| matches!(reason, Blocked::Waits(_)))
}

impl<'a> Elab<'_, 'a> {
    /// Whether the patterns that are too many may be meant as an observation.
    pub(super) fn lacks_ampersand(&self, row: &Row<'a>, goal: Value<'a>) -> bool {
        self.observed_type(goal).is_some()
            && !row.rest.iter().any(|it| matches!(it.inner().kind, PatternKind::Observation(_)))
    }

    /// A finished `codata` or record, with its arguments and its observations.
    pub(super) fn observed_type(&self, ty: Value<'a>) -> Option<(Id, &'a [Value<'a>], &'a [Id])> {
        let View::Data(id, args) = self.m.whnf(ty) else { return None };
        Some((id, args, self.m.data(id).filter(|data| data.nature != Nature::Inductive)?.observations?))
    }

    pub fn is_codata(&self, ty: Value<'a>) -> bool {
        self.observed_type(ty).is_some_and(|(data, ..)| self.m.record_type(data).is_none())
    }

    /// The first row, if there is one, has matched so far and has an observation next.
    pub(super) fn copatterns(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        rows: Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        let Some((data, args, ids)) = self.observed_type(goal) else {
            if self.uses_broken {
                return Err(self.stop());
            }
            let message =
                format!("a value of type `{}` cannot be observed", self.printer().value(scope.env, goal, None));
            let help = "`&` defines a `codata` or a `record`, after a pattern for each argument";
            return self.fail_with_help(Category::Pattern, rows[0].rest[0].inner().span, message, help);
        };
        let mut sorted = Vec::new();
        for mut row in rows {
            let id = row.observation().map(|name| self.part_named(data, name)).transpose()?;
            if let (Some(extra), None) = (row.rest.split_off_first(), id) {
                return self.fail(Category::Pattern, extra.inner().span, "this clause has too many patterns");
            }
            sorted.push((id, row));
        }
        match self.m.record_type(data).and_then(|record| record.constructors) {
            Some(&[con]) => self.record_by_fields(matcher, scope, &sorted, goal, (con, args, ids)),
            _ => self.observations(matcher, scope, &sorted, goal, ids),
        }
    }

    /// The rows for one observation, each with its patterns for the arguments that the observation is `given`.
    pub(super) fn rows_for(
        &mut self,
        sorted: &[Sorted<'a>],
        id: Id,
        goal: Value<'a>,
        at: &Observing<'a>,
    ) -> Vec<Row<'a>> {
        let mut rows = Vec::new();
        for (own, row) in sorted.iter().filter(|(own, _)| own.is_none_or(|own| own == id)) {
            let mut row = row.clone();
            if own.is_none() {
                row.surplus
                    .get_or_insert((goal, Vec::new()))
                    .1
                    .push(Use::Observation(id, &at.args[..at.args.len() - 1]));
            }
            for &(var, binder) in &at.given {
                if let Given::Written(pattern) = self.next_argument(&mut row.rest, binder, &mut row.named_early) {
                    row.todo.extend(var.var_type().map(|ty| Constraint::new(pattern, var, ty)));
                }
            }
            rows.push(row);
        }
        rows
    }

    /// An observation shows among the patterns of a clause to paste as a root of its own.
    pub(super) fn under_observation<R>(
        &mut self,
        matcher: &mut Matcher<'a>,
        id: Id,
        given: &[(Value<'a>, Binder)],
        work: impl FnOnce(&mut Self, &mut Matcher<'a>) -> R,
    ) -> R {
        let (root, roots) = (self.m.untyped_var(None), matcher.roots.len());
        matcher.roots.extend([(root, Binder::default())].iter().chain(given));
        matcher.choices.push(Choice {
            scrutinee: root,
            test: Test::Observe,
            label: Label::Constructor(id),
            bound: &[],
        });
        let result = work(self, matcher);
        matcher.choices.pop();
        matcher.roots.truncate(roots);
        result
    }

    /// What the tree at hand defines, on the arguments so far.
    pub(super) fn defined_value(&self) -> Value<'a> {
        let (m, (head, first, earlier)) = (self.m, self.clauses.defined);
        let rest = self.clauses.params.get(earlier..).unwrap_or_default();
        m.apply(m.eval(Term::Def(head, &[]), m.empty_env()), &[first, rest].concat())
    }

    fn observations(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        sorted: &[Sorted<'a>],
        goal: Value<'a>,
        ids: &[Id],
    ) -> Res<Tree<'a>> {
        let (m, outer) = (self.m, self.clauses.defined);
        let call = |id, args: &[Value<'a>]| m.apply(m.eval(Term::Def(id, &[]), m.empty_env()), args);
        let observed = Typed { value: self.defined_value(), ty: goal };
        let (mut branches, mut known) = (Vec::new(), Vec::<(Typed<'a>, Value<'a>)>::new());
        for &id in ids {
            let mark = m.mark();
            let (outcome, at) = observe(m, scope.env, id, observed).ok_or_else(|| self.stop())?;
            let rows = self.rows_for(sorted, id, goal, &at);
            match outcome {
                Outcome::Impossible => {}
                Outcome::Stuck(equation) => {
                    let equation = equation.map_or(String::new(), |stuck| self.show_equation(stuck));
                    let title = self.globals.title(id);
                    let why =
                        format!("cannot decide whether `{title}` applies here\nthis equation is stuck: {equation}");
                    if let Some(row) = rows.first() {
                        m.undo(mark);
                        return self.fail_with_help(Category::Pattern, row.clause.span, why, DECIDE_INDEX);
                    } else if !matcher.is_alone {
                        self.note_undecided(matcher, why);
                    }
                }
                Outcome::Possible(refinement) => {
                    if known.iter().any(|(key, _)| m.contains(at.ty, key.value)) {
                        known.iter().for_each(|&(key, value)| m.learn(key, value));
                    }
                    let inside = Scope { env: refinement.env, ..scope };
                    self.clauses.defined = (id, at.args, self.clauses.params.len());
                    let body = self.under_observation(matcher, id, &at.given, |elab, matcher| {
                        elab.compile(matcher, inside, rows, at.ty)
                    });
                    self.clauses.defined = outer;
                    let mut names: Vec<_> = inside
                        .env
                        .values()
                        .take((inside.env.depth() - scope.env.depth()) as usize)
                        .map(Value::var_name)
                        .collect();
                    names.reverse();
                    if let (Tree::Leaf(term) | Tree::Clause(_, &Tree::Leaf(term)), []) = (body, &names[..])
                        && !self.has_indices(goal)
                    {
                        known.push((Typed { value: call(id, at.args), ty: at.ty }, m.eval(term, scope.env)));
                    }
                    let (names, pruned) = (m.slice(&names), m.slice(&refinement.pruned));
                    branches.push(Branch { label: Label::Constructor(id), names, pruned, body });
                }
            }
            m.undo(mark);
        }
        Ok(Tree::Copatterns(m.slice(&branches)))
    }

    /// Whether the indices rule out every observation, so that no clause is needed.
    pub(super) fn has_no_observation(&self, scope: Scope<'a>, goal: Value<'a>) -> bool {
        let (m, observed) = (self.m, Typed { value: self.m.var(None, goal), ty: goal });
        let is_refuted = |&id: &Id| {
            let mark = m.mark();
            let is_refuted = matches!(observe(m, scope.env, id, observed), Some((Outcome::Impossible, _)));
            m.undo(mark);
            is_refuted
        };
        self.observed_type(goal).is_some_and(|(.., ids)| ids.iter().all(is_refuted))
    }

    /// Looks at the type that each observation or field gives, unless the indices rule that one out.
    pub fn each_observation(
        &self,
        scope: Scope<'a>,
        observed: Typed<'a>,
        mut visit: impl FnMut(Id, Value<'a>),
    ) -> Option<()> {
        for &id in self.observed_type(observed.ty)?.2 {
            let mark = self.m.mark();
            if let Some((Outcome::Possible(_) | Outcome::Stuck(_), at)) = observe(self.m, scope.env, id, observed) {
                visit(id, at.ty);
            }
            self.m.undo(mark);
        }
        Some(())
    }

    /// Whether the body at hand stands under an observation or a field.
    pub fn is_under_observation(&self) -> bool {
        self.m.observed(self.clauses.defined.0).is_some()
    }
}
