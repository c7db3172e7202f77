//! Which files belong to the workspace, and what the client calls them.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use gen_lsp_types as lsp;
use hashbrown::HashSet;

use super::requests::Context;
use super::transport::{Failure, Outcome};
use super::{convert, uri};
use crate::driver::folder::{self, Entry};
use crate::driver::{Session, Source};
use crate::ide::{Edit, identity};
use crate::syntax::ast::Span;

fn cache() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = named("XDG_CACHE_HOME")
        .or_else(|| named("LOCALAPPDATA"))
        .or_else(|| Some(std::env::home_dir()?.join(".cache")));
    Some(folder?.join("orca"))
}

/// A built-in module has no file, so it gets a copy to look at. The folder's name follows the text.
fn copy_of(source: &Source) -> Option<PathBuf> {
    let mut hasher = DefaultHasher::new();
    source.text.hash(&mut hasher);
    let path = cache()?.join(format!("{:016x}/{}.orca", hasher.finish(), source.name));
    if !path.exists() {
        fs::create_dir_all(path.parent()?).ok()?;
        let unfinished = path.with_added_extension(format!("{}-{:?}", std::process::id(), std::thread::current().id()));
        fs::write(&unfinished, &source.text).ok()?;
        let mut permissions = fs::metadata(&unfinished).ok()?.permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&unfinished, permissions).and_then(|()| fs::rename(&unfinished, &path)).ok()?;
    }
    Some(path)
}

/// The built-in module that a file is the copy of.
pub fn standard_module(path: &Path) -> Option<String> {
    let folder = path.parent().filter(|folder| folder.ends_with("std"))?;
    let is_copy = Session::canonical(folder.parent()?.parent()?) == Session::canonical(&cache()?);
    is_copy.then(|| Some(format!("std/{}", path.file_stem()?.to_str()?)))?
}

impl Context {
    /// An open file goes by the name that the client gave it, and any other is put under the client's folders.
    pub fn uri_of(&self, source: &Arc<Source>) -> Option<lsp::Uri> {
        let key = identity(source);
        let mut open = self.own.iter().map(|(_, text)| text).chain(self.texts.iter().rev());
        let is_it = |own: &Arc<Source>| Arc::ptr_eq(own, source) || identity(own) == key;
        if let Some(text) = open.find(|text| is_it(text.source())) {
            return Some(text.uri.clone());
        }
        let Some(path) = &source.path else { return copy_of(source).map(|copy| uri::uri_of(&copy)) };
        let beside = self.own.iter().filter_map(|(_, text)| Some(uri::path_of(&text.uri)?.parent()?.to_owned()));
        let mut folders = self.roots.iter().cloned().chain(beside).chain(self.config.search.iter().cloned());
        let under = folders.find_map(|folder| Some(folder.join(key.strip_prefix(Session::canonical(&folder)).ok()?)));
        Some(uri::uri_of(under.as_ref().unwrap_or(path)))
    }

    pub fn location(&self, source: &Arc<Source>, span: Span) -> Option<lsp::Location> {
        Some(lsp::Location { uri: self.uri_of(source)?, range: convert::range(source, span) })
    }

    /// The open files, and the programs under the workspace's folders and the search path. The folder of an open
    /// file that is under none of them counts too, but not its subfolders.
    pub fn workspace_files(&self) -> Outcome<Vec<Arc<Source>>> {
        let roots: Vec<_> = self.roots.iter().map(|root| Session::canonical(root)).collect();
        let outside = self.texts.iter().filter_map(|text| text.key.as_deref()?.parent());
        let outside: HashSet<_> = outside.filter(|folder| !roots.iter().any(|root| folder.starts_with(root))).collect();
        let mut folders: Vec<_> = outside.into_iter().map(|folder| (folder.to_owned(), false)).collect();
        folders.extend(self.roots.iter().chain(&self.config.search).map(|root| (root.clone(), true)));
        let mut paths = Vec::new();
        while let Some((folder, is_deep)) = folders.pop() {
            self.go_on()?;
            for entry in folder::entries(&folder).unwrap_or_default() {
                match entry {
                    Entry::Program(file) => paths.push(file),
                    Entry::Folder(inner) => folders.extend(is_deep.then_some((inner, true))),
                }
            }
        }
        paths.sort();
        let mut seen = HashSet::new();
        let open = self.texts.iter().rev().map(|text| text.source().clone());
        let mut files: Vec<_> = open.filter(|source| seen.insert(identity(source))).collect();
        for path in paths.iter().filter(|path| standard_module(path).is_none() && seen.insert(Session::canonical(path)))
        {
            self.go_on()?;
            files.extend(Source::open(path).ok());
        }
        Ok(files)
    }

    fn go_on(&self) -> Outcome<()> {
        if self.cancel.load(Ordering::Relaxed) { Err(Failure::cancelled()) } else { Ok(()) }
    }

    pub fn workspace_edit(&self, changes: Vec<(Arc<Source>, Vec<Edit>)>) -> lsp::WorkspaceEdit {
        let changes = changes.into_iter().filter_map(|(source, edits)| {
            let edits: Vec<_> = edits.into_iter().map(|edit| convert::text_edit(&source, edit)).collect();
            Some((self.uri_of(&source)?, edits))
        });
        if !self.abilities.versioned_edits {
            return lsp::WorkspaceEdit { changes: Some(changes.collect()), ..Default::default() };
        }
        let change = |(uri, edits): (lsp::Uri, Vec<lsp::TextEdit>)| {
            let version = self.texts.iter().find(|text| text.uri == uri).map(|text| text.version);
            let text_document =
                lsp::OptionalVersionedTextDocumentIdentifier::new(version, lsp::TextDocumentIdentifier { uri });
            lsp::TextDocumentEdit { text_document, edits: edits.into_iter().map(Into::into).collect() }.into()
        };
        lsp::WorkspaceEdit { document_changes: Some(changes.map(change).collect()), ..Default::default() }
    }
}
