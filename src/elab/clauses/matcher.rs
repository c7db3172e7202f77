//! Clauses to case trees: split on what blocks the first clause that is left, with the kernel's own split.

use super::catch_all::{CatchAll, Live};
use super::copatterns::{OBSERVE_INSTEAD, WRITE_AMPERSAND, is_observed_next};
use super::order::Order;
use super::rows::{Blocked, Constraint, Row, Use, Want};
use crate::core::{Binder, Binding, Ix, Label, Test, Tree};
use crate::elab::Category;
use crate::elab::clauses::split::Subject;
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Given;
use crate::nbe::{LfView, Machine, Value, View};
use crate::print::Choice;
use crate::syntax::ast::{Arg, Pattern, PatternKind, Span};

/// Deeper than this, a failed attempt gets no second choice, or nested errors would take exponential time.
pub const MOST_OPEN_ATTEMPTS: u32 = 3;

/// What is known on the way from the root of one `where` or `case` to the node being built.
pub struct Matcher<'a> {
    pub span: Span,
    pub is_case: bool,
    /// One clause is being checked on its own, and coverage does not matter.
    pub is_alone: bool,
    pub met_variable_pattern: bool,
    pub met_stuck_equation: bool,
    pub met_string: bool,
    pub order: Order,
    pub catch_all: Option<CatchAll<'a>>,
    /// Matching numerals whole has not been enough.
    pub spells_numerals: bool,
    /// The most arguments that any branch has bound.
    pub most_roots: usize,
    pub roots: Vec<(Value<'a>, Binder)>,
    pub choices: Vec<Choice<'a>>,
    pub failed_tests: Vec<(Subject<'a>, Value<'a>)>,
}

/// A variable that is about to be split, with all that a tree node needs.
pub struct Node<'a> {
    pub scope: Scope<'a>,
    pub index: Ix,
    pub var: Value<'a>,
    pub subject: Subject<'a>,
    pub test: Test<'a>,
    /// Binds the variable first, if it is new.
    pub bindings: Vec<&'a Binding<'a>>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(span: Span, is_case: bool, roots: Vec<(Value<'a>, Binder)>) -> Self {
        Matcher {
            span,
            is_case,
            is_alone: false,
            met_variable_pattern: false,
            met_stuck_equation: false,
            met_string: false,
            order: Order::Written,
            catch_all: None,
            spells_numerals: false,
            most_roots: roots.len(),
            roots,
            choices: Vec::new(),
            failed_tests: Vec::new(),
        }
    }

    pub fn of_case(m: &Machine<'a>, span: Span, subjects: &[(Value<'a>, Value<'a>)]) -> Self {
        let root = |&(value, _): &(Value<'a>, Value<'a>)| match (!value.is_var()).then(|| m.whnf(value)) {
            Some(View::Box(term)) if let LfView::Stuck(stuck) = m.lf_force(term) => stuck.head,
            _ => value,
        };
        Matcher::new(span, true, subjects.iter().map(|subject| (root(subject), Binder::default())).collect())
    }
}

impl<'a> Elab<'_, 'a> {
    /// Errors are recorded, and leave a gap.
    pub(super) fn compile(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        rows: Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Tree<'a> {
        let (stumbled, params, roots) = (self.found.has_stumbled, self.clauses.params.len(), matcher.roots.len());
        let tree = self.m.deep(|| self.node(matcher, scope, rows, goal));
        self.found.has_stumbled = stumbled;
        self.clauses.params.truncate(params);
        matcher.roots.truncate(roots);
        tree.unwrap_or(Tree::Missing)
    }

    /// Binds one more argument, and shows it to each row.
    pub(super) fn bind_root(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: &mut Scope<'a>,
        rows: &mut [Row<'a>],
        goal: &mut Value<'a>,
    ) -> Res<Option<Binder>> {
        let m = self.m;
        let View::Pi(pi) = m.whnf(*goal) else { return Ok(None) };
        let (inner, var) = self.bind_unnamed(*scope, matcher.span, pi);
        for row in rows {
            let is_context =
                |pattern: &Pattern<'a>| matches!(pattern.kind, PatternKind::Context(..) | PatternKind::EmptyContext);
            if matches!(row.rest.first(), Some(Arg::Implicit(pattern)) if is_context(pattern)) && self.is_no_context(pi)
            {
                continue;
            }
            if let Some(name) = row.observation().filter(|_| !pi.binder.implicit) {
                let message = format!(
                    "what is observed here is still a function, of type `{}`",
                    self.printer().value(scope.env, *goal, None)
                );
                return self.fail_with_help(
                    Category::Pattern,
                    name.span,
                    message,
                    "write a pattern for each argument before the `&`",
                );
            }
            match self.next_argument(&mut row.rest, pi.binder, &mut row.named_early) {
                Given::Written(pattern) => row.todo.push(Constraint::new(pattern, var, pi.domain)),
                Given::Inferred if row.surplus.is_none() => {}
                Given::Inferred | Given::Nothing => {
                    row.surplus.get_or_insert((*goal, Vec::new())).1.push(Use::Argument(var))
                }
                Given::Stray(stray) => return self.stray_argument(Category::Pattern, stray),
            }
        }
        matcher.roots.push((var, pi.binder));
        matcher.most_roots = matcher.most_roots.max(matcher.roots.len());
        (*scope, *goal) = (inner, m.codomain(pi, var));
        Ok(Some(pi.binder))
    }

    fn node(
        &mut self,
        matcher: &mut Matcher<'a>,
        mut scope: Scope<'a>,
        mut rows: Vec<Row<'a>>,
        mut goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        self.m.tick();
        self.count_spelled_node()?;
        let (mut binders, first_root) = (Vec::new(), matcher.roots.len());
        while rows.first().is_some_and(|row| !row.rest.is_empty())
            && let Some(binder) = self.bind_root(matcher, &mut scope, &mut rows, &mut goal)?
        {
            binders.push(binder);
        }
        let (mut live, count) = (Vec::new(), rows.len());
        for mut row in rows {
            let Some(blocked) = self.advance(scope, &mut row)? else { continue };
            matcher.met_string |= row.todo.iter().any(|at| self.is_in_string(at));
            let is_last = row.is_irrefutable();
            live.push((row, blocked));
            if is_last {
                break;
            }
        }
        let can_bind_more = matches!(self.m.whnf(goal), View::Pi(_));
        let tree = match live.first() {
            None => self.uncovered(matcher, scope, goal)?,
            Some((row, _)) if !row.rest.is_empty() && can_bind_more && live.len() < count => {
                self.compile(matcher, scope, live.into_iter().map(|(row, _)| row).collect(), goal)
            }
            Some((row, blocked)) if is_observed_next(row, blocked) => {
                self.copatterns(matcher, scope, live.into_iter().map(|(row, _)| row).collect(), goal)?
            }
            Some((row, blocked)) if blocked.is_empty() => match row.rest.first() {
                Some(extra) => {
                    let message = format!(
                        "this clause has too many patterns: what is left has type `{}`",
                        self.printer().value(scope.env, goal, None)
                    );
                    let help = match matcher.roots.len() < self.clauses.params.len()
                        && row.rest.len() == row.clause.patterns.len()
                    {
                        true => "patterns are for the arguments after the colon; move a parameter there to match on it",
                        false if self.lacks_ampersand(row, goal) => WRITE_AMPERSAND,
                        false => "a constructor with arguments needs parentheses, as in `(suc n)`",
                    };
                    return self.fail_with_help(Category::Pattern, extra.inner().span, message, help);
                }
                None if let Some(tree) = self.fall(matcher, scope, row) => tree,
                None => self.leaf(matcher, scope, live.into_iter().map(|(row, _)| row).collect(), goal)?,
            },
            Some((row, blocked)) => {
                if let (Some(extra), false, Blocked::Waits(_)) =
                    (row.rest.first(), can_bind_more || row.observation().is_some(), &blocked[0])
                {
                    let help = "a constructor with arguments needs parentheses, as in `(suc n)`";
                    return self.fail_with_help(
                        Category::Pattern,
                        extra.inner().span,
                        "this clause has too many patterns",
                        help,
                    );
                }
                self.with_catch_all(matcher, scope, live, goal)?
            }
        };
        // Messages about calls should use the names that the clauses gave.
        binders
            .iter_mut()
            .zip(&matcher.roots[first_root..])
            .for_each(|(binder, (var, _))| binder.name = var.var_name());
        Ok(self.intro(&binders, tree))
    }

    /// Asks what the first row is blocked on.
    pub(super) fn ask(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        live: Live<'a>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        if let Some(tree) = self.split_on_numerals(matcher, scope, &live, goal) {
            return Ok(tree);
        }
        match self.choose(matcher, scope, &live) {
            Blocked::Waits(_) if self.uses_broken => Err(self.stop()),
            Blocked::Waits(report) => Err(self.report(*report)),
            Blocked::Split { value, ty, want, span } => {
                matcher.met_variable_pattern |=
                    !matches!(want, Want::Exactly(Label::Constructor(_))) && self.context_of(ty).is_some();
                let Some(node) = self.split_node(scope, value, ty) else {
                    return self.cannot_match(scope, span, ty);
                };
                self.split(matcher, node, value, live, goal)
            }
            Blocked::Avoids { value, ty, narrowing, span } => {
                let (scope, index, bindings) = self.slot(scope, value, ty);
                let var = scope.env.get(index);
                let node = Node {
                    scope,
                    index,
                    var,
                    subject: Subject::Avoids(ty, narrowing),
                    test: Test::Avoids(narrowing),
                    bindings,
                };
                let rows: Vec<_> = live.into_iter().map(|(row, _)| row).collect();
                self.test(matcher, node, span, rows.clone(), rows[1..].to_vec(), goal)
            }
        }
    }

    pub(super) fn cannot_match<T>(&mut self, scope: Scope<'a>, span: Span, ty: Value<'a>) -> Res<T> {
        let message = format!("a value of type `{}` cannot be matched", self.printer().value(scope.env, ty, None));
        match self.m.whnf(ty) {
            _ if self.uses_broken => Err(self.stop()),
            _ if self.is_codata(ty) => self.fail_with_help(Category::Pattern, span, message, OBSERVE_INSTEAD),
            View::Data(..) | View::BoxType(..) | View::VarType(..) => self.fail_with_help(
                Category::Pattern,
                span,
                message,
                "nothing matches on a type until its whole `and` group is declared",
            ),
            _ => self.fail(Category::Pattern, span, message),
        }
    }
}
