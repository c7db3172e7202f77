//! The thread that checks one open file, and then runs its commands.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::file::{OpenFile, Phase, State, Text, Texts, overlay};
use super::reporter::LONGEST_COMMAND;
use super::watch::Watch;
use crate::driver::{self, Config, Session};
use crate::ide::Document;

struct Checker<'c> {
    file: &'c OpenFile,
    watch: &'c Watch,
    document: Document,
}

pub fn run(file: &OpenFile, mut config: Config, watch: &Watch) {
    config.limits.cancel = file.cancel.clone();
    loop {
        let text = file.lock().text.clone();
        let mut checker = Checker { file, watch, document: Document::new(config.clone(), text.source().clone()) };
        let rounds = || {
            while let Some((text, texts)) = checker.next_round() {
                checker.round(&text, &texts);
            }
        };
        if catch_unwind(AssertUnwindSafe(rounds)).is_ok() {
            return;
        }
        // Nothing may wait for a checker that has failed. The next edit gets a new one.
        file.update(|state| {
            if !state.has_work {
                (state.phase, state.revision) = (Phase::Done, state.revision + 1);
            }
        });
    }
}

/// A path as it is written, as a watcher may report it, and as another open file may have it.
fn spellings(path: &Path) -> Vec<PathBuf> {
    let path = std::path::absolute(path).unwrap_or_default();
    let resolved = |above: &Path| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?));
    let mut found: Vec<_> = path.ancestors().skip(1).find_map(resolved).into_iter().collect();
    found.extend(driver::spellings(&path).iter().map(|saved| Session::canonical(saved)));
    found.push(path);
    found.dedup();
    found
}

impl Checker<'_> {
    fn next_round(&self) -> Option<(Arc<Text>, Texts)> {
        let mut state = self.file.lock();
        while !state.has_work && !state.is_closed {
            state = self.file.sleep(state, None);
        }
        if state.is_closed {
            return None;
        }
        state.has_work = false;
        self.file.cancel.store(false, Ordering::Relaxed);
        Some((state.text.clone(), state.texts.clone()))
    }

    /// Passes a result on, and gives whether to go on with this round.
    fn show(&self, change: impl FnOnce(&mut State)) -> bool {
        self.file.update(|state| {
            if state.phase != Phase::Outdated {
                change(state);
                state.stepped = Instant::now();
            }
            !state.has_work && !state.is_closed
        })
    }

    fn round(&mut self, text: &Arc<Text>, texts: &Texts) {
        let (was_own, known) =
            (Arc::ptr_eq(&self.document.analysis().source, text.source()), self.document.declarations().len());
        self.document.replace(text.source().clone(), overlay(texts));
        let analysis = self.document.analysis();
        let has_lost = analysis.declarations.len() < known;
        self.file.update(|state| {
            // A change that came in meanwhile may have outdated this round already.
            if state.phase == Phase::Outdated && state.has_work {
                return;
            }
            state.needs_refresh |= was_own && has_lost;
            if state.phase == Phase::Outdated || has_lost {
                (state.phase, state.began, state.stepped) = (Phase::Checking, Instant::now(), Instant::now());
                (state.declarations, state.revision) = (analysis.declarations, state.revision + 1);
            }
        });
        if self.check() && self.show(|state| state.phase = state.phase.max(Phase::Running)) && self.run_commands() {
            self.show(|state| state.phase = Phase::Done);
        }
    }

    fn check(&mut self) -> bool {
        loop {
            let (file, watch) = (self.file, self.watch);
            // A path is watched before it is read, so that no change falls between the two.
            let stepped = self.document.step(&mut |path| {
                let paths: Vec<_> = path.into_iter().flat_map(spellings).collect();
                let mut state = file.lock();
                state.dependencies.extend(paths.iter().cloned());
                state.stepped = Instant::now();
                drop(state);
                paths.iter().for_each(|path| watch.add(path));
            });
            match (stepped, self.document.declarations().last()) {
                (Ok(true), Some(last)) => {
                    let add = |state: &mut State| {
                        state.revision += u64::from(!last.reports.is_empty());
                        state.declarations.push(last.clone());
                    };
                    if !self.show(add) {
                        return false;
                    }
                }
                (stepped, _) => return stepped.is_ok(),
            }
        }
    }

    fn run_commands(&mut self) -> bool {
        let mut next = 0;
        while let Some(place) = self.document.next_command(next) {
            let is_stopped = self.document.run_command(place).is_err();
            let finish = |state: &mut State| {
                // The reporter stops a command that takes too long.
                if !state.is_closed && self.file.cancel.swap(false, Ordering::Relaxed) && is_stopped {
                    let remark = format!("(not finished after {} s; `orca run` prints it)", LONGEST_COMMAND.as_secs());
                    let _ = self.document.declarations()[place].output.set(remark);
                }
            };
            if !self.show(finish) {
                return false;
            }
            next = place + 1;
        }
        true
    }
}
