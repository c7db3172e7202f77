//! Normalisation by evaluation: values, the evaluator, LF substitutions, read-back and conversion.
//!
//! Two words recur. To *fold* a value is to reduce it without unfolding a definition, which keeps the user's
//! names. To *force* it is to reduce it to weak head normal form.

mod arithmetic;
mod conv;
mod facts;
mod gaps;
#[allow(unsafe_code)]
mod heap;
mod import;
mod injective;
mod lf;
mod limits;
mod machine;
pub mod map;
mod positions;
mod quote;
mod rules;
mod strict;
mod terms;
#[cfg(test)]
mod tests;
mod types;
mod visit;

use std::cell::{Cell, RefCell};

use bumpalo::Bump;

pub use arithmetic::may_be_arithmetic;
pub use conv::Conversion;
pub use facts::{Mark, Solution};
pub use heap::{
    BlockFact, Env, Heap, Lf, LfTy, LfTyView, LfView, Pair, PiValue, SchemaValue, Stuck, Sub, SubView, Value, View,
};
pub use import::Importer;
pub use lf::{Inverse, Obstacle, subordination};
pub use limits::{catch_halt, deep};
pub use quote::{ELIDED, Quoter, Unfolding};
pub use rules::{Equation, Equations, Typed, have_one_head};
#[cfg(test)]
pub use strict::probe;
pub use types::{Context, ContextEntry};
pub use visit::Seen;

use crate::core::{Con, Const, Data, Decl, Def, Family, Id, Kind, Limits, Signature};

/// Everything that evaluation needs, for the length of one declaration.
pub struct Machine<'a> {
    pub signature: &'a Signature,
    /// Scratch memory for terms.
    pub arena: &'a Bump,
    heap: &'a Heap,
    limits: &'a Limits,
    meter: limits::Meter,
    /// The declarations being checked. Their ids follow the signature's.
    pending: RefCell<Vec<Option<&'a Decl<'a>>>>,
    permanent: heap::Permanent<'a>,
    facts: facts::Facts<'a>,
    evaluator: machine::State<'a>,
    race: strict::State<'a>,
    positions: RefCell<positions::Index<'a>>,
    /// Room for read-back, kept to be used again.
    #[allow(clippy::vec_box, reason = "one is moved in and out for each small term")]
    spare_agendas: RefCell<Vec<Box<quote::Agenda<'a>>>>,
    /// Until there is one, conversion need not ask a neutral for its type.
    has_subst_types: Cell<bool>,
    gaps: Cell<gaps::Gaps>,
    /// How many calls of arithmetic in a row have not had literals.
    arithmetic_misses: Cell<u32>,
}

macro_rules! lookups {
    ($($name:ident: $kind:ident),*) => {$(
        #[inline(always)]
        pub fn $name(&self, id: Id) -> Option<&'a $kind<'a>> {
            if let Kind::$kind(found) = &self.decl(id)?.kind { Some(found) } else { None }
        }
    )*};
}

impl<'a> Machine<'a> {
    pub fn new(signature: &'a Signature, arena: &'a Bump, heap: &'a Heap, limits: &'a Limits) -> Self {
        heap.make_room(limits.memory_bytes);
        Machine {
            signature,
            arena,
            heap,
            limits,
            meter: limits::Meter::new(limits),
            pending: RefCell::default(),
            permanent: heap::Permanent::new(arena),
            facts: facts::Facts::default(),
            evaluator: machine::State::new(arena),
            race: strict::State::default(),
            positions: RefCell::default(),
            spare_agendas: RefCell::default(),
            has_subst_types: Cell::new(false),
            gaps: Cell::default(),
            arithmetic_misses: Cell::new(0),
        }
    }

    #[inline(always)]
    pub fn decl(&self, id: Id) -> Option<&'a Decl<'a>> {
        self.signature.get(id).or_else(|| self.pending_decl(id))
    }

    #[inline(never)]
    fn pending_decl(&self, id: Id) -> Option<&'a Decl<'a>> {
        self.pending.borrow().get((id.0 - self.signature.next_id().0) as usize).copied().flatten()
    }

    lookups!(def: Def, data: Data, con: Con, family: Family, constant: Const);

    /// Has conversion ask each neutral for its type, which may not have been evaluated yet. Says whether that is new.
    pub fn expect_substitutions(&self) -> bool {
        !self.has_subst_types.replace(true)
    }

    pub fn is_pending(&self, id: Id) -> bool {
        id >= self.signature.next_id()
    }

    /// Makes a declaration known to this machine alone. The signature does not change.
    pub fn declare(&self, id: Id, decl: Decl<'a>) {
        let place = id.0.checked_sub(self.signature.next_id().0).expect("the id is not in the signature") as usize;
        let mut pending = self.pending.borrow_mut();
        if pending.len() <= place {
            pending.resize(place + 1, None);
        }
        pending[place] = Some(self.arena.alloc(decl));
        self.facts.wake_stuck_calls();
    }

    pub fn alloc<T>(&self, item: T) -> &'a T {
        self.arena.alloc(item)
    }

    pub fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    pub fn joined<T: Copy>(&self, front: &[T], back: &[T]) -> &'a [T] {
        let item = |place: usize| *front.get(place).unwrap_or_else(|| &back[place - front.len()]);
        self.arena.alloc_slice_fill_with(front.len() + back.len(), item)
    }
}
