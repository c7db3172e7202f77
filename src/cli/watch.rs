//! `--watch`. A run names each path before it reads it, also those where it finds nothing, and a thread cancels the run
//! as soon as one of them changes.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use notify::{EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::{Console, Status};
use crate::driver::folder;
use crate::driver::{Config, Event, spellings};

/// A save can take several steps, so a run starts only once nothing has changed for this long.
const QUIET_TIME: Duration = Duration::from_millis(40);
const MOST_WAITS: usize = 25;
/// Network drives send no events, and the system may refuse a watch, so the inputs are also compared this often.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    File,
    Folder,
}

/// What a run would find at a path.
#[derive(PartialEq, Eq)]
enum Stamp {
    Absent,
    File { real: PathBuf, written: Option<SystemTime>, length: u64 },
    Folder(Vec<folder::Entry>),
}

impl Stamp {
    fn of(path: &Path, kind: Kind) -> Stamp {
        let file = || {
            let real = spellings(path).first()?.canonicalize().ok()?;
            let found = real.metadata().ok()?;
            Some(Stamp::File { real, written: found.modified().ok(), length: found.len() })
        };
        match kind {
            Kind::File => file().unwrap_or(Stamp::Absent),
            Kind::Folder => folder::entries(path).map_or(Stamp::Absent, Stamp::Folder),
        }
    }
}

/// Editors save by renaming, so it is the folders that are watched.
struct Watch {
    stamps: HashMap<(PathBuf, Kind), Stamp>,
    watcher: Option<RecommendedWatcher>,
    folders: HashSet<PathBuf>,
}

impl Watch {
    /// Watches the folders in which a change to this path would show, and then looks at it.
    fn look(&mut self, path: &Path, kind: Kind) -> Stamp {
        let (given, real) = (Path::new(".").join(path), path.canonicalize().ok());
        for path in real.iter().chain([&given]) {
            let mut above = path.ancestors().skip(usize::from(kind == Kind::File));
            if let Some(nearest) = above.find_map(|folder| folder.canonicalize().ok())
                && let Some(watcher) = &mut self.watcher
                && self.folders.insert(nearest.clone())
            {
                let _ = watcher.watch(&nearest, RecursiveMode::NonRecursive);
            }
        }
        Stamp::of(path, kind)
    }

    /// Whether any input differs from when it was last looked at.
    fn refresh(&mut self) -> bool {
        let (mut stamps, mut has_changed) = (std::mem::take(&mut self.stamps), false);
        for ((path, kind), stamp) in &mut stamps {
            let before = std::mem::replace(stamp, self.look(path, *kind));
            has_changed |= before != *stamp;
        }
        self.stamps = stamps;
        has_changed
    }

    /// Two saves in one tick of the clock can leave the same stamp, but not go without an event.
    fn reads_any(&self, paths: &HashSet<PathBuf>) -> bool {
        self.stamps.values().any(|stamp| matches!(stamp, Stamp::File { real, .. } if paths.contains(real)))
    }
}

/// The paths that one run depends on. Without `--watch`, nothing is kept.
#[derive(Default)]
pub struct Inputs(Option<Mutex<Watch>>);

impl Inputs {
    fn watch(&self) -> Option<MutexGuard<'_, Watch>> {
        self.0.as_ref().map(|watch| watch.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn add(&self, path: &Path, kind: Kind) {
        let Some(mut watch) = self.watch() else { return };
        let stamp = watch.look(path, kind);
        watch.stamps.entry((path.to_owned(), kind)).or_insert(stamp);
    }

    pub fn add_file(&self, path: &Path) {
        self.add(path, Kind::File);
    }

    pub fn add_folder(&self, path: &Path) {
        self.add(path, Kind::Folder);
    }

    /// Adds the path that an event names, and passes the event on.
    pub fn observe<'e>(&self, event: Event<'e>) -> Event<'e> {
        if let Event::Seek(path) = event {
            self.add_file(path);
        }
        event
    }

    /// Sets `stop` at the first change and waits for the changes to end, or returns once somebody else has set it.
    fn await_change(&self, events: &Receiver<Vec<PathBuf>>, stop: &AtomicBool) {
        let has_changed = |first: Vec<PathBuf>| {
            let touched = events.try_iter().flatten().chain(first).collect();
            self.watch().is_some_and(|mut watch| watch.refresh() || watch.reads_any(&touched))
        };
        while !has_changed(events.recv_timeout(LOOK_INTERVAL).unwrap_or_default()) {
            if stop.load(Ordering::Relaxed) {
                return;
            }
            std::thread::sleep(QUIET_TIME);
        }
        stop.store(true, Ordering::Relaxed);
        for _ in 0..MOST_WAITS {
            std::thread::sleep(QUIET_TIME);
            if !has_changed(Vec::new()) {
                break;
            }
        }
    }
}

/// Does the work once, or with `watch` again at each change until nobody reads its output.
pub fn repeat(
    watch: bool,
    config: &Config,
    arguments: &[impl AsRef<Path>],
    console: &mut Console,
    work: impl Fn(Config, &Inputs, &mut Console) -> Status,
) -> Status {
    if !watch {
        return work(config.clone(), &Inputs(None), console);
    }
    if arguments.iter().any(|path| path.as_ref() == Path::new("-")) {
        console.note("orca: standard input cannot be watched");
        return Status::Unusable;
    }
    loop {
        let (stop, mut config) = (Arc::new(AtomicBool::new(false)), config.clone());
        config.limits.cancel = stop.clone();
        let (sender, events) = mpsc::channel();
        let (inputs, watched) = (Inputs(Some(Mutex::new(new_watch(sender.clone())))), &stop);
        (console.errors, console.warnings) = (0, 0);
        let last = std::thread::scope(|scope| {
            let (inputs, waiter) = (&inputs, std::thread::Builder::new());
            if let Err(error) = waiter.spawn_scoped(scope, move || inputs.await_change(&events, watched)) {
                console.note(&format!("orca: cannot watch: {error}"));
                return Some(Status::Unusable);
            }
            let status = work(config, inputs, console);
            if stop.load(Ordering::Relaxed) {
                console.note("a file has changed; starting again");
            } else if console.is_output_closed() {
                stop.store(true, Ordering::Relaxed);
                let _ = sender.send(Vec::new());
                return Some(status);
            } else {
                let verdict = if status == Status::Accepted { "accepted" } else { "rejected" };
                console.note(&format!("{verdict}; watching for changes"));
            }
            None
        });
        if let Some(status) = last {
            return status;
        }
    }
}

fn new_watch(sender: mpsc::Sender<Vec<PathBuf>>) -> Watch {
    let forward = move |event: notify::Result<notify::Event>| {
        let _ = sender.send(event.map(|event| event.paths).unwrap_or_default());
    };
    // Reading a file is no change.
    let changes = notify::Config::default().with_event_kinds(EventKindMask::CORE);
    Watch { stamps: HashMap::new(), watcher: RecommendedWatcher::new(forward, changes).ok(), folders: HashSet::new() }
}
