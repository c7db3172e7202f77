//! The kernel's values. They are immutable and never freed; a cell only remembers what a function of its node gives.

use super::*;

pub type Value<'a> = &'a Node<'a>;
pub type Lf<'a> = &'a LfNode<'a>;
/// Innermost first.
pub type Env<'a> = List<'a, Value<'a>>;
/// A weak head normal form, and the facts under which it is one.
pub type Memo<'a, T> = Cell<Option<(&'a Facts<'a>, T)>>;

pub enum Node<'a> {
    /// Its cell holds what β alone gives, which no fact changes.
    Delayed(&'a Term<'a>, Env<'a>, Cell<Option<Value<'a>>>),
    Spine(Head<'a>, &'a [Value<'a>], Memo<'a, Value<'a>>),
    /// The environment already covers this many of its binders.
    Lam(&'a Lambda<'a>, usize, Env<'a>),
    Con(Id, &'a [Value<'a>]),
    Numeral(Numeral),
    Pi(FunctionType<'a>),
    Set(u32),
    BoxType(Value<'a>, LfTy<'a>),
    VarType(Value<'a>, LfTy<'a>),
    /// The range, then the domain.
    SubstType(Value<'a>, Value<'a>, Components),
    Schema(Schema<'a>),
    Box(Lf<'a>),
    Subst(&'a Sub<'a>),
    EmptyContext,
    Extend(Value<'a>, Option<Name>, LfTy<'a>),
}

#[derive(Clone, Copy)]
pub enum Head<'a> {
    Var(&'a Var<'a>),
    Def(Id),
    Data(Id),
    /// Its number and its type.
    Hole(u32, Value<'a>),
}

pub struct Var<'a> {
    /// Later variables have higher numbers.
    pub serial: u64,
    pub name: Option<Name>,
    /// A walk that needs no types goes under a function with a variable that has none.
    pub ty: Option<Value<'a>>,
    /// How many solutions came before its latest one, in whichever world. Without one, none need be searched.
    pub solved_after: Cell<Option<u32>>,
}

#[derive(Clone, Copy)]
pub struct FunctionType<'a> {
    pub domain: Value<'a>,
    pub written: &'a Pi<'a>,
    pub env: Env<'a>,
}

#[derive(Clone, Copy)]
pub struct Schema<'a> {
    pub written: &'a [Alternative<'a>],
    pub env: Env<'a>,
}

#[derive(Clone, Copy)]
pub struct Typed<'a> {
    pub value: Value<'a>,
    pub ty: Value<'a>,
}

/// An LF term with its context and its type.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub context: Value<'a>,
    pub term: Lf<'a>,
    pub ty: LfTy<'a>,
}

pub struct LfNode<'a> {
    pub form: Form<'a>,
    /// Unfolded, and folded.
    pub memos: [Memo<'a, &'a Form<'a>>; 2],
}

#[derive(Clone, Copy)]
pub enum Form<'a> {
    Delayed(&'a LfTerm<'a>, Env<'a>),
    /// `M[σ]`, applied to arguments.
    Under(Lf<'a>, &'a Sub<'a>, &'a [Lf<'a>]),
    Unbox(&'a Unboxing<'a>),
    Var(LfIx, &'a [Lf<'a>]),
    Const(Id, &'a [Lf<'a>]),
    Numeral(Numeral),
    Lam(Option<Name>, Lf<'a>),
    Unused,
}

/// `⌊head⌋subst args`, where `head` is a box, or a substitution of which a component is meant.
#[derive(Clone, Copy)]
pub struct Unboxing<'a> {
    pub head: Value<'a>,
    pub component: Option<LfIx>,
    pub subst: Sub<'a>,
    pub args: &'a [Lf<'a>],
}

#[derive(Clone, Copy)]
pub enum LfTy<'a> {
    Atom(Id, &'a [Lf<'a>]),
    Pi(&'a LfFunctionType<'a>),
    Star,
}

pub struct LfFunctionType<'a> {
    pub binder: Binder,
    pub closed: bool,
    pub domain: LfTy<'a>,
    pub codomain: LfTy<'a>,
}

#[derive(Clone, Copy)]
pub struct Sub<'a> {
    pub base: Base<'a>,
    /// The last one replaces the innermost variable.
    pub entries: &'a [Lf<'a>],
}

#[derive(Clone, Copy)]
pub enum Base<'a> {
    Empty,
    Shift(u32),
    /// A first-class substitution without its last `n` components, followed by another.
    Unbox(u32, Value<'a>, &'a Sub<'a>),
}

/// A link has an item, the rest, the length, and a shortcut to the part whose length lacks the lowest bit of that.
#[derive(Clone, Copy)]
pub struct List<'a, T>(pub Option<&'a (T, List<'a, T>, u32, List<'a, T>)>);

impl<T> Default for List<'_, T> {
    fn default() -> Self {
        List(None)
    }
}

impl<'a, T: Copy> List<'a, T> {
    pub const EMPTY: Self = List(None);

    pub fn iter(self) -> impl Iterator<Item = T> + use<'a, T> {
        std::iter::successors(self.0, |(_, rest, ..)| rest.0).map(|&(item, ..)| item)
    }

    pub fn length(self) -> u32 {
        self.0.map_or(0, |&(_, _, length, _)| length)
    }

    pub fn skip(mut self, count: u32) -> Option<Self> {
        let wanted = self.length().checked_sub(count)?;
        while let Some(&(_, rest, length, shortcut)) = self.0.filter(|_| self.length() > wanted) {
            self = if length & (length - 1) >= wanted { shortcut } else { rest };
        }
        Some(self)
    }

    pub fn get(self, index: u32) -> Option<T> {
        self.skip(index)?.iter().next()
    }

    pub fn address(self) -> usize {
        self.0.map_or(0, |link| ptr::from_ref(link).addr())
    }
}

impl<'a> Node<'a> {
    /// Two values with one identity are the same term in the same environment.
    pub fn identity(&self) -> [usize; 2] {
        match self {
            Node::Delayed(term, env, _) => [ptr::from_ref(*term).addr(), env.address()],
            _ => [ptr::from_ref(self).addr(), usize::MAX],
        }
    }

    pub fn as_var(&self) -> Option<&'a Var<'a>> {
        if let Node::Spine(Head::Var(var), [], _) = self { Some(var) } else { None }
    }

    /// If it is a variable that no world has solved.
    pub fn as_free_var(&self) -> Option<&'a Var<'a>> {
        self.as_var().filter(|var| var.solved_after.get().is_none())
    }

    pub fn has_head_of(&self, other: &Node<'a>) -> bool {
        let (Node::Spine(this, ..), Node::Spine(that, ..)) = (self, other) else { return false };
        match (this, that) {
            (Head::Var(a), Head::Var(b)) => a.serial == b.serial,
            (Head::Def(a), Head::Def(b)) | (Head::Data(a), Head::Data(b)) => a == b,
            (Head::Hole(a, _), Head::Hole(b, _)) => a == b,
            _ => false,
        }
    }
}

impl<'a> LfTy<'a> {
    /// The function types along the spine, outermost first.
    pub fn arguments(self) -> impl Iterator<Item = &'a LfFunctionType<'a>> {
        let as_pi = |ty| if let LfTy::Pi(pi) = ty { Some(pi) } else { None };
        std::iter::successors(as_pi(self), move |pi| as_pi(pi.codomain))
    }

    /// The family that the type ends in. A kind has none.
    pub fn family(self) -> Option<Id> {
        let end = self.arguments().last().map_or(self, |pi| pi.codomain);
        if let LfTy::Atom(family, _) = end { Some(family) } else { None }
    }
}

impl Sub<'_> {
    pub const EMPTY: Self = Sub { base: Base::Empty, entries: &[] };
    pub const IDENTITY: Self = Sub::shift(0);

    pub const fn shift(by: u32) -> Self {
        Sub { base: Base::Shift(by), entries: &[] }
    }

    pub fn is_identity(self) -> bool {
        matches!(self, Sub { base: Base::Shift(0), entries: [] })
    }
}
