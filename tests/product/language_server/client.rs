//! A client that keeps the texts that it has sent, and applies edits to them.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use super::PRELUDE;
use crate::support::*;

/// Only so that a server that never answers fails a test instead of hanging it.
const GIVING_UP: Duration = Duration::from_secs(300);
pub const MAIN: &str = "main.orca";

pub struct Client {
    pub child: Child,
    incoming: Receiver<Value>,
    /// All that has come so far.
    pub log: Vec<Value>,
    pub folder: tempfile::TempDir,
    pub offer: Value,
    pub texts: HashMap<String, String>,
    pub serial: i64,
}

/// What a current editor can do.
pub fn modern() -> Value {
    json!({
        "window": { "workDoneProgress": true },
        "workspace": {
            "applyEdit": true, "didChangeWatchedFiles": { "dynamicRegistration": true },
            "semanticTokens": { "refreshSupport": true },
        },
        "textDocument": {
            "hover": { "contentFormat": ["markdown"] }, "publishDiagnostics": { "relatedInformation": true },
            "codeAction": { "codeActionLiteralSupport": {}, "resolveSupport": { "properties": ["edit"] } },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "rename": { "prepareSupport": true }, "inlayHint": {},
        },
    })
}

/// The position of the `¦` in a text.
pub fn cursor(marked: &str) -> Value {
    let before = marked.split('¦').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() })
}

pub fn offset(text: &str, position: &Value) -> usize {
    let start: usize = text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize).map(str::len).sum();
    let mut units = position["character"].as_u64().unwrap() as usize;
    let taken = text[start..].chars().map_while(|character| {
        units = units.checked_sub(character.len_utf16())?;
        Some(character.len_utf8())
    });
    start + taken.sum::<usize>()
}

pub fn applied(text: &str, edits: &Value) -> String {
    let mut result = text.to_owned();
    for edit in edits.as_array().unwrap().iter().rev() {
        let [start, end] = ["start", "end"].map(|side| offset(text, &edit["range"][side]));
        result.replace_range(start..end, edit["newText"].as_str().unwrap());
    }
    result
}

pub fn field<'v>(list: &'v Value, name: &str) -> Vec<&'v str> {
    list.as_array().unwrap().iter().map(|item| item[name].as_str().unwrap()).collect()
}

impl Client {
    pub fn spawn() -> Client {
        let folder = tempfile::tempdir().unwrap();
        let mut child = command(root(), &["lsp"]).env("XDG_CACHE_HOME", folder.path().join(".cache")).spawn().unwrap();
        let ((sender, incoming), mut output) = (channel(), BufReader::new(child.stdout.take().unwrap()));
        std::thread::spawn(move || -> Option<()> {
            loop {
                let mut header = String::new();
                (0..2).try_for_each(|_| output.read_line(&mut header).ok().map(drop))?;
                let mut body = vec![0; header.strip_prefix("Content-Length: ")?.trim().parse().ok()?];
                output.read_exact(&mut body).ok()?;
                sender.send(serde_json::from_slice(&body).ok()?).ok()?;
            }
        });
        Client { child, incoming, log: Vec::new(), folder, offer: Value::Null, texts: HashMap::new(), serial: 0 }
    }

    pub fn with(capabilities: Value) -> Client {
        let mut client = Client::spawn();
        std::fs::create_dir(client.path("far")).unwrap();
        let options = json!({ "include": [client.path("far")] });
        let params =
            json!({ "capabilities": capabilities, "rootUri": client.uri(""), "initializationOptions": options });
        client.offer = client.request("initialize", params)["capabilities"].clone();
        client.notify("initialized", json!({}));
        client
    }

    pub fn start() -> Client {
        Client::with(modern())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(file)
    }

    /// A name with a scheme is a URI already.
    pub fn uri(&self, file: &str) -> String {
        if file.contains(':') { file.to_owned() } else { format!("file://{}", self.path(file).display()) }
    }

    pub fn save(&self, file: &str, text: &str) {
        std::fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        std::fs::write(self.path(file), text).unwrap();
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send_raw(&mut self, body: &[u8]) {
        self.write(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_raw(json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string().as_bytes());
    }

    /// The first such message from now on.
    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        self.since(self.log.len(), is_wanted)
    }

    /// The first such message from this place in the log on.
    pub fn since(&mut self, mut place: usize, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if place == self.log.len() {
                let message = self.incoming.recv_timeout(GIVING_UP);
                self.log.push(message.unwrap_or_else(|_| panic!("nothing came after {:?}", self.log.last())));
            }
            if is_wanted(&self.log[place]) {
                return self.log[place].clone();
            }
            place += 1;
        }
    }

    pub fn begin(&mut self, method: &str, params: Value) -> i64 {
        self.serial += 1;
        let request = json!({ "jsonrpc": "2.0", "id": self.serial, "method": method, "params": params });
        self.send_raw(request.to_string().as_bytes());
        self.serial
    }

    pub fn response(&mut self, id: i64) -> Value {
        self.since(0, |message| message["id"] == id)
    }

    pub fn try_request(&mut self, method: &str, params: Value) -> Result<Value, Value> {
        let id = self.begin(method, params);
        let response = self.response(id);
        response.get("result").cloned().ok_or_else(|| response["error"].clone())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.try_request(method, params).unwrap()
    }

    /// Gives the new version.
    pub fn send_text(&mut self, file: &str, marked: &str) -> i64 {
        self.serial += 1;
        let (uri, text) = (self.uri(file), marked.replace('¦', ""));
        match self.texts.insert(file.to_owned(), text.clone()) {
            None => {
                let document = json!({ "uri": uri, "languageId": "orca", "version": self.serial, "text": text });
                self.notify("textDocument/didOpen", json!({ "textDocument": document }));
            }
            Some(_) => {
                let document = json!({ "uri": uri, "version": self.serial });
                self.notify(
                    "textDocument/didChange",
                    json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
                );
            }
        }
        self.serial
    }

    /// Waits until the diagnostics of a file have just these kinds, and gives them.
    pub fn until(&mut self, file: &str, kinds: &[&str]) -> Vec<Value> {
        let uri = self.uri(file);
        let is_wanted = |message: &Value| {
            let found = message["params"]["diagnostics"].as_array();
            message["params"]["uri"] == uri
                && found.is_some_and(|found| found.iter().map(kind).eq(kinds.iter().copied()))
        };
        self.receive(is_wanted)["params"]["diagnostics"].as_array().unwrap().clone()
    }

    pub fn edit(&mut self, file: &str, marked: &str, kinds: &[&str]) -> Vec<Value> {
        self.send_text(file, marked);
        self.until(file, kinds)
    }

    /// Parameters that do for any request about the `¦` in a text.
    pub fn place(&self, file: &str, marked: &str) -> Value {
        let position = cursor(marked);
        json!({
            "textDocument": { "uri": self.uri(file) }, "position": position, "range": { "start": position, "end": position },
            "context": { "diagnostics": [], "includeDeclaration": true, "triggerKind": 1 },
        })
    }

    /// Sends a text, waits until it is checked to its end, and gives the place of its `¦`.
    pub fn check(&mut self, file: &str, marked: &str) -> Value {
        self.send_text(file, marked);
        let end = self.place(file, &format!("{}\n\n¦", marked.replace('¦', "")));
        let _ = self.try_request("textDocument/prepareRename", end);
        self.place(file, marked)
    }

    pub fn ask_in(&mut self, file: &str, method: &str, marked: &str) -> Value {
        let place = self.check(file, marked);
        self.request(&format!("textDocument/{method}"), place)
    }

    /// Asks about a text that follows the prelude.
    pub fn ask(&mut self, method: &str, marked: &str) -> Value {
        self.ask_in(MAIN, method, &format!("{PRELUDE}{marked}"))
    }

    pub fn hover(&mut self, marked: &str) -> String {
        self.ask("hover", marked)["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }

    /// The text after the action whose title starts so, or why there is none.
    pub fn try_act_in(&mut self, file: &str, title: &str, marked: &str) -> Result<String, String> {
        let actions = self.ask_in(file, "codeAction", marked);
        let action =
            actions.as_array().unwrap().iter().find(|action| action["title"].as_str().unwrap().starts_with(title));
        let action = action.ok_or_else(|| format!("only {:?} are offered", field(&actions, "title")))?;
        let resolved =
            self.try_request("codeAction/resolve", action.clone()).map_err(|error| error["message"].to_string())?;
        Ok(applied(&self.texts[file], &resolved["edit"]["changes"][self.uri(file)]))
    }

    pub fn try_act(&mut self, title: &str, marked: &str) -> Result<String, String> {
        self.try_act_in(MAIN, title, &format!("{PRELUDE}{marked}")).map(|text| text[PRELUDE.len()..].to_owned())
    }

    #[track_caller]
    pub fn act(&mut self, title: &str, marked: &str) -> String {
        self.try_act(title, marked).unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
