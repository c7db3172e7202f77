//! Explicit terms. Computations and LF are separate types, and each has its own de Bruijn indices.

use super::Name;

/// A declaration's place in the signature.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug, Default)]
pub struct Id(pub u32);

/// The de Bruijn index of a computation variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Ix(pub u32);

/// The de Bruijn index of an LF variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct LfIx(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct MetaId(pub u32);

/// How a bound variable was written. Neither field affects typing or conversion.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub struct Binder {
    pub name: Option<Name>,
    pub implicit: bool,
}

/// `successor` applied `value` times to `zero`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Numeral {
    pub zero: Id,
    pub successor: Id,
    pub value: u64,
}

pub const LARGEST_NUMERAL: u64 = 1_000_000_000_000;

impl Numeral {
    pub fn is_of(self, constructors: Option<(Id, Id)>) -> bool {
        constructors == Some((self.zero, self.successor)) && self.value <= LARGEST_NUMERAL
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    Var(Ix),
    /// A definition with any number of arguments.
    Def(Id, &'a [Term<'a>]),
    /// A type former with any number of arguments.
    Data(Id, &'a [Term<'a>]),
    /// A constructor with all of its fields and none of its parameters.
    Con(Id, &'a [Term<'a>]),
    Numeral(Numeral),
    /// The function, then its arguments.
    App(&'a [Term<'a>]),
    Lam(&'a Lambda<'a>),
    Pi(&'a Pi<'a>),
    Let(&'a Binding<'a>, &'a Term<'a>),
    Set(u32),
    /// A term and its type, where the type could not be inferred.
    Ann(&'a Term<'a>, &'a Term<'a>),
    /// A term that does not see the innermost `n` variables. Several places may point to the same one,
    /// and it is then checked, copied and compared once.
    Shared(u32, &'a Term<'a>),
    /// A numbered gap and its type.
    Hole(u32, &'a Term<'a>),
    /// A metavariable in the environment that it was made in. The kernel refuses it.
    Meta(MetaId),
    /// A metavariable with a term for each variable of its environment, innermost first. The kernel refuses it.
    MetaAt(MetaId, &'a [Term<'a>]),
    /// `Ψ |- A`
    BoxType(&'a Contextual<'a>),
    /// `Ψ |-# A`
    VarType(&'a Contextual<'a>),
    /// `Ψ |- Φ` or `Ψ |-# Φ`: the range, then the domain.
    SubstType(&'a Term<'a>, &'a Term<'a>, Components),
    /// Bare `ctx` has no alternatives.
    Schema(&'a [Alternative<'a>]),
    Box(&'a LfTerm<'a>),
    Subst(&'a Subst<'a>),
    EmptyContext,
    /// `Ψ, x : A`
    Extend(Option<Name>, &'a Contextual<'a>),
}

pub const GLANCED_NODES: u32 = 100;

impl Term<'_> {
    /// A bit for each variable that it mentions beyond the innermost `depth`, if that can be seen at a glance.
    #[inline(always)]
    pub fn free_variables(&self, depth: i64, budget: &mut u32) -> Option<u64> {
        *budget = budget.checked_sub(1)?;
        let Term::Var(Ix(index)) = *self else { return self.free_in_parts(depth, budget) };
        u64::try_from(i64::from(index) - depth).map_or(Some(0), |at| (at < 64).then(|| 1 << at))
    }

    fn free_in_parts(&self, depth: i64, budget: &mut u32) -> Option<u64> {
        let mut under = |more: i64, part: &Term| part.free_variables(depth + more, budget);
        match *self {
            Term::Def(_, parts) | Term::Data(_, parts) | Term::Con(_, parts) | Term::App(parts) => {
                parts.iter().try_fold(0, |all, part| Some(all | under(0, part)?))
            }
            Term::Lam(lambda) => under(lambda.binders.len() as i64, &lambda.body),
            Term::Pi(pi) => Some(under(0, &pi.domain)? | under(1, &pi.codomain)?),
            Term::Shared(skip, body) => under(-i64::from(skip), body),
            _ => matches!(self, Term::Numeral(_) | Term::Set(_)).then_some(0),
        }
    }
}

/// What a first-class substitution may hold. With variables alone it is a renaming.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Components {
    Variables,
    Terms,
}

#[derive(Clone, Copy, Debug)]
pub struct Lambda<'a> {
    pub binders: &'a [Binder],
    pub body: Term<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Pi<'a> {
    pub binder: Binder,
    pub domain: Term<'a>,
    pub codomain: Term<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub name: Option<Name>,
    pub ty: Term<'a>,
    pub value: Term<'a>,
    /// The tree that follows is checked without knowing the value.
    pub is_opaque: bool,
}

/// An LF type and the context that it lives in.
#[derive(Clone, Copy, Debug)]
pub struct Contextual<'a> {
    pub context: Term<'a>,
    pub ty: LfType<'a>,
}

/// One kind of block. It binds a variable for the context before the block, and then one box for each parameter.
#[derive(Clone, Copy, Debug)]
pub struct Alternative<'a> {
    pub params: &'a [SchemaParam<'a>],
    pub entries: &'a [(Option<Name>, LfType<'a>)],
}

#[derive(Clone, Copy, Debug)]
pub struct SchemaParam<'a> {
    pub name: Option<Name>,
    /// Whether it lives in the empty context, rather than in the one before the block.
    pub closed: bool,
    pub ty: LfType<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum LfTerm<'a> {
    Var(LfIx, &'a [LfTerm<'a>]),
    Const(Id, &'a [LfTerm<'a>]),
    Numeral(Numeral),
    Lam(Option<Name>, &'a LfTerm<'a>),
    Unbox(&'a Unbox<'a>),
    /// Stands in a substitution for an entry that subordination rules out.
    Unused,
}

/// `⌊term⌋subst` applied to `args`.
#[derive(Clone, Copy, Debug)]
pub struct Unbox<'a> {
    pub kind: Unboxed,
    pub term: Term<'a>,
    pub subst: Subst<'a>,
    pub args: &'a [LfTerm<'a>],
}

/// What the computation of an unbox is.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Unboxed {
    Term,
    Variable,
    /// A substitution, of which this component is meant.
    Component(LfIx),
}

/// An LF type, or a kind if it ends in `Star`.
#[derive(Clone, Copy, Debug)]
pub enum LfType<'a> {
    Atom(Id, &'a [LfTerm<'a>]),
    Pi(&'a LfPi<'a>),
    Star,
}

#[derive(Clone, Copy, Debug)]
pub struct LfPi<'a> {
    pub binder: Binder,
    /// The argument sees no LF variable. Only a constant's or a family's own arguments can be closed.
    pub closed: bool,
    pub domain: LfType<'a>,
    pub codomain: LfType<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Subst<'a> {
    pub base: SubstBase<'a>,
    /// As written: the last one replaces the innermost variable.
    pub entries: &'a [LfTerm<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum SubstBase<'a> {
    Empty,
    Shift(u32),
    /// A first-class substitution without its last `n` components, followed by another substitution.
    Unbox(u32, &'a (Term<'a>, Subst<'a>)),
}

impl<'a> LfType<'a> {
    /// The function types along the spine, outermost first.
    pub fn arguments(self) -> impl Iterator<Item = &'a LfPi<'a>> {
        let as_pi = |ty: LfType<'a>| if let LfType::Pi(pi) = ty { Some(pi) } else { None };
        std::iter::successors(as_pi(self), move |pi| as_pi(pi.codomain))
    }

    /// The family that the type ends in. A kind has none.
    pub fn family(self) -> Option<Id> {
        let end = self.arguments().last().map_or(self, |pi| pi.codomain);
        if let LfType::Atom(family, _) = end { Some(family) } else { None }
    }
}
