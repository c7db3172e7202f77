//! The trusted checker. A group of declarations enters the signature only through [`Kernel::admit`], and only
//! as the [`Checked`] that [`Kernel::check`] made of it. Coverage, termination and positivity are decided here.

mod group;
mod inductive;
mod lf_typing;
pub mod schema;
mod size;
pub mod split;
pub mod subordination;
mod termination;
#[cfg(test)]
pub mod tests;
mod trees;
mod typing;
mod unify;

use bumpalo::Bump;

pub use termination::RecursiveCall;
pub use typing::is_subtype;

use crate::core::{Checkpoint, Decl, Id, LfType, Name, Signature, SignatureOwner, Term, Tree};
use crate::nbe::{Heap, Limits, Machine};

/// One step of a group. Each may mention what the earlier ones declare.
#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    Def {
        id: Id,
        name: Name,
        ty: Term<'a>,
        lifted: bool,
    },
    /// From here on the definition computes.
    Body {
        id: Id,
        tree: Tree<'a>,
    },
    Data {
        id: Id,
        name: Name,
        ty: Term<'a>,
        params: u32,
    },
    Con {
        id: Id,
        name: Name,
        data: Id,
        ty: Term<'a>,
    },
    Family {
        id: Id,
        name: Name,
        kind: LfType<'a>,
    },
    Const {
        id: Id,
        name: Name,
        family: Id,
        ty: LfType<'a>,
    },
}

impl Item<'_> {
    pub fn id(&self) -> Id {
        match *self {
            Item::Def { id, .. } | Item::Body { id, .. } | Item::Data { id, .. } => id,
            Item::Con { id, .. } | Item::Family { id, .. } | Item::Const { id, .. } => id,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Refusal {
    /// The type of a `data` does not end in a universe.
    DataSort,
    /// A constructor or constant does not build its own type, with its own parameters.
    Target,
    /// This field of a constructor is too large for the type's universe.
    FieldUniverse(u32),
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
    if holds { Ok(()) } else { Err(Refusal::Rule(rule)) }
}

trait OrRefuse<T> {
    fn or_refuse(self, rule: &'static str) -> Check<T>;
}

impl<T> OrRefuse<T> for Option<T> {
    fn or_refuse(self, rule: &'static str) -> Check<T> {
        self.ok_or(Refusal::Rule(rule))
    }
}

/// A group that is well typed, whether or not it is total.
pub struct Checked<'a> {
    /// Knows the group, with its verdicts, besides the signature.
    pub machine: Machine<'a>,
    /// Calls that go round without anything getting smaller. Each cycle starts at a definition that it makes partial.
    pub cycles: Vec<Vec<RecursiveCall<'a>>>,
    first: Id,
    decls: Vec<Decl<'a>>,
}

#[derive(Default)]
pub struct Kernel {
    owner: SignatureOwner,
}

impl Kernel {
    pub fn signature(&self) -> &Signature {
        self.owner.signature()
    }

    /// Checks on a machine of its own, which has no metavariables and has assumed nothing.
    pub fn check<'a>(
        &'a self,
        items: &'a [Item<'a>],
        declared_partial: bool,
        arena: &'a Bump,
        heap: &'a Heap,
        limits: &'a Limits,
    ) -> Result<Checked<'a>, Error> {
        let machine = Machine::new(self.signature(), arena, heap, limits);
        let (decls, cycles) = group::check(&machine, items, declared_partial)?;
        Ok(Checked { machine, cycles, first: self.signature().next_id(), decls })
    }

    pub fn admit(&self, checked: &Checked<'_>) {
        let is_current =
            std::ptr::eq(checked.machine.signature, self.signature()) && checked.first == self.signature().next_id();
        assert!(is_current, "the group was checked against another signature");
        self.owner.extend(checked.decls.iter());
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        self.owner.checkpoint()
    }

    pub fn roll_back(&mut self, to: Checkpoint) {
        self.owner.roll_back(to);
    }
}
