//! A node is a header word and then its slots. A slot holds a node, a pointer to core, or an odd number.

use std::cell::Cell;
use std::marker::PhantomData;
use std::num::NonZeroU64;

use bumpalo::Bump;

pub(super) const WORD: u64 = 8;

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

/// A `Node` and nothing else. It cannot be named outside `heap/`.
///
/// # Safety
/// The type must be a transparent wrapper of `Node<'a>`.
pub unsafe trait Wrapper<'a>: Copy {
    fn wrap(node: Node<'a>) -> Self;
    fn node(self) -> Node<'a>;

    #[inline(always)]
    fn word(self) -> u64 {
        self.node().0.get()
    }
}

/// A typed reference to a node.
pub trait Handle<'a>: Wrapper<'a> {
    /// Its identity, for tables. It does not outlast a collection.
    #[inline(always)]
    fn key(self) -> Node<'a> {
        self.node()
    }
}

impl<'a, H: Wrapper<'a>> Handle<'a> for H {}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        #[repr(transparent)]
        pub struct $name<'a>(Node<'a>);

        // SAFETY: it is declared just above as a transparent wrapper.
        unsafe impl<'a> Wrapper<'a> for $name<'a> {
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
unsafe impl<'a> Wrapper<'a> for Node<'a> {
    fn wrap(node: Node<'a>) -> Self {
        node
    }

    fn node(self) -> Node<'a> {
        self
    }
}

#[inline(always)]
pub(super) const fn header(tag: Tag, data: u32, slots: usize) -> u64 {
    tag as u64 | (slots as u64) << 8 | (data as u64) << 32
}

#[inline(always)]
pub(super) fn is_node(word: u64) -> bool {
    word != 0 && word & 1 == 0
}

#[inline(always)]
pub(super) fn at(address: u64) -> *mut u64 {
    std::ptr::with_exposed_provenance_mut(address as usize)
}

/// The accessors trust the caller to know the node's layout from its tag. So they are private to `heap/`,
/// which builds the nodes; debug builds check every index.
impl<'a> Node<'a> {
    #[inline(always)]
    pub(super) fn from_word(word: u64) -> Self {
        debug_assert!(is_node(word));
        // SAFETY: the word was written from a handle.
        Node(unsafe { NonZeroU64::new_unchecked(word) }, PhantomData)
    }

    #[inline(always)]
    pub(super) fn header(self) -> u64 {
        // SAFETY: a handle points to a header.
        unsafe { *at(self.0.get()) }
    }

    #[inline(always)]
    pub(super) fn tag(self) -> Tag {
        // SAFETY: the low byte of a header was written from a `Tag`.
        unsafe { std::mem::transmute(self.header() as u8) }
    }

    /// The node, which must have this tag.
    #[inline(always)]
    pub(super) fn expect(self, tag: Tag) -> Self {
        assert!(self.tag() == tag, "a node is of the kind that its user expects");
        self
    }

    #[inline(always)]
    pub(super) fn data(self) -> u32 {
        (self.header() >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn is(self, tag: Tag, data: u32, slots: usize) -> bool {
        self.header() == header(tag, data, slots)
    }

    pub(super) fn set_data(self, data: u32) {
        // SAFETY: a handle points to a header, and no reference points to that.
        unsafe { *at(self.0.get()) = header(self.tag(), data, self.len()) }
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        (self.header() as u32 >> 8) as usize
    }

    #[inline(always)]
    fn slot(self, index: usize) -> *mut u64 {
        debug_assert!(index < self.len());
        at(self.0.get() + WORD * (1 + index as u64))
    }

    #[inline(always)]
    pub(super) fn raw(self, index: usize) -> u64 {
        // SAFETY: the slot lies inside the node.
        unsafe { *self.slot(index) }
    }

    /// Only for a new node, or for the slots that `tail` never covers.
    #[inline(always)]
    pub(super) fn write(self, index: usize, word: u64) {
        // SAFETY: the slot lies inside the node, and no reference points to it.
        unsafe { *self.slot(index) = word }
    }

    /// Writes the slots of a new node from `first` on.
    #[inline(always)]
    pub(super) fn fill<'h, H: Wrapper<'a> + 'h>(self, first: usize, handles: impl Iterator<Item = &'h H>) {
        // Nodes are small, so single steps beat the loop that the compiler would unroll and vectorise.
        let mut slots = (first..).zip(handles);
        for _ in 0..4 {
            let Some((slot, handle)) = slots.next() else { return };
            self.write(slot, handle.word());
        }
        slots.for_each(|(slot, handle)| self.write(slot, handle.word()));
    }

    #[inline(always)]
    pub(super) fn get<H: Wrapper<'a>>(self, index: usize) -> H {
        H::wrap(Node::from_word(self.raw(index)))
    }

    #[inline(always)]
    pub(super) fn optional<H: Wrapper<'a>>(self, index: usize) -> Option<H> {
        let word = self.raw(index);
        is_node(word).then(|| H::wrap(Node::from_word(word)))
    }

    #[inline(always)]
    pub(super) fn tail<H: Wrapper<'a>>(self, from: usize) -> &'a [H] {
        let start = at(self.0.get() + WORD * (1 + from as u64));
        // SAFETY: these slots hold handles, and are never written again.
        unsafe { std::slice::from_raw_parts(start.cast(), self.len() - from) }
    }

    /// The core that `code_word` stored in this slot.
    #[inline(always)]
    pub(super) fn code<T>(self, index: usize) -> &'a T {
        // SAFETY: the slot was written from a `&'a T`.
        unsafe { &*at(self.raw(index)).cast() }
    }

    /// A node that has no slot to read or write.
    #[inline(always)]
    pub(super) fn slotless() -> Self {
        static HEADER: u64 = header(Tag::Con, 0, 0);
        Node::from_word(code_word(&HEADER))
    }

    /// A node outside the heap, which is therefore older than every region.
    pub(super) fn permanent(arena: &'a Bump, tag: Tag, data: u32, slots: usize) -> Self {
        let words = arena.alloc_slice_fill_copy(1 + slots, 0);
        words[0] = header(tag, data, slots);
        Node::from_word(words.as_mut_ptr().expose_provenance() as u64)
    }
}

#[inline(always)]
pub(super) fn code_word<T>(code: &T) -> u64 {
    const { assert!(align_of::<T>() >= 2, "an odd word is a number") };
    std::ptr::from_ref(code).expose_provenance() as u64
}
