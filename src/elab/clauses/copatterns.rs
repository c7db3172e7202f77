//! Clauses that go on with an observation. A `codata` gets a node of the tree, and a record is built from one lifted
//! definition for each field.

use super::matcher::Matcher;
use super::rows::{Constraint, Row, Use};
use super::split::{Observing, Outcome, observe};
use crate::core::{Binder, Branch, ClauseMark, Id, Label, Nature, Term, Test, Tree};
use crate::elab::Category;
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Given;
use crate::nbe::{Typed, Value, View};
use crate::print::{BY_FIELDS, Choice};

pub(super) const OBSERVE_INSTEAD: &str =
    "nothing matches on a `codata`; apply one of its observations, and match on that";

/// A row, and the observation that it goes on with, unless it has come to its body.
type Sorted<'a> = (Option<Id>, Row<'a>);

impl<'a> Elab<'_, 'a> {
    /// A finished `codata` or record, with its arguments and its observations.
    pub(super) fn observed_type(&self, ty: Value<'a>) -> Option<(Id, &'a [Value<'a>], &'a [Id])> {
        let View::Data(id, args) = self.m.whnf(ty) else { return None };
        Some((id, args, self.m.data(id).filter(|data| data.nature != Nature::Inductive)?.observations?))
    }

    pub(super) fn is_codata(&self, ty: Value<'a>) -> bool {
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
            sorted.push((id.map(|(_, id)| id), row));
        }
        match self.m.record_type(data).and_then(|record| record.constructors) {
            Some(&[con]) => self.record_by_fields(matcher, scope, &sorted, goal, (con, args, ids)),
            _ => self.observations(matcher, scope, &sorted, goal, ids),
        }
    }

    /// The rows for one observation, each with its patterns for the arguments that the observation is `given`.
    fn rows_for(&mut self, sorted: &[Sorted<'a>], id: Id, goal: Value<'a>, at: &Observing<'a>) -> Vec<Row<'a>> {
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
    fn under_observation<R>(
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

    fn observations(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        sorted: &[Sorted<'a>],
        goal: Value<'a>,
        ids: &[Id],
    ) -> Res<Tree<'a>> {
        let (m, outer @ (head, first, earlier)) = (self.m, self.clauses.defined);
        let call = |id, args: &[Value<'a>]| m.apply(m.eval(Term::Def(id, &[]), m.empty_env()), args);
        let observed = Typed { value: call(head, &[first, &self.clauses.params[earlier..]].concat()), ty: goal };
        let (mut branches, mut known) = (Vec::new(), Vec::<(Typed<'a>, Value<'a>)>::new());
        for &id in ids {
            let mark = m.mark();
            let (outcome, at) = observe(m, scope.env, id, observed).ok_or_else(|| self.stop())?;
            let rows = self.rows_for(sorted, id, goal, &at);
            match outcome {
                Outcome::Impossible => {}
                Outcome::Stuck(equation) => {
                    let equation = equation.map_or(String::new(), |stuck| self.show_equation(stuck));
                    let why = format!("this equation is stuck: {equation}");
                    if let Some(row) = rows.first() {
                        let message = format!("cannot decide whether `{}` applies here\n{why}", self.globals.title(id));
                        m.undo(mark);
                        return self.fail(Category::Pattern, row.clause.span, message);
                    } else if !matcher.is_alone {
                        self.under_observation(matcher, id, &[], |elab, matcher| {
                            elab.note_missing(matcher, scope, Some(why), None)
                        });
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

    fn record_by_fields(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        sorted: &[Sorted<'a>],
        goal: Value<'a>,
        (con, params, ids): (Id, &[Value<'a>], &[Id]),
    ) -> Res<Tree<'a>> {
        let (m, mut fields) = (self.m, Vec::new());
        let mut rest = m.constructor_type(con, params).ok_or_else(|| self.stop())?;
        for &id in ids {
            let View::Pi(pi) = m.whnf(rest) else { return Err(self.stop()) };
            let at =
                Observing { given: Vec::new(), args: m.slice(&[params, &[m.var(None, goal)]].concat()), ty: pi.domain };
            let rows = self.rows_for(sorted, id, goal, &at);
            let field = self.lift(scope, matcher.span, at.ty, |elab, scope| {
                elab.under_observation(matcher, id, &[], |elab, matcher| elab.compile(matcher, scope, rows, at.ty))
            })?;
            fields.push(field);
            rest = m.codomain(pi, m.eval(field, scope.env));
        }
        let tree = Tree::Leaf(Term::Con(con, m.slice(&fields)));
        Ok(match self.globals.options.explain {
            Some(_) => Tree::Clause(m.alloc(ClauseMark { position: BY_FIELDS, names: &[] }), m.alloc(tree)),
            None => tree,
        })
    }
}
