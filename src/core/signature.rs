//! The checked declarations. Everyone may read a [`Signature`]; only its [`SignatureOwner`], which the kernel
//! keeps to itself, can add to it.

use std::cell::{Cell, UnsafeCell};

use bumpalo::Bump;

use super::map::{Copier, Map};
use super::{Id, LfType, Name, Term, Tree};

#[derive(Clone, Debug)]
pub struct Decl<'a> {
    pub name: Name,
    pub kind: Kind<'a>,
    pub partial: Option<Partiality>,
    /// It rests on a type that lets functions be applied to themselves, so it can loop without recursion.
    pub wild: bool,
}

impl<'a> Decl<'a> {
    pub fn new(name: Name, kind: Kind<'a>) -> Self {
        Decl { name, kind, partial: None, wild: false }
    }
}

/// Why a declaration is not total.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Partiality {
    Hole,
    Coverage,
    Termination,
    /// The constructor with the offending field.
    Positivity(Id),
    Mentions(Id),
    Declared,
}

#[derive(Clone, Debug)]
pub enum Kind<'a> {
    Def(Def<'a>),
    Data(Data<'a>),
    Con(Con<'a>),
    Family(Family<'a>),
    Const(Const<'a>),
}

#[derive(Clone, Debug)]
pub struct Def<'a> {
    pub ty: Term<'a>,
    /// `Missing` while the definition is being checked.
    pub tree: Tree<'a>,
    /// If not, each unfolding costs fuel.
    pub terminates: bool,
    /// It stands for a `case` inside an expression, and has no name of its own.
    pub lifted: bool,
    /// For a number of arguments, the set of those that the result determines. Only a hint for conversion.
    pub injective: Cell<Option<(u32, u64)>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub ty: Term<'a>,
    pub params: u32,
    /// `None` until the whole `and` group has been checked.
    pub constructors: Option<&'a [Id]>,
    /// It lives in `set` and has a field that does not.
    pub large: bool,
    /// For each parameter, whether it occurs only strictly positively.
    pub positive: &'a [bool],
    /// Zero and successor, if its values are numerals.
    pub numerals: Option<(Id, Id)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Con<'a> {
    pub data: Id,
    /// Under the parameters of `data`.
    pub ty: Term<'a>,
    /// For each field, its part in recursion.
    pub recursive: &'a [Descent],
    /// Not so if the type lives in `set` and a field does not.
    pub injective: bool,
}

/// What a field offers that is smaller than the value that holds it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Descent {
    /// Impredicativity could put anything there, even that value itself.
    Nothing,
    Field,
    /// Its type ends in one that mentions the constructor's own group, so its results count as well.
    Results,
}

#[derive(Clone, Copy, Debug)]
pub struct Family<'a> {
    pub kind: LfType<'a>,
    /// `None` until the whole `and` group has been checked.
    pub constants: Option<&'a [Id]>,
    /// What its kind and its constants add to subordination.
    pub edges: &'a [Edge],
    pub numerals: Option<(Id, Id)>,
}

/// Terms of the family `inner` can stand directly inside terms of the family `outer`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Edge {
    pub outer: Id,
    pub inner: Id,
}

#[derive(Clone, Copy, Debug)]
pub struct Const<'a> {
    pub family: Id,
    pub ty: LfType<'a>,
}

impl<'a> Def<'a> {
    /// A definition that has a type and does not compute yet.
    pub fn opaque(ty: Term<'a>, lifted: bool) -> Self {
        Def { ty, tree: Tree::Missing, terminates: false, lifted, injective: Cell::new(None) }
    }
}

impl<'a> Data<'a> {
    pub fn incomplete(ty: Term<'a>, params: u32) -> Self {
        Data { ty, params, constructors: None, large: false, positive: &[], numerals: None }
    }
}

impl<'a> Family<'a> {
    pub fn incomplete(kind: LfType<'a>) -> Self {
        Family { kind, constants: None, edges: &[], numerals: None }
    }
}

pub struct Signature {
    /// The `'static` is really "as long as its arena", and is shortened to a borrow of `self` on the way out.
    decls: UnsafeCell<Vec<&'static Decl<'static>>>,
    /// One arena for each checkpoint, so that rolling back gives memory back.
    arenas: Vec<Bump>,
}

impl Signature {
    #[inline]
    pub fn get(&self, id: Id) -> Option<&Decl<'_>> {
        // SAFETY: the vector is only written by `extend`, on this thread, and no reference into it is kept.
        unsafe { &*self.decls.get() }.get(id.0 as usize).copied()
    }

    pub fn next_id(&self) -> Id {
        // SAFETY: as in `get`.
        Id(unsafe { &*self.decls.get() }.len() as u32)
    }
}

pub struct SignatureOwner(Signature);

#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    decls: usize,
    arenas: usize,
}

impl Default for SignatureOwner {
    fn default() -> Self {
        SignatureOwner(Signature { decls: UnsafeCell::default(), arenas: vec![Bump::new()] })
    }
}

impl SignatureOwner {
    pub fn signature(&self) -> &Signature {
        &self.0
    }

    /// Copies the declarations in, so that nothing in the signature points to scratch memory.
    pub fn extend<'d>(&self, decls: impl Iterator<Item = &'d Decl<'d>>) {
        let arena = self.0.arenas.last().expect("a signature always has an arena");
        let mut copier = Copier::new(arena);
        for decl in decls {
            let copy: &Decl<'_> = arena.alloc(copier.decl(decl));
            // SAFETY: the copy lies wholly in `arena`, which only `roll_back` frees, together with this entry
            // and under `&mut self`. No reference into the vector is alive.
            unsafe { (*self.0.decls.get()).push(std::mem::transmute::<&Decl<'_>, &'static Decl<'static>>(copy)) };
        }
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        let checkpoint = Checkpoint { decls: self.0.decls.get_mut().len(), arenas: self.0.arenas.len() };
        self.0.arenas.push(Bump::new());
        checkpoint
    }

    /// Forgets all that was added since the checkpoint. That checkpoint stays valid; later ones do not.
    pub fn roll_back(&mut self, to: Checkpoint) {
        let decls = self.0.decls.get_mut();
        assert!(to.decls <= decls.len() && to.arenas < self.0.arenas.len(), "the checkpoint was already undone");
        decls.truncate(to.decls);
        self.0.arenas.truncate(to.arenas);
        self.0.arenas.push(Bump::new());
    }
}
