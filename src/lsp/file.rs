//! One open file: its text, and how far its checker has come. The lock is only ever held briefly.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use gen_lsp_types::Uri;
use hashbrown::HashSet;

use super::transport::{Code, Failure, Outcome};
use super::{places, spawn, uri};
use crate::driver::{Config, Session, Source};
use crate::ide::{Analysis, Answer, Declaration, Document, Overlay};

/// How long a request that can do with less waits for one declaration.
const PATIENCE: Duration = Duration::from_secs(2);

/// One version of a text.
pub struct Text {
    pub uri: Uri,
    pub version: i32,
    pub text: Arc<str>,
    pub is_markdown: bool,
    /// The file's canonical path.
    pub key: Option<PathBuf>,
    source: OnceLock<Arc<Source>>,
}

/// The open texts, the one that was edited last at the end.
pub type Texts = Arc<[Arc<Text>]>;

impl Text {
    pub fn new(uri: Uri, version: i32, text: Arc<str>, is_markdown: bool) -> Arc<Text> {
        let key = uri::path_of(&uri).map(|path| Session::canonical(&path));
        Arc::new(Text { uri, version, text, is_markdown, key, source: OnceLock::new() })
    }

    pub fn source(&self) -> &Arc<Source> {
        self.source.get_or_init(|| {
            // A byte-order mark is blanked rather than removed, so that the client's columns stay right.
            let text =
                self.text.strip_prefix('\u{feff}').map_or_else(|| self.text.to_string(), |rest| format!(" {rest}"));
            let path = uri::path_of(&self.uri);
            if let Some(name) = path.as_deref().and_then(places::standard_module) {
                return Source::new(name, None, text);
            }
            let name = path.as_ref().map_or_else(|| self.uri.0.clone(), |path| path.display().to_string());
            let has_ending = |path: &PathBuf| {
                path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("md") || ending == "orca")
            };
            match self.is_markdown && !path.as_ref().is_some_and(has_ending) {
                true => {
                    Source::new(name, Some(path.unwrap_or_else(|| "untitled".into()).with_added_extension("md")), text)
                }
                false => Source::new(name, path, text),
            }
        })
    }
}

pub fn overlay(texts: &Texts) -> Overlay {
    texts.iter().filter_map(|text| Some((text.key.clone()?, text.source().clone()))).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// What is known is about an older text, or older imports.
    Outdated,
    Checking,
    /// All is checked, and the commands are being run.
    Running,
    Done,
}

pub struct State {
    pub text: Arc<Text>,
    pub texts: Texts,
    pub phase: Phase,
    pub declarations: Vec<Arc<Declaration>>,
    /// The checker has to look at the texts and the disk again.
    pub has_work: bool,
    /// When this round of checking began, and when its latest piece of work did.
    pub began: Instant,
    pub stepped: Instant,
    /// Grows whenever a diagnostic may have come or gone.
    pub revision: u64,
    /// The paths whose change would outdate it, as far as they are known yet.
    pub dependencies: HashSet<PathBuf>,
    /// The client holds colours or hints that are out of date, and does not know.
    pub needs_refresh: bool,
    pub is_closed: bool,
}

impl State {
    pub fn analysis(&self) -> impl FnOnce() -> Analysis + use<> {
        let declarations = if self.phase == Phase::Outdated { Vec::new() } else { self.declarations.clone() };
        let (text, is_complete) = (self.text.clone(), self.phase >= Phase::Running);
        move || Analysis { source: text.source().clone(), declarations, is_complete }
    }
}

/// How far checking must have come for a request.
#[derive(Clone, Copy)]
pub enum Need {
    Place(u32),
    /// A declaration that takes long is not waited for, with these two.
    PlaceIfQuick(u32),
    PhaseIfQuick(Phase),
}

type Job = Box<dyn FnOnce(&mut Document) + Send>;

pub struct OpenFile {
    state: Mutex<State>,
    changed: Condvar,
    /// Stops the checker.
    pub cancel: Arc<AtomicBool>,
    /// Edits are tried on a thread and a document of their own, which are only made when needed.
    trials: Mutex<Option<Sender<Job>>>,
}

impl OpenFile {
    pub fn new(text: Arc<Text>) -> Arc<OpenFile> {
        let state = State {
            text,
            texts: Texts::default(),
            phase: Phase::Outdated,
            declarations: Vec::new(),
            has_work: false,
            began: Instant::now(),
            stepped: Instant::now(),
            revision: 0,
            dependencies: HashSet::new(),
            needs_refresh: false,
            is_closed: false,
        };
        Arc::new(OpenFile { state: state.into(), changed: Condvar::new(), cancel: Arc::default(), trials: None.into() })
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and wakes whoever waits for that.
    pub fn update<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    pub fn sleep<'s>(&self, state: MutexGuard<'s, State>, limit: Option<Duration>) -> MutexGuard<'s, State> {
        match limit {
            Some(limit) => self.changed.wait_timeout(state, limit).unwrap_or_else(PoisonError::into_inner).0,
            None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Has the checker look again. What it is doing is only stopped if its own text or one of these paths matter to it.
    pub fn notice(&self, own: Option<Arc<Text>>, texts: &Texts, paths: &[PathBuf]) {
        self.update(|state| {
            let is_affected = own.is_none() && depends(state, paths);
            if own.is_some() || is_affected {
                (state.phase, state.began, state.stepped) = (Phase::Outdated, Instant::now(), Instant::now());
                self.cancel.store(true, Ordering::Relaxed);
            }
            state.text = own.unwrap_or_else(|| state.text.clone());
            (state.texts, state.has_work) = (texts.clone(), true);
        });
    }

    pub fn depends_on(&self, paths: &[PathBuf]) -> bool {
        depends(&self.lock(), paths)
    }

    pub fn close(&self) {
        self.update(|state| {
            state.is_closed = true;
            self.cancel.store(true, Ordering::Relaxed);
        });
    }

    /// What is known of this version of the text, once that is enough.
    pub fn wait_for(&self, text: &Arc<Text>, need: Need, cancel: &AtomicBool) -> Outcome<Analysis> {
        let mut state = self.lock();
        loop {
            if cancel.load(Ordering::Relaxed) {
                return Err(Failure::cancelled());
            }
            if state.is_closed || !Arc::ptr_eq(&state.text, text) {
                return Err(Failure::outdated());
            }
            let is_past = |offset| state.declarations.last().is_some_and(|last| offset < last.end);
            let is_met = match need {
                Need::Place(offset) | Need::PlaceIfQuick(offset) => {
                    state.phase >= Phase::Running || state.phase == Phase::Checking && is_past(offset)
                }
                Need::PhaseIfQuick(phase) => state.phase >= phase,
            };
            let left = (!matches!(need, Need::Place(_))).then(|| PATIENCE.saturating_sub(state.stepped.elapsed()));
            if is_met || left.is_some_and(|left| left.is_zero()) {
                state.needs_refresh |= !is_met;
                let analysis = state.analysis();
                drop(state);
                return Ok(analysis());
            }
            state = self.sleep(state, left);
        }
    }

    /// Runs `work` on the document for trials, after those that came before it.
    pub fn try_out<R: Send + 'static>(
        &self,
        config: &Config,
        (text, texts): (&Text, &Texts),
        cancel: &Arc<AtomicBool>,
        work: impl FnOnce(&mut Document) -> Answer<R> + Send + 'static,
    ) -> Outcome<R> {
        let ((answer, answered), cancel) = (channel(), cancel.clone());
        let (source, overlay) = (text.source().clone(), overlay(texts));
        let mut trials = self.trials.lock().unwrap_or_else(PoisonError::into_inner);
        if trials.is_none() {
            let ((jobs, queue), config, source) = (channel::<Job>(), config.clone(), source.clone());
            let serve = move || {
                let mut document = Document::for_trials(config, source);
                queue.iter().for_each(|job| job(&mut document));
            };
            *trials = spawn("trials", serve).ok().map(|_| jobs);
        }
        let job = move |document: &mut Document| {
            document.session().obey(cancel);
            document.replace(source, overlay);
            let _ = answer.send(work(document));
        };
        drop(trials.as_ref().map(|jobs| jobs.send(Box::new(job))));
        drop(trials);
        let Ok(answer) = answered.recv() else {
            *self.trials.lock().unwrap_or_else(PoisonError::into_inner) = None;
            return Err(Failure(Code::InternalError, "Orca failed while trying this edit".to_owned()));
        };
        Ok(answer?)
    }
}

/// A path may be a folder.
fn depends(state: &State, paths: &[PathBuf]) -> bool {
    let is_under = |own: &Path| paths.iter().any(|path| own.starts_with(path));
    state.dependencies.iter().any(|own| is_under(own))
}
