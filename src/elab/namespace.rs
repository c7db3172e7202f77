//! The declarations that one file can name: its own, and those of its imports.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::core::{Id, Interner, Name};
use crate::syntax::ast::{Fixity, Ident, Span};

/// A name that a file declares.
#[derive(Clone, Copy, Debug)]
pub struct Declared {
    pub name: Ident,
    /// `None` if the declaration failed. Its uses then fail without a word.
    pub id: Option<Id>,
    /// Only its type was accepted, so it does not compute.
    pub is_broken: bool,
}

#[derive(Clone, Copy)]
struct Imported {
    declared: Declared,
    module: Name,
}

pub enum Lookup {
    Found(Id),
    Failed,
    /// The paths of the imports that provide it.
    Ambiguous(Vec<Name>),
    Unknown,
}

#[derive(Clone, Copy)]
enum Change {
    Declared,
    Imported(Name),
    Fixity(Id, Option<Fixity>),
    FailedImport,
    Variable,
}

/// A moment that a namespace can go back to.
#[derive(Clone, Copy, Debug)]
pub struct NamespaceMark(usize);

#[derive(Clone, Default)]
pub struct Namespace {
    declared: Vec<Declared>,
    own: HashMap<Name, usize>,
    imported: HashMap<Name, SmallVec<[Imported; 1]>>,
    fixities: HashMap<Id, Fixity>,
    /// Each with the text of its declaration. A later one of a name replaces an earlier one.
    variables: Vec<(Name, Arc<str>)>,
    failed_imports: usize,
    changes: Vec<Change>,
}

impl Namespace {
    /// The file's own declarations, in order.
    pub fn declared(&self) -> &[Declared] {
        &self.declared
    }

    pub fn own_span(&self, name: Name) -> Option<Span> {
        self.own.get(&name).map(|&place| self.declared[place].name.span)
    }

    pub fn own_id(&self, name: Name) -> Option<Id> {
        self.declared[*self.own.get(&name)?].id
    }

    /// Does nothing if the file has the name already.
    pub fn declare(&mut self, declared: Declared) {
        if self.own.try_insert(declared.name.name, self.declared.len()).is_ok() {
            self.declared.push(declared);
            self.changes.push(Change::Declared);
        }
    }

    pub fn declare_failed(&mut self, name: Ident) {
        self.declare(Declared { name, id: None, is_broken: true });
    }

    /// Brings in another file's own declarations, with their fixities.
    pub fn import(&mut self, names: &Interner, module: Name, alias: Option<Name>, other: &Namespace) {
        for &declared in &other.declared {
            let qualify = |alias| names.intern(&format!("{}/{}", names.text(alias), names.text(declared.name.name)));
            let name = alias.map_or(declared.name.name, qualify);
            let providers = self.imported.entry(name).or_default();
            if providers.iter().all(|known| known.declared.id != declared.id) {
                providers.push(Imported { declared, module });
                self.changes.push(Change::Imported(name));
            }
            if let Some((id, fixity)) = declared.id.and_then(|id| Some((id, other.fixity(id)?))) {
                self.set_fixity(id, fixity);
            }
        }
    }

    /// The same names, but none of them the file's own, so that each can be declared again.
    pub fn into_imports(mut self, module: Name) -> Namespace {
        for declared in self.declared.drain(..) {
            self.imported.insert(declared.name.name, [Imported { declared, module }].into());
        }
        self.own.clear();
        self.changes.clear();
        self
    }

    /// From here on an unknown name may be the import's, and is not reported.
    pub fn fail_import(&mut self) {
        self.failed_imports += 1;
        self.changes.push(Change::FailedImport);
    }

    pub fn has_failed_import(&self) -> bool {
        self.failed_imports > 0
    }

    /// Whether an earlier error could excuse a declaration that fails without one of its own.
    pub fn has_failures(&self) -> bool {
        let imported = self.imported.values().flatten().map(|provider| &provider.declared);
        self.has_failed_import() || self.declared.iter().rev().chain(imported).any(|declared| declared.is_broken)
    }

    fn find(&self, name: Name) -> Result<Declared, &[Imported]> {
        if let Some(&place) = self.own.get(&name) {
            return Ok(self.declared[place]);
        }
        match self.imported.get(&name).map_or(&[][..], |providers| providers) {
            [only] => Ok(only.declared),
            providers => Err(providers),
        }
    }

    pub fn lookup(&self, name: Name) -> Lookup {
        match self.find(name) {
            Ok(declared) => declared.id.map_or(Lookup::Failed, Lookup::Found),
            Err([]) => Lookup::Unknown,
            Err(providers) => Lookup::Ambiguous(providers.iter().map(|provider| provider.module).collect()),
        }
    }

    /// The declarations that an ambiguous name could mean.
    pub fn candidates(&self, name: Name) -> impl Iterator<Item = Id> {
        self.find(name).err().into_iter().flatten().filter_map(|provider| provider.declared.id)
    }

    pub fn is_broken(&self, name: Name) -> bool {
        self.find(name).is_ok_and(|declared| declared.is_broken)
    }

    /// Every name that refers to a declaration, in no order.
    pub fn visible(&self) -> impl Iterator<Item = (Name, Id)> {
        let imported = self.imported.keys().filter(|name| !self.own.contains_key(*name));
        self.own.keys().chain(imported).filter_map(|&name| Some((name, self.find(name).ok()?.id?)))
    }

    pub fn fixity(&self, id: Id) -> Option<Fixity> {
        self.fixities.get(&id).copied()
    }

    pub fn has_operators(&self) -> bool {
        !self.fixities.is_empty()
    }

    pub fn set_fixity(&mut self, id: Id, fixity: Fixity) {
        self.changes.push(Change::Fixity(id, self.fixities.insert(id, fixity)));
    }

    pub fn declare_variables(&mut self, names: impl Iterator<Item = Name>, text: &str) {
        let text = Arc::<str>::from(text);
        for name in names {
            self.variables.push((name, text.clone()));
            self.changes.push(Change::Variable);
        }
    }

    /// Its place among the variables, and the text of its declaration.
    pub fn variable(&self, name: Name) -> Option<(usize, &str)> {
        self.variables.iter().rposition(|&(own, _)| own == name).map(|place| (place, &*self.variables[place].1))
    }

    pub fn variable_names(&self) -> impl Iterator<Item = Name> {
        let names = self.variables.iter().map(|&(name, _)| name).enumerate();
        names.filter(|&(place, name)| self.variable(name).is_some_and(|(last, _)| last == place)).map(|(_, name)| name)
    }

    pub fn mark(&self) -> NamespaceMark {
        NamespaceMark(self.changes.len())
    }

    pub fn roll_back(&mut self, NamespaceMark(length): NamespaceMark) {
        for change in self.changes.drain(length..).rev() {
            match change {
                Change::Declared => drop(self.declared.pop().map(|last| self.own.remove(&last.name.name))),
                Change::Imported(name) => drop(self.imported.get_mut(&name).map(SmallVec::pop)),
                Change::Fixity(id, Some(old)) => drop(self.fixities.insert(id, old)),
                Change::Fixity(id, None) => drop(self.fixities.remove(&id)),
                Change::Variable => drop(self.variables.pop()),
                Change::FailedImport => self.failed_imports -= 1,
            }
        }
    }
}
