//! A missing case that cannot occur, though it takes more splitting to see that. The clauses that show it are only
//! suggested, so no verdict depends on how far the search goes.

use super::matcher::Matcher;
use super::split::Outcome;
use crate::core::{Id, Label, Test, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Value, catch_halt};

const DEEPEST: u32 = 4;
const MOST_CASES: usize = 12;
const MOST_SPLITS: u32 = 200;
const STEPS: u64 = 50_000;

/// A clause to paste.
pub struct Suggestion {
    pub patterns: String,
    pub body: String,
    /// The constructors for which `_` stands, as they have no name here.
    pub unnamed: Vec<Id>,
}

impl Suggestion {
    pub(super) fn catch_all(matcher: &Matcher<'_>) -> Suggestion {
        let observation = matcher.choices.iter().find(|choice| matches!(choice.test, Test::Observe));
        let arguments = matcher.roots.iter().take_while(|(root, _)| observation.is_none_or(|it| it.scrutinee != *root));
        let blanks: Vec<_> = arguments.filter(|(_, binder)| !binder.implicit).map(|_| "_").collect();
        let patterns = blanks.join(if matcher.is_case { ", " } else { " " });
        Suggestion { patterns, body: "?".to_owned(), unnamed: Vec::new() }
    }
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn suggestion(&self, matcher: &Matcher<'a>, scope: Scope<'a>, empty: Option<Value<'a>>) -> Suggestion {
        let printed = self.printer().patterns_binding(scope.env, &matcher.roots, &matcher.choices, empty);
        let name = printed.bound.or_else(|| self.name_in_scope(scope, empty?)).filter(|_| printed.unnamed.is_empty());
        Suggestion {
            patterns: printed.texts.join(if matcher.is_case { ", " } else { " " }),
            body: name.map_or("?".to_owned(), |name| format!("impossible {name}")),
            unnamed: printed.unnamed,
        }
    }

    /// The clauses that refute the case at hand, with as few splits as will do.
    pub(super) fn refuting_clauses(&mut self, matcher: &Matcher<'a>, scope: Scope<'a>) -> Option<Vec<Suggestion>> {
        let (m, mark, mut splits) = (self.m, self.m.mark(), MOST_SPLITS);
        let roots = matcher.roots.iter().map(|&(root, _)| root);
        let places: Vec<_> = roots.chain(matcher.choices.iter().flat_map(|choice| choice.bound).copied()).collect();
        let mut own = Matcher::of_case(m, matcher.span, &[]);
        (own.is_case, own.roots, own.choices) = (matcher.is_case, matcher.roots.clone(), matcher.choices.clone());
        let search = || {
            (1..=DEEPEST).find_map(|depth| {
                let inner =
                    places.iter().find_map(|&var| self.split_until_empty(&mut own, scope, var, depth, &mut splits));
                inner.or_else(|| {
                    let mut outer = scope.env.values().filter(|var| !places.contains(var));
                    outer.find_map(|var| self.nested_case(&own, scope, var, depth, &mut splits))
                })
            })
        };
        let found = catch_halt(|| m.within(STEPS, search));
        m.undo(mark);
        found.ok().flatten().flatten()
    }

    /// For a variable that the patterns do not reach.
    fn nested_case(
        &mut self,
        matcher: &Matcher<'a>,
        scope: Scope<'a>,
        var: Value<'a>,
        depth: u32,
        splits: &mut u32,
    ) -> Option<Vec<Suggestion>> {
        let mut inner = Matcher::of_case(self.m, matcher.span, &[(var, var.var_type()?)]);
        let branches = self.split_until_empty(&mut inner, scope, var, depth, splits)?;
        let name = self.name_in_scope(scope, var)?;
        let text: String = branches.iter().map(|branch| format!(" | {} => {}", branch.patterns, branch.body)).collect();
        let mut clause = self.suggestion(matcher, scope, None);
        if clause.unnamed.is_empty() {
            clause.body = format!("(case {name} where{text})");
        }
        Some(vec![clause])
    }

    fn split_until_empty(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        var: Value<'a>,
        depth: u32,
        splits: &mut u32,
    ) -> Option<Vec<Suggestion>> {
        let m = self.m;
        let is_open =
            var.var_solution().is_none() || var.is_let() && matcher.roots.iter().any(|&(root, _)| root == var);
        let is_split = matcher.choices.iter().any(|choice| choice.scrutinee == var);
        let ty = var.var_type().filter(|_| is_open && !is_split)?;
        *splits = splits.checked_sub(1)?;
        let node = self.split_node(scope, var, ty)?;
        let mut clauses = Vec::new();
        for label in Some(node.subject.labels(m)).filter(|labels| labels.len() <= MOST_CASES)? {
            let (mark, mut found) = (m.mark(), None);
            match node.subject.enter(m, node.scope.env, node.var, label) {
                Outcome::Impossible => found = Some(Vec::new()),
                Outcome::Stuck(_) => {}
                Outcome::Possible(refinement) => {
                    self.branch(matcher, &node, label, refinement, |elab, matcher, scope| {
                        let choice = *matcher.choices.last().expect("the branch has made a choice");
                        let restates = label == Label::Variable || matches!(choice.test, Test::Function);
                        let left = depth - u32::from(!restates);
                        let empty = scope.env.values().find(|&var| elab.refute(matcher, scope, var).is_some());
                        found = match empty {
                            Some(empty) => Some(vec![elab.suggestion(matcher, scope, Some(empty))]),
                            None if left == 0 => None,
                            None => (choice.bound.iter())
                                .find_map(|&field| elab.split_until_empty(matcher, scope, field, left, splits)),
                        };
                        Tree::Missing
                    });
                }
            }
            m.undo(mark);
            clauses.append(&mut found?);
        }
        Some(clauses).filter(|clauses| !clauses.is_empty())
    }
}
