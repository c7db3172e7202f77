//! The thread that tells the client how one file stands. The checker cannot, since it may be deep in a declaration.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use gen_lsp_types as lsp;
use serde_json::json;

use super::client::Abilities;
use super::convert;
use super::file::{OpenFile, Phase, State, Text};
use super::transport::Outbox;

/// A check that is over sooner publishes once and shows no progress. A longer one reports this often.
const INTERVAL: Duration = Duration::from_millis(300);
pub const LONGEST_COMMAND: Duration = Duration::from_secs(3);

struct Reporter<'r> {
    file: &'r OpenFile,
    outbox: &'r Outbox,
    abilities: Abilities,
    /// What the client has, and the text for which that was complete.
    published: Vec<lsp::Diagnostic>,
    complete_for: Option<Arc<Text>>,
    /// The revision that was looked at last, and whether checking was over then.
    seen: Option<(u64, bool)>,
    reported: Instant,
    /// The token of the progress that is being shown, and its last message.
    progress: Option<(String, String)>,
}

pub fn run(file: &OpenFile, outbox: &Outbox, abilities: Abilities) {
    let (published, complete_for, seen, progress) = Default::default();
    let mut reporter =
        Reporter { file, outbox, abilities, published, complete_for, seen, reported: Instant::now(), progress };
    let mut state = file.lock();
    while !state.is_closed {
        let is_checked = state.phase >= Phase::Running;
        let wait = INTERVAL.saturating_sub(state.began.max(reporter.reported).elapsed());
        let is_due = is_checked || state.phase == Phase::Checking && wait.is_zero();
        if is_due && reporter.seen != Some((state.revision, is_checked)) {
            let (text, revision, analysis) = (state.text.clone(), state.revision, state.analysis());
            drop(state);
            let analysis = analysis();
            let found = analysis.diagnostics().map(|found| convert::diagnostic(&text.uri, &found, abilities));
            reporter.publish(&text, (revision, is_checked), found.collect());
            state = file.lock();
            continue;
        }
        let limit = match state.phase {
            Phase::Outdated => None,
            Phase::Checking if wait.is_zero() => {
                reporter.show_progress(&state);
                Some(INTERVAL)
            }
            Phase::Checking => Some(wait),
            Phase::Running => {
                reporter.end_progress();
                let left = LONGEST_COMMAND.saturating_sub(state.stepped.elapsed());
                file.cancel.fetch_or(left.is_zero(), Ordering::Relaxed);
                Some(left.max(INTERVAL))
            }
            Phase::Done => {
                reporter.end_progress();
                if std::mem::take(&mut state.needs_refresh) {
                    reporter.ask_for_refresh();
                }
                None
            }
        };
        state = file.sleep(state, limit);
    }
    reporter.end_progress();
}

impl Reporter<'_> {
    fn publish(&mut self, text: &Arc<Text>, (revision, is_complete): (u64, bool), diagnostics: Vec<lsp::Diagnostic>) {
        self.seen = Some((revision, is_complete));
        let is_first = is_complete && !self.complete_for.as_ref().is_some_and(|known| Arc::ptr_eq(known, text));
        // Under the lock, nothing can follow the empty list that closing the file sends.
        let state = self.file.lock();
        if state.is_closed || !Arc::ptr_eq(&state.text, text) || !is_first && diagnostics == self.published {
            return;
        }
        self.published.clone_from(&diagnostics);
        self.complete_for = is_complete.then(|| text.clone());
        let params = lsp::PublishDiagnosticsParams { uri: text.uri.clone(), version: Some(text.version), diagnostics };
        self.outbox.notify::<lsp::PublishDiagnosticsNotification>(params);
    }

    fn show_progress(&mut self, state: &State) {
        self.reported = Instant::now();
        if !self.abilities.progress {
            return;
        }
        let (source, done) = (state.text.source(), state.declarations.last().map_or(0, |last| last.end));
        let line = format!("line {}", source.line_column(done).0);
        let (message, percentage) =
            (Some(line.clone()), Some((u64::from(done) * 100 / source.text.len().max(1) as u64) as u32));
        let (token, value) = match self.progress.take() {
            Some((token, shown)) if shown == line => return self.progress = Some((token, shown)),
            Some((token, _)) => (token, json!(lsp::WorkDoneProgressReport { cancellable: None, message, percentage })),
            None => {
                let token = self.outbox.next_serial();
                self.outbox.request::<lsp::WorkDoneProgressCreateRequest>(lsp::WorkDoneProgressCreateParams::new(
                    token.clone().into(),
                ));
                let title = format!("Checking {}", source.name.rsplit(['/', '\\']).next().unwrap_or_default());
                (token, json!(lsp::WorkDoneProgressBegin { title, cancellable: None, message, percentage }))
            }
        };
        self.outbox.notify::<lsp::ProgressNotification>(lsp::ProgressParams { token: token.clone().into(), value });
        self.progress = Some((token, line));
    }

    fn end_progress(&mut self) {
        if let Some((token, _)) = self.progress.take() {
            let value = json!(lsp::WorkDoneProgressEnd { message: None });
            self.outbox.notify::<lsp::ProgressNotification>(lsp::ProgressParams { token: token.into(), value });
        }
    }

    fn ask_for_refresh(&self) {
        if self.abilities.refreshes_tokens {
            self.outbox.request::<lsp::SemanticTokensRefreshRequest>(());
        }
        if self.abilities.refreshes_hints {
            self.outbox.request::<lsp::InlayHintRefreshRequest>(());
        }
        if self.abilities.refreshes_lenses {
            self.outbox.request::<lsp::CodeLensRefreshRequest>(());
        }
    }
}
