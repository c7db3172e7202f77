//! The variables of the definition that is being built. Each is a closed metavariable here, and a box in the kernel.
//! The context variable is left implicit: every term here stands in it.

use bumpalo::Bump;

use super::prover::Prover;
use crate::core::{Binder, Contextual, Id, Ix, LfIx, LfTerm, Name, Pi, Subst, SubstBase, Term, Unbox, Unboxed};
use crate::twelf::lf::{Binders, Const, Form, Head, Mark, Meta, Role, Tm};
use crate::twelf::lower::Lower;

/// The kernel's variable for a metavariable.
#[derive(Clone, Copy)]
pub struct Home<'a> {
    pub level: u32,
    /// Its context starts with the context variable.
    pub is_open: bool,
    /// How many entries follow. The rest of `keep` is for the arguments of its type.
    pub entries: usize,
    /// For each entry and argument, whether the metavariable takes it. The others cannot occur.
    pub keep: &'a [bool],
}

/// A context that boxes are bound in.
#[derive(Clone, Copy)]
pub struct Site<'s, 'a> {
    pub is_open: bool,
    /// For each of the kernel's entries, whether it is among the binders.
    pub keep: &'s [bool],
    pub binders: &'s Binders<'a>,
}

#[derive(Default)]
pub struct Frame<'a> {
    /// How many variables the kernel has in scope. The context variable, if there is one, is the first.
    pub size: u32,
    homes: Vec<Option<Home<'a>>>,
    /// The level of the type of the answer. The continuation is next.
    pub answer: u32,
    /// The level of each shortcut, with the family that it calls.
    pub shortcuts: Vec<(Const, u32)>,
}

#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub metas: Mark<'a>,
    size: u32,
}

pub type Telescope<'a> = Vec<(Binder, Term<'a>)>;

impl<'a> Frame<'a> {
    pub fn home(&self, meta: Meta) -> Option<Home<'a>> {
        self.homes.get(meta.0 as usize).copied().flatten()
    }

    /// Makes the kernel's next variable that of a metavariable.
    pub fn bind(&mut self, meta: Meta, is_open: bool, entries: usize, keep: &'a [bool]) {
        self.homes.resize(self.homes.len().max(meta.0 as usize + 1), None);
        self.homes[meta.0 as usize] = Some(Home { level: self.size, is_open, entries, keep });
        self.size += 1;
    }

    pub fn index(&self, level: u32) -> Ix {
        Ix(self.size - 1 - level)
    }

    pub fn variable(&self, level: u32) -> Term<'a> {
        Term::Var(self.index(level))
    }
}

/// Writes terms for a context that starts with the context variable, or with nothing.
struct Emitter<'e, 'p, 'a> {
    prover: &'e Prover<'p, 'a>,
    is_open: bool,
}

impl<'a> Lower<'a, 'a> for Emitter<'_, '_, 'a> {
    fn arena(&self) -> &'a Bump {
        self.prover.t.arena()
    }

    fn id(&self, constant: Const) -> Id {
        self.prover.theory.ids.or_none(constant)
    }

    fn head_normal(&self, term: Tm<'a>) -> Tm<'a> {
        self.prover.t.tick();
        self.prover.metas.head_normal(term)
    }

    fn meta(&self, meta: Meta, args: &'a [Tm<'a>], depth: u32) -> LfTerm<'a> {
        let Prover { frame, metas, t, .. } = self.prover;
        let Some(Home { level, is_open, entries, keep }) = frame.home(meta) else { return LfTerm::Unused };
        let mut given = args.iter();
        let part = |&is_kept: &bool| if is_kept { Some(self.term(given.next()?, depth)) } else { Some(LfTerm::Unused) };
        let parts = t.slice(Vec::from_iter(keep.iter().map_while(part)));
        let (written, args) = parts.split_at(entries.min(parts.len()));
        let is_own = |(part, index): (&LfTerm<'a>, u32)| matches!(*part, LfTerm::Var(LfIx(own), []) if own == index);
        let is_prefix = entries <= depth as usize && written.iter().zip((0..depth).rev()).all(is_own);
        let subst = match is_open == self.is_open {
            true if is_prefix => Subst { base: SubstBase::Shift(depth - entries as u32), entries: &[] },
            true if is_open => Subst { base: SubstBase::Shift(depth), entries: written },
            _ => Subst { base: SubstBase::Empty, entries: written },
        };
        let kind = if matches!(metas[meta].role, Role::Variable(_)) { Unboxed::Variable } else { Unboxed::Term };
        LfTerm::Unbox(t.arena().alloc(Unbox { kind, term: frame.variable(level), subst, args }))
    }
}

impl<'a> Prover<'_, 'a> {
    pub fn moment(&self) -> Moment<'a> {
        Moment { metas: self.metas.mark(), size: self.frame.size }
    }

    pub fn go_back(&mut self, to: Moment<'a>) {
        self.metas.undo(to.metas);
        self.frame.homes.truncate(to.metas.slots);
        self.frame.size = to.size;
    }

    /// The variables that no case analysis has solved.
    pub fn variables(&self) -> impl DoubleEndedIterator<Item = Meta> {
        let all = (0..self.frame.homes.len() as u32).map(Meta);
        all.filter(|&meta| self.frame.home(meta).is_some() && self.metas[meta].value.is_none())
    }

    pub fn alloc<T>(&self, item: T) -> &'a T {
        self.t.arena().alloc(item)
    }

    pub fn own_site(&self) -> Site<'a, 'a> {
        Site { is_open: self.schema.is_some(), keep: &[], binders: &[] }
    }

    /// Binds a box of this type, and gives its contents. If `is_opened`, the kernel has the arguments of the type as
    /// further entries. What cannot occur in the box is left out from the start, as the kernel leaves it out.
    pub fn bind(&mut self, name: Option<Name>, site: Site<'_, 'a>, ty: Tm<'a>, is_opened: bool) -> Tm<'a> {
        let (t, all) = (self.t, Vec::from_iter(site.binders.iter().copied().chain(ty.binders())));
        let (own, arity) = (&all[site.binders.len()..], all.len() - site.binders.len());
        let relevant = ty.family().filter(|_| !all.is_empty()).map(|family| self.theory.relevant(family));
        let (kept, places) = t.thinned(&all, |place| relevant.is_some_and(|relevant| relevant.admits(all[place].1)));
        let raised = t.pis(kept, t.moved(ty.target(), &places, kept.len() as u32));
        let meta = self.metas.add(name, raised, Role::Given);
        let mut stays = places.iter().map(Option::is_some);
        let outer = Vec::from_iter(site.keep.iter().map(|&is_seen| is_seen && stays.next() == Some(true)));
        let keep = t.slice(Vec::from_iter(outer.into_iter().chain(stays)));
        self.frame.bind(meta, site.is_open, site.keep.len() + if is_opened { arity } else { 0 }, keep);
        let args = (0..all.len() as u32).rev().zip(&places).filter(|(_, place)| place.is_some());
        let body = t.app(Head::Meta(meta), t.slice(Vec::from_iter(args.map(|(index, _)| t.var(index)))));
        own.iter().rev().fold(body, |body, &(name, _)| t.lam(name, body))
    }

    /// Binds a parameter of a closed type, and adds it to a telescope.
    pub fn parameter(&mut self, binder: Binder, ty: Tm<'a>, telescope: &mut Telescope<'a>) -> Tm<'a> {
        telescope.push((binder, self.box_type(ty)));
        self.bind(binder.name, self.own_site(), ty, true)
    }

    pub fn context(&self, is_open: bool, binders: impl Iterator<Item = (Option<Name>, Tm<'a>)>) -> Term<'a> {
        let base = if is_open { self.frame.variable(0) } else { Term::EmptyContext };
        binders.zip(0..).fold(base, |context, ((name, ty), depth)| {
            let ty = Emitter { prover: self, is_open }.ty(ty, depth, 0);
            Term::Extend(name, self.alloc(Contextual { context, ty }))
        })
    }

    /// The type of boxes for a closed type, with its arguments as entries.
    pub fn box_type(&self, ty: Tm<'a>) -> Term<'a> {
        let (is_open, depth) = (self.schema.is_some(), ty.binders().count() as u32);
        let (context, ty) =
            (self.context(is_open, ty.binders()), Emitter { prover: self, is_open }.ty(ty.target(), depth, 0));
        Term::BoxType(self.alloc(Contextual { context, ty }))
    }

    pub fn variable_type(&self, ty: Tm<'a>) -> Term<'a> {
        let (context, ty) = (self.frame.variable(0), Emitter { prover: self, is_open: true }.ty(ty, 0, 0));
        Term::VarType(self.alloc(Contextual { context, ty }))
    }

    /// A term under `depth` entries as a box that has the arguments of its type, or of one like it, as further entries.
    pub fn boxed(&self, is_open: bool, depth: u32, term: Tm<'a>, ty: Tm<'a>) -> Term<'a> {
        let arity = ty.binders().count() as u32;
        let body = self.t.opened(self.metas.head_normal(term), arity);
        match (Emitter { prover: self, is_open }).term(body, depth + arity) {
            LfTerm::Unbox(Unbox {
                kind: Unboxed::Term,
                term,
                subst: Subst { base: SubstBase::Shift(0), entries: [] },
                args: [],
            }) => *term,
            inside => Term::Box(self.alloc(inside)),
        }
    }

    pub fn own_box(&self, term: Tm<'a>, ty: Tm<'a>) -> Term<'a> {
        self.boxed(self.schema.is_some(), 0, term, ty)
    }

    /// The present value of a metavariable, as the argument for a parameter of its type.
    pub fn argument(&self, meta: Meta) -> Term<'a> {
        let term = self.t.app(Head::Meta(meta), &[]);
        match (self.metas[meta].role, self.metas.head_normal(term).form) {
            (Role::Variable(_), Form::App(Head::Meta(own), _)) if let Some(home) = self.frame.home(own) => {
                self.frame.variable(home.level)
            }
            _ => self.own_box(term, self.metas[meta].ty),
        }
    }

    pub fn function_type(&self, telescope: &[(Binder, Term<'a>)], result: Term<'a>) -> Term<'a> {
        let bind = |codomain, &(binder, domain)| Term::Pi(self.alloc(Pi { binder, domain, codomain }));
        telescope.iter().rev().fold(result, bind)
    }
}
