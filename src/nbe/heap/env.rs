//! Environments, and the registers through which decoded code reads them.

use super::node::{Node, Tag, Wrapper};
use crate::core::{Id, Ix};
use crate::nbe::{Env, Machine, Value};

/// The first holds the environment, as one frame. The others hold the constructors that were matched.
pub(in crate::nbe) const REGISTERS: usize = 8;

/// A number below `REGISTERS`, which needs no check as an index.
#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
enum Index { R0, R1, R2, R3, R4, R5, R6, R7 }

/// A register for a constructor.
#[derive(Clone, Copy)]
pub(in crate::nbe) struct Register(Index);

impl Register {
    pub fn new(number: u8) -> Self {
        use Index::*;
        Register([R1, R2, R3, R4, R5, R6, R7][usize::from(number) - 1])
    }
}

/// A slot of the node in a register. It is never the link from a frame to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::nbe) struct Place {
    register: Index,
    slot: u8,
}

impl Place {
    pub fn variable(index: u8) -> Self {
        Place { register: Index::R0, slot: index.strict_add(1) }
    }

    /// Of a variable.
    #[inline(always)]
    pub fn index(self) -> usize {
        debug_assert!(self.register == Index::R0);
        usize::from(self.slot).wrapping_sub(1)
    }

    pub fn field(Register(register): Register, slot: u8) -> Self {
        Place { register, slot }
    }

    /// Code takes a constructor's fields from its declaration, which an ill-typed term need not respect.
    #[inline(always)]
    fn read(self, node: Node<'_>) -> Value<'_> {
        // The low byte of the length is never too large, is exact for what is decoded, and compares in one step.
        assert!(self.slot < node.len() as u8, "a constructor has all of its fields");
        node.get(self.slot.into())
    }
}

/// Where decoded code finds its variables.
pub(in crate::nbe) trait Places<'a> {
    fn at(&self, place: Place) -> Value<'a>;
    fn env(&self) -> Env<'a>;
}

/// For code that has not matched anything yet.
impl<'a> Places<'a> for Env<'a> {
    #[inline(always)]
    fn at(&self, place: Place) -> Value<'a> {
        debug_assert!(place.register == Index::R0);
        place.read(self.node())
    }

    #[inline(always)]
    fn env(&self) -> Env<'a> {
        *self
    }
}

pub(in crate::nbe) struct Registers<'a>([Node<'a>; REGISTERS]);

impl<'a> Places<'a> for Registers<'a> {
    #[inline(always)]
    fn at(&self, place: Place) -> Value<'a> {
        place.read(self.0[place.register as usize])
    }

    #[inline(always)]
    fn env(&self) -> Env<'a> {
        Env::wrap(self.0[0])
    }
}

impl<'a> Registers<'a> {
    #[inline(always)]
    pub fn new(env: Env<'a>) -> Self {
        let mut registers = Registers([Node::slotless(); REGISTERS]);
        registers.set_env(env);
        registers
    }

    #[inline(always)]
    pub fn set_env(&mut self, env: Env<'a>) {
        self.0[0] = env.node();
    }

    /// If the value is a constructor, holds it and says which.
    #[inline(always)]
    pub fn hold(&mut self, Register(register): Register, value: Value<'a>) -> Option<Id> {
        (value.tag() == Tag::Con).then(|| {
            let con = Id(value.node().data());
            self.0[register as usize] = value.node();
            con
        })
    }
}

/// A chain of frames. In each, the innermost variable comes first.
impl<'a> Env<'a> {
    #[inline(always)]
    pub fn depth(self) -> u32 {
        self.node().data()
    }

    #[inline(always)]
    pub fn get(self, Ix(index): Ix) -> Value<'a> {
        let (mut frame, mut slot) = (self.node(), index as usize + 1);
        while slot >= frame.len() {
            slot -= frame.len() - 1;
            frame = frame.optional(0).expect("a variable is in scope");
        }
        frame.get(slot)
    }

    pub(in crate::nbe) fn is_one_frame(self) -> bool {
        self.node().len() == 1 + self.depth() as usize
    }

    pub(in crate::nbe) fn frames(self) -> impl Iterator<Item = Env<'a>> {
        std::iter::successors(Some(self), |env| env.node().optional(0))
    }

    /// Innermost first.
    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        self.frames().take_while(|env| env.depth() > 0).flat_map(|env| env.node().tail(1)).copied()
    }

    pub fn position(self, value: Value<'a>) -> Option<Ix> {
        self.values().position(|bound| bound == value).map(|index| Ix(index as u32))
    }

    /// How many variables were added to `outer` to make this environment, if it was made that way.
    pub fn distance_to(self, outer: Env<'a>) -> Option<u32> {
        let reached = self.frames().find(|env| env.depth() <= outer.depth())?;
        (reached == outer).then(|| self.depth() - outer.depth())
    }

    /// Whether the two hold the very same values.
    pub fn is_same(self, other: Env<'a>) -> bool {
        self == other || self.depth() == other.depth() && self.values().eq(other.values())
    }
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub fn empty_env(&self) -> Env<'a> {
        self.permanent.empty_env
    }

    #[inline(always)]
    pub fn push(&self, env: Env<'a>, value: Value<'a>) -> Env<'a> {
        self.heap.node(Tag::Env, env.depth() + 1, [env.word(), value.word()])
    }

    /// The last value becomes the innermost variable.
    #[inline(always)]
    pub fn push_all(&self, env: Env<'a>, values: &[Value<'a>]) -> Env<'a> {
        let count = values.len();
        if count == 0 { env } else { self.frame(env, count, |index| values[count - 1 - index]) }
    }

    /// `value` is asked for the innermost variable first.
    #[inline(always)]
    pub(in crate::nbe) fn frame(&self, env: Env<'a>, count: usize, value: impl FnMut(usize) -> Value<'a>) -> Env<'a> {
        self.heap.alloc(Tag::Env, env.depth() + count as u32, [env.word()], count, value)
    }

    /// A whole environment: a value for each of `inner`, innermost first, and further out the `outer` ones, which are
    /// listed innermost last if `REVERSED`.
    #[inline(always)]
    pub(in crate::nbe) fn whole_frame<T, const REVERSED: bool>(
        &self,
        inner: &[T],
        value: impl Fn(&T) -> Value<'a>,
        outer: &[Value<'a>],
    ) -> Env<'a> {
        let count = inner.len() + outer.len();
        assert!(count <= u8::MAX.into(), "decoded code has few variables");
        let frame = self.heap.reserve(Tag::Env, count as u32, 1 + count);
        frame.write(0, self.permanent.empty_env.word());
        for (slot, item) in (1..).zip(inner) {
            frame.write(slot, value(item).word());
        }
        match REVERSED {
            true => frame.fill(1 + inner.len(), outer.iter().rev()),
            false => frame.fill(1 + inner.len(), outer.iter()),
        }
        Env::wrap(frame)
    }

    /// Drops the innermost variables.
    pub fn skip(&self, env: Env<'a>, count: u32) -> Env<'a> {
        let depth = env.depth() - count;
        let mut frame = env;
        while frame.depth() > depth {
            let outer: Env = frame.node().get(0);
            if outer.depth() < depth {
                let kept = &frame.node().tail::<Value>(1)[(frame.depth() - depth) as usize..];
                return self.frame(outer, kept.len(), |index| kept[index]);
            }
            frame = outer;
        }
        frame
    }
}
