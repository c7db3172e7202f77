//! The clauses of a definition: their tree, and then each clause that it does not reach on its own.

use super::matcher::Matcher;
use super::rows::{Row, named_pattern};
use crate::core::{Binder, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::elab::{Category, Report};
use crate::nbe::Value;
use crate::syntax::ast::{Clause, Span};

impl<'a> Elab<'_, 'a> {
    /// `passed` are the free names that were bound before a written parameter, which patterns can still name.
    pub(super) fn top_clauses(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        clauses: &'a [Clause<'a>],
        mut passed: Vec<(Value<'a>, Binder)>,
        goal: Value<'a>,
    ) -> Tree<'a> {
        let m = self.m;
        passed.retain(|&(_, binder)| clauses.iter().any(|clause| named_pattern(clause, binder).is_some()));
        let row = |clause, position| Row::of_clause(clause, position).facing(m, &passed);
        let rows = || clauses.iter().zip(0..).map(|(clause, position)| row(clause, position)).collect();
        let (failures, first) = (self.found.failures, self.clauses.reached.len());
        let tree = self.compile_whole(&mut Matcher::new(span, false, passed.clone()), scope, rows, goal);
        let reached: hashbrown::HashSet<Span> = self.clauses.reached[first..].iter().copied().collect();
        if self.found.failures == failures {
            clauses
                .iter()
                .filter(|clause| !reached.contains(&clause.span))
                .for_each(|clause| self.check_alone(scope, row(clause, 0), goal));
        }
        tree
    }

    /// A clause that nothing reaches must still make sense.
    fn check_alone(&mut self, scope: Scope<'a>, row: Row<'a>, goal: Value<'a>) {
        let clause = row.clause;
        let (snapshot, reports, reached) = (self.snapshot(), self.found.reports.len(), self.clauses.reached.len());
        let mut matcher = Matcher { is_alone: true, ..Matcher::new(clause.span, false, Vec::new()) };
        self.compile(&mut matcher, scope, vec![row], goal);
        let (failed, is_possible) = (self.has_failed_since(&snapshot), self.clauses.reached.len() > reached);
        let mut reports = self.found.reports.split_off(reports);
        self.roll_back(&snapshot);
        if failed {
            self.found.reports.append(&mut reports);
            self.found.failures += 1;
        } else if is_possible || matcher.met_variable_pattern {
            self.clauses.written.push(clause.span);
        } else {
            let report = Report::error(
                Category::Pattern,
                clause.span,
                "this clause can never match: its patterns contradict their types",
            );
            self.found.reports.push(report.with_help("a case that the types refute is left out".to_owned()));
            self.found.failures += 1;
        }
    }
}
