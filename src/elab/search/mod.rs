//! Proof search at a hole. It writes small pieces of source, such as `c ? ?`, elaborates them as if they stood in the
//! hole, and goes on at their holes. So it knows no typing rule, and what it finds reads as a person would write it.
//!
//! The size of a proof is bounded, and the bound grows until the budget is spent. It does not decide termination: it
//! only calls the definition on a part of an argument or under an observation, and whoever asked has the kernel check
//! the result.

mod congruence;
mod heads;
mod inversion;
mod refinements;
mod terms;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;

use super::metas::Hole;
use super::scope::Scope;
use super::state::Elab;
use crate::nbe::Value;
use crate::syntax::ast::{Expr, Span};
use crate::syntax::parse_expression;
use heads::Head;
use inversion::Branching;

const LARGEST_BOUND: u32 = 12;
/// Reductions that count as much as one try.
const STEPS_PER_TRY: u64 = 150;
/// For one try, so that a long computation is not waited for.
const MOST_STEPS: u64 = 200_000;

/// A hole to be filled, and how the search stands between two checks of its declaration.
pub struct Quest {
    hole: Span,
    /// How many tries are left, and how many each branch that reaches the hole may take.
    budget: Cell<u64>,
    pub share: u64,
    pub rejected: Vec<String>,
    /// A line break in one is followed by its indentation relative to the start.
    pub proposals: RefCell<Vec<String>>,
}

impl Quest {
    pub fn new(hole: Span, budget: u64) -> Quest {
        Quest { hole, budget: Cell::new(budget), share: budget, rejected: Vec::new(), proposals: RefCell::default() }
    }
}

#[derive(Default)]
pub struct State<'a> {
    is_active: bool,
    /// What is left of this branch's share, in reductions.
    budget: u64,
    parsed: HashMap<String, Option<&'a Expr<'a>>>,
    lemmas: Vec<Rc<Head>>,
    /// What is known of goals without metavariables, by place and text.
    known: HashMap<String, terms::Known>,
    /// The `case`s and `fn`s whose holes are being waited for, innermost last.
    branchings: Vec<Branching>,
}

impl State<'_> {
    pub fn is_active(&self) -> bool {
        self.is_active
    }
}

impl<'a> Elab<'_, 'a> {
    /// Searches if this is the hole of the quest. Gives whether the hole is one that the search has written.
    pub fn search_at(&mut self, hole: Hole<'a>) -> bool {
        if self.search.is_active {
            self.search_in_branch(hole);
            return true;
        }
        let Some(quest) = self.globals.options.quest.filter(|quest| quest.hole == self.info(hole.meta).span) else {
            return false;
        };
        let share = quest.share.min(quest.budget.get());
        let found = self.quietly(share, |elab| {
            (elab.search.lemmas, elab.search.known) = (elab.lemmas(hole.scope), HashMap::new());
            if elab.is_solved(hole.meta) {
                let ty = elab.m.meta_origin(hole.meta).1;
                let forced =
                    [elab.printer().value(hole.scope.env, elab.meta_value(hole.meta), Some(ty)), "_".to_owned()];
                return forced.into_iter().find(|text| !quest.rejected.contains(text));
            }
            (0..=LARGEST_BOUND).find_map(|bound| elab.prove(hole, &inversion::Path::default(), bound))
        });
        quest.budget.set(quest.budget.get() - (share - self.search.budget / STEPS_PER_TRY));
        let mut proposals = quest.proposals.borrow_mut();
        let found = found.flatten().filter(|text| !proposals.contains(text));
        proposals.extend(found);
        false
    }

    /// Runs `work` with a budget of tries, with no messages, and takes back all that it did.
    fn quietly<R>(&mut self, tries: u64, work: impl FnOnce(&mut Self) -> R) -> Option<R> {
        // Inside a type that is being generalised, a try would give its free names their types.
        if self.free.is_generalising() || self.free.has_variables() {
            return None;
        }
        let (snapshot, uses_broken, attempts) = (self.snapshot(), self.uses_broken, self.attempts);
        (self.uses_broken, self.attempts, self.found.has_stumbled) = (true, 1, false);
        (self.search.is_active, self.search.budget) = (true, tries * STEPS_PER_TRY);
        let result = work(self);
        self.roll_back(&snapshot);
        (self.uses_broken, self.attempts, self.search.is_active) = (uses_broken, attempts, false);
        Some(result)
    }

    fn is_spent(&self) -> bool {
        self.search.budget == 0
    }

    /// One try, which is paid for. If it fails, the caller takes it back.
    fn try_once<R>(&mut self, work: impl FnOnce(&mut Self) -> Option<R>) -> Option<R> {
        let (m, steps, failures, attempts) = (self.m, self.m.steps(), self.found.failures, self.attempts);
        let result = (!self.is_spent()).then(|| m.within(MOST_STEPS, || work(self))).flatten().flatten();
        self.attempts = attempts;
        self.search.budget = self.search.budget.saturating_sub(STEPS_PER_TRY + (m.steps() - steps));
        result.filter(|_| self.found.failures == failures)
    }

    fn parsed(&mut self, text: &str) -> Option<&'a Expr<'a>> {
        let (arena, names) = (self.m.arena, self.globals.options.names);
        *self.search.parsed.entry_ref(text).or_insert_with(|| parse_expression(text, arena, names).ok())
    }

    /// Whether a text elaborates, with no case missing.
    fn checks(&mut self, scope: Scope<'a>, text: &str, ty: Value<'a>) -> bool {
        let (snapshot, Some(expr)) = (self.snapshot(), self.parsed(text)) else { return false };
        let reports = self.found.reports.len();
        let is_whole = self.try_once(|elab| Some(elab.body(scope, expr, ty))).is_some()
            && !self.misses_cases_since(&snapshot)
            && self.found.reports.len() == reports;
        self.roll_back(&snapshot);
        is_whole
    }

    /// A part of a proposal that was turned down is not offered again if it may be what made that loop.
    fn is_rejected(&self, text: &str) -> bool {
        let rejected = self.globals.options.quest.map_or(&[][..], |quest| &quest.rejected);
        let is_recursive = || {
            let is_member = |word: &str| {
                self.globals.options.names.get(word).is_some_and(|name| self.globals.group.contains_key(&name))
            };
            crate::syntax::tokens(text).any(|token| is_member(token.text(text)))
        };
        rejected.iter().any(|old| old == text || old.contains(text) && is_recursive())
    }
}

/// A text as an argument.
fn atom(text: &str) -> String {
    let (mut depth, mut is_spaced) = (0, false);
    for character in text.chars() {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        is_spaced |= depth == 0 && character.is_whitespace();
    }
    if is_spaced { format!("({text})") } else { text.to_owned() }
}
