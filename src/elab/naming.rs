//! What the printer is told of names, and what a message says of one that is not imported.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;

use super::metas::Hole;
use super::scope::{Bound, Local, Scope};
use super::state::{Elab, Globals};
use super::{Lookup, Notation};
use crate::core::{Id, Name};
use crate::nbe::{Env, Machine, Value};
use crate::print::{Form, Literal, Naming, Scopes, Stands, Visible};
use crate::syntax::ast::{Fixity, Span};

/// The local names that each environment was last seen with. A message has only an environment to go by.
#[derive(Default)]
pub struct Places<'a> {
    names: RefCell<HashMap<Env<'a>, Option<&'a Bound<'a>>>>,
    /// What is not in `names` yet, the latest first. Most declarations have no message.
    notes: Cell<Option<&'a Note<'a>>>,
    /// The place that is being described, if it is known. LF variables leave no trace in an environment.
    exact: Option<Scope<'a>>,
    /// The LF context there, whose entries the source can use by the names that a type gave them.
    context: Option<Value<'a>>,
}

struct Note<'a> {
    scope: Scope<'a>,
    earlier: Option<&'a Note<'a>>,
}

impl<'a> Places<'a> {
    pub fn note(&mut self, m: &Machine<'a>, scope: Scope<'a>) {
        self.notes.set(Some(m.alloc(Note { scope, earlier: self.notes.get() })));
    }

    fn names_at(&self, env: Env<'a>) -> Option<Option<&'a Bound<'a>>> {
        let notes: Vec<_> = std::iter::successors(self.notes.take(), |note| note.earlier).collect();
        self.names.borrow_mut().extend(notes.iter().rev().map(|note| (note.scope.env, note.scope.names)));
        self.names.borrow().get(&env).copied()
    }
}

impl<'a> Scopes<'a> for Elab<'_, 'a> {
    fn origin(&self, lifted: crate::core::Id) -> Option<crate::print::Origin<'a>> {
        self.clauses.origin(lifted)
    }

    fn visible(&self, mut env: Env<'a>) -> Option<Vec<Visible<'a>>> {
        let exact = self.places.exact.filter(|scope| scope.env == env);
        let names = loop {
            match exact.map(|scope| scope.names).or_else(|| self.places.names_at(env)) {
                Some(names) => break names,
                None if env.depth() == 0 => return None,
                None => env = self.m.skip(env, 1),
            }
        };
        let visible = |bound: &Bound<'a>| {
            let stands = match bound.meaning {
                Local::Lf { .. } => exact.map(|_| Stands::LfVariable)?,
                Local::Value { value, .. } => self.stands_for(bound.name, value),
            };
            Some(Visible { name: bound.name, stands })
        };
        let entries = exact.and(self.places.context).into_iter().flat_map(|context| self.m.entries(context));
        let entries = entries.filter_map(|entry| entry.name).filter(|&name| self.globals.id(name).is_none());
        let entries = entries.map(|name| Visible { name, stands: Stands::LfVariable });
        Some(Scope { env, names, enclosing: None }.bound().filter_map(visible).chain(entries).collect())
    }
}

impl<'a> Elab<'_, 'a> {
    fn stands_for(&self, name: Name, value: Value<'a>) -> Stands<'a> {
        let is_named_let = value.is_let() && value.var_name().is_some();
        if value.is_var() && (is_named_let || value.var_solution().is_none()) {
            return Stands::Variable(value);
        }
        let is_same = |var: &Value<'a>| var.var_name() == Some(name) || self.m.resolve(value) == *var;
        Stands::Alias(self.variable_behind(value).filter(is_same))
    }

    /// Reports a hole with the very names that could be written in it.
    pub fn describe_hole(&mut self, hole: Hole<'a>) {
        let context = self.context_of(self.m.meta_origin(hole.meta).1);
        let outer = (self.places.exact.replace(hole.scope), std::mem::replace(&mut self.places.context, context));
        self.report_hole(hole);
        (self.places.exact, self.places.context) = outer;
    }

    /// The name that refers to this variable, if one does.
    pub fn name_in_scope(&self, scope: Scope<'a>, var: Value<'a>) -> Option<String> {
        let is_it = |bound: &&Bound<'a>| {
            matches!(bound.meaning, Local::Value { value, .. } if value == var)
                && self.local(scope, bound.name).is_some_and(|innermost| std::ptr::eq(innermost, *bound))
        };
        scope.bound().find(is_it).map(|bound| self.text(bound.name))
    }

    /// A piece of the source, if it is short enough to quote.
    pub fn source_text(&self, span: Span) -> &str {
        const LONGEST: usize = 60;
        let text = self.globals.options.surroundings.and_then(|around| around.text(span));
        text.filter(|text| text.len() <= LONGEST && !text.contains(['\n', '\r'])).unwrap_or("…")
    }
}

impl Globals<'_, '_> {
    fn home(&self, id: Id) -> Option<(String, Option<Fixity>)> {
        // A lifted `case` has the name of its definition, which comes before it.
        let is_lifted = |id| self.m.def(id).is_some_and(|def| def.lifted);
        let name = self.m.decl(id)?.name;
        let is_owner = |&other: &Id| !is_lifted(other) && self.m.decl(other).is_some_and(|decl| decl.name == name);
        self.options.surroundings?.module((0..=id.0).rev().map(Id).find(is_owner)?, name)
    }

    /// Whether a word of a form could be read as another's, or in another place of its own.
    fn is_delicate(&self, notation: &Notation) -> bool {
        let (form, namespace) = (&notation.form, self.namespace);
        let is_operator = |word| self.id(word).is_some_and(|id| namespace.fixity(id).is_some());
        let rivals_first = |other: &Notation| {
            let is_alike = other.form.starts_with_hole == form.starts_with_hole
                || !form.ends_with_hole
                || !other.form.ends_with_hole;
            other.form.words[1..].contains(&form.words[0]) || other.name != notation.name && is_alike
        };
        let starts_form =
            |&word: &Name| is_operator(word) || namespace.notations_with(word).any(|other| other.form.words[0] == word);
        namespace.notations_with(form.words[0]).any(rivals_first)
            || form.words[1..].iter().any(starts_form)
            || form.words.len() > 1 && is_operator(form.words[0])
    }

    /// What to do, so that the file can refer to a declaration.
    pub fn how_to_name(&self, id: Id) -> Option<String> {
        if let Some(name) = self.display(id) {
            return Some(format!("write `{name}`"));
        }
        let (module, name) = (self.module(id)?, self.m.decl(id)?.name);
        if self.options.surroundings?.is_private(id, name) {
            return Some(format!("take away its `private` in `{module}`"));
        }
        Some(match self.lookup(name) {
            Lookup::Unknown => format!("add `import {module}`"),
            _ => format!("add `import {module} as m`, and write `m/{}`", self.options.names.text(name)),
        })
    }

    /// For a name that means nothing here, but that a loaded module or the standard library has.
    pub fn import_hint(&self, name: &str) -> Option<String> {
        let around = self.options.surroundings.filter(|_| !self.is_declared(name))?;
        let loaded = self.options.names.get(name).into_iter().flat_map(|name| around.declarations(name));
        let mut homes = loaded.filter_map(|id| Some((id, self.module(id).filter(|path| !path.starts_with("std/"))?)));
        if let Some((id, module)) = homes.next() {
            return Some(match around.is_private(id, self.m.decl(id)?.name) {
                true => format!("`{module}` has it, but as `private`"),
                false => format!("`{module}` has it: add `import {module} ({name})`"),
            });
        }
        let module = around.standard_module(name)?;
        Some(format!("the standard library has it: add `import {module}`"))
    }
}

impl Naming for Globals<'_, '_> {
    fn display(&self, id: Id) -> Option<String> {
        match self.m.decl(id)?.name {
            own if self.id(own) == Some(id) => Some(self.options.names.text(own)),
            _ => self.aliases(id).into_iter().next(),
        }
    }

    fn is_declared(&self, name: &str) -> bool {
        self.options
            .names
            .get(name)
            .is_some_and(|name| !matches!(self.lookup(name), Lookup::Unknown) || self.namespace.is_word(name))
    }

    fn forms(&self, id: Id) -> Vec<Form> {
        let is_usable = |found: &&Notation| {
            self.id(found.name) == Some(id) && found.form.words.iter().all(|word| !self.group.contains_key(word))
        };
        let form = |found: &Notation| Form {
            name: found.name,
            mixfix: found.form.clone(),
            is_delicate: self.is_delicate(found),
        };
        self.namespace.notations_of(id).filter(is_usable).map(form).collect()
    }

    fn is_word(&self, name: &str) -> bool {
        let is_word = |name| self.namespace.notations_with(name).any(|found| found.form.holes() > 0);
        self.options.names.get(name).is_some_and(is_word)
    }

    fn has_literals(&self, former: Id) -> bool {
        self.namespace.has_literals(former)
    }

    fn has_literal(&self, literal: Literal) -> bool {
        self.namespace.has_literal(literal)
    }

    fn fixity(&self, id: Id) -> Option<Fixity> {
        // An explicit program imports what the written one cannot name, and the fixity comes with it.
        let is_imported = || self.options.explain.is_some() && self.display(id).is_none();
        self.namespace.fixity(id).or_else(|| is_imported().then(|| self.home(id)?.1).flatten())
    }

    fn aliases(&self, id: Id) -> Vec<String> {
        let own = self.namespace.visible().filter(|&(name, other)| other == id && self.id(name) == Some(id));
        let mut names: Vec<_> = own.map(|(name, _)| self.options.names.text(name)).collect();
        names.sort();
        names
    }

    fn has_own_name(&self, id: Id) -> bool {
        let is_loaded = |name| self.options.surroundings.is_some_and(|around| around.declarations(name).contains(&id));
        self.m.decl(id).is_some_and(|decl| self.id(decl.name) == Some(id) || is_loaded(decl.name))
    }

    fn module(&self, id: Id) -> Option<String> {
        self.home(id).map(|(path, _)| path)
    }
}
