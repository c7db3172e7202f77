//! The declarations in the order of their source, and what their names mean at the end of it so far.

use hashbrown::HashMap;

use super::{Const, Form, Head, Terms, Tm};
use crate::core::Name;
use crate::syntax::ast::{Associativity, Span};

/// A span in one of a development's files.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub struct Place {
    pub file: usize,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Fixity {
    Infix(Associativity, u32),
    Prefix(u32),
    Postfix(u32),
}

/// A constant, a family or a definition of either.
#[derive(Clone, Debug)]
pub struct Constant<'a> {
    pub name: Option<Name>,
    pub ty: Tm<'a>,
    /// How many of the binders in front were not written.
    pub implicit: u32,
    /// A definition is unfolded where it is used, so no type mentions one.
    pub value: Option<Tm<'a>>,
    /// It was declared by `%abbrev`, so that Twelf too unfolds it at once.
    pub is_abbreviation: bool,
    /// Its value was found by search, and so has the names of the definitions that served as rules.
    pub is_found: bool,
    pub fixity: Option<Fixity>,
    /// Of the whole declaration.
    pub place: Place,
    /// For a family, what search tries. A defined one has what is written to end in it.
    pub clauses: Vec<Clause<'a>>,
    pub is_deterministic: bool,
    /// What `%name` calls the variables of a family.
    pub variable_name: Option<Name>,
}

impl<'a> Constant<'a> {
    pub fn new(name: Option<Name>, ty: Tm<'a>, implicit: u32, place: Place) -> Self {
        let (value, is_abbreviation, is_found, fixity, clauses, is_deterministic, variable_name) = Default::default();
        Constant {
            name,
            ty,
            implicit,
            value,
            is_abbreviation,
            is_found,
            fixity,
            place,
            clauses,
            is_deterministic,
            variable_name,
        }
    }

    pub fn is_family(&self) -> bool {
        matches!(self.ty.target().form, Form::Type)
    }
}

/// A term, read as a rule for the family that its type ends in.
#[derive(Clone, Copy, Debug)]
pub struct Clause<'a> {
    pub proof: Tm<'a>,
    pub ty: Tm<'a>,
    /// For each binder, whether it is a variable of the rule. The others are its premises.
    pub is_variable: &'a [bool],
    /// For the first binders, whether what stands there can see no variable.
    pub is_closed: &'a [bool],
    pub aliases: Aliases<'a>,
    /// None for a hypothesis.
    pub source: Option<Const>,
}

/// The defined families that a type and its binders are written to end in. Like Twelf, search keeps such a family apart
/// from the one that it unfolds to.
#[derive(Clone, Copy, Default, Debug)]
pub struct Aliases<'a> {
    pub end: Option<Const>,
    /// As far as the last that has any.
    pub binders: &'a [Aliases<'a>],
}

impl Aliases<'_> {
    pub fn is_empty(&self) -> bool {
        self.end.is_none() && self.binders.is_empty()
    }

    pub fn of_binder(self, place: usize) -> Self {
        self.binders.get(place).copied().unwrap_or_default()
    }
}

#[derive(Default)]
pub struct Signature<'a> {
    constants: Vec<Constant<'a>>,
    /// None for a name whose declaration failed.
    scope: HashMap<Name, Option<Const>>,
}

impl<'a> std::ops::Index<Const> for Signature<'a> {
    type Output = Constant<'a>;

    fn index(&self, constant: Const) -> &Constant<'a> {
        &self.constants[constant.0 as usize]
    }
}

impl<'a> std::ops::IndexMut<Const> for Signature<'a> {
    fn index_mut(&mut self, constant: Const) -> &mut Constant<'a> {
        &mut self.constants[constant.0 as usize]
    }
}

impl<'a> Signature<'a> {
    pub fn all(&self) -> impl DoubleEndedIterator<Item = Const> + ExactSizeIterator + use<> {
        (0..self.constants.len() as u32).map(Const)
    }

    pub fn add(&mut self, constant: Constant<'a>) -> Const {
        self.scope.extend(constant.name.map(|name| (name, Some(Const(self.constants.len() as u32)))));
        self.add_unseen(constant)
    }

    /// Adds a constant that hides no other.
    pub fn add_unseen(&mut self, constant: Constant<'a>) -> Const {
        self.constants.push(constant);
        Const(self.constants.len() as u32 - 1)
    }

    pub fn add_failure(&mut self, name: Name) {
        self.scope.insert(name, None);
    }

    /// The inner answer is none if the declaration of the name failed.
    pub fn lookup(&self, name: Name) -> Option<Option<Const>> {
        self.scope.get(&name).copied()
    }

    pub fn fixity(&self, name: Name) -> Option<Fixity> {
        self[self.lookup(name)??].fixity
    }

    /// The value of a definition, with no definition inside.
    pub fn unfolded(&self, t: Terms<'a>, constant: Const) -> Option<Tm<'a>> {
        self[constant].value.map(|value| if self[constant].is_found { self.unfold_in(t, value) } else { value })
    }

    fn unfold_in(&self, t: Terms<'a>, term: Tm<'a>) -> Tm<'a> {
        let term = t.map(term, |part, _| self.unfold_in(t, part));
        match term.form {
            Form::App(Head::Const(constant), args) if let Some(value) = self[constant].value => t.apply(value, args),
            _ => term,
        }
    }

    /// The constants of a family, without the definitions that search also tries.
    pub fn constants_of(&self, family: Const) -> impl Iterator<Item = Const> {
        self[family].clauses.iter().filter_map(|clause| clause.source).filter(|&source| self[source].value.is_none())
    }
}

impl<'a> Clause<'a> {
    pub fn new(t: Terms<'a>, proof: Tm<'a>, ty: Tm<'a>, source: Option<Const>) -> Self {
        Clause {
            proof,
            ty,
            is_variable: t.slice(ty.dependencies()),
            is_closed: &[],
            aliases: Aliases::default(),
            source,
        }
    }

    /// Each with its place among the binders, the last to be solved first.
    pub fn premises(&self) -> impl Iterator<Item = (usize, Tm<'a>)> + use<'a> {
        let is_variable = self.is_variable;
        self.ty.binders().map(|(_, domain)| domain).enumerate().filter(move |&(place, _)| !is_variable[place])
    }
}
