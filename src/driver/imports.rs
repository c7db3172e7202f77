//! Finding and loading modules. Each file is checked once, however it is reached.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::session::Listener;
use super::{Module, Session, Source};
use crate::core::{Id, deep};
use crate::elab::{Category, Outcome, Report};
use crate::syntax::ast::{Ident, Span};

macro_rules! standard_library {
    ($($name:literal),*) => {
        [$((concat!("std/", $name), include_str!(concat!("../../stdlib/", $name, ".orca")))),*]
    };
}

const STANDARD_LIBRARY: [(&str, &str); 8] =
    standard_library!("bool", "eq", "list", "logic", "nat", "option", "relation", "vec");

pub(super) struct Loaded {
    key: PathBuf,
    pub module: Module,
}

/// A path at which a module was looked for, and what was there. A change to it may change the verdict.
pub struct Sought {
    pub path: PathBuf,
    pub found: Option<Arc<Source>>,
}

/// What identifies a file, whichever path leads to it.
fn key_of(source: &Source) -> PathBuf {
    source.path.as_deref().map_or_else(|| PathBuf::from(format!("<{}>", source.name)), Session::canonical)
}

impl Session {
    /// Also for a file that is not saved yet.
    pub fn canonical(path: &Path) -> PathBuf {
        let by_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
    }

    /// Runs `work` with the source counted as being loaded, so that importing it is a cycle.
    pub(super) fn inside<R>(&mut self, source: &Source, work: impl FnOnce(&mut Self) -> R) -> R {
        self.loading.push((key_of(source), source.name.clone()));
        let result = work(self);
        self.loading.pop();
        result
    }

    /// Checks a file, unless this session already has.
    pub fn load(&mut self, source: Arc<Source>, is_import: bool, listener: Listener<'_>) -> &Module {
        let key = key_of(&source);
        let place = self.loaded.iter().position(|loaded| loaded.key == key).unwrap_or_else(|| {
            let mut module = Module { is_import, ..Module::new(source) };
            deep(|| self.check(&mut module, listener));
            self.loaded.push(Loaded { key, module });
            self.loaded.len() - 1
        });
        &self.loaded[place].module
    }

    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        self.loaded.iter().map(|loaded| &loaded.module)
    }

    /// Where a declaration is written, in `root` or in a loaded module.
    pub fn definition<'m>(&'m self, root: &'m Module, id: Id) -> Option<(&'m Arc<Source>, Span)> {
        let within = |module: &'m Module| {
            module
                .namespace
                .declared()
                .iter()
                .find(|declared| declared.id == Some(id))
                .map(|declared| (&module.source, declared.name.span))
        };
        self.modules().chain([root]).find_map(within)
    }

    /// The current text of a file: unsaved, already loaded, or on disk.
    fn read(&self, path: &Path) -> io::Result<Arc<Source>> {
        let key = Session::canonical(path);
        let loaded = || self.loaded.iter().find(|loaded| loaded.key == key).map(|loaded| &loaded.module.source);
        self.overlay.get(&key).or_else(loaded).map_or_else(|| Source::open(path), |source| Ok(source.clone()))
    }

    fn find(&mut self, importer: &Source, path: &str) -> Result<Arc<Source>, (String, String)> {
        if path.starts_with("std/") {
            let known = || STANDARD_LIBRARY.map(|(name, _)| name).join(", ");
            let found = STANDARD_LIBRARY.iter().find(|(name, _)| *name == path);
            return found
                .map(|(name, text)| Source::new(*name, None, (*text).to_owned()))
                .ok_or_else(|| (format!("the standard library has no `{path}`"), format!("it has {}", known())));
        }
        let beside = importer.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let folders: Vec<&Path> = [beside].into_iter().chain(self.config.search.iter().map(PathBuf::as_path)).collect();
        for file in
            folders.iter().flat_map(|folder| ["orca", "md"].map(|ending| folder.join(format!("{path}.{ending}"))))
        {
            let read = self.read(&file);
            self.sought.push(Sought { path: file.clone(), found: read.as_ref().ok().cloned() });
            match read {
                Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
                found => {
                    return found.map_err(|error| {
                        (
                            format!("cannot read `{}`: {error}", file.display()),
                            "check the file's permissions".to_owned(),
                        )
                    });
                }
            }
        }
        let tried: Vec<_> =
            folders.iter().map(|folder| folder.join(format!("{path}.orca")).display().to_string()).collect();
        Err((
            format!("there is no module `{path}`"),
            format!("looked for {}; `-I DIR` adds a folder", tried.join(", ")),
        ))
    }

    pub(super) fn import(
        &mut self,
        importer: &mut Module,
        path: Ident,
        alias: Option<Ident>,
        listener: Listener<'_>,
    ) -> Outcome {
        let found = self.find(&importer.source, &self.names.text(path.name)).and_then(|source| {
            let key = key_of(&source);
            let Some(start) = self.loading.iter().position(|(loading, _)| *loading == key) else {
                return Ok((source, key));
            };
            let cycle: Vec<_> =
                self.loading[start..].iter().map(|(_, name)| name.as_str()).chain([source.name.as_str()]).collect();
            Err((
                format!("this import goes round in a cycle: {}", cycle.join(" → ")),
                "move what both need into a module of its own".to_owned(),
            ))
        });
        match found {
            Ok((source, key)) => {
                self.load(source, true, listener);
                let imported = &self.loaded.iter().find(|loaded| loaded.key == key).expect("it was just loaded").module;
                importer.namespace.import(&self.names, path.name, alias.map(|alias| alias.name), &imported.namespace);
                importer.has_errors |= imported.has_errors;
                if imported.source.flaw.is_some() {
                    importer.namespace.fail_import();
                }
                Outcome::default()
            }
            Err((message, help)) => {
                importer.namespace.fail_import();
                Outcome {
                    reports: vec![Report::error(Category::Import, path.span, message).with_help(help)],
                    ..Outcome::default()
                }
            }
        }
    }
}
