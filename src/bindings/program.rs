//! A checked program as bindings see it: the declarations that it offers, and their model.

use std::sync::Arc;

use hashbrown::HashMap;

use super::model::{Model, erase};
use crate::core::Id;
use crate::driver::{Diagnostic, Event, Module, Session, Severity, Source};
use crate::elab::{Category, Declared, Report};
use crate::syntax::ast::Span;

pub struct Checked {
    pub session: Session,
    pub main: Module,
    pub model: Model,
    /// What the main file calls the declarations that it can name.
    pub names: HashMap<Id, String>,
}

pub fn is_standard(source: &Source) -> bool {
    source.path.is_none() && source.name.starts_with("std/")
}

/// Without the further names that notation gives them.
pub fn declarations(module: &Module) -> impl Iterator<Item = (Id, &Declared)> {
    module
        .namespace
        .declared()
        .iter()
        .filter(|declared| !declared.is_form)
        .filter_map(|declared| Some((declared.id?, declared)))
}

/// There is a program unless the listener hears of an error.
pub fn check(mut session: Session, source: Arc<Source>, listener: &mut dyn FnMut(Event<'_>)) -> Option<Checked> {
    let (mut main, mut has_errors) = (Module::new(source), false);
    session.check(&mut main, &mut |event| {
        has_errors |= matches!(&event, Event::Diagnostic(found) if found.severity() == Severity::Error);
        listener(event);
    });
    if has_errors || main.has_errors {
        return None;
    }
    let names = visible_names(&session, &main);
    let imports = session.modules().filter(|module| !is_standard(&module.source));
    let offered = [&main].into_iter().chain(imports).flat_map(declarations);
    let offered = offered.filter(|(id, declared)| !declared.is_private && names.contains_key(id));
    match erase(&session, &Vec::from_iter(offered.map(|(id, _)| id))) {
        Ok(model) => Some(Checked { session, main, model, names }),
        Err(family) => {
            let place = [&main].into_iter().chain(session.modules()).find_map(|module| {
                Some((module.source.clone(), declarations(module).find(|&(id, _)| id == family.0)?.1.name.span))
            });
            let (source, span) = place.unwrap_or((main.source, Span::default()));
            let report =
                Report::error(Category::Limit, span, "a constant of this family has too large a type for Rust");
            listener(Event::Diagnostic(Diagnostic { source, report }));
            None
        }
    }
}

/// Of several names for one declaration, the shortest that ends in its own.
fn visible_names(session: &Session, main: &Module) -> HashMap<Id, String> {
    let own = |id| session.signature().get(id).map_or(String::new(), |decl| session.names.text(decl.name));
    let visible = main.namespace.visible().map(|(name, id)| (id, session.names.text(name)));
    let is_own = |(id, name): &(Id, String)| {
        name.strip_suffix(&own(*id)).is_some_and(|alias| alias.is_empty() || alias.ends_with('/'))
    };
    let mut visible = Vec::from_iter(visible.filter(is_own));
    visible.sort_by(|(_, a), (_, b)| (b.len(), b).cmp(&(a.len(), a)));
    visible.into_iter().collect()
}
