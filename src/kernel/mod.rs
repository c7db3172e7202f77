//! The trusted checker, with values, evaluation and conversion of its own. Its rules are those of `docs/calculus.md`,
//! under their names there. A group of declarations enters the signature only through [`Kernel::admit`], and only as
//! the [`Checked`] that [`Kernel::check`] made of it.

#![forbid(unsafe_code)]

mod conv;
mod eval;
mod group;
mod inductive;
mod lf;
mod lf_typing;
mod lf_unify;
mod machine;
mod mention;
mod observe;
mod restrict;
mod rules;
mod schema;
mod select;
mod size;
mod split;
mod subordination;
mod termination;
#[cfg(test)]
pub mod tests;
mod trees;
mod types;
mod typing;
mod unify;
pub mod value;
mod world;

use std::cell::{Cell, RefCell};
use std::ptr;

use bumpalo::Bump;
use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use self::{
    Refusal::Rule, eval::Stop, machine::*, observe::Path, restrict::*, schema::*, subordination::*, types::*,
    typing::*, unify::*, value::*, world::*,
};
pub use self::{machine::Meter, termination::Call, world::World};
use crate::core::*;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Refusal {
    /// The type of a `data` does not end in a universe.
    DataSort,
    /// A constructor or constant does not build its own type, or an observation take it, with its own parameters.
    Target,
    /// This field of a constructor is too large for the type's universe.
    FieldUniverse(u32),
    /// The result of an observation is too large for its type's universe.
    ObservationUniverse,
    RecursiveRecord,
    /// The named rule does not apply.
    Rule(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Error {
    pub item: Id,
    pub refusal: Refusal,
}

type Check<T = ()> = Result<T, Refusal>;

fn require(holds: bool, rule: &'static str) -> Check {
    if holds { Ok(()) } else { Err(Rule(rule)) }
}

/// All that the kernel asks of the outside.
pub trait Assistant {
    /// Decides a long conversion on a fresh machine that assumes nothing. An answer is trusted.
    fn equal<'a>(&self, world: World<'a>, a: Value<'a>, b: Value<'a>) -> Option<bool>;

    /// Is told of calls that go round without anything getting smaller, or else of where the search was given up.
    fn note_cycle(&self, calls: &[&Call<'_>], is_undecided: bool);
}

/// How to check one group.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// For the values, which are of no use afterwards.
    pub arena: &'a Bump,
    pub limits: &'a Limits,
    pub meter: &'a Meter,
    pub assistant: &'a dyn Assistant,
    /// The steps after which a conversion may go to the assistant, if ever.
    pub patience: Option<u64>,
    pub is_declared_partial: bool,
    /// Two definitions of the group, to be compared at the end.
    pub compared: Option<[Id; 2]>,
}

/// A group that is well typed, whether or not it is total.
pub struct Checked {
    /// The answer for the job's `compared`.
    pub is_equal: bool,
    group: Group,
    /// The state of the signature that it was checked against.
    revision: u64,
}

impl Checked {
    /// With their verdicts. Their ids follow the signature's.
    pub fn decls(&self) -> &[Decl<'_>] {
        self.group.borrow_dependent()
    }
}

#[derive(Default)]
pub struct Kernel {
    signature: Signature,
    revision: u64,
}

impl Kernel {
    pub fn new(is_predicative: bool) -> Kernel {
        let mut kernel = Kernel::default();
        kernel.signature.is_predicative = is_predicative;
        kernel
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// `build` puts the items into the arena that they will stay in, so what is stored is what was checked.
    pub fn check(&self, job: Job<'_>, build: impl for<'t> FnOnce(&'t Bump) -> Vec<Item<'t>>) -> Result<Checked, Error> {
        let (signature, mut is_equal) = (&self.signature, false);
        let group = Group::try_new(Bump::new(), |home| {
            let (items, (pending, constants, classifiers, closures, inclusions)) = (build(home), <_>::default());
            let machine = Machine { signature, job, pending, constants, classifiers, closures, inclusions };
            let decls = group::check(&machine, home, &items)?;
            is_equal = job.compared.is_some_and(|sides| World::new(&machine).equal_constants(sides));
            Ok(decls)
        })?;
        Ok(Checked { is_equal, group, revision: self.revision })
    }

    pub fn admit(&mut self, checked: Checked) {
        assert!(checked.revision == self.revision, "the group was checked against another signature");
        self.revision += 1;
        self.signature.push(checked.group);
    }

    /// Forgets the groups from this declaration on.
    pub fn roll_back(&mut self, to: Id) {
        self.revision += 1;
        self.signature.truncate(to);
    }
}
