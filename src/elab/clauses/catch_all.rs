//! A last clause that several branches would fall back on is checked once, if it can do without what they learn.

use super::matcher::{MOST_OPEN_ATTEMPTS, Matcher};
use super::order::Order;
use super::rows::{Blocked, Row};
use crate::core::{Name, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::nbe::Value;
use crate::syntax::ast::{Pattern, PatternKind};

const MOST_SPELLED_NODES: usize = 50_000;

pub type Live<'a> = Vec<(Row<'a>, Vec<Blocked<'a>>)>;

/// The clause that the branches at hand fall back on.
#[derive(Clone, Copy)]
pub struct CatchAll<'a> {
    position: u32,
    roots: usize,
    depth: u32,
    /// `None` if each branch has to check it again.
    tree: Option<&'a Tree<'a>>,
}

/// A try in which every catch-all is checked for each of its cases at once. It ends at its first failure.
#[derive(Clone, Copy)]
pub struct Spelling {
    failures_before: u32,
    nodes: usize,
}

impl<'a> Elab<'_, 'a> {
    /// A whole `where` or `case`. Second tries end at some depth, so the outermost makes one for all those inside.
    pub(super) fn compile_whole(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        rows: impl Fn() -> Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Tree<'a> {
        if self.clauses.open_defaults > 0 {
            return self.compile_in_some_order(matcher, scope, rows, goal);
        }
        let (snapshot, outer) = (self.snapshot(), std::mem::take(&mut self.clauses.was_cut_short));
        let is_wanting = |elab: &Self| elab.has_failed_since(&snapshot) || elab.misses_cases_since(&snapshot);
        let mut tree = self.compile_in_some_order(matcher, scope, &rows, goal);
        if self.clauses.was_cut_short && self.clauses.spelling.is_none() {
            // If that fails too, the messages are clearer for the clauses as they were written.
            for is_spelled in [true, false] {
                if is_wanting(self) {
                    self.roll_back(&snapshot);
                    matcher.order = Order::Written;
                    self.clauses.spelling =
                        is_spelled.then_some(Spelling { failures_before: self.found.failures, nodes: 0 });
                    tree = self.compile_in_some_order(matcher, scope, &rows, goal);
                    self.clauses.spelling = None;
                }
            }
        }
        self.clauses.was_cut_short = outer;
        tree
    }

    pub(super) fn count_spelled_node(&mut self) -> Res<()> {
        let Some(spelling) = &mut self.clauses.spelling else { return Ok(()) };
        spelling.nodes += 1;
        let is_over = spelling.nodes > MOST_SPELLED_NODES || self.found.failures > spelling.failures_before;
        if is_over { Err(self.stop()) } else { Ok(()) }
    }

    /// The way to a clause that has been checked already.
    pub(super) fn fall(&mut self, matcher: &Matcher<'a>, scope: Scope<'a>, row: &Row<'a>) -> Option<Tree<'a>> {
        let last = matcher.catch_all.filter(|it| (it.position, it.roots) == (row.position, matcher.roots.len()))?;
        let tree = Tree::Fall(scope.env.depth() - last.depth, last.tree?);
        self.clauses.reached.push(row.clause.span);
        Some(tree)
    }

    /// Builds the tree for rows of which the first is blocked.
    pub(super) fn with_catch_all(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        live: Live<'a>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        let Some(row) = self.repeated_row(matcher, &live).cloned() else {
            return self.ask(matcher, scope, live, goal);
        };
        let (snapshot, span, outer) = (self.snapshot(), row.clause.span, matcher.catch_all);
        let unshared =
            CatchAll { position: row.position, roots: matcher.roots.len(), depth: scope.env.depth(), tree: None };
        let is_deep = self.clauses.catch_alls >= MOST_OPEN_ATTEMPTS;
        self.clauses.catch_alls += 1;
        self.clauses.open_defaults += 1;
        matcher.catch_all = Some(unshared);
        let last = self.m.alloc(self.compile(matcher, scope, vec![row], goal));
        let is_wanting = |elab: &Self| elab.has_failed_since(&snapshot) || elab.misses_cases_since(&snapshot);
        // A second try at every level of a deep nest would take exponential time.
        let is_final = match is_wanting(self) {
            true => is_deep && self.clauses.hopeless.contains(&span),
            false => is_deep || !self.has_holes_since(&snapshot),
        };
        self.clauses.was_cut_short |= is_final && is_wanting(self);
        let shared = is_final.then(|| {
            let reached = self.clauses.reached.len();
            matcher.catch_all = Some(CatchAll { tree: Some(last), ..unshared });
            let first = self.ask(matcher, scope, live.clone(), goal);
            (first.is_err() || self.clauses.reached[reached..].contains(&span)).then_some(first)
        });
        let tree = match shared.flatten() {
            Some(first) => {
                self.clauses.has_shared = true;
                first.map(|first| Tree::Otherwise(self.m.alloc(first), last))
            }
            None => {
                self.roll_back(&snapshot);
                matcher.catch_all = Some(unshared);
                let tree = self.ask(matcher, scope, live, goal);
                self.clauses.hopeless.extend(is_wanting(self).then_some(span));
                tree
            }
        };
        self.clauses.catch_alls -= 1;
        self.clauses.open_defaults -= 1;
        matcher.catch_all = outer;
        tree
    }

    /// The last row, if it matches everything and may be come to in more than one way.
    fn repeated_row<'r>(&self, matcher: &Matcher<'a>, live: &'r Live<'a>) -> Option<&'r Row<'a>> {
        let ((last, _), earlier) = live.split_last()?;
        let is_new = matcher.catch_all.is_none_or(|it| it.position != last.position);
        let is_nested = |(row, _): &(Row<'a>, _)| {
            row.todo.len() > 1 || row.todo.iter().any(|constraint| self.tests(constraint.pattern) > 1)
        };
        let is_worth_it = || last.clause.body.kind.name().is_none() && earlier.iter().any(is_nested);
        let is_plain =
            last.is_irrefutable() && last.variables.is_empty() && earlier.iter().all(|it| it.0.rest.is_empty());
        (self.clauses.may_share && self.clauses.spelling.is_none() && is_new && is_plain && is_worth_it())
            .then_some(last)
    }

    fn is_successor(&self, name: Name) -> bool {
        self.globals.options.names.with_text(name, |text| text != "0" && text.bytes().all(|it| it.is_ascii_digit()))
    }

    /// About how many questions a pattern asks.
    fn tests(&self, pattern: &Pattern<'a>) -> usize {
        self.m.deep(|| match pattern.kind {
            PatternKind::Name(name) if self.is_string(name) || self.is_successor(name) => 2,
            PatternKind::Name(name) | PatternKind::Prefix(name) => usize::from(!self.binds_in_pattern(name)),
            PatternKind::Wildcard | PatternKind::Dot(_) => 0,
            PatternKind::Spine(parts) => parts.iter().map(|part| self.tests(part.inner())).sum(),
            PatternKind::Record(fields) => fields.iter().map(|(_, field)| self.tests(field)).sum(),
            PatternKind::List(elements) => 1 + elements.len(),
            PatternKind::Annotation(inner, _) | PatternKind::LfFn(_, inner) | PatternKind::Box(_, inner) => {
                self.tests(inner)
            }
            _ => 1,
        })
    }
}
