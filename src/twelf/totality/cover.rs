//! Splitting until a clause applies. The variable to split is one on which clauses wait, or else one with few cases and
//! no recursive one.

use std::ops::Range;

use super::Cause;
use super::prover::{Proof, Prover};
use crate::core::Tree;
use crate::twelf::lf::{Clause, Form, Head, Meta, Role, Tm};
use crate::twelf::syntax::ast::Mode;

/// How many cases one relation may have.
const MOST_CASES: u32 = 1_000_000;
/// How many splits that no clause asks for may follow each other.
const MOST_UNASKED_SPLITS: u32 = 16;
/// How many more cases are looked at once one is found missing, in the hope that other splits do better.
const CASES_AFTER_A_FAILURE: u32 = 300;

/// Which of the variables that clauses wait on is split first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preference {
    /// The one on which the most wait, which copies the fewest clauses into several branches.
    Common,
    /// The last, as in Twelf, so that what it finds covered is covered here.
    Last,
}

/// A part of a clause. Its free variables match anything, except for those that stand for entries of a block.
#[derive(Clone)]
pub struct Pattern<'a> {
    pub term: Tm<'a>,
    pub depth: u32,
    pub variables: Range<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// As far as their constants go.
    Alike,
    /// A split would tell.
    Unknown,
    Apart,
}

/// Looks for a clause that applies, and adds the variables on which the others wait.
pub type Attempt<'t, 'p, 'a> = &'t dyn Fn(&mut Prover<'p, 'a>, &mut Vec<Meta>) -> Option<Proof<Tree<'a>>>;

/// What is to be covered.
pub struct Coverage<'t, 'p, 'a> {
    /// A family on its arguments.
    pub goal: Tm<'a>,
    pub attempt: Attempt<'t, 'p, 'a>,
    /// Is given the goal as text.
    pub missing: &'t dyn Fn(String) -> Cause,
}

impl<'p, 'a> Prover<'p, 'a> {
    pub fn compare(&self, pattern: Pattern<'a>, term: Tm<'a>, blockers: &mut Vec<Meta>) -> Likeness {
        let (t, depth) = (self.t, pattern.depth);
        let (head, args) = match pattern.term.form {
            Form::Lam(_, body) => {
                let (inside, term) =
                    (Pattern { term: body, depth: depth + 1, ..pattern }, self.metas.head_normal(term));
                return t.deep(|| self.compare(inside, t.opened(term, 1), blockers));
            }
            Form::App(Head::Var(index), _) if index >= depth && !pattern.variables.contains(&(index - depth)) => {
                return Likeness::Alike;
            }
            Form::App(Head::Meta(meta), _) if !matches!(self.metas[meta].role, Role::Variable(_)) => {
                return Likeness::Alike;
            }
            Form::App(head, args) => (head, args),
            Form::Pi(..) | Form::Type => return Likeness::Alike,
        };
        let is_outer = matches!(head, Head::Meta(_)) || matches!(head, Head::Var(index) if index >= depth);
        match self.metas.head_normal(term).form {
            Form::Lam(_, body) => {
                let inside = Pattern { term: t.opened(pattern.term, 1), depth: depth + 1, ..pattern };
                t.deep(|| self.compare(inside, body, blockers))
            }
            Form::App(Head::Meta(meta), _) => match self.metas[meta].role {
                Role::Variable(_) if !is_outer => Likeness::Apart,
                Role::Given => {
                    blockers.push(meta);
                    Likeness::Unknown
                }
                _ => Likeness::Alike,
            },
            Form::App(own, parts) if own == head && !is_outer => {
                t.deep(|| self.compare_all(&pattern, args.iter().copied().zip(parts.iter().copied()), blockers))
            }
            _ => Likeness::Apart,
        }
    }

    /// Adds each blocker once, and none if the answer is that they are apart.
    pub fn compare_all(
        &self,
        around: &Pattern<'a>,
        pairs: impl Iterator<Item = (Tm<'a>, Tm<'a>)>,
        blockers: &mut Vec<Meta>,
    ) -> Likeness {
        let (before, mut likeness) = (blockers.len(), Likeness::Alike);
        for (term, actual) in pairs {
            likeness = likeness.max(self.compare(Pattern { term, ..around.clone() }, actual, blockers));
            if likeness == Likeness::Apart {
                blockers.truncate(before);
                break;
            }
        }
        let mut added = blockers.split_off(before);
        added.sort_unstable();
        added.dedup();
        blockers.append(&mut added);
        likeness
    }

    /// The pairs of arguments that have this mode, of two instances of one family.
    pub fn moded(
        &self,
        mode: Mode,
        this: Tm<'a>,
        that: Tm<'a>,
    ) -> impl Iterator<Item = (Tm<'a>, Tm<'a>)> + use<'p, 'a> {
        let pairs = this.args().iter().copied().zip(that.args().iter().copied());
        pairs.zip(self.theory.modes(this)).filter(move |(_, own)| **own == mode).map(|(pair, _)| pair)
    }

    /// Covers the inputs of the theorem at hand.
    pub fn cover_inputs(&mut self) -> Proof<Tree<'a>> {
        let attempt: Attempt<'_, 'p, 'a> = &|prover, blockers| prover.attempt_clauses(blockers);
        let (coverage, helpers) = (Coverage { goal: self.goal, attempt, missing: &Cause::Input }, self.helpers.len());
        let mut with = |preference| {
            (self.preference, self.cases_left) = (preference, MOST_CASES);
            self.helpers.truncate(helpers);
            self.cover(&coverage, 0)
        };
        with(Preference::Common).or_else(|_| with(Preference::Last))
    }

    fn attempt_clauses(&mut self, blockers: &mut Vec<Meta>) -> Option<Proof<Tree<'a>>> {
        let (t, goal, plan, mut failure) = (self.t, self.goal, self.theory.plan, None);
        let family = goal.family()?;
        let assumed = |meta: Meta| {
            let (Role::Variable(member), ty) = (self.metas[meta].role, self.metas[meta].ty) else { return None };
            let block = &plan.alternatives[self.group.schema[member.alternative as usize]];
            let is_variable = || t.slice(block.entries[member.entry as usize].1.dependencies());
            let proof = t.app(Head::Meta(meta), &[]);
            (ty.family() == Some(family)).then(|| Clause {
                proof,
                ty,
                is_variable: is_variable(),
                is_closed: &[],
                aliases: Default::default(),
                source: None,
            })
        };
        let assumed: Vec<_> = self.variables().filter_map(assumed).collect();
        for &clause in assumed.iter().chain(&self.theory.signature[family].clauses) {
            let pattern = Pattern { term: clause.ty.target(), depth: 0, variables: 0..0 };
            if self.compare_all(&pattern, self.moded(Mode::Input, pattern.term, goal), blockers) == Likeness::Alike {
                let (moment, helpers) = (self.moment(), self.helpers.len());
                let proof = self.apply_clause(clause);
                self.go_back(moment);
                match proof {
                    Some(Ok(leaf)) => return Some(Ok(Tree::Leaf(leaf))),
                    Some(Err(cause)) => failure = failure.or(Some(Err(cause))),
                    None => {}
                }
                self.helpers.truncate(helpers);
            }
        }
        // The rules that a block would bring, if a variable turned out to be one of its entries.
        for block in self.group.blocks.iter().map(|&index| &plan.alternatives[index]) {
            for (&(_, ty), earlier) in block.entries.iter().zip(0..).filter(|(it, _)| it.1.family() == Some(family)) {
                let own = ty.binders().count() as u32;
                let pattern = Pattern { term: ty.target(), depth: 0, variables: own..own + earlier };
                self.compare_all(&pattern, self.moded(Mode::Input, pattern.term, goal), blockers);
            }
        }
        failure
    }

    pub fn cover(&mut self, coverage: &Coverage<'_, 'p, 'a>, unasked: u32) -> Proof<Tree<'a>> {
        self.cases_left = self.cases_left.checked_sub(1).ok_or(Cause::TooLarge)?;
        let (mut blockers, helpers) = (Vec::new(), self.helpers.len());
        let mut failure = match (coverage.attempt)(self, &mut blockers) {
            Some(Ok(tree)) => return Ok(tree),
            Some(Err(cause)) => Some(cause),
            None => None,
        };
        let mut order = self.metas.open_in([coverage.goal]).unwrap_or_default();
        order.retain(|meta| blockers.contains(meta));
        if self.preference == Preference::Common {
            order.sort_by_cached_key(|meta| blockers.iter().filter(|&blocker| blocker == meta).count());
        }
        let mut is_stuck = false;
        for &meta in order.iter().rev() {
            match self.split(meta, &|prover| prover.cover(coverage, unasked)) {
                Ok(Some(tree)) => return Ok(tree),
                Ok(None) => is_stuck = true,
                Err(cause) => {
                    self.helpers.truncate(helpers);
                    failure = failure.or(Some(cause));
                    if self.cases_left == 0 {
                        break;
                    }
                }
            }
        }
        if let Some(meta) = self.smallest_split(failure.is_none() && unasked < MOST_UNASKED_SPLITS) {
            if let Ok(Some(tree)) = self.split(meta, &|prover| prover.cover(coverage, unasked + 1)) {
                return Ok(tree);
            }
            self.helpers.truncate(helpers);
        }
        self.cases_left = self.cases_left.min(CASES_AFTER_A_FAILURE);
        Err(failure.unwrap_or_else(|| {
            let shown = self.show(coverage.goal);
            if is_stuck { Cause::Stuck(shown) } else { (coverage.missing)(shown) }
        }))
    }

    /// A variable without any case, or if that is allowed, the one with the fewest and none that is recursive.
    fn smallest_split(&mut self, may_have_cases: bool) -> Option<Meta> {
        let mut best: Option<(usize, Meta)> = None;
        for meta in Vec::from_iter(self.variables().rev()) {
            match self.survey(meta) {
                Some(survey) if survey.cases == 0 => return Some(meta),
                Some(survey) if !survey.is_recursive && best.is_none_or(|(cases, _)| survey.cases < cases) => {
                    best = Some((survey.cases, meta));
                }
                _ => {}
            }
        }
        best.filter(|_| may_have_cases).map(|(_, meta)| meta)
    }
}
