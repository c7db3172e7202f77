//! Two nodes of one sort, as conversion holds and glances at them.

use super::Mover;
use super::node::{Handle, Node, Tag, Wrapper};
use crate::core::{GLANCED_NODES, Ix, Term};
use crate::nbe::{Env, Lf, LfTy, Machine, Sub, Value};

#[derive(Clone, Copy)]
pub enum Pair<'a> {
    Values(Value<'a>, Value<'a>),
    Lfs(Lf<'a>, Lf<'a>),
    Types(LfTy<'a>, LfTy<'a>),
    Substs(Sub<'a>, Sub<'a>),
}

/// A [`Pair`] in two words: the tags tell its sort.
#[derive(Clone, Copy)]
pub(in crate::nbe) struct PackedPair<'a>(Node<'a>, Node<'a>);

impl<'a> Pair<'a> {
    pub(in crate::nbe) fn pack(self) -> PackedPair<'a> {
        match self {
            Pair::Values(left, right) => PackedPair::new(left, right),
            Pair::Lfs(left, right) => PackedPair::new(left, right),
            Pair::Types(left, right) => PackedPair::new(left, right),
            Pair::Substs(left, right) => PackedPair::new(left, right),
        }
    }
}

impl<'a> PackedPair<'a> {
    #[inline(always)]
    pub fn new<H: Handle<'a>>(left: H, right: H) -> Self {
        PackedPair(left.node(), right.node())
    }

    #[inline(always)]
    pub fn is_one_node(self) -> bool {
        self.0 == self.1
    }

    /// If they are computations, and the first is a thunk or a neutral.
    #[inline(always)]
    pub fn sides(self) -> Option<[Value<'a>; 2]> {
        matches!(self.0.tag(), Tag::Thunk | Tag::Neutral).then(|| [self.0, self.1].map(Value::wrap))
    }

    pub fn trace(&mut self, mover: &mut Mover) {
        mover.keep(&mut self.0);
        mover.keep(&mut self.1);
    }

    #[inline(always)]
    pub fn unpack(self) -> Pair<'a> {
        let PackedPair(left, right) = self;
        match left.tag() {
            tag if tag <= Tag::Flex || (Tag::Var..=Tag::Extend).contains(&tag) => {
                Pair::Values(Value::wrap(left), Value::wrap(right))
            }
            tag if tag <= Tag::LfUnused => Pair::Lfs(Lf::wrap(left), Lf::wrap(right)),
            tag if tag <= Tag::LfTypeClosure => Pair::Types(LfTy::wrap(left), LfTy::wrap(right)),
            _ => Pair::Substs(Sub::wrap(left), Sub::wrap(right)),
        }
    }
}

/// eq-term: whether they give the same values to these variables, or else to all.
fn agree<'a>(free: Option<u64>, [one, other]: [Env<'a>; 2]) -> bool {
    let Some(free) = free else { return one.is_same(other) };
    let sets = std::iter::successors(Some(free), |rest| Some(rest & rest.wrapping_sub(1)));
    let mut indices = sets.take_while(|&rest| rest != 0).map(|rest| Ix(rest.trailing_zeros()));
    indices.all(|index| one.get(index) == other.get(index))
}

impl<'a> Machine<'a> {
    /// Whether two values are the same as they stand, at a glance and with no evaluation.
    #[inline(always)]
    pub(in crate::nbe) fn look_alike(&self, left: Value<'a>, right: Value<'a>, depth: u32) -> bool {
        let is_application =
            |value: Value<'a>| value.tag() == Tag::Thunk && matches!(value.thunk_parts().0, Term::App(_));
        left == right || !is_application(left) && self.parts_look_alike(left, right, depth)
    }

    /// Goes down two values for as long as both apply this one variable to one argument.
    #[inline(always)]
    pub(in crate::nbe) fn past_applications(&self, head: Value<'a>, mut sides: [Value<'a>; 2]) -> [Value<'a>; 2] {
        let applies_it = |side: Value<'a>| side.node().is(Tag::Neutral, 0, 2) && side.node().get::<Value>(0) == head;
        while applies_it(sides[0]) && applies_it(sides[1]) {
            sides = sides.map(|side| side.node().get(1));
        }
        sides
    }

    fn parts_look_alike(&self, left: Value<'a>, right: Value<'a>, depth: u32) -> bool {
        let (a, b) = (left.node(), right.node());
        let all = |these: &[Value<'a>], those: &[Value<'a>]| {
            depth > 0 && these.iter().zip(those).all(|(&this, &that)| self.look_alike(this, that, depth - 1))
        };
        a == b
            || (a.tag(), a.data(), a.len()) == (b.tag(), b.data(), b.len())
                && match a.tag() {
                    Tag::Thunk => {
                        let ((code, env), (other_code, other_env)) = (left.thunk_parts(), right.thunk_parts());
                        std::ptr::eq(code, other_code)
                            && agree(code.free_variables(0, &mut { GLANCED_NODES }), [env, other_env])
                            || left.as_numeral().is_some_and(|numeral| Some(numeral) == right.as_numeral())
                    }
                    Tag::Pi if a.raw(0) == b.raw(0) => {
                        let free = Term::Pi(a.code(0)).free_variables(0, &mut { GLANCED_NODES });
                        agree(free, [a.get(1), b.get(1)])
                    }
                    Tag::Flex => left.as_meta().zip(right.as_meta()).is_some_and(|(a, b)| a.1.is_same(b.1)),
                    Tag::Call => all(left.call_parts().1, right.call_parts().1),
                    Tag::Con | Tag::Data => all(a.tail(0), b.tail(0)),
                    Tag::Set | Tag::EmptyContext => true,
                    _ => false,
                }
    }
}
