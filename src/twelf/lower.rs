//! From plain LF to the core's LF.

use bumpalo::Bump;

use super::lf::{Const, Form, Head, Meta, Signature, Tm};
use crate::core::{
    Binder, Contextual, Def, Id, Kind, LfIx, LfPi, LfTerm, LfType, STACK_MARGIN, STACK_SEGMENT, Subst, SubstBase, Term,
    Tree, Unbox, Unboxed,
};

/// What is missing is left `Unused`, or with an id that nothing has, and so the kernel refuses it.
pub trait Lower<'a, 'o> {
    fn arena(&self) -> &'o Bump;

    fn id(&self, constant: Const) -> Id;

    fn head_normal(&self, term: Tm<'a>) -> Tm<'a> {
        term
    }

    fn is_definition(&self, _: Const) -> bool {
        false
    }

    /// A metavariable on its arguments, in a context with this many entries.
    fn meta(&self, _: Meta, _: &'a [Tm<'a>], _depth: u32) -> LfTerm<'o> {
        LfTerm::Unused
    }

    fn terms(&self, terms: &[Tm<'a>], depth: u32) -> &'o [LfTerm<'o>] {
        self.arena().alloc_slice_fill_iter(terms.iter().map(|term| self.term(term, depth)))
    }

    fn term(&self, term: Tm<'a>, depth: u32) -> LfTerm<'o> {
        stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || match self.head_normal(term).form {
            Form::App(Head::Var(index), args) => LfTerm::Var(LfIx(index), self.terms(args, depth)),
            Form::App(Head::Const(constant), args) if self.is_definition(constant) => {
                let (term, subst) = (Term::Def(self.id(constant), &[]), Subst { base: SubstBase::Empty, entries: &[] });
                LfTerm::Unbox(self.arena().alloc(Unbox {
                    kind: Unboxed::Term,
                    term,
                    subst,
                    args: self.terms(args, depth),
                }))
            }
            Form::App(Head::Const(constant), args) => LfTerm::Const(self.id(constant), self.terms(args, depth)),
            Form::App(Head::Meta(meta), args) => self.meta(meta, args, depth),
            Form::Lam(name, body) => LfTerm::Lam(name, self.arena().alloc(self.term(body, depth + 1))),
            Form::Pi(..) | Form::Type => LfTerm::Unused,
        })
    }

    /// A type or a kind, of which this many binders are implicit.
    fn ty(&self, ty: Tm<'a>, depth: u32, implicit: u32) -> LfType<'o> {
        stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || match ty.form {
            Form::App(Head::Const(family), args) => LfType::Atom(self.id(family), self.terms(args, depth)),
            Form::Pi(name, domain, codomain) => LfType::Pi(self.arena().alloc(LfPi {
                binder: Binder { name, implicit: implicit > 0 },
                closed: false,
                domain: self.ty(domain, depth, 0),
                codomain: self.ty(codomain, depth + 1, implicit.saturating_sub(1)),
            })),
            _ => LfType::Star,
        })
    }

    /// The type and the body of a definition that is a closed box.
    fn closed_box(&self, ty: Tm<'a>, implicit: u32, value: Tm<'a>) -> (Kind<'o>, Tree<'o>) {
        let ty = Contextual { context: Term::EmptyContext, ty: self.ty(ty, 0, implicit) };
        let body = Term::Box(self.arena().alloc(self.term(value, 0)));
        (definition(Term::BoxType(self.arena().alloc(ty)), false), Tree::Leaf(body))
    }
}

pub fn definition(ty: Term<'_>, lifted: bool) -> Kind<'_> {
    Kind::Def(Def::opaque(ty, lifted))
}

/// What each constant is in the kernel's signature, once it is there.
pub struct Ids(pub Vec<Option<Id>>);

impl Ids {
    pub fn get(&self, constant: Const) -> Option<Id> {
        self.0.get(constant.0 as usize).copied().flatten()
    }

    pub fn or_none(&self, constant: Const) -> Id {
        self.get(constant).unwrap_or(Id(u32::MAX))
    }
}

/// For terms without metavariables.
pub struct Closed<'l, 'o> {
    pub arena: &'o Bump,
    pub ids: &'l Ids,
    /// Where the terms may name definitions.
    pub signature: Option<&'l Signature<'l>>,
}

impl<'o> Lower<'_, 'o> for Closed<'_, 'o> {
    fn arena(&self) -> &'o Bump {
        self.arena
    }

    fn id(&self, constant: Const) -> Id {
        self.ids.or_none(constant)
    }

    fn is_definition(&self, constant: Const) -> bool {
        self.signature.is_some_and(|signature| signature[constant].value.is_some())
    }
}
