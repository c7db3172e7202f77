//! The bump arena that values live in: the layouts of its nodes, and its collector.
//!
//! All of the evaluator's `unsafe` is here. An accessor that trusts a layout is private to this folder, and those
//! that it exports check the tag or the bounds, so an ill-typed term can at worst panic. What it still takes on trust
//! is that each [`Loop`] traces its own fields. It never evaluates.

mod collect;
mod env;
mod growth;
mod lf_value;
mod node;
mod pair;
mod value;
mod variable;

use std::cell::{Cell, RefCell, UnsafeCell};

use bumpalo::Bump;
use hashbrown::HashMap;

pub(super) use collect::{Lazy, Loop, Mover, Region};
pub(super) use env::{Place, Places, REGISTERS, Register, Registers};
pub(super) use lf_value::{LfNode, SubNode};
pub use lf_value::{LfTyView, LfView, Stuck, SubView};
pub use node::{Env, Lf, LfTy, Sub, Value};
pub(super) use node::{Handle, Node, Tag};
pub(super) use pair::PackedPair;
pub use pair::Pair;
pub(super) use value::CallState;
pub use value::{PiValue, SchemaValue, View};
pub use variable::BlockFact;
pub(super) use variable::Overwritten;

use crate::core::Id;
use crate::core::{Halt, halt};
use collect::{CACHE_BYTES, NURSERY_BYTES};
use growth::Growth;
use node::{WORD, Wrapper, at, header};

const KEPT_BYTES: u64 = 80 << 20;
const MOST_SLOTS: usize = (1 << 24) - 1;

/// A machine's nodes that lie outside the heap, so that no region has to know of them.
pub(super) struct Permanent<'a> {
    /// One shared value for each definition that takes no arguments.
    constants: RefCell<HashMap<Id, Value<'a>>>,
    recent_constants: [Cell<Option<Value<'a>>>; 16],
    empty_env: Env<'a>,
    identity: Sub<'a>,
    empty_subst: Sub<'a>,
}

impl<'a> Permanent<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Permanent {
            constants: RefCell::default(),
            recent_constants: Default::default(),
            empty_env: Env::wrap(Node::permanent(arena, Tag::Env, 0, 1)),
            identity: Sub::wrap(Node::permanent(arena, Tag::SubShift, 0, 1)),
            empty_subst: Sub::wrap(Node::permanent(arena, Tag::SubEmpty, 0, 1)),
        }
    }
}

/// One range of addresses, which grows at its end.
pub struct Heap {
    growth: Growth,
    capacity: u64,
    start: u64,
    /// Of the part that is usable so far.
    end: Cell<u64>,
    top: Cell<u64>,
    high_water: Cell<u64>,
    trail: UnsafeCell<Vec<u64>>,
    survivors: Cell<Vec<u64>>,
    nursery: u64,
    last_live: Cell<u64>,
    collections: Cell<u64>,
    cache_allowance: Cell<u64>,
    /// The heaviest node at each time that results were forgotten. The addresses are only compared.
    forgotten: RefCell<Vec<u64>>,
}

impl Heap {
    pub fn new(capacity: u64) -> Heap {
        let growth = Growth::new(capacity);
        let (start, end) = (growth.space.usable().start as u64, growth.space.usable().end as u64);
        Heap {
            growth,
            capacity,
            start,
            end: Cell::new(end),
            top: Cell::new(start),
            high_water: Cell::new(start),
            trail: UnsafeCell::default(),
            survivors: Cell::default(),
            nursery: NURSERY_BYTES,
            last_live: Cell::new(0),
            collections: Cell::new(0),
            cache_allowance: Cell::new(CACHE_BYTES),
            forgotten: RefCell::default(),
        }
    }

    /// Makes every region reclaim at each chance it gets, to test that no root is forgotten.
    #[cfg(test)]
    pub fn reclaim_constantly(&mut self) {
        self.nursery = 0;
    }

    /// Frees every value. Pages that a heavy declaration touched go back to the system.
    pub fn reset(&mut self) {
        if self.end.get() - self.start > KEPT_BYTES {
            let (bytes, nursery) = (self.capacity(), self.nursery);
            *self = Heap::new(0);
            *self = Heap::new(bytes);
            self.nursery = nursery;
        }
        self.top.set(self.start);
        self.high_water.set(self.start);
        self.trail.get_mut().clear();
        self.last_live.set(0);
        self.cache_allowance.set(CACHE_BYTES);
        self.forgotten.get_mut().clear();
    }

    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    pub fn used_bytes(&self) -> u64 {
        self.top.get() - self.start + self.trail_len() as u64 * WORD + self.last_live.get()
    }

    /// How often nodes have moved.
    pub(super) fn collections(&self) -> u64 {
        self.collections.get()
    }

    pub fn peak_bytes(&self) -> u64 {
        self.high_water.get().max(self.top.get()) - self.start
    }

    /// A node whose slots are `fixed` and then `rest`. Making the items of `rest` may allocate, but not evaluate.
    #[inline(always)]
    fn alloc<'a, H: Wrapper<'a>, R: Wrapper<'a>, const N: usize>(
        &'a self,
        tag: Tag,
        data: u32,
        fixed: [u64; N],
        count: usize,
        mut rest: impl FnMut(usize) -> R,
    ) -> H {
        let node = self.reserve(tag, data, N + count);
        // SAFETY: these words were reserved just above, and nothing reads them before they are written.
        unsafe {
            let words = at(node.word());
            words.add(1).cast::<[u64; N]>().write(fixed);
            // Nodes are small, so a plain loop beats what the compiler would unroll and vectorise.
            for index in 0..count {
                words.add(1 + N + index).write_volatile(rest(index).word());
            }
        }
        H::wrap(node)
    }

    /// So many nodes, each of which holds `first` and the one before it.
    #[inline(always)]
    fn chain<'a, H: Wrapper<'a>>(&'a self, tag: Tag, first: H, count: usize, innermost: H) -> H {
        let (mut address, mut last) = (self.top.get(), innermost.word());
        if count as u64 > (self.end.get() - address) / (3 * WORD) {
            self.overflow();
        }
        for _ in 0..count {
            // SAFETY: there is room for all of them.
            unsafe {
                at(address).write_volatile(header(tag, 0, 2));
                at(address).add(1).write_volatile(first.word());
                at(address).add(2).write_volatile(last);
            }
            (last, address) = (address, address + 3 * WORD);
        }
        self.top.set(address);
        H::wrap(Node::from_word(last))
    }

    /// A node whose slots the caller must write before anything is evaluated.
    #[inline(always)]
    fn reserve(&self, tag: Tag, data: u32, slots: usize) -> Node<'_> {
        let address = self.top.get();
        let next = address + WORD * (1 + slots) as u64;
        if slots > MOST_SLOTS {
            halt(Halt::Memory);
        }
        if next > self.end.get() {
            self.overflow();
        }
        self.top.set(next);
        // SAFETY: the word was reserved just above.
        unsafe { at(address).write(header(tag, data, slots)) };
        Node::from_word(address)
    }

    #[inline(always)]
    fn node<'a, H: Wrapper<'a>, const N: usize>(&'a self, tag: Tag, data: u32, slots: [u64; N]) -> H {
        self.alloc(tag, data, slots, 0, |_| -> Node<'a> { unreachable!() })
    }
}
