//! Clauses to case trees, with their coverage.
//!
//! It splits, assumes what each branch learns, and lifts a `case` that is not in tail position into a definition.
//! Bodies go to `terms/`.

mod advice;
mod body;
mod box_patterns;
mod branches;
mod catch_all;
mod context_patterns;
mod copatterns;
mod coverage;
mod definition;
mod emptiness;
mod fields;
mod indices;
mod leaf;
mod lf_indices;
mod literals;
mod matcher;
mod numerals;
mod order;
mod rows;
mod scrutinee;
pub mod split;
mod unpacking;

pub use body::{Lifted, Recall};
pub use matcher::{MOST_OPEN_ATTEMPTS, Matcher};
pub use unpacking::Sharing;

use hashbrown::HashSet;

use crate::core::{Id, Name, Term};
use crate::elab::{Category, Report};
use crate::nbe::Value;
use crate::print::Origin;
use crate::syntax::ast::Span;
use coverage::MissingCase;

#[derive(Default)]
pub struct State<'a> {
    /// The implicit parameters of the definition at hand, which its body may use by name.
    declared_implicits: Vec<Name>,
    /// The arguments that the definition at hand has bound so far.
    params: Vec<Value<'a>>,
    /// What the tree at hand defines: a head with its first arguments, and how many of `params` come before the rest.
    defined: (Id, &'a [Value<'a>], usize),
    /// The named `let`s that the `case`s around the tree at hand are on.
    matched_lets: Vec<Value<'a>>,
    /// What is lifted from where a match has assumed something.
    lifted_under_case: Vec<(Id, Lifted)>,
    /// What each lifted definition is equal to, if it is a field. An id that was taken back may occur again.
    origins: Vec<(Id, Option<Origin<'a>>)>,
    missing: Vec<MissingCase>,
    /// Whether nobody will be told of the missing cases, so that no advice on them is sought.
    is_quiet: bool,
    /// Written clauses of nested `case`s, and those of any kind that some branch reaches.
    written: Vec<Span>,
    reached: Vec<Span>,
    /// Pattern variables that look like something else, with what to say if they hide a later clause.
    lookalikes: Vec<(Span, String)>,
    /// Whether a catch-all may be checked once for all its branches, and whether one was.
    may_share: bool,
    pub has_shared: bool,
    /// How many of them stand around the tree at hand.
    catch_alls: u32,
    /// Those that were of no more use when checked in each branch.
    hopeless: HashSet<Span>,
    /// How many catch-alls and defaults stand around the tree at hand.
    open_defaults: u32,
    /// One of them was too deep to be checked again for each of its cases.
    was_cut_short: bool,
    spelling: Option<catch_all::Spelling>,
    pub recall: Recall,
    pub sharing: Sharing,
}

#[derive(Clone, Copy)]
pub struct Snapshot {
    missing: usize,
    written: usize,
    reached: usize,
}

impl<'a> State<'a> {
    pub fn new(is_quiet: bool, may_share: bool) -> Self {
        State { is_quiet, may_share, ..State::default() }
    }

    pub fn begin_definition(&mut self, id: Id, ty: Term<'_>) {
        self.defined = (id, &[], 0);
        self.declared_implicits =
            ty.arguments().filter(|pi| pi.binder.implicit).filter_map(|pi| pi.binder.name).collect();
        self.params.clear();
    }

    pub fn params(&self) -> &[Value<'a>] {
        &self.params
    }

    /// Gives the ones before.
    pub fn replace_params(&mut self, params: Vec<Value<'a>>) -> Vec<Value<'a>> {
        std::mem::replace(&mut self.params, params)
    }

    pub fn missing(&self) -> &[MissingCase] {
        &self.missing
    }

    /// What this definition was lifted from, if a match has assumed something there.
    pub fn lifted_under_case(&self, lifted: Id) -> Option<Lifted> {
        self.lifted_under_case.iter().rfind(|&&(id, _)| id == lifted).map(|&(_, source)| source)
    }

    pub fn origin(&self, lifted: Id) -> Option<Origin<'a>> {
        self.origins.iter().rfind(|&&(id, _)| id == lifted)?.1
    }

    /// A warning for each clause that no branch has reached.
    pub fn unreached(&self) -> impl Iterator<Item = Report> {
        let reached: HashSet<_> = self.reached.iter().collect();
        self.written.iter().filter(move |span| !reached.contains(span)).map(|&span| {
            let earlier = self.lookalikes.iter().filter(|(place, _)| place.end <= span.start);
            let help = earlier.max_by_key(|(place, _)| place.start).map(|(_, help)| help.clone());
            Report::warning(Category::Pattern, span, "this clause is never reached")
                .with_detail("unreachable")
                .with_help(help)
        })
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot { missing: self.missing.len(), written: self.written.len(), reached: self.reached.len() }
    }

    pub fn misses_cases_since(&self, snapshot: Snapshot) -> bool {
        self.missing.len() > snapshot.missing
    }

    pub fn roll_back(&mut self, snapshot: Snapshot) {
        self.missing.truncate(snapshot.missing);
        self.written.truncate(snapshot.written);
        self.reached.truncate(snapshot.reached);
    }
}
