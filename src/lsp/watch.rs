//! Noticing changes on the disk. Few clients watch all the folders that imports come from, and many watch none.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::sync::{Mutex, PoisonError};

use gen_lsp_types as lsp;
use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use serde_json::json;

use super::client::Abilities;
use super::transport::Outbox;
use super::{Event, uri};

const PATTERNS: [&str; 2] = ["**/*.orca", "**/*.md"];

/// It starts with the first import of a file.
pub struct Watch {
    events: Sender<Event>,
    watcher: Mutex<Option<RecommendedWatcher>>,
    wanted: Mutex<BTreeSet<PathBuf>>,
}

impl Watch {
    pub fn new(events: Sender<Event>) -> Watch {
        Watch { events, watcher: Mutex::new(None), wanted: Mutex::default() }
    }

    /// Moves the watches down into new folders. A file that appears there later would otherwise go unnoticed.
    pub fn follow(&self, changed: &[PathBuf]) {
        let wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let is_below = |path: &&PathBuf| changed.iter().any(|folder| *path != folder && path.starts_with(folder));
        wanted.iter().filter(is_below).for_each(|path| self.add(path));
    }

    /// Watches the nearest folder that exists above a path. If the system will not, saving a file still has all look again.
    pub fn add(&self, path: &Path) {
        self.wanted.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
        let mut watcher = self.watcher.lock().unwrap_or_else(PoisonError::into_inner);
        if watcher.is_none() {
            let events = self.events.clone();
            let forward = move |event: notify::Result<notify::Event>| {
                if let Some(event) = event.ok().filter(|event| !event.kind.is_access()) {
                    let _ = events.send(Event::ChangedOnDisk(event.paths));
                }
            };
            *watcher = notify::recommended_watcher(forward).ok();
        }
        let Some(watcher) = watcher.as_mut() else { return };
        // A nearer folder may appear just before the watch begins, and no event would tell of it.
        let mut watched = None;
        while let Some(folder) =
            path.ancestors().skip(1).find(|folder| folder.is_dir()).filter(|&it| Some(it) != watched)
        {
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
            watched = Some(folder);
        }
    }
}

/// Asks the client to watch its workspace, and the folders of the search path.
pub fn register(outbox: &Outbox, abilities: Abilities, search: &[PathBuf]) {
    if !abilities.watches_files {
        return;
    }
    let under = |folder: &PathBuf| {
        PATTERNS.map(|pattern| lsp::RelativePattern::new(uri::uri_of(folder).into(), pattern.to_owned()).into())
    };
    let outside = search.iter().filter(|_| abilities.watches_any_folder).flat_map(under);
    let patterns = PATTERNS.map(|pattern| lsp::GlobPattern::Pattern(pattern.to_owned())).into_iter().chain(outside);
    let watchers = patterns.map(|glob_pattern| lsp::FileSystemWatcher { glob_pattern, kind: None }).collect();
    let registration = lsp::Registration {
        id: "orca-files".to_owned(),
        method: "workspace/didChangeWatchedFiles".to_owned(),
        register_options: Some(json!(lsp::DidChangeWatchedFilesRegistrationOptions { watchers })),
    };
    outbox.request::<lsp::RegistrationRequest>(lsp::RegistrationParams { registrations: vec![registration] });
}
