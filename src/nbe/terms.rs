//! What evaluation, printing and elaboration ask of core terms, and the kernel does not.

use crate::core::*;

impl<'a> Decl<'a> {
    pub fn new(name: Name, kind: Kind<'a>) -> Self {
        Decl { name, kind, partial: None, wild: false }
    }
}

impl Subst<'_> {
    pub const EMPTY: Self = Subst { base: SubstBase::Empty, entries: &[] };
    pub const IDENTITY: Self = Subst::shift(0);

    pub const fn shift(by: u32) -> Self {
        Subst { base: SubstBase::Shift(by), entries: &[] }
    }

    pub fn is_identity(&self) -> bool {
        matches!(self, Subst { base: SubstBase::Shift(0), entries: [] })
    }
}

impl<'a> Term<'a> {
    /// The function types written along the spine, outermost first.
    pub fn arguments(self) -> impl Iterator<Item = &'a Pi<'a>> {
        let as_pi = |ty: Term<'a>| if let Term::Pi(pi) = ty { Some(pi) } else { None };
        std::iter::successors(as_pi(self), move |pi| as_pi(pi.codomain))
    }

    /// Whether the term has no parts, so that there is nothing to gain from sharing it.
    pub fn is_atom(&self) -> bool {
        matches!(
            self,
            Term::Var(_)
                | Term::Def(_, [])
                | Term::Data(_, [])
                | Term::Con(_, [])
                | Term::Numeral(_)
                | Term::Set(_)
                | Term::EmptyContext
        )
    }

    /// Whether the kernel can find this term's type without being told it.
    pub fn is_inferable(mut self) -> bool {
        loop {
            match self {
                Term::Let(_, body) | Term::Shared(_, body) => self = *body,
                Term::Con(..) | Term::Numeral(_) | Term::Lam(_) | Term::Box(_) | Term::Subst(_) => return false,
                Term::Meta(_) | Term::MetaAt(..) => return false,
                _ => return true,
            }
        }
    }
}

impl<'a> Binding<'a> {
    pub fn new(name: Option<Name>, ty: Term<'a>, value: Term<'a>) -> Self {
        Binding { name, ty, value, is_opaque: false }
    }
}

impl Narrowing<'_> {
    pub fn keeps(&self, entry: usize) -> bool {
        self.keep.get(entry).copied().unwrap_or(self.keep_rest)
    }

    pub fn keeps_all(&self) -> bool {
        self.keep_rest && self.keep.iter().all(|&kept| kept)
    }
}

impl<'a> Split<'a> {
    /// Constructors are numbered in order, so this finds the branch at once unless an earlier one is left out.
    #[inline(always)]
    pub fn constructor_branch(&self, id: Id) -> Option<&'a Branch<'a>> {
        let Label::Constructor(first) = self.branches.first()?.label else { return None };
        self.branches
            .get(id.0.wrapping_sub(first.0) as usize)
            .filter(|branch| matches!(branch.label, Label::Constructor(own) if own == id))
    }

    #[inline]
    pub fn find_branch(&self, label: Label) -> Option<&'a Branch<'a>> {
        if let Label::Constructor(id) = label
            && let Some(branch) = self.constructor_branch(id)
        {
            return Some(branch);
        }
        match self.branches {
            few @ ([_] | [_, _] | [_, _, _]) => few.iter().find(|branch| branch.label == label),
            _ => self.branch(label),
        }
    }
}

impl<'a> Def<'a> {
    /// A definition that has a type and does not compute yet.
    pub fn opaque(ty: Term<'a>, lifted: bool) -> Self {
        Def { ty, tree: Tree::Missing, terminates: false, lifted, observes: None, hints: Default::default() }
    }
}

impl<'a> Data<'a> {
    pub fn incomplete(ty: Term<'a>, params: u32) -> Self {
        let (nature, constructors, observations) = (Nature::Inductive, None, None);
        Data { ty, params, nature, constructors, observations, large: false, positive: [&[]; 2], numerals: None }
    }
}

impl<'a> Family<'a> {
    pub fn incomplete(kind: LfType<'a>) -> Self {
        Family { kind, constants: None, edges: &[], numerals: None }
    }
}
