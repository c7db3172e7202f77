//! Which variable to split next. The first clause decides, unless that gets stuck and another order does not.

use super::matcher::{MOST_OPEN_ATTEMPTS, Matcher, Node};
use super::rows::{Blocked, Row};
use super::split::Outcome;
use crate::core::{Label, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Value, View};

/// So many of the last arguments get their turn at being split first.
const MOST_STARTS: usize = 12;

#[derive(Clone, Copy)]
pub enum Order {
    Written,
    LastFirst,
    /// This argument, if any clause looks at it, and then as written.
    StartingWith(usize),
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn compile_in_some_order(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        rows: impl Fn() -> Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Tree<'a> {
        let snapshot = self.snapshot();
        let is_wanting = |elab: &Self| elab.has_failed_since(&snapshot) || elab.misses_cases_since(&snapshot);
        let tree = self.compile(matcher, scope, rows(), goal);
        if !matcher.met_stuck_equation || !is_wanting(self) || self.attempts >= MOST_OPEN_ATTEMPTS {
            return tree;
        }
        let has_failed = self.has_failed_since(&snapshot);
        let starts = (0..matcher.most_roots).rev().take(MOST_STARTS).map(Order::StartingWith);
        for order in [Order::LastFirst].into_iter().chain(starts) {
            self.roll_back(&snapshot);
            (matcher.order, matcher.met_stuck_equation) = (order, false);
            self.attempts += 1;
            let tree = self.compile(matcher, scope, rows(), goal);
            self.attempts -= 1;
            // An error that is left once nothing is stuck is the one to report.
            if !is_wanting(self) || has_failed && !matcher.met_stuck_equation {
                return tree;
            }
        }
        self.roll_back(&snapshot);
        matcher.order = Order::Written;
        self.compile(matcher, scope, rows(), goal)
    }

    /// The first pattern that can be split without a stuck equation, or failing that the first that can be split.
    pub(super) fn choose(
        &mut self,
        matcher: &Matcher<'a>,
        scope: Scope<'a>,
        live: &[(Row<'a>, Vec<Blocked<'a>>)],
    ) -> Blocked<'a> {
        if let Order::StartingWith(place) = matcher.order
            && let Some(root) = matcher.roots.get(place).map(|&(root, _)| self.m.force(root))
            && let Some(reason) = live
                .iter()
                .flat_map(|(_, blocked)| blocked)
                .find(|reason| matches!(reason, Blocked::Split { value, .. } if *value == root))
        {
            return reason.clone();
        }
        let blocked = &live[0].1;
        let mut candidates: Vec<_> = blocked.iter().filter(|reason| !matches!(reason, Blocked::Waits(_))).collect();
        if matches!(matcher.order, Order::LastFirst) {
            candidates.reverse();
        }
        let [first, _, ..] = candidates[..] else { return candidates.pop().unwrap_or(&blocked[0]).clone() };
        let is_clear = |reason: &&Blocked<'a>| match **reason {
            Blocked::Split { value, ty, .. } if self.has_indices(ty) => {
                self.split_node(scope, value, ty).is_some_and(|node| !self.has_stuck_case(&node))
            }
            _ => true,
        };
        candidates.into_iter().find(is_clear).unwrap_or(first).clone()
    }

    pub fn has_indices(&self, ty: Value<'a>) -> bool {
        let m = self.m;
        match m.whnf(ty) {
            View::Data(data, args) => m.data(data).is_some_and(|data| args.len() > data.params as usize),
            View::BoxType(_, ty) | View::VarType(_, ty) => m
                .target(ty)
                .and_then(|(family, _)| m.family(family))
                .is_some_and(|family| family.kind.arguments().next().is_some()),
            _ => false,
        }
    }

    /// Looks at the outcome of one label, and assumes nothing.
    pub(super) fn probe<R>(&self, node: &Node<'a>, label: Label, look: impl FnOnce(Outcome<'a>) -> R) -> R {
        let mark = self.m.mark();
        let result = look(node.subject.enter(self.m, node.scope.env, node.var, label));
        self.m.undo(mark);
        result
    }

    pub(super) fn has_stuck_case(&self, node: &Node<'a>) -> bool {
        let is_stuck =
            |label| label != Label::Unknown && self.probe(node, label, |outcome| matches!(outcome, Outcome::Stuck(_)));
        node.subject.labels(self.m).into_iter().any(is_stuck)
    }
}
