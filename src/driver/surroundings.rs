//! What lies beyond a file's scope, for messages: the other modules, and the names in the standard library.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use bumpalo::Bump;
use hashbrown::{HashMap, HashSet};

use super::imports::{Loaded, STANDARD_LIBRARY, folders};
use super::paths::location;
use super::{Module, Session, Source};
use crate::core::{Id, Interner, Name};
use crate::elab::{Lookup, Surroundings};
use crate::syntax::ast::{DeclKind, Fixity, Ident, Span};
use crate::syntax::{Mixfix, TokenKind, is_name, parse_declaration, tokens};

pub(super) struct Around<'s> {
    pub source: &'s Source,
    pub loaded: &'s [Loaded],
    pub search: &'s [PathBuf],
}

#[derive(Clone, Copy)]
pub(super) struct StandardName {
    pub module: &'static str,
    pub is_operator: bool,
}

/// The library is read for this when a message first asks.
pub(super) fn standard_name(name: &str) -> Option<StandardName> {
    static NAMES: OnceLock<HashMap<String, StandardName>> = OnceLock::new();
    let read = || {
        let (mut found, arena, names) = (HashMap::new(), Bump::new(), Interner::default());
        for (module, text) in STANDARD_LIBRARY {
            let mut start = 0;
            while let Some(parsed) = parse_declaration(text, start, &arena, &names) {
                start = parsed.end;
                let Ok(decl) = parsed.result else { continue };
                let (declared, is_operator): (Vec<Ident>, bool) = match decl.kind {
                    _ if decl.is_private => continue,
                    DeclKind::Notation { fixity, form, .. } => {
                        (vec![Ident { name: Mixfix::new(form.name, fixity, &names).words[0], ..form }], true)
                    }
                    DeclKind::Fixity(_, operators) => (operators.to_vec(), true),
                    _ => (crate::elab::written_names(&decl), false),
                };
                for name in declared {
                    let known = found.entry(names.text(name.name)).or_insert(StandardName { module, is_operator });
                    known.is_operator |= is_operator;
                }
            }
        }
        found
    };
    NAMES.get_or_init(read).get(name).copied()
}

impl Around<'_> {
    /// What an import in this source calls a module, if one can reach it.
    fn path_of(&self, module: &Source) -> Option<String> {
        let Some(file) = module.path.as_deref().map(location) else { return Some(module.name.clone()) };
        folders(self.source, self.search).into_iter().find_map(|folder| {
            let folder = Session::canonical(&Path::new(".").join(folder));
            let relative = file.strip_prefix(folder).ok()?.with_extension("");
            let parts: Option<Vec<_>> = relative.iter().map(|part| part.to_str()).collect();
            Some(parts?.join("/")).filter(|path| is_name(path))
        })
    }
}

impl Surroundings for Around<'_> {
    fn declarations(&self, name: Name) -> Vec<Id> {
        self.loaded.iter().filter_map(|loaded| loaded.module.namespace.own_id(name)).collect()
    }

    fn module(&self, id: Id, name: Name) -> Option<(String, Option<Fixity>)> {
        let module = &self.loaded.iter().find(|loaded| loaded.module.namespace.own_id(name) == Some(id))?.module;
        Some((self.path_of(&module.source)?, module.namespace.exported_fixity(id)))
    }

    fn is_private(&self, id: Id, name: Name) -> bool {
        let mut namesakes = self.loaded.iter().filter_map(|loaded| loaded.module.namespace.own_declared(name));
        namesakes.any(|declared| declared.id == Some(id) && declared.is_private)
    }

    fn standard_module(&self, name: &str) -> Option<&'static str> {
        standard_name(name).map(|found| found.module)
    }

    fn text(&self, span: Span) -> Option<&str> {
        self.source.program().get(span.start as usize..span.end as usize)
    }
}

impl Session {
    /// The imports that a printed form of a module needs, for the declarations that the module itself cannot name.
    pub fn further_imports(&self, module: &Module, printed: &str) -> Vec<String> {
        let around = Around { source: &module.source, loaded: &self.loaded, search: &self.config.search };
        let is_unknown = |word: &&str| {
            word.contains('/')
                && self.names.get(word).is_none_or(|name| matches!(module.namespace.lookup(name), Lookup::Unknown))
        };
        let words = tokens(printed).filter(|token| token.kind == TokenKind::Name).map(|token| token.text(printed));
        let words: HashSet<&str> = words.filter(is_unknown).collect();
        let import = |other: &Module| {
            let path = around.path_of(&other.source)?;
            let provides = |word: &&str| {
                let name = word.strip_prefix(&path).and_then(|rest| self.names.get(rest.strip_prefix('/')?));
                name.is_some_and(|name| other.namespace.own_id(name).is_some())
            };
            words.iter().any(provides).then(|| format!("import {path} as {path}"))
        };
        self.modules().filter(|_| !words.is_empty()).filter_map(import).collect()
    }
}
