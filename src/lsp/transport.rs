//! JSON-RPC over two pipes. No message, however malformed, ends the conversation.

use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use gen_lsp_types::{Notification, Request};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::ide::Refusal;

/// A number or a string.
pub type Id = Value;
pub type Outcome<T = Value> = Result<T, Failure>;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Code {
    ParseError = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    InternalError = -32603,
    ServerNotInitialized = -32002,
    RequestCancelled = -32800,
    ContentModified = -32801,
    RequestFailed = -32803,
}

#[derive(Debug)]
pub struct Failure(pub Code, pub String);

impl Failure {
    pub fn cancelled() -> Failure {
        Failure(Code::RequestCancelled, "the request was cancelled".to_owned())
    }

    pub fn outdated() -> Failure {
        Failure(Code::ContentModified, "the file has changed".to_owned())
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Failure {
        match refusal {
            Refusal::Cancelled => Failure::cancelled(),
            Refusal::Because(reason) => Failure(Code::RequestFailed, reason),
        }
    }
}

#[derive(Debug)]
pub enum Incoming {
    Request(Id, String, Value),
    Notification(String, Value),
    Response,
    Malformed(Id, Failure),
}

/// `None` at the end of the input. What is no header is passed over, up to the next `Content-Length`.
pub fn read(input: &mut impl BufRead) -> Option<Incoming> {
    let (mut length, mut line) = (None, Vec::new());
    let length = loop {
        line.clear();
        input.read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let header = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        match (header.rsplit_once("content-length:"), length) {
            (Some((_, number)), _) => length = number.trim().parse::<u64>().ok(),
            (None, Some(length)) if header.is_empty() => break length,
            _ => {}
        }
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok().filter(|&count| count as u64 == length)?;
    mend_surrogates(&mut body);
    Some(match serde_json::from_str(&String::from_utf8_lossy(&body)) {
        Ok(message) => classify(message),
        Err(error) => Incoming::Malformed(Value::Null, Failure(Code::ParseError, error.to_string())),
    })
}

/// Turns half of a surrogate pair, escaped or raw, into U+FFFD, which takes as many columns.
fn mend_surrogates(body: &mut [u8]) {
    let unit = |body: &[u8], at: usize| {
        u16::from_str_radix(str::from_utf8(body.get(at..at + 6)?.strip_prefix(br"\u")?).ok()?, 16).ok()
    };
    let mut at = 0;
    while let Some(skipped) = body.get(at..).and_then(|rest| rest.iter().position(|&byte| matches!(byte, b'\\' | 0xed)))
    {
        at += skipped;
        at += match (body[at], unit(body, at)) {
            (_, Some(0xd800..0xdc00)) if matches!(unit(body, at + 6), Some(0xdc00..0xe000)) => 12,
            (_, Some(0xd800..0xe000)) => {
                body[at..at + 6].copy_from_slice(br"\ufffd");
                6
            }
            (b'\\', _) => 2,
            _ if matches!(body.get(at + 1..at + 3), Some([0xa0..0xc0, 0x80..0xc0])) => {
                body[at..at + 3].copy_from_slice("\u{fffd}".as_bytes());
                3
            }
            _ => 1,
        };
    }
}

fn classify(message: Value) -> Incoming {
    let invalid = |id| Incoming::Malformed(id, Failure(Code::InvalidRequest, "this is no JSON-RPC message".to_owned()));
    let Value::Object(mut message) = message else { return invalid(Value::Null) };
    let params = message.remove("params").unwrap_or_default();
    match (message.remove("method"), message.remove("id")) {
        (Some(Value::String(method)), None) => Incoming::Notification(method, params),
        (Some(Value::String(method)), Some(id)) if id.is_number() || id.is_string() => {
            Incoming::Request(id, method, params)
        }
        (None, Some(_)) if message.contains_key("result") || message.contains_key("error") => Incoming::Response,
        (_, id) => invalid(id.filter(|id| id.is_number() || id.is_string()).unwrap_or_default()),
    }
}

/// The typed parameters. Simple clients leave out fields that make no difference here.
pub fn parameters<P: DeserializeOwned>(mut params: Value) -> Outcome<P> {
    let fill = |object: Option<&mut Value>, defaults: Value| {
        let (Some(Value::Object(object)), Value::Object(defaults)) = (object, defaults) else { return };
        for (key, value) in defaults {
            let field = object.entry(key).or_insert(Value::Null);
            if field.is_null() {
                *field = value;
            }
        }
    };
    let cursor = params.get("position").map(|position| json!({ "start": position, "end": position }));
    fill(Some(&mut params), json!({ "context": {}, "range": cursor }));
    fill(params.get_mut("textDocument"), json!({ "version": 0, "languageId": "orca" }));
    if let Some(Value::Object(context)) = params.get_mut("context") {
        context.insert("diagnostics".to_owned(), json!([]));
    }
    fill(params.get_mut("context"), json!({ "includeDeclaration": true, "triggerKind": 1 }));
    serde_json::from_value(params).map_err(|error| Failure(Code::InvalidParams, error.to_string()))
}

/// Sending never waits for the client to read.
#[derive(Clone)]
pub struct Outbox {
    messages: Sender<Option<Value>>,
    serial: Arc<AtomicU64>,
}

impl Outbox {
    pub fn new() -> (Outbox, Receiver<Option<Value>>) {
        let (messages, outgoing) = channel();
        (Outbox { messages, serial: Arc::default() }, outgoing)
    }

    fn send(&self, fields: impl IntoIterator<Item = (&'static str, Value)>) {
        let fields = fields.into_iter().filter(|(key, value)| *key != "params" || !value.is_null());
        let _ = self.messages.send(Some([("jsonrpc", "2.0".into())].into_iter().chain(fields).collect()));
    }

    pub fn respond(&self, id: Id, outcome: Outcome) {
        let error = |Failure(code, message)| ("error", json!({ "code": code as i32, "message": message }));
        self.send([("id", id), outcome.map_or_else(error, |result| ("result", result))]);
    }

    pub fn notify<N: Notification>(&self, params: N::Params) {
        self.send([("method", N::METHOD.as_str().into()), ("params", json!(params))]);
    }

    /// The answer is not waited for.
    pub fn request<R: Request>(&self, params: R::Params) {
        self.send([
            ("id", self.next_serial().into()),
            ("method", R::METHOD.as_str().into()),
            ("params", json!(params)),
        ]);
    }

    pub fn next_serial(&self) -> String {
        format!("orca-{}", self.serial.fetch_add(1, Ordering::Relaxed))
    }

    /// The writer ends once all that was sent is written.
    pub fn close(&self) {
        let _ = self.messages.send(None);
    }
}

pub fn write_all(outgoing: &Receiver<Option<Value>>, output: &mut impl Write) -> io::Result<()> {
    outgoing.iter().map_while(|message| message).try_for_each(|message| {
        let body = message.to_string();
        output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
        output.flush()
    })
}
