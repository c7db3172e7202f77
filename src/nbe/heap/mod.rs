//! The bump arena that values live in, and how its memory comes back.
//!
//! A node is a header word and then its slots. A slot holds a node, a pointer to core, or an odd number.
//! A long-running loop opens a [`Region`], and from time to time moves what it still needs down to the region's
//! start. Nodes older than the region never move, so the loop's callers need not tell anyone what they hold.
//! The only way from an old node to a young one is a cached result, and the trail lists those.

pub(super) mod lf_value;
pub(super) mod value;

use std::alloc::{self, Layout};
use std::cell::{Cell, UnsafeCell};
use std::marker::PhantomData;
use std::num::NonZeroU64;

use bumpalo::Bump;

use crate::nbe::limits::{Halt, halt};

const WORD: u64 = 8;
/// Small enough to stay in the second-level cache.
const NURSERY_BYTES: u64 = 192 << 10;
/// Extra room, which makes copying rare while all of it still fits the last-level cache.
const SPARE_BYTES: u64 = 4 << 20;
/// How much may survive only as the cached result of an old node before such results are forgotten.
const CACHE_BYTES: u64 = 16 << 20;
const MOST_SLOTS: usize = (1 << 24) - 1;

/// What a node is. Up to `LfApply` a node is lazy: its first slot caches what it reduces to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
#[repr(u8)]
pub enum Tag {
    Thunk,
    Call,
    Numeral,
    Flex,
    LfClosure,
    LfUnbox,
    LfApply,
    Var,
    Neutral,
    Hole,
    Closure,
    Con,
    Data,
    Pi,
    Set,
    BoxType,
    VarType,
    SubstType,
    Schema,
    Box,
    SubstBox,
    EmptyContext,
    Extend,
    LfVar,
    LfConst,
    LfLam,
    LfNumeral,
    LfUnused,
    LfAtom,
    LfPi,
    LfStar,
    LfTypeClosure,
    SubEmpty,
    SubShift,
    SubCons,
    SubLift,
    SubCompose,
    SubUnbox,
    Env,
    Block,
    Moved,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Node<'a>(NonZeroU64, PhantomData<Cell<&'a ()>>);

/// A typed handle: a `Node` and nothing else.
///
/// # Safety
/// The type must be a transparent wrapper of `Node<'a>`.
pub unsafe trait Handle<'a>: Copy {
    fn wrap(node: Node<'a>) -> Self;
    fn node(self) -> Node<'a>;

    #[inline(always)]
    fn word(self) -> u64 {
        self.node().0.get()
    }
}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        #[repr(transparent)]
        pub struct $name<'a>(Node<'a>);

        // SAFETY: it is declared just above as a transparent wrapper.
        unsafe impl<'a> Handle<'a> for $name<'a> {
            #[inline(always)]
            fn wrap(node: Node<'a>) -> Self {
                $name(node)
            }

            #[inline(always)]
            fn node(self) -> Node<'a> {
                self.0
            }
        }
    )*};
}

handles! {
    /// A computation, perhaps not yet evaluated. `==` on any handle is identity, not conversion.
    Value,
    /// An LF term, perhaps under a suspended substitution.
    Lf,
    /// An LF type or kind, perhaps under a suspended substitution.
    LfTy,
    /// An LF substitution.
    Sub,
    /// The values of the computation variables in scope.
    Env
}

// SAFETY: a node is trivially a wrapper of itself.
unsafe impl<'a> Handle<'a> for Node<'a> {
    fn wrap(node: Node<'a>) -> Self {
        node
    }

    fn node(self) -> Node<'a> {
        self
    }
}

#[inline(always)]
fn header(tag: Tag, data: u32, slots: usize) -> u64 {
    tag as u64 | (slots as u64) << 8 | u64::from(data) << 32
}

#[inline(always)]
fn is_node(word: u64) -> bool {
    word != 0 && word & 1 == 0
}

#[inline(always)]
fn at(address: u64) -> *mut u64 {
    std::ptr::with_exposed_provenance_mut(address as usize)
}

/// The accessors trust the caller to know the node's layout from its tag. Only `value.rs` and `lf_value.rs`,
/// which build the nodes, know the layouts; debug builds check every index.
impl<'a> Node<'a> {
    #[inline(always)]
    fn from_word(word: u64) -> Self {
        debug_assert!(is_node(word));
        // SAFETY: the word was written from a handle.
        Node(unsafe { NonZeroU64::new_unchecked(word) }, PhantomData)
    }

    #[inline(always)]
    fn header(self) -> u64 {
        // SAFETY: a handle points to a header.
        unsafe { *at(self.0.get()) }
    }

    #[inline(always)]
    pub(in crate::nbe) fn tag(self) -> Tag {
        // SAFETY: the low byte of a header was written from a `Tag`.
        unsafe { std::mem::transmute(self.header() as u8) }
    }

    #[inline(always)]
    pub(in crate::nbe) fn data(self) -> u32 {
        (self.header() >> 32) as u32
    }

    #[inline(always)]
    pub(in crate::nbe) fn is(self, tag: Tag, data: u32, slots: usize) -> bool {
        self.header() == header(tag, data, slots)
    }

    pub(in crate::nbe) fn set_data(self, data: u32) {
        // SAFETY: a handle points to a header, and no reference points to that.
        unsafe { *at(self.0.get()) = header(self.tag(), data, self.len()) }
    }

    #[inline(always)]
    pub(in crate::nbe) fn len(self) -> usize {
        (self.header() as u32 >> 8) as usize
    }

    #[inline(always)]
    fn slot(self, index: usize) -> *mut u64 {
        debug_assert!(index < self.len());
        at(self.0.get() + WORD * (1 + index as u64))
    }

    #[inline(always)]
    pub(in crate::nbe) fn raw(self, index: usize) -> u64 {
        // SAFETY: the slot lies inside the node.
        unsafe { *self.slot(index) }
    }

    /// Only for a new node, or for the slots that `tail` never covers.
    #[inline(always)]
    pub(in crate::nbe) fn write(self, index: usize, word: u64) {
        // SAFETY: the slot lies inside the node, and no reference points to it.
        unsafe { *self.slot(index) = word }
    }

    /// Writes the slots of a new node from `first` on.
    #[inline(always)]
    pub(in crate::nbe) fn fill<'h, H: Handle<'a> + 'h>(self, first: usize, handles: impl Iterator<Item = &'h H>) {
        // Nodes are small, so single steps beat the loop that the compiler would unroll and vectorise.
        let mut slots = (first..).zip(handles);
        for _ in 0..4 {
            let Some((slot, handle)) = slots.next() else { return };
            self.write(slot, handle.word());
        }
        slots.for_each(|(slot, handle)| self.write(slot, handle.word()));
    }

    #[inline(always)]
    pub(in crate::nbe) fn get<H: Handle<'a>>(self, index: usize) -> H {
        H::wrap(Node::from_word(self.raw(index)))
    }

    #[inline(always)]
    pub(in crate::nbe) fn optional<H: Handle<'a>>(self, index: usize) -> Option<H> {
        let word = self.raw(index);
        is_node(word).then(|| H::wrap(Node::from_word(word)))
    }

    #[inline(always)]
    pub(in crate::nbe) fn tail<H: Handle<'a>>(self, from: usize) -> &'a [H] {
        let start = at(self.0.get() + WORD * (1 + from as u64));
        // SAFETY: these slots hold handles, and are never written again.
        unsafe { std::slice::from_raw_parts(start.cast(), self.len() - from) }
    }

    /// The core that `code_word` stored in this slot.
    #[inline(always)]
    pub(in crate::nbe) fn code<T>(self, index: usize) -> &'a T {
        // SAFETY: the slot was written from a `&'a T`.
        unsafe { &*at(self.raw(index)).cast() }
    }

    /// A node outside the heap, which is therefore older than every region.
    pub(in crate::nbe) fn permanent(arena: &'a Bump, tag: Tag, data: u32, slots: usize) -> Self {
        let words = arena.alloc_slice_fill_copy(1 + slots, 0);
        words[0] = header(tag, data, slots);
        Node::from_word(words.as_mut_ptr().expose_provenance() as u64)
    }
}

#[inline(always)]
pub(in crate::nbe) fn code_word<T>(code: &T) -> u64 {
    std::ptr::from_ref(code).expose_provenance() as u64
}

/// One reservation of address space. Pages that are never touched cost nothing.
pub struct Heap {
    layout: Layout,
    start: u64,
    end: u64,
    top: Cell<u64>,
    high_water: Cell<u64>,
    trail: UnsafeCell<Vec<u64>>,
    survivors: Cell<Vec<u64>>,
    nursery: u64,
    last_live: Cell<u64>,
    cache_allowance: Cell<u64>,
}

impl Heap {
    /// Reserves less than `bytes` if the system refuses that much.
    pub fn new(bytes: u64) -> Heap {
        let mut size = usize::try_from(bytes).unwrap_or(usize::MAX).clamp(1 << 16, usize::MAX >> 2) & !7;
        let (layout, start) = loop {
            let layout = Layout::from_size_align(size, 8).expect("the size was clamped");
            // SAFETY: the size is not zero.
            let start = unsafe { alloc::alloc(layout) };
            match start.is_null() {
                false => break (layout, start.expose_provenance() as u64),
                true if size > 1 << 16 => size = (size / 4) & !7,
                true => alloc::handle_alloc_error(layout),
            }
        };
        Heap {
            layout,
            start,
            end: start + size as u64,
            top: Cell::new(start),
            high_water: Cell::new(start),
            trail: UnsafeCell::default(),
            survivors: Cell::default(),
            nursery: NURSERY_BYTES,
            last_live: Cell::new(0),
            cache_allowance: Cell::new(CACHE_BYTES),
        }
    }

    /// Makes every region reclaim at each chance it gets, to test that no root is forgotten.
    #[cfg(test)]
    pub fn reclaim_constantly(&mut self) {
        self.nursery = 0;
    }

    /// Frees every value. Pages that a heavy declaration touched go back to the system.
    pub fn reset(&mut self) {
        if self.peak_bytes() > 4 * CACHE_BYTES {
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
    }

    pub fn capacity(&self) -> u64 {
        self.end - self.start
    }

    pub fn used_bytes(&self) -> u64 {
        self.top.get() - self.start + self.trail_len() as u64 * WORD + self.last_live.get()
    }

    pub fn peak_bytes(&self) -> u64 {
        self.high_water.get().max(self.top.get()) - self.start
    }

    /// A node whose slots are `fixed` and then `rest`. Making the items of `rest` may allocate, but not evaluate.
    #[inline(always)]
    pub(in crate::nbe) fn alloc<'a, H: Handle<'a>, R: Handle<'a>, const N: usize>(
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

    /// A node whose slots the caller must write before anything is evaluated.
    #[inline(always)]
    pub(in crate::nbe) fn reserve(&self, tag: Tag, data: u32, slots: usize) -> Node<'_> {
        let address = self.top.get();
        let next = address + WORD * (1 + slots) as u64;
        if next > self.end || slots > MOST_SLOTS {
            halt(Halt::Memory);
        }
        self.top.set(next);
        // SAFETY: the word was reserved just above.
        unsafe { at(address).write(header(tag, data, slots)) };
        Node::from_word(address)
    }

    #[inline(always)]
    pub(in crate::nbe) fn node<'a, H: Handle<'a>, const N: usize>(&'a self, tag: Tag, data: u32, slots: [u64; N]) -> H {
        self.alloc(tag, data, slots, 0, |_| -> Node<'a> { unreachable!() })
    }

    #[inline(always)]
    fn with_trail<R>(&self, use_it: impl FnOnce(&mut Vec<u64>) -> R) -> R {
        // SAFETY: no closure that is passed here comes back to the trail.
        use_it(unsafe { &mut *self.trail.get() })
    }

    /// Records what a lazy node reduces to.
    #[inline(always)]
    pub(in crate::nbe) fn cache<'a, H: Handle<'a>>(&self, lazy: H, result: H) {
        lazy.node().write(0, result.word());
        self.with_trail(|trail| trail.push(lazy.word()));
    }

    /// As `cache`, in the innermost region, whose own nodes need no place on the trail.
    #[inline(always)]
    pub(in crate::nbe) fn cache_within<'a, H: Handle<'a>>(&self, region: &Region, lazy: H, result: H) {
        if self.predates(lazy, region) { self.cache(lazy, result) } else { lazy.node().write(0, result.word()) }
    }

    /// If so, neither this region nor any inside it will move the node.
    #[inline(always)]
    pub(in crate::nbe) fn predates<'a, H: Handle<'a>>(&self, handle: H, region: &Region) -> bool {
        !(region.start..self.end).contains(&handle.word())
    }

    #[inline(always)]
    pub(in crate::nbe) fn trail_len(&self) -> usize {
        self.with_trail(|trail| trail.len())
    }

    /// Forgets the results cached since the trail had this length, as they may rest on an assumption.
    pub(in crate::nbe) fn forget_since(&self, length: usize) {
        self.with_trail(|trail| trail.drain(length..).for_each(|lazy| Node::from_word(lazy).write(0, 0)));
    }

    #[inline(always)]
    pub(in crate::nbe) fn region(&self) -> Region {
        let start = self.top.get();
        Region { start, trail: self.trail_len(), limit: start + self.nursery, cached: 0 }
    }

    #[inline(always)]
    pub(in crate::nbe) fn is_full(&self, region: &Region) -> bool {
        self.top.get() > region.limit
    }

    /// Keeps what `roots` reaches and frees the rest of the region. Returns how many bytes stay.
    ///
    /// # Safety
    /// Of the nodes made since the region was opened, the caller may afterwards use only those in `roots`.
    pub(in crate::nbe) unsafe fn reclaim<'a>(&self, region: &mut Region, roots: &mut impl Roots<'a>) -> u64 {
        let used = self.top.get() - region.start;

        // What an inner region has just copied would be copied again by each of the regions around it.
        let worthwhile = self.room_after(self.last_live.get());
        if used < worthwhile {
            region.limit = region.start + worthwhile;
            return 0;
        }
        self.high_water.set(self.high_water.get().max(self.top.get()));
        let mut mover = Mover { start: region.start, used, words: self.survivors.take(), scanned: 0 };
        let root_bytes = roots.trace(&mut mover) as u64;
        mover.scan();
        let needed = mover.words.len();
        self.trace_trail(region, &mut mover);
        region.cached = (mover.words.len() - needed) as u64 * WORD;
        roots.drop_dead(&mover);

        let live = mover.words.len() as u64 * WORD;
        // SAFETY: the survivors were all in the region, so they fit at its start.
        unsafe { std::ptr::copy_nonoverlapping(mover.words.as_ptr(), at(region.start), mover.words.len()) };
        self.top.set(region.start + live);
        self.last_live.set(live);
        region.limit = self.top.get() + self.room_after(live + root_bytes / 2);
        if live <= NURSERY_BYTES * 8 {
            mover.words.clear();
            self.survivors.set(mover.words);
        }
        live
    }

    /// How much a region may grow before that many bytes are copied again.
    fn room_after(&self, copied: u64) -> u64 {
        if self.nursery == 0 { 0 } else { self.nursery + 2 * copied + (10 * copied).min(SPARE_BYTES) }
    }

    fn trace_trail(&self, region: &Region, mover: &mut Mover) {
        // A result that only a cache keeps, such as the walked part of a long list, can be computed again.
        let forget = region.cached > self.cache_allowance.get();
        if forget {
            self.cache_allowance.set(self.cache_allowance.get() * 2);
        }
        self.with_trail(|trail| {
            let mut old: Vec<u64> = trail.drain(region.trail..).filter(|&lazy| !mover.is_young(lazy)).collect();
            old.sort_unstable();
            old.dedup();
            for &lazy in &old {
                let lazy = Node::from_word(lazy);
                let result = lazy.raw(0);
                let dropped = forget && mover.is_young(result) && Node::from_word(result).tag() != Tag::Moved;
                lazy.write(0, if dropped { 0 } else { mover.forward(result) });
            }
            trail.append(&mut old);
        });
        mover.scan();
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: this is the allocation of `new`, and handles borrow the heap.
        unsafe { alloc::dealloc(at(self.start).cast(), self.layout) }
    }
}

pub(in crate::nbe) struct Region {
    start: u64,
    trail: usize,
    limit: u64,
    /// The bytes that only cached results kept alive last time.
    cached: u64,
}

/// What a loop still needs.
pub(in crate::nbe) trait Roots<'a> {
    /// Passes each handle to [`Mover::keep`], and returns the size of the roots themselves in bytes.
    fn trace(&mut self, mover: &mut Mover) -> usize;

    /// Updates the handles that should not keep their nodes alive, with [`Mover::survivor`].
    fn drop_dead(&mut self, _mover: &Mover) {}
}

/// Cheney's copying, into a buffer that then goes back to the start of the region.
pub(in crate::nbe) struct Mover {
    start: u64,
    used: u64,
    words: Vec<u64>,
    scanned: usize,
}

impl Mover {
    #[inline(always)]
    fn is_young(&self, word: u64) -> bool {
        word.wrapping_sub(self.start) < self.used && word & 1 == 0
    }

    #[inline]
    pub fn keep<'a, H: Handle<'a>>(&mut self, handle: &mut H) {
        *handle = H::wrap(Node::from_word(self.forward(handle.word())));
    }

    pub fn survivor<'a, H: Handle<'a>>(&self, handle: H) -> Option<H> {
        let node = handle.node();
        match self.is_young(handle.word()) {
            false => Some(handle),
            true => (node.tag() == Tag::Moved).then(|| H::wrap(Node::from_word(node.header() >> 8 << 3))),
        }
    }

    #[inline]
    fn forward(&mut self, mut word: u64) -> u64 {
        while self.is_young(word) {
            let node = Node::from_word(word);
            match node.tag() {
                Tag::Moved => return node.header() >> 8 << 3,
                tag if tag <= Tag::LfApply && is_node(node.raw(0)) => word = node.raw(0),
                _ => {
                    let address = self.start + self.words.len() as u64 * WORD;
                    // SAFETY: these are the node's own words. The old copy is dead, so its header can be reused.
                    unsafe {
                        self.words.extend_from_slice(std::slice::from_raw_parts(at(word), 1 + node.len()));
                        at(word).write(address >> 3 << 8 | Tag::Moved as u64);
                    }
                    return address;
                }
            }
        }
        word
    }

    fn scan(&mut self) {
        while let Some(&header) = self.words.get(self.scanned) {
            let slots = self.scanned + 1..self.scanned + 1 + (header as u32 >> 8) as usize;
            self.scanned = slots.end;
            for slot in slots {
                self.words[slot] = self.forward(self.words[slot]);
            }
        }
    }
}
