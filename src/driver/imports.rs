//! Finding and loading modules. Each file is checked once, however it is reached.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::deep;
use super::paths::{folder_of, link_target, location, spellings};
use super::session::Listener;
use super::source::is_markdown;
use super::{Event, Module, Session, Source};
use crate::elab::{Category, Outcome, Report};
use crate::syntax::ast::{Ident, Import};
use crate::syntax::{TokenKind, tokens};

macro_rules! standard_library {
    ($($name:literal),*) => {
        [$((concat!("std/", $name), include_str!(concat!("../../stdlib/", $name, ".orca")))),*]
    };
}

pub(super) const STANDARD_LIBRARY: [(&str, &str); 13] = standard_library!(
    "arithmetic",
    "bool",
    "eq",
    "list",
    "logic",
    "nat",
    "option",
    "prelude",
    "reasoning",
    "relation",
    "stream",
    "string",
    "vec"
);

pub(super) struct Loaded {
    key: PathBuf,
    pub module: Module,
}

/// A path at which a module was looked for, and what was there. A change to it may change the verdict.
pub struct Sought {
    pub path: PathBuf,
    pub found: Option<Arc<Source>>,
}

/// An import, by the name of the source that has it, and the module that it led to.
pub struct Link {
    pub importer: String,
    pub path: String,
    pub found: Arc<Source>,
}

/// What lets a program be checked again where its files are not.
pub enum Links {
    Unused,
    Recorded(Vec<Link>),
    /// These are followed, and no file is read.
    Given(Vec<Link>),
}

/// What identifies a module, whichever path leads to it. A link is the module that it leads to, unless its own name or
/// folder gives the text another meaning. So it never matters by which path a module was reached first.
fn key_of(source: &Source) -> PathBuf {
    let Some(path) = source.path.as_deref() else { return PathBuf::from(format!("<{}>", source.name)) };
    let Some(target) = link_target(path) else { return Session::canonical(path) };
    let has = |file: &Path, module: &str| candidates(folder_of(file), module).any(|file| !spellings(&file).is_empty());
    let needs_the_link = |module: String| !module.starts_with("std/") && !has(&target, &module) && has(path, &module);
    let is_apart = is_markdown(path) != is_markdown(&target) || imported_paths(source.program()).any(needs_the_link);
    if is_apart { location(path) } else { Session::canonical(path) }
}

fn imported_paths(program: &str) -> impl Iterator<Item = String> {
    let mut words = tokens(program).filter(|token| token.kind != TokenKind::Comment);
    std::iter::from_fn(move || {
        words.find(|token| token.kind == TokenKind::Import)?;
        Some(words.next()?.text(program).nfc().collect())
    })
}

fn candidates(folder: &Path, module: &str) -> impl Iterator<Item = PathBuf> + use<> {
    ["orca", "md", "elf", "cfg"].map(|ending| folder.join(format!("{module}.{ending}"))).into_iter()
}

/// Where the imports of a source are looked for, in order.
pub(super) fn folders(importer: &Source, search: &[PathBuf]) -> Vec<PathBuf> {
    let home = importer.home.as_deref().unwrap_or(Path::new(""));
    let target = link_target(home).filter(|target| location(target).parent() != location(home).parent());
    let beside = target.as_deref().into_iter().chain([home]).map(|file| folder_of(file).to_owned());
    beside.chain(search.iter().cloned()).collect()
}

impl Session {
    /// Also for a file that is not saved yet.
    pub fn canonical(path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| location(path))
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

    /// The current text of a file, if there is one: unsaved, already loaded, or on disk.
    pub(super) fn read(&mut self, wanted: &Path) -> io::Result<Option<Arc<Source>>> {
        let saved = spellings(wanted).into_iter().find(|found| !found.is_dir());
        let path = saved.as_deref().unwrap_or(wanted);
        let key = location(path);
        let loaded = || self.loaded.iter().find(|loaded| loaded.key == key).map(|loaded| &loaded.module.source);
        let known = self.overlay.get(&Session::canonical(path)).or_else(loaded).cloned();
        let found = known.map(Ok).or_else(|| saved.as_deref().map(Source::open)).transpose();
        self.sought.push(Sought { path: path.to_owned(), found: found.as_ref().ok().cloned().flatten() });
        found
    }

    fn find(&mut self, importer: &Source, path: &str, listener: Listener<'_>) -> Result<Arc<Source>, (String, String)> {
        if path.starts_with("std/") {
            let known = || STANDARD_LIBRARY.map(|(name, _)| name).join(", ");
            let found = STANDARD_LIBRARY.iter().find(|(name, _)| *name == path);
            return found
                .map(|(name, text)| Source::new(*name, None, (*text).to_owned()))
                .ok_or_else(|| (format!("the standard library has no `{path}`"), format!("it has {}", known())));
        }
        if let Links::Given(links) = &self.links {
            let link = links.iter().find(|link| link.importer == importer.name && link.path == path);
            let missing = || (format!("there is no module `{path}`"), "it was not recorded".to_owned());
            return link.map(|link| link.found.clone()).ok_or_else(missing);
        }
        let folders = folders(importer, &self.config.search);
        for file in folders.iter().flat_map(|folder| candidates(folder, path)) {
            listener(Event::Seek(&file));
            let unreadable = |error| {
                (format!("cannot read `{}`: {error}", file.display()), "check the file's permissions".to_owned())
            };
            if let Some(source) = self.read(&file).map_err(unreadable)? {
                return Ok(source);
            }
        }
        let tried: Vec<_> =
            folders.iter().map(|folder| folder.join(format!("{path}.orca")).display().to_string()).collect();
        Err((
            format!("there is no module `{path}`"),
            format!("looked for {}; `-I DIR` adds a folder", tried.join(", ")),
        ))
    }

    fn not_exported(&self, module: &Module, path: Ident, name: Ident) -> Report {
        let (path, text) = (self.names.text(path.name), self.names.text(name.name));
        let help = match module.namespace.provider(name.name) {
            _ if module.namespace.own_span(name.name).is_some() => Some("it is `private` there".to_owned()),
            Some(_) => Some("that module imports it, but not with `public`".to_owned()),
            None => {
                let exported = module.namespace.exports().map(|(own, _)| self.names.text(own));
                let nearest = exported.map(|own| (strsim::osa_distance(&text, &own), own)).min();
                let is_near = |(distance, _): &(usize, String)| *distance <= text.chars().count() / 3;
                nearest.filter(is_near).map(|(_, own)| format!("did you mean `{own}`?"))
            }
        };
        Report::error(Category::Scope, name.span, format!("`{path}` does not provide `{text}`")).with_help(help)
    }

    pub(super) fn import(&mut self, importer: &mut Module, import: &Import<'_>, listener: Listener<'_>) -> Outcome {
        let path = import.path;
        let found = self.find(&importer.source, &self.names.text(path.name), listener).and_then(|source| {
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
                importer.namespace.import(&self.names, import, &imported.namespace);
                importer.has_errors |= imported.has_errors;
                if let Links::Recorded(links) = &mut self.links {
                    let (importer, path) = (importer.source.name.clone(), self.names.text(path.name));
                    links.push(Link { importer, path, found: imported.source.clone() });
                }
                if imported.is_unread() {
                    importer.namespace.fail_import(import.is_public);
                }
                let is_lacking = |name: &&Ident| imported.namespace.exports().all(|(own, _)| own != name.name);
                let lacking: Vec<_> = import.only.into_iter().flatten().filter(is_lacking).collect();
                if !lacking.is_empty() {
                    importer.namespace.fail_import(import.is_public);
                }
                let reports = lacking.into_iter().map(|&name| self.not_exported(imported, path, name));
                Outcome { reports: reports.collect(), ..Outcome::default() }
            }
            Err((message, help)) => {
                importer.namespace.fail_import(import.is_public);
                Outcome {
                    reports: vec![Report::error(Category::Import, path.span, message).with_help(help)],
                    ..Outcome::default()
                }
            }
        }
    }
}
