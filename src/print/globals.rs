//! What a declaration is called. One that the text cannot name is never called as anything else is.

use hashbrown::HashMap;

use super::Printer;
use super::writer::Writer;
use crate::core::{Id, Name};

/// What one piece of printing has looked up or decided.
#[derive(Default)]
pub struct GlobalNames {
    usual: HashMap<Id, Option<String>>,
    /// By whether its own name means something else.
    unusual: HashMap<(Id, bool), String>,
    owners: HashMap<String, Id>,
}

impl Printer<'_, '_> {
    /// For a message, where no variable is in the way.
    pub fn title(&self, id: Id) -> String {
        self.naming.display(id).unwrap_or_else(|| self.unmistakable(id, false))
    }

    fn own_name(&self, id: Id) -> String {
        self.m.decl(id).map_or_else(|| "_".to_owned(), |decl| self.names.text(decl.name))
    }

    /// The declarations that have the name of this one: the lifted `case`s if it is one, and else the others.
    fn namesakes(&self, id: Id) -> impl Iterator<Item = Id> {
        let m = self.m;
        let key =
            move |id| -> Option<(Name, bool)> { Some((m.decl(id)?.name, m.def(id).is_some_and(|def| def.lifted))) };
        let (own, known) = (key(id), m.signature.next_id());
        (0..)
            .map(Id)
            .take_while(move |&other| own.is_some() && (other.0 < known.0.max(id.0 + 1) || m.decl(other).is_some()))
            .filter(move |&other| other != id && key(other) == own)
    }

    /// For one that has no name here. Its own would not read back, so another file's is shown with its module.
    fn unmistakable(&self, id: Id, is_hidden: bool) -> String {
        let own = self.own_name(id);
        let is_piece = self.m.def(id).is_some_and(|def| def.lifted);
        let is_shared = || is_hidden || self.naming.is_declared(&own) || self.namesakes(id).next().is_some();
        if !is_piece && (self.naming.module(id).is_some() || is_shared()) { self.qualified(id) } else { own }
    }

    /// As `import a/b as a/b` would name it.
    fn qualified(&self, id: Id) -> String {
        let module = self.naming.module(id);
        let rank = self.namesakes(id).filter(|&other| other.0 < id.0 && self.naming.module(other) == module).count();
        let number = if rank == 0 { String::new() } else { (rank + 1).to_string() };
        let name = format!("{}{number}/{}", module.as_deref().unwrap_or("hidden"), self.own_name(id));
        if self.naming.is_declared(&name) { format!("hidden/{name}") } else { name }
    }

    /// A comment that says which `case` of the source this is.
    pub(super) fn case_number(&self, id: Id) -> String {
        let rank = self.namesakes(id).filter(|other| other.0 < id.0).count();
        let module = self.naming.module(id).map_or(String::new(), |module| module + "/");
        format!("(* case {} of {module}{} *) ", rank + 1, self.own_name(id))
    }
}

impl Writer<'_, '_> {
    fn is_variable_name(&self, name: &str) -> bool {
        !self.is_pattern && self.hides(name)
    }

    /// The declaration that has been written with this name.
    pub fn global_called(&self, name: &str) -> Option<Id> {
        let known = self.globals.borrow();
        let usual = known.usual.iter().find(|(_, own)| own.as_deref() == Some(name)).map(|(&id, _)| id);
        usual.or_else(|| known.unusual.iter().find(|(_, own)| *own == name).map(|(&(id, _), _)| id))
    }

    pub fn global_name(&self, id: Id) -> String {
        let (printer, known) = (self.printer, &mut *self.globals.borrow_mut());
        let nameable = match known.usual.entry(id).or_insert_with(|| printer.naming.display(id)) {
            Some(name) if !self.is_variable_name(name) => Some(name.clone()),
            Some(_) => printer.naming.aliases(id).into_iter().find(|name| !self.is_variable_name(name)),
            None => None,
        };
        nameable.unwrap_or_else(|| {
            let own = printer.own_name(id);
            let is_hidden = printer.naming.is_declared(&own) || self.is_variable_name(&own);
            let choose = || match self.is_message() {
                true => printer.unmistakable(id, is_hidden),
                // An explicit program imports what it needs.
                false if self.style.boxes && printer.naming.module(id).is_some() => printer.qualified(id),
                false => {
                    let short = if is_hidden { format!("hidden/{own}") } else { own };
                    if *known.owners.entry(short.clone()).or_insert(id) == id { short } else { printer.qualified(id) }
                }
            };
            known.unusual.entry((id, is_hidden)).or_insert_with(choose).clone()
        })
    }
}
