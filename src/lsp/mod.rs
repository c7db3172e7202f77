//! The language server. It only asks the driver: each open file is a [`Document`] that is checked from its last edit on.

mod actions;
mod navigation;
mod protocol;
mod tokens;

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::driver::{Config, Document, Session, Source};

/// One open file.
struct Buffer {
    uri: String,
    source: Arc<Source>,
    version: Value,
    document: Document,
    /// Where the edits that code actions offer are tried out first.
    trial: Option<Document>,
    is_current: bool,
}

struct Server {
    config: Config,
    buffers: BTreeMap<String, Buffer>,
    outbox: Box<dyn Fn(Message)>,
}

pub fn serve(config: Config) -> Result<(), Box<dyn Error>> {
    let (connection, threads) = Connection::stdio();
    let (id, params) = connection.initialize_start()?;
    let info = json!({ "name": "orca", "version": env!("CARGO_PKG_VERSION") });
    connection.initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": info }))?;
    let mut config = Config { insight: true, ..config };
    let folders = params["initializationOptions"]["include"].as_array().into_iter().flatten();
    config.search.extend(folders.filter_map(Value::as_str).map(Into::into));

    let Connection { sender, receiver } = connection;
    let (forward, inbox) = channel();
    let cancel = config.limits.cancel.clone();
    // An edit has to stop the check that it outdates, so messages are read on a thread of their own.
    std::thread::spawn(move || {
        for message in receiver {
            let method = match &message {
                Message::Notification(Notification { method, .. }) | Message::Request(Request { method, .. }) => {
                    method.as_str()
                }
                Message::Response(_) => continue,
            };
            let interrupts = matches!(method, "textDocument/didChange" | "textDocument/didClose" | "shutdown" | "exit");
            if forward.send(message).is_err() {
                break;
            }
            cancel.fetch_or(interrupts, Ordering::Relaxed);
        }
        cancel.store(true, Ordering::Relaxed);
    });
    let was_shut_down =
        Server { config, buffers: BTreeMap::new(), outbox: Box::new(move |message| drop(sender.send(message))) }
            .run(&inbox);
    threads.join()?;
    if was_shut_down { Ok(()) } else { Err("the client left without a shutdown request".into()) }
}

fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "hoverProvider": true, "definitionProvider": true, "referencesProvider": true, "documentSymbolProvider": true,
        "completionProvider": {}, "codeActionProvider": true,
        "semanticTokensProvider": { "legend": { "tokenTypes": tokens::TYPES, "tokenModifiers": [] }, "full": true },
    })
}

impl Server {
    /// Checks whenever there is no message to answer. Gives whether the client asked for the shutdown.
    fn run(mut self, inbox: &Receiver<Message>) -> bool {
        let mut is_shut_down = false;
        loop {
            self.config.limits.cancel.store(false, Ordering::Relaxed);
            let outdated = self
                .buffers
                .values()
                .find(|buffer| !buffer.is_current && !is_shut_down)
                .map(|buffer| buffer.uri.clone());
            let message = match (inbox.try_recv(), outdated) {
                (Ok(message), _) => message,
                (Err(std::sync::mpsc::TryRecvError::Empty), Some(uri)) => {
                    self.refresh(&uri);
                    continue;
                }
                _ => match inbox.recv() {
                    Ok(message) => message,
                    Err(_) => return is_shut_down,
                },
            };
            match message {
                Message::Notification(notification) if notification.method == "exit" => return is_shut_down,
                Message::Notification(notification) => self.notice(&notification.method, &notification.params),
                Message::Request(request) => {
                    is_shut_down |= request.method == "shutdown";
                    let response = match self.answer(&request.method, &request.params) {
                        Ok(result) => Response::new_ok(request.id, result),
                        Err((code, message)) => Response::new_err(request.id, code as i32, message.to_owned()),
                    };
                    (self.outbox)(response.into());
                }
                Message::Response(_) => {}
            }
        }
    }

    fn publish(&self, uri: &str, version: &Value, diagnostics: Vec<Value>) {
        let params = json!({ "uri": uri, "version": version, "diagnostics": diagnostics });
        (self.outbox)(Notification::new("textDocument/publishDiagnostics".to_owned(), params).into());
    }

    fn notice(&mut self, method: &str, params: &Value) {
        let (uri, version) =
            (params["textDocument"]["uri"].as_str().unwrap_or_default(), &params["textDocument"]["version"]);
        let text = match method {
            "textDocument/didOpen" => params["textDocument"]["text"].as_str(),
            "textDocument/didChange" => {
                params["contentChanges"].as_array().and_then(|changes| changes.last()?["text"].as_str())
            }
            "textDocument/didClose" => {
                self.buffers.remove(uri);
                self.publish(uri, &Value::Null, Vec::new());
                None
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => None,
            _ => return,
        };
        if let Some(text) = text {
            let source = protocol::source(uri, text);
            let buffer = self.buffers.entry(uri.to_owned()).or_insert_with(|| {
                let document = Document::new(self.config.clone(), source.clone());
                Buffer {
                    uri: uri.to_owned(),
                    source: source.clone(),
                    version: Value::Null,
                    document,
                    trial: None,
                    is_current: false,
                }
            });
            (buffer.source, buffer.version) = (source, version.clone());
        }
        // Any file may import this one. Those that do not will find nothing to check again.
        self.buffers.values_mut().for_each(|buffer| buffer.is_current = false);
    }

    /// Brings a buffer up to date, unless that is cancelled.
    fn refresh(&mut self, uri: &str) -> bool {
        let sources = self
            .buffers
            .values()
            .filter_map(|buffer| Some((Session::canonical(buffer.source.path.as_ref()?), buffer.source.clone())));
        let overlay = sources.collect();
        let Some(buffer) = self.buffers.get_mut(uri).filter(|buffer| !buffer.is_current) else { return true };
        buffer.document.session.overlay = overlay;
        buffer.document.replace(buffer.source.clone());
        buffer.is_current = buffer.document.check(u32::MAX);
        let buffer = &self.buffers[uri];
        if buffer.is_current {
            self.publish(
                uri,
                &buffer.version,
                buffer.document.diagnostics().map(|found| protocol::diagnostic(uri, &found)).collect(),
            );
        }
        buffer.is_current
    }

    fn answer(&mut self, method: &str, params: &Value) -> Result<Value, (ErrorCode, &'static str)> {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        self.config.limits.cancel.store(false, Ordering::Relaxed);
        if !self.refresh(uri) {
            return Err((ErrorCode::ContentModified, "the file has changed"));
        }
        let buffer = self.buffers.get(uri);
        let place = if params["position"].is_null() { &params["range"]["start"] } else { &params["position"] };
        let offset = buffer.map_or(0, |buffer| protocol::offset(&buffer.source, place));
        let result = match method {
            "shutdown" => None,
            "textDocument/hover" => buffer.and_then(|buffer| buffer.hover(offset)),
            "textDocument/definition" => buffer.and_then(|buffer| buffer.definition(offset)),
            "textDocument/references" => buffer.and_then(|buffer| {
                buffer.references(offset, self.buffers.values(), params["context"]["includeDeclaration"] != false)
            }),
            "textDocument/documentSymbol" => buffer.map(Buffer::symbols),
            "textDocument/completion" => buffer.map(|buffer| buffer.completions(offset)),
            "textDocument/semanticTokens/full" => buffer.map(Buffer::semantic_tokens),
            "textDocument/codeAction" => self.buffers.get_mut(uri).map(|buffer| buffer.actions(offset)),
            _ => return Err((ErrorCode::MethodNotFound, "Orca does not have this request")),
        };
        Ok(result.unwrap_or_default())
    }
}
