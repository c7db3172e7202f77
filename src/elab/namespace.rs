//! The declarations that one file can name: its own, and those of its imports.

use std::cell::RefCell;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::core::{Id, Interner, Name};
use crate::print::Literal;
use crate::syntax::Mixfix;
use crate::syntax::ast::{Fixity, Ident, Import, Span};

/// A name that a file declares.
#[derive(Clone, Copy, Debug)]
pub struct Declared {
    pub name: Ident,
    /// `None` if the declaration failed. Its uses then fail without a word.
    pub id: Option<Id>,
    /// Only its type was accepted, so it does not compute.
    pub is_broken: bool,
    pub is_private: bool,
    /// The name is a form, such as `_⟶_`, of a declaration that has a name of its own.
    pub is_form: bool,
}

impl Declared {
    pub fn new(name: Ident, id: Option<Id>, is_broken: bool) -> Declared {
        Declared { name, id, is_broken, is_private: false, is_form: false }
    }
}

/// A mixfix form. It is also a name, and is hidden, imported and found ambiguous as that.
#[derive(Clone)]
pub struct Notation {
    pub name: Name,
    pub id: Id,
    pub form: Mixfix,
    is_imported: bool,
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
    PassedOn,
    Fixity(Id, Option<(Fixity, bool)>),
    Notation,
    FailedImport,
    Variable,
}

/// A moment that a namespace can go back to.
#[derive(Clone, Copy, Debug)]
pub struct NamespaceMark {
    changes: usize,
    literals: usize,
}

#[derive(Clone, Default)]
pub struct Namespace {
    declared: Vec<Declared>,
    own: HashMap<Name, usize>,
    imported: HashMap<Name, SmallVec<[Imported; 1]>>,
    /// What `public` imports have brought, under the names that it has here.
    passed_on: Vec<(Name, Declared)>,
    /// Each with whether it is private.
    fixities: HashMap<Id, (Fixity, bool)>,
    notations: Vec<Notation>,
    /// The file has declared a form, or tried to.
    has_forms: bool,
    /// The places of the notations that have a word.
    words: HashMap<Name, SmallVec<[usize; 2]>>,
    /// The literals that the program has written, which a declaration adds to while it is being checked.
    literals: RefCell<Vec<Literal>>,
    /// Each with the text of its declaration. A later one of a name replaces an earlier one.
    variables: Vec<(Name, Arc<str>)>,
    /// Whether each was `public`.
    failed_imports: Vec<bool>,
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
        self.own_declared(name).filter(|declared| !declared.is_form)?.id
    }

    pub fn own_declared(&self, name: Name) -> Option<Declared> {
        self.own.get(&name).map(|&place| self.declared[place])
    }

    /// Does nothing if the file has the name already.
    pub fn declare(&mut self, declared: Declared) {
        if self.own.try_insert(declared.name.name, self.declared.len()).is_ok() {
            self.has_forms |= declared.is_form;
            self.declared.push(declared);
            self.changes.push(Change::Declared);
        }
    }

    pub fn declare_failed(&mut self, name: Ident) {
        self.declare(Declared::new(name, None, true));
    }

    /// What an import of this file can bring in.
    pub fn exports(&self) -> impl Iterator<Item = (Name, Declared)> {
        let own = self.declared.iter().filter(|declared| !declared.is_private);
        let is_hidden = |name| self.own_declared(name).is_some_and(|own| !own.is_private);
        let passed_on = self.passed_on.iter().copied().filter(move |&(name, _)| !is_hidden(name));
        own.map(|&declared| (declared.name.name, declared)).chain(passed_on)
    }

    /// What an import of this file does bring in. A name comes with its forms.
    pub fn selected(&self, only: Option<&[Ident]>) -> Vec<(Name, Declared)> {
        let Some(only) = only else { return self.exports().collect() };
        let listed: HashSet<Name> = only.iter().map(|name| name.name).collect();
        let ids: HashSet<Id> =
            self.exports().filter(|(name, _)| listed.contains(name)).filter_map(|(_, found)| found.id).collect();
        let is_wanted = |(name, found): &(Name, Declared)| {
            listed.contains(name) || found.is_form && found.id.is_some_and(|id| ids.contains(&id))
        };
        self.exports().filter(is_wanted).collect()
    }

    /// Brings in what another file exports, with its fixities and forms.
    pub fn import(&mut self, names: &Interner, import: &Import<'_>, other: &Namespace) {
        let qualified = |name| match import.alias {
            Some(alias) => names.intern(&format!("{}/{}", names.text(alias.name), names.text(name))),
            None => name,
        };
        for (exported, declared) in other.selected(import.only) {
            let name = qualified(exported);
            let providers = self.imported.entry(name).or_default();
            if providers.iter().all(|known| known.declared.id != declared.id) {
                providers.push(Imported { declared, module: import.path.name });
                self.changes.push(Change::Imported(name));
            }
            if import.is_public && !self.passes_on(name, declared) {
                self.passed_on.push((name, declared));
                self.changes.push(Change::PassedOn);
            }
            let Some(id) = declared.id else { continue };
            if let Some(fixity) = other.exported_fixity(id).filter(|_| !declared.is_form) {
                self.set_fixity(id, fixity, false);
            }
            if let Some(Notation { form, .. }) = other.notations_of(id).find(|found| found.name == exported) {
                let words = [qualified(form.words[0])].into_iter().chain(form.words[1..].iter().copied()).collect();
                let form = Mixfix { words, ..*form };
                if !self.notations_of(id).any(|known| known.name == name && known.form == form) {
                    self.add_notation(Notation { name, id, form, is_imported: true });
                }
            }
        }
        other.literals.borrow().iter().for_each(|&literal| self.note_literal(literal));
        if other.failed_imports.contains(&true) {
            self.fail_import(import.is_public);
        }
    }

    fn passes_on(&self, name: Name, declared: Declared) -> bool {
        self.passed_on.iter().any(|&(known, found)| known == name && found.id == declared.id)
    }

    /// The same names, but none of them the file's own, so that each can be declared again.
    pub fn into_imports(mut self, module: Name) -> Namespace {
        let notations: Vec<_> = self.notations.iter().filter(|found| self.is_active(found)).cloned().collect();
        (self.notations, self.words) = Default::default();
        notations.into_iter().for_each(|found| self.add_notation(Notation { is_imported: true, ..found }));
        for declared in self.declared.drain(..) {
            self.imported.insert(declared.name.name, [Imported { declared, module }].into());
        }
        self.own.clear();
        self.changes.clear();
        self
    }

    /// From here on an unknown name may be the import's, and is not reported.
    pub fn fail_import(&mut self, is_public: bool) {
        self.failed_imports.push(is_public);
        self.changes.push(Change::FailedImport);
    }

    pub fn has_failed_import(&self) -> bool {
        !self.failed_imports.is_empty()
    }

    /// Whether an earlier error could excuse a declaration that fails without one of its own.
    pub fn has_failures(&self) -> bool {
        let imported = self.imported.values().flatten().map(|provider| &provider.declared);
        self.has_failed_import() || self.declared.iter().rev().chain(imported).any(|declared| declared.is_broken)
    }

    /// The one declaration that a name refers to.
    pub fn provider(&self, name: Name) -> Option<Declared> {
        self.find(name).ok()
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
        self.fixities.get(&id).map(|&(fixity, _)| fixity)
    }

    pub fn exported_fixity(&self, id: Id) -> Option<Fixity> {
        self.fixities.get(&id).filter(|(_, is_private)| !is_private).map(|&(fixity, _)| fixity)
    }

    pub fn has_operators(&self) -> bool {
        !self.fixities.is_empty() || !self.notations.is_empty() || self.has_forms
    }

    pub fn set_fixity(&mut self, id: Id, fixity: Fixity, is_private: bool) {
        self.changes.push(Change::Fixity(id, self.fixities.insert(id, (fixity, is_private))));
    }

    pub fn declare_notation(&mut self, name: Name, id: Id, form: Mixfix) {
        self.add_notation(Notation { name, id, form, is_imported: false });
    }

    fn add_notation(&mut self, notation: Notation) {
        for &word in notation.form.words.iter() {
            self.words.entry(word).or_default().push(self.notations.len());
        }
        self.notations.push(notation);
        self.changes.push(Change::Notation);
    }

    fn drop_notation(&mut self) {
        for word in self.notations.pop().iter().flat_map(|last| last.form.words.iter()) {
            self.words.get_mut(word).map(SmallVec::pop);
        }
    }

    /// An imported form is also hidden by the file's own declaration of its first word.
    fn is_active(&self, notation: &Notation) -> bool {
        let is_named = match self.find(notation.name) {
            Ok(declared) => declared.id == Some(notation.id),
            Err(providers) => !providers.is_empty(),
        };
        let first = notation.form.words[0];
        is_named && !(notation.is_imported && first != notation.name && self.own.contains_key(&first))
    }

    /// The notations in force that have a word, the latest first.
    pub fn notations_with(&self, word: Name) -> impl Iterator<Item = &Notation> {
        let places = self.words.get(&word).into_iter().flatten().rev();
        places.map(|&place| &self.notations[place]).filter(|found| self.is_active(found))
    }

    /// Those of a declaration, the latest first.
    pub fn notations_of(&self, id: Id) -> impl Iterator<Item = &Notation> {
        self.notations.iter().rev().filter(move |found| found.id == id && self.is_active(found))
    }

    pub fn is_word_of_failed_form(&self, name: Name) -> bool {
        self.has_forms && self.own_declared(name).is_some_and(|own| own.is_form && own.id.is_none())
    }

    pub fn is_word(&self, name: Name) -> bool {
        self.notations_with(name).next().is_some()
    }

    pub fn note_literal(&self, literal: Literal) {
        if !self.has_literal(literal) {
            self.literals.borrow_mut().push(literal);
        }
    }

    pub fn has_literals(&self, former: Id) -> bool {
        self.literals.borrow().iter().any(|&(Literal::List(own) | Literal::Text(own, _))| own == former)
    }

    pub fn has_literal(&self, literal: Literal) -> bool {
        self.literals.borrow().contains(&literal)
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
        NamespaceMark { changes: self.changes.len(), literals: self.literals.borrow().len() }
    }

    pub fn roll_back(&mut self, mark: NamespaceMark) {
        self.literals.get_mut().truncate(mark.literals);
        for change in self.changes.split_off(mark.changes).into_iter().rev() {
            match change {
                Change::Declared => drop(self.declared.pop().map(|last| self.own.remove(&last.name.name))),
                Change::Imported(name) => drop(self.imported.get_mut(&name).map(SmallVec::pop)),
                Change::Fixity(id, Some(old)) => drop(self.fixities.insert(id, old)),
                Change::Fixity(id, None) => drop(self.fixities.remove(&id)),
                Change::PassedOn => drop(self.passed_on.pop()),
                Change::Notation => self.drop_notation(),
                Change::Variable => drop(self.variables.pop()),
                Change::FailedImport => drop(self.failed_imports.pop()),
            }
        }
    }
}
