//! The checked declarations. The kernel owns the [`Signature`], and lends it out only to be read.

use std::cell::Cell;

use bumpalo::Bump;

use super::{Id, LfType, Name, Term, Tree};

#[derive(Clone, Debug)]
pub struct Decl<'a> {
    pub name: Name,
    pub kind: Kind<'a>,
    pub partial: Option<Partiality>,
    /// It rests on a type that lets functions be applied to themselves, so it can loop without recursion.
    pub wild: bool,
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
    pub observes: Option<Observed>,
    /// The fast evaluator's notes: which of so many arguments the result determines, and which arithmetic this is.
    pub hints: (Cell<Option<(u32, u64)>>, Cell<u8>),
}

/// What makes a definition an observation of a `codata`, or the projection of a record's field.
#[derive(Clone, Copy, Debug)]
pub struct Observed {
    pub data: Id,
    /// How many arguments stand before the value that is observed. The type's parameters are the first.
    pub position: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Nature {
    Inductive,
    Record,
    Coinductive,
}

#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub ty: Term<'a>,
    pub params: u32,
    pub nature: Nature,
    /// `None` until the whole `and` group has been checked, and for a `codata`.
    pub constructors: Option<&'a [Id]>,
    /// `None` until then too. A record's are its projections.
    pub observations: Option<&'a [Id]>,
    /// It lives in `set` and has a field that does not.
    pub large: bool,
    /// For each parameter, whether it occurs only strictly positively: outside every `codata`, and anywhere.
    pub positive: [&'a [bool]; 2],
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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Edge {
    pub outer: Id,
    pub inner: Id,
}

#[derive(Clone, Copy, Debug)]
pub struct Const<'a> {
    pub family: Id,
    pub ty: LfType<'a>,
}

impl Kind<'_> {
    /// As it is declared, before the kernel has said anything of it.
    pub fn unfinished(&self) -> Self {
        match self {
            Kind::Def(it) => Kind::Def(Def { tree: Tree::Missing, terminates: false, hints: <_>::default(), ..*it }),
            Kind::Data(it) => {
                let (constructors, observations, numerals) = (None, None, None);
                Kind::Data(Data { constructors, observations, large: false, positive: [&[]; 2], numerals, ..*it })
            }
            Kind::Con(con) => Kind::Con(Con { recursive: &[], injective: false, ..*con }),
            Kind::Family(it) => Kind::Family(Family { constants: None, edges: &[], numerals: None, ..*it }),
            Kind::Const(constant) => Kind::Const(*constant),
        }
    }
}

/// One step of a group. Each may mention what the earlier ones declare.
#[derive(Clone, Debug)]
pub enum Item<'a> {
    Declare(Id, Name, Kind<'a>),
    /// From here on the definition computes.
    Body(Id, Tree<'a>),
}

pub type Decls<'a> = Box<[Decl<'a>]>;

self_cell::self_cell!(
    /// Declarations, with the arena that their terms are in.
    pub struct Group {
        owner: Bump,
        #[covariant]
        dependent: Decls,
    }
);

#[derive(Default)]
pub struct Signature {
    pub is_predicative: bool,
    groups: Vec<Group>,
    /// For each id, its group and its place there.
    places: Vec<(u32, u32)>,
}

impl Signature {
    #[inline]
    pub fn get(&self, id: Id) -> Option<&Decl<'_>> {
        let &(group, place) = self.places.get(id.0 as usize)?;
        Some(&self.groups[group as usize].borrow_dependent()[place as usize])
    }

    pub fn next_id(&self) -> Id {
        Id(self.places.len() as u32)
    }

    pub fn push(&mut self, group: Group) {
        self.places.extend((0..group.borrow_dependent().len()).map(|place| (self.groups.len() as u32, place as u32)));
        self.groups.push(group);
    }

    /// Forgets the group of this declaration, and all later ones.
    pub fn truncate(&mut self, from: Id) {
        let Some(&(group, place)) = self.places.get(from.0 as usize) else { return };
        self.places.truncate((from.0 - place) as usize);
        self.groups.truncate(group as usize);
    }
}
