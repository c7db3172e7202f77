//! The names of the variables that are bound around a printed text. Each name in scope means there what it means
//! in the source, and the other variables get names that mean nothing.

use hashbrown::HashSet;

use super::Origin;
use super::writer::Writer;
use crate::core::{Id, Name};
use crate::nbe::{Env, Value};

/// A local name that the source could use.
pub struct Visible<'a> {
    pub name: Name,
    pub stands: Stands<'a>,
}

#[derive(Clone, Copy)]
pub enum Stands<'a> {
    Variable(Value<'a>),
    /// For another value, which may be this variable in another guise.
    Alias(Option<Value<'a>>),
    LfVariable,
}

pub trait Scopes<'a> {
    /// The local names where these are the variables, innermost first, if that place is known.
    fn visible(&self, env: Env<'a>) -> Option<Vec<Visible<'a>>>;
    /// What a lifted field of the definition at hand is equal to, which its unfinished tree cannot say.
    fn origin(&self, lifted: Id) -> Option<Origin<'a>>;
}

impl<'a> Writer<'_, 'a> {
    pub fn name_environment(&mut self) {
        let visible = self.printer.scopes.and_then(|scopes| scopes.visible(self.env));
        let is_known = visible.is_some();
        self.name_visible(visible.unwrap_or_default());
        let mut hidden = Vec::new();
        for var in self.env.values() {
            if self.texts.contains_key(&var) {
                continue;
            }
            let is_shown = var.is_let() || var.var_solution().is_none();
            let is_free =
                |name: &String| !(is_known && self.printer.naming.is_declared(name) || self.lf_names.contains(name));
            let name = self.spelling(var.var_name()).filter(|name| is_shown && is_free(name));
            match name.and_then(|name| self.names.claim(&name)) {
                Some(name) => drop(self.texts.insert(var, name)),
                None => hidden.push(var),
            }
        }
        for &var in hidden.iter().rev() {
            if !self.texts.contains_key(&var) {
                let name = self.fresh(&self.stem(var));
                self.texts.insert(var, name);
            }
        }
        if hidden.iter().any(|&var| is_anonymous_let(var)) {
            let mut vars: Vec<_> = self.env.values().filter(|&var| !is_anonymous_let(var)).collect();
            vars.reverse();
            self.named = self.m.push_all(self.m.empty_env(), &vars);
        }
    }

    /// A variable is called by an alias only if its own name is hidden.
    fn name_visible(&mut self, visible: Vec<Visible<'a>>) {
        let (mut seen, mut aliases) = (HashSet::new(), Vec::new());
        for Visible { name, stands } in visible.into_iter().filter(|visible| seen.insert(visible.name)) {
            let Some(name) = self.spelling(Some(name)) else { continue };
            match stands {
                Stands::LfVariable => drop(self.lf_names.insert(name)),
                Stands::Alias(var) => aliases.extend(var.zip(self.names.claim(&name))),
                Stands::Variable(var) => {
                    if let Some(name) = self.names.claim(&name) {
                        self.texts.entry(var).or_insert(name);
                    }
                }
            }
        }
        for (var, name) in aliases {
            self.texts.entry(var).or_insert(name);
        }
    }
}

pub fn is_anonymous_let(var: Value<'_>) -> bool {
    var.is_let() && var.var_name().is_none()
}
