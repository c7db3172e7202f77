//! The main loop. It keeps the texts and the list of open requests, and hands all work to other threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use gen_lsp_types::{self as lsp, LspNotificationMethod as Method};
use serde_json::{Value, json};

use super::client::Abilities;
use super::file::{OpenFile, Text, Texts};
use super::requests::{self, Context};
use super::transport::{Code, Failure, Id, Incoming, Outbox, Outcome, parameters};
use super::watch::{self, Watch};
use super::{Event, checker, reporter, spawn, uri};
use crate::driver::{Config, Session};
use crate::syntax::LineIndex;

/// How long `shutdown` waits for the requests that came before it.
const GRACE: Duration = Duration::from_secs(1);

struct Pending {
    id: Id,
    cancel: Arc<AtomicBool>,
    file: Option<Arc<OpenFile>>,
    ends_with_edit: bool,
    /// Its result is an edit for the client to apply.
    is_applied: bool,
}

pub struct Server {
    config: Config,
    abilities: Abilities,
    outbox: Outbox,
    events: Sender<Event>,
    watch: Arc<Watch>,
    roots: Vec<PathBuf>,
    /// The one that was edited last is at the end.
    open: Vec<(Arc<OpenFile>, Arc<Text>)>,
    pending: Vec<Pending>,
}

fn folders(list: &Value) -> impl Iterator<Item = PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| uri::path_of(&folder["uri"].as_str()?.into()))
}

impl Server {
    /// Waits for `initialize`, and answers it.
    pub fn start(mut config: Config, outbox: Outbox, events: Sender<Event>, inbox: &Receiver<Event>) -> Option<Server> {
        let (id, params) = loop {
            let Event::Message(message) = inbox.recv().ok()? else { return None };
            match message {
                Incoming::Request(id, method, params) if method == "initialize" => break (id, params),
                Incoming::Request(id, ..) => {
                    outbox.respond(id, Err(Failure(Code::ServerNotInitialized, "`initialize` comes first".to_owned())));
                }
                Incoming::Malformed(id, failure) => outbox.respond(id, Err(failure)),
                Incoming::Notification(method, _) if method == "exit" => return None,
                Incoming::Notification(..) | Incoming::Response => {}
            }
        };
        let mut roots: Vec<_> = folders(&params["workspaceFolders"]).collect();
        if roots.is_empty() {
            let by_uri = params["rootUri"].as_str().and_then(|root| uri::path_of(&root.into()));
            roots.extend(by_uri.or_else(|| params["rootPath"].as_str().map(PathBuf::from)));
        }
        let include =
            params["initializationOptions"]["include"].as_array().into_iter().flatten().filter_map(Value::as_str);
        // A relative folder is under the workspace's, unless it is only under the server's own.
        let placed = |folder: &str| {
            roots.iter().map(|root| root.join(folder)).find(|found| found.is_dir()).unwrap_or_else(|| folder.into())
        };
        config.search.extend(include.map(placed));
        let abilities = Abilities::of(&params["capabilities"]);
        let server_info = Some(lsp::ServerInfo::new("orca".to_owned(), Some(env!("CARGO_PKG_VERSION").to_owned())));
        outbox.respond(id, Ok(json!(lsp::InitializeResult { capabilities: abilities.offer(), server_info })));
        let watch = Arc::new(Watch::new(events.clone()));
        Some(Server { config, abilities, outbox, events, watch, roots, open: Vec::new(), pending: Vec::new() })
    }

    /// Gives whether the client asked for the shutdown.
    pub fn run(mut self, inbox: &Receiver<Event>) -> bool {
        for event in inbox {
            match event {
                Event::Message(Incoming::Request(id, method, _)) if method == "shutdown" => {
                    return self.shut_down(id, inbox);
                }
                Event::Message(Incoming::Notification(method, _)) if method == "exit" => break,
                Event::Ended => break,
                Event::Message(Incoming::Request(id, method, params)) => self.dispatch(id, &method, params),
                Event::Message(Incoming::Notification(method, params)) => {
                    if let Err(Failure(_, why)) = self.notice(&method, params) {
                        let params = lsp::LogMessageParams::new(lsp::MessageType::Error, format!("{method}: {why}"));
                        self.outbox.notify::<lsp::LogMessageNotification>(params);
                    }
                }
                Event::Message(Incoming::Malformed(id, failure)) => self.outbox.respond(id, Err(failure)),
                Event::Message(Incoming::Response) => {}
                Event::Answered(id, outcome) => self.finish(&id, outcome),
                Event::ChangedOnDisk(paths) => {
                    self.watch.follow(&paths);
                    let paths = self.without_open(paths);
                    let affected = self.open.iter().filter(|(file, _)| file.depends_on(&paths));
                    affected.for_each(|(file, _)| file.notice(None, &self.texts(), &paths));
                }
            }
        }
        false
    }

    fn shut_down(mut self, id: Id, inbox: &Receiver<Event>) -> bool {
        let (deadline, mut later) = (Instant::now() + GRACE, Vec::new());
        while !self.pending.is_empty()
            && let Ok(event) = inbox.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            match event {
                Event::Answered(id, outcome) => self.finish(&id, outcome),
                other => later.push(other),
            }
        }
        self.give_up(|_| true, Failure::cancelled);
        self.open.iter().for_each(|(file, _)| file.close());
        self.outbox.respond(id, Ok(Value::Null));
        for event in later.into_iter().chain(inbox) {
            match event {
                Event::Message(Incoming::Request(id, ..)) => {
                    self.outbox
                        .respond(id, Err(Failure(Code::InvalidRequest, "the server has been shut down".to_owned())));
                }
                Event::Message(Incoming::Malformed(id, failure)) => self.outbox.respond(id, Err(failure)),
                Event::Message(Incoming::Notification(method, _)) if method == "exit" => break,
                Event::Ended => break,
                _ => {}
            }
        }
        true
    }

    fn texts(&self) -> Texts {
        self.open.iter().map(|(_, text)| text.clone()).collect()
    }

    /// A client need not spell a URI the same way twice.
    fn find(&self, uri: &lsp::Uri) -> Option<usize> {
        let by_path = || {
            let path = uri::path_of(uri)?;
            self.open.iter().position(|(_, text)| uri::path_of(&text.uri).as_ref() == Some(&path))
        };
        self.open.iter().position(|(_, text)| text.uri == *uri).or_else(by_path)
    }

    fn dispatch(&mut self, id: Id, method: &str, params: Value) {
        let Some((answer, ends_with_edit)) = requests::handler(method) else {
            let failure = match method {
                "initialize" => Failure(Code::InvalidRequest, "the server is initialised already".to_owned()),
                _ => Failure(Code::MethodNotFound, format!("Orca does not have the request `{method}`")),
            };
            return self.outbox.respond(id, Err(failure));
        };
        let about = ["", "/data", "/arguments/0"]
            .iter()
            .find_map(|at| params.pointer(&format!("{at}/textDocument/uri"))?.as_str());
        let context = Context {
            config: self.config.clone(),
            abilities: self.abilities,
            roots: self.roots.clone(),
            texts: self.texts(),
            files: self.open.iter().map(|(file, _)| file.clone()).collect(),
            own: about.and_then(|uri| self.find(&uri.into())).map(|place| self.open[place].clone()),
            cancel: Arc::default(),
        };
        let file = context.own.as_ref().map(|(file, _)| file.clone());
        let is_applied = self.abilities.applies_edits && method == "workspace/executeCommand";
        self.pending.push(Pending { id: id.clone(), cancel: context.cancel.clone(), file, ends_with_edit, is_applied });
        let (events, answered) = (self.events.clone(), id.clone());
        let work = move || {
            let failure = |_| Err(Failure(Code::InternalError, "Orca failed while answering this".to_owned()));
            let outcome = catch_unwind(AssertUnwindSafe(|| answer(&context, params))).unwrap_or_else(failure);
            let _ = events.send(Event::Answered(answered, outcome));
        };
        if let Err(error) = spawn("request", work) {
            self.finish(&id, Err(Failure(Code::InternalError, error.to_string())));
        }
    }

    fn finish(&mut self, id: &Id, outcome: Outcome) {
        let Some(place) = self.pending.iter().position(|pending| pending.id == *id) else { return };
        let pending = self.pending.remove(place);
        // Sent from here, so that the change which the edit causes cannot outdate its own request.
        let apply = |edit| {
            let params = lsp::ApplyWorkspaceEditParams::new(None, parameters(edit)?, None);
            self.outbox.request::<lsp::ApplyWorkspaceEditRequest>(params);
            Ok(Value::Null)
        };
        self.outbox.respond(pending.id, if pending.is_applied { outcome.and_then(apply) } else { outcome });
    }

    /// Answers some requests at once, and stops the work on them.
    fn give_up(&mut self, is_meant: impl Fn(&Pending) -> bool, failure: fn() -> Failure) {
        for pending in self.pending.extract_if(.., |pending| is_meant(pending)) {
            pending.cancel.store(true, Ordering::Relaxed);
            pending.file.inspect(|file| file.update(|_| ()));
            self.outbox.respond(pending.id, Err(failure()));
        }
    }

    fn notice(&mut self, method: &str, params: Value) -> Outcome<()> {
        match Method::from(method) {
            Method::Initialized => watch::register(&self.outbox, self.abilities, &self.config.search),
            Method::CancelRequest => self.give_up(|pending| Some(&pending.id) == params.get("id"), Failure::cancelled),
            Method::TextDocumentDidOpen => {
                let item = parameters::<lsp::DidOpenTextDocumentParams>(params)?.text_document;
                let is_markdown = item.language_id == lsp::LanguageKind::Markdown;
                self.set_text(Text::new(item.uri, item.version, item.text.into(), is_markdown))?;
            }
            Method::TextDocumentDidChange => {
                let params: lsp::DidChangeTextDocumentParams = parameters(params)?;
                let uri = params.text_document.text_document_identifier.uri;
                let old = self.find(&uri).map(|place| self.open[place].1.clone());
                let text = params
                    .content_changes
                    .into_iter()
                    .fold(old.as_ref().map(|old| old.text.clone()).unwrap_or_default(), changed);
                let (uri, is_markdown) = old.map_or((uri, false), |old| (old.uri.clone(), old.is_markdown));
                self.set_text(Text::new(uri, params.text_document.version, text, is_markdown))?;
            }
            Method::TextDocumentDidClose => {
                self.close(&parameters::<lsp::DidCloseTextDocumentParams>(params)?.text_document.uri)
            }
            Method::TextDocumentDidSave => self.tell_others(None, &[]),
            Method::WorkspaceDidChangeWatchedFiles => {
                let changes = parameters::<lsp::DidChangeWatchedFilesParams>(params).map(|params| params.changes);
                let paths = changes.iter().flatten().filter_map(|change| uri::path_of(&change.uri));
                self.tell_others(None, &self.without_open(paths.map(|path| Session::canonical(&path)).collect()));
            }
            Method::WorkspaceDidChangeWorkspaceFolders => {
                let removed: Vec<_> = folders(&params["event"]["removed"]).collect();
                self.roots.retain(|root| !removed.contains(root));
                self.roots.extend(folders(&params["event"]["added"]));
            }
            _ => {}
        }
        Ok(())
    }

    /// The disk does not count for a file that is open.
    fn without_open(&self, mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
        paths.retain(|path| !self.open.iter().any(|(_, text)| text.key.as_ref() == Some(path)));
        paths
    }

    fn tell_others(&self, except: Option<&Arc<OpenFile>>, paths: &[PathBuf]) {
        let texts = self.texts();
        let others = self.open.iter().filter(|(file, _)| !except.is_some_and(|own| Arc::ptr_eq(own, file)));
        others.for_each(|(file, _)| file.notice(None, &texts, paths));
    }

    fn outdate_requests(&mut self, file: &Arc<OpenFile>) {
        let is_about = |pending: &Pending| pending.file.as_ref().is_some_and(|own| Arc::ptr_eq(own, file));
        self.give_up(|pending| pending.ends_with_edit && is_about(pending), Failure::outdated);
    }

    fn set_text(&mut self, text: Arc<Text>) -> Outcome<()> {
        let file = match self.open.iter().position(|(_, own)| own.uri == text.uri) {
            Some(place) => self.open.remove(place).0,
            None => self.begin(&text).map_err(|error| Failure(Code::InternalError, error.to_string()))?,
        };
        self.open.push((file.clone(), text.clone()));
        self.outdate_requests(&file);
        file.notice(Some(text.clone()), &self.texts(), &[]);
        self.tell_others(Some(&file), text.key.as_slice());
        Ok(())
    }

    fn begin(&self, text: &Arc<Text>) -> std::io::Result<Arc<OpenFile>> {
        let file = OpenFile::new(text.clone());
        let (own, config, watch) = (file.clone(), self.config.clone(), self.watch.clone());
        spawn("checker", move || checker::run(&own, config, &watch))?;
        let (own, outbox, abilities) = (file.clone(), self.outbox.clone(), self.abilities);
        spawn("reporter", move || reporter::run(&own, &outbox, abilities)).inspect_err(|_| file.close())?;
        Ok(file)
    }

    fn close(&mut self, uri: &lsp::Uri) {
        let Some((file, text)) = self.find(uri).map(|place| self.open.remove(place)) else { return };
        self.outdate_requests(&file);
        file.close();
        let params = lsp::PublishDiagnosticsParams { uri: text.uri.clone(), version: None, diagnostics: Vec::new() };
        self.outbox.notify::<lsp::PublishDiagnosticsNotification>(params);
        self.tell_others(None, text.key.as_slice());
    }
}

/// The server asks for whole texts, but takes a range too.
fn changed(text: Arc<str>, change: lsp::TextDocumentContentChangeEvent) -> Arc<str> {
    use lsp::TextDocumentContentChangeEvent::*;
    match change {
        TextDocumentContentChangeWholeDocument(whole) => whole.text.into(),
        TextDocumentContentChangePartial(part) => {
            let lines = LineIndex::new(&text);
            let [start, end] =
                [part.range.start, part.range.end].map(|at| lines.utf16_offset(&text, at.line, at.character) as usize);
            [&text[..start], &part.text, &text[end.max(start)..]].concat().into()
        }
    }
}
