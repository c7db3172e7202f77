//! Large numerals as patterns: one split asks which of them the scrutinee is.

use hashbrown::HashMap;

use super::catch_all::Live;
use super::literals::Spelled;
use super::matcher::{Matcher, Node};
use super::rows::{Blocked, Row};
use super::split::Subject;
use crate::core::{Label, Numeral, Test, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::Value;

/// Smaller ones are matched one constructor at a time.
const LEAST_TESTED: u64 = 8;
/// So are those up to this one, if the other clauses need to know which number they are for.
const MOST_SPELLED: u64 = 4096;

impl<'a> Elab<'_, 'a> {
    /// The split for the first rows, if each starts by asking for a numeral at one place. It is stuck on the same
    /// values as a split for each successor would be.
    pub(super) fn split_on_numerals(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        live: &Live<'a>,
        goal: Value<'a>,
    ) -> Option<Tree<'a>> {
        let (m, &Blocked::Split { value, ty, .. }) = (self.m, live[0].1.first()?) else { return None };
        let numeral = m.numeral_type(ty)?;
        let (mut first, mut others) = (Vec::<(u64, &Row<'a>)>::new(), Vec::new());
        for (row, blocked) in live {
            let is_here = |reason: &Blocked<'a>| matches!(*reason, Blocked::Split { value: own, .. } if own == value);
            match blocked.iter().position(is_here) {
                Some(0) if others.is_empty() => first.push((self.wanted_numeral(scope, row, 0)?, row)),
                Some(place) => others.push(self.wanted_numeral(scope, row, place).map(|_| row.clone())?),
                None => others.push(row.clone()),
            }
        }
        let largest = first.iter().map(|&(wanted, _)| wanted).max()?;
        let can_spell = largest <= MOST_SPELLED && !matcher.met_string;
        if largest < LEAST_TESTED || can_spell && matcher.spells_numerals {
            return None;
        }
        let numeral = Numeral { value: largest, ..numeral };
        let node = self.split_node(scope, value, ty)?;
        let node = Node { subject: Subject::Numeral(numeral), test: Test::Numeral(numeral), ..node };
        let snapshot = self.snapshot();
        let default = self.compile(matcher, node.scope, others.clone(), goal);
        let mut is_wanting = self.has_failed_since(&snapshot) || self.misses_cases_since(&snapshot);
        let (mut rows_for, mut branches) = (HashMap::<u64, Vec<Row<'a>>>::new(), Vec::new());
        first.iter().for_each(|&(wanted, row)| rows_for.entry(wanted).or_default().push(row.clone()));
        for (wanted, row) in first.into_iter().filter(move |_| !(is_wanting && can_spell)) {
            let Some(mut rows) = rows_for.remove(&wanted) else { continue };
            rows.extend_from_slice(&others);
            match self.cover(matcher, &node, Label::Numeral(wanted), rows, goal, row.clause.span) {
                Ok(branch) => branches.extend(branch),
                Err(_) => {
                    (is_wanting, branches) = (true, Vec::new());
                    break;
                }
            }
        }
        if is_wanting && (can_spell || branches.is_empty()) {
            self.roll_back(&snapshot);
            matcher.spells_numerals = true;
            return None;
        }
        Some(self.finish_node(node, branches, Some(default)))
    }

    fn wanted_numeral(&mut self, scope: Scope<'a>, row: &Row<'a>, place: usize) -> Option<u64> {
        let at = row.todo[place];
        let (head, []) = self.head_and_args(scope, at.pattern).ok()? else { return None };
        match self.spelled(at, head).ok()? {
            Some(Spelled::Numeral(value)) => Some(value),
            Some(_) => None,
            None => self.head_constructor(head, None, (None, &[])).filter(|&id| self.m.zero(id).is_some()).map(|_| 0),
        }
    }
}
