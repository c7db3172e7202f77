//! LF terms, types and substitutions as values: how each is laid out in the heap, and a typed view of it.

use super::node::{Node, Tag, Wrapper};
use super::value::{name_bits, numeral_of};
use crate::core::{Binder, Id, LfIx, Name, Numeral, Unboxed};
use crate::nbe::{Lf, LfTy, Machine, Sub, Value};

/// The head of a folded or forced LF term.
#[derive(Clone, Copy)]
pub enum LfView<'a> {
    Var(LfIx, &'a [Lf<'a>]),
    Const(Id, &'a [Lf<'a>]),
    Lam(Option<Name>, Lf<'a>),
    Stuck(Stuck<'a>),
    Unused,
}

/// `⌊head⌋subst args`, where `head` has not become a box.
#[derive(Clone, Copy)]
pub struct Stuck<'a> {
    pub kind: Unboxed,
    pub head: Value<'a>,
    pub subst: Sub<'a>,
    pub args: &'a [Lf<'a>],
}

#[derive(Clone, Copy)]
pub enum LfTyView<'a> {
    Atom(Id, &'a [Lf<'a>]),
    Pi { binder: Binder, closed: bool, domain: LfTy<'a>, codomain: LfTy<'a> },
    Star,
}

/// The last component of a substitution, or how it ends.
#[derive(Clone, Copy)]
pub enum SubView<'a> {
    Empty,
    Shift(u32),
    Cons(Sub<'a>, Lf<'a>),
    /// A neutral substitution without its last components, followed by another.
    Stuck {
        dropped: u32,
        head: Value<'a>,
        then: Sub<'a>,
    },
}

/// An LF term as it is stored.
#[derive(Clone, Copy)]
pub(in crate::nbe) enum LfNode<'a> {
    Head(LfView<'a>),
    Numeral(Numeral),
    Closure(Lf<'a>, Sub<'a>),
    Apply(Lf<'a>, &'a [Lf<'a>]),
}

/// A substitution as it is stored. `Empty` answers `Unused` for any variable.
#[derive(Clone, Copy)]
pub(in crate::nbe) enum SubNode<'a> {
    Head(SubView<'a>),
    /// Pushed under this many binders.
    Lift(u32, Sub<'a>),
    /// The first, then the second.
    Compose(Sub<'a>, Sub<'a>),
}

impl<'a> Lf<'a> {
    #[inline(always)]
    pub(in crate::nbe) fn stored(self) -> LfNode<'a> {
        let node = self.node();
        LfNode::Head(match node.tag() {
            Tag::LfVar => LfView::Var(LfIx(node.data()), node.tail(0)),
            Tag::LfConst => LfView::Const(Id(node.data()), node.tail(0)),
            Tag::LfLam => LfView::Lam(Name::from_bits(node.data()), node.get(0)),
            Tag::LfUnbox => {
                let kind = match node.data() {
                    0 => Unboxed::Term,
                    1 => Unboxed::Variable,
                    more => Unboxed::Component(LfIx(more - 2)),
                };
                LfView::Stuck(Stuck { kind, head: node.get(1), subst: node.get(2), args: node.tail(3) })
            }
            Tag::LfUnused => LfView::Unused,
            Tag::LfNumeral => return LfNode::Numeral(numeral_of(node)),
            Tag::LfClosure => return LfNode::Closure(node.get(1), node.get(2)),
            Tag::LfApply => return LfNode::Apply(node.get(1), node.tail(2)),
            tag => unreachable!("{tag:?} is not an LF term"),
        })
    }

    /// The constant and its arguments, if this very node is one.
    #[inline(always)]
    pub(in crate::nbe) fn as_constant(self) -> Option<(Id, &'a [Lf<'a>])> {
        (self.node().tag() == Tag::LfConst).then(|| (Id(self.node().data()), self.node().tail(0)))
    }

    #[inline(always)]
    pub(in crate::nbe) fn is_lazy(self) -> bool {
        self.node().tag() <= Tag::LfApply
    }

    #[inline(always)]
    pub(in crate::nbe) fn cached(self) -> Option<Lf<'a>> {
        if self.is_lazy() { self.node().optional(0) } else { None }
    }
}

impl<'a> Sub<'a> {
    #[inline(always)]
    pub(in crate::nbe) fn stored(self) -> SubNode<'a> {
        let node = self.node();
        SubNode::Head(match node.tag() {
            Tag::SubEmpty => SubView::Empty,
            Tag::SubShift => SubView::Shift(node.data()),
            Tag::SubCons => SubView::Cons(node.get(0), node.get(1)),
            Tag::SubUnbox => SubView::Stuck { dropped: node.data(), head: node.get(0), then: node.get(1) },
            Tag::SubLift => return SubNode::Lift(node.data(), node.get(0)),
            Tag::SubCompose => return SubNode::Compose(node.get(0), node.get(1)),
            tag => unreachable!("{tag:?} is not a substitution"),
        })
    }
}

impl<'a> Machine<'a> {
    pub fn lf_var(&self, index: LfIx, args: &[Lf<'a>]) -> Lf<'a> {
        self.lf_var_with(index, args.len(), |i| args[i])
    }

    #[inline(always)]
    pub(in crate::nbe) fn lf_var_with(
        &self,
        LfIx(index): LfIx,
        count: usize,
        arg: impl FnMut(usize) -> Lf<'a>,
    ) -> Lf<'a> {
        self.heap.alloc(Tag::LfVar, index, [], count, arg)
    }

    pub(in crate::nbe) fn lf_numeral(&self, numeral: Numeral) -> Lf<'a> {
        self.numeral_node(Tag::LfNumeral, numeral)
    }

    pub(in crate::nbe) fn index(&self, index: u32) -> Lf<'a> {
        self.heap.node(Tag::LfVar, index, [])
    }

    #[inline(always)]
    pub fn lf_const(&self, constant: Id, count: usize, arg: impl FnMut(usize) -> Lf<'a>) -> Lf<'a> {
        self.heap.alloc(Tag::LfConst, constant.0, [], count, arg)
    }

    pub fn lf_lam(&self, name: Option<Name>, body: Lf<'a>) -> Lf<'a> {
        self.heap.node(Tag::LfLam, name_bits(name), [body.word()])
    }

    pub fn unused(&self) -> Lf<'a> {
        self.heap.node(Tag::LfUnused, 0, [])
    }

    pub fn stuck_lf(&self, Stuck { kind, head, subst, args }: Stuck<'a>) -> Lf<'a> {
        self.unbox_with(kind, head, subst, args.len(), |i| args[i])
    }

    /// `⌊head⌋subst`, whether or not `head` is stuck.
    pub fn unbox(&self, kind: Unboxed, head: Value<'a>, subst: Sub<'a>) -> Lf<'a> {
        self.stuck_lf(Stuck { kind, head, subst, args: &[] })
    }

    #[inline(always)]
    pub(in crate::nbe) fn unbox_with(
        &self,
        kind: Unboxed,
        head: Value<'a>,
        subst: Sub<'a>,
        count: usize,
        arg: impl FnMut(usize) -> Lf<'a>,
    ) -> Lf<'a> {
        let data = match kind {
            Unboxed::Term => 0,
            Unboxed::Variable => 1,
            Unboxed::Component(LfIx(index)) => index + 2,
        };
        self.heap.alloc(Tag::LfUnbox, data, [0, head.word(), subst.word()], count, arg)
    }

    #[inline(always)]
    pub(in crate::nbe) fn lf_closure(&self, term: Lf<'a>, subst: Sub<'a>) -> Lf<'a> {
        self.heap.node(Tag::LfClosure, 0, [0, term.word(), subst.word()])
    }

    /// Suspends an application.
    pub fn lf_apply(&self, function: Lf<'a>, args: &[Lf<'a>]) -> Lf<'a> {
        self.lf_apply_with(function, args.len(), |i| args[i])
    }

    #[inline(always)]
    pub(in crate::nbe) fn lf_apply_with(
        &self,
        function: Lf<'a>,
        count: usize,
        arg: impl FnMut(usize) -> Lf<'a>,
    ) -> Lf<'a> {
        if count == 0 { function } else { self.heap.alloc(Tag::LfApply, 0, [0, function.word()], count, arg) }
    }

    pub fn atom(&self, family: Id, count: usize, arg: impl FnMut(usize) -> Lf<'a>) -> LfTy<'a> {
        self.heap.alloc(Tag::LfAtom, family.0, [], count, arg)
    }

    pub fn lf_pi(&self, binder: Binder, closed: bool, domain: LfTy<'a>, codomain: LfTy<'a>) -> LfTy<'a> {
        let data = name_bits(binder.name) << 2 | u32::from(binder.implicit) << 1 | u32::from(closed);
        self.heap.node(Tag::LfPi, data, [domain.word(), codomain.word()])
    }

    pub fn star(&self) -> LfTy<'a> {
        self.heap.node(Tag::LfStar, 0, [])
    }

    /// Suspends a substitution on a type.
    pub fn substitute_type(&self, ty: LfTy<'a>, subst: Sub<'a>) -> LfTy<'a> {
        let node = ty.node();
        match node.tag() {
            _ if subst == self.permanent.identity || node.len() == 0 => ty,
            Tag::LfTypeClosure => {
                self.heap.node(Tag::LfTypeClosure, 0, [node.raw(0), self.compose(node.get(1), subst).word()])
            }
            _ => self.heap.node(Tag::LfTypeClosure, 0, [ty.word(), subst.word()]),
        }
    }

    pub fn lf_type_view(&self, ty: LfTy<'a>) -> LfTyView<'a> {
        let (node, subst) = match ty.node().tag() {
            Tag::LfTypeClosure => (ty.node().get::<Node>(0), ty.node().get(1)),
            _ => (ty.node(), self.permanent.identity),
        };
        match node.tag() {
            Tag::LfAtom if subst == self.permanent.identity => LfTyView::Atom(Id(node.data()), node.tail(0)),
            Tag::LfAtom => {
                let pushed = self.atom(Id(node.data()), node.len(), |i| self.substitute(node.get(i), subst));
                LfTyView::Atom(Id(node.data()), pushed.node().tail(0))
            }
            Tag::LfPi => LfTyView::Pi {
                binder: Binder { name: Name::from_bits(node.data() >> 2), implicit: node.data() & 2 != 0 },
                closed: node.data() & 1 != 0,
                domain: self.substitute_type(node.get(0), subst),
                codomain: self.substitute_type(node.get(1), self.lift(subst, 1)),
            },
            _ => LfTyView::Star,
        }
    }

    #[inline(always)]
    pub fn identity(&self) -> Sub<'a> {
        self.permanent.identity
    }

    #[inline(always)]
    pub fn empty_subst(&self) -> Sub<'a> {
        self.permanent.empty_subst
    }

    pub fn shift(&self, by: u32) -> Sub<'a> {
        if by == 0 { self.permanent.identity } else { self.heap.node(Tag::SubShift, by, []) }
    }

    /// `^(k+1); #k` is `^k`, so that going under a binder and back leaves the identity.
    pub fn cons(&self, rest: Sub<'a>, last: Lf<'a>) -> Sub<'a> {
        match (rest.stored(), last.stored()) {
            (SubNode::Head(SubView::Shift(by)), LfNode::Head(LfView::Var(LfIx(index), []))) if by == index + 1 => {
                self.shift(index)
            }
            _ => self.heap.node(Tag::SubCons, 0, [rest.word(), last.word()]),
        }
    }

    /// The substitution that a first-class one stands for, followed by `then`.
    pub fn unbox_subst(&self, dropped: u32, head: Value<'a>, then: Sub<'a>) -> Sub<'a> {
        self.heap.node(Tag::SubUnbox, dropped, [head.word(), then.word()])
    }

    /// Pushes a substitution under binders.
    pub fn lift(&self, subst: Sub<'a>, binders: u32) -> Sub<'a> {
        match subst.stored() {
            _ if subst == self.permanent.identity || binders == 0 => subst,
            SubNode::Lift(more, inner) => self.heap.node(Tag::SubLift, binders + more, [inner.word()]),
            _ => self.heap.node(Tag::SubLift, binders, [subst.word()]),
        }
    }

    pub(in crate::nbe) fn suspended_composition(&self, first: Sub<'a>, second: Sub<'a>) -> Sub<'a> {
        self.heap.node(Tag::SubCompose, 0, [first.word(), second.word()])
    }
}
