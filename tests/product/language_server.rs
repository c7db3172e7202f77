//! `orca lsp`, over real pipes.

use std::io::BufReader;
use std::process::{Child, ChildStdout};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::*;

const PRELUDE: &str = "(*) Unary numbers.\ndata nat where | zero : nat | suc : nat -> nat\n\
                       spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm\n";

struct Client {
    child: Child,
    replies: BufReader<ChildStdout>,
    folder: tempfile::TempDir,
    serial: i32,
}

impl Client {
    fn start() -> Client {
        let mut child = command(root(), &["lsp"]).spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut client = Client { child, replies, folder: tempfile::tempdir().unwrap(), serial: 0 };
        client.request("initialize", json!({ "capabilities": {} }));
        client.notify("initialized", json!({}));
        client
    }

    fn uri(&self, file: &str) -> String {
        format!("file://{}/{file}", self.folder.path().canonicalize().unwrap().display())
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.to_owned(), params)).write(self.child.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let mut messages = std::iter::repeat_with(|| {
            serde_json::to_value(Message::read(&mut self.replies).unwrap().unwrap()).unwrap()
        });
        messages.find(is_wanted).unwrap()
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.serial += 1;
        let id = self.serial;
        Message::from(Request::new(id.into(), method.to_owned(), params))
            .write(self.child.stdin.as_mut().unwrap())
            .unwrap();
        self.receive(|message| message["id"] == id)["result"].clone()
    }

    fn send_text(&mut self, file: &str, text: &str) {
        self.serial += 1;
        let document = json!({ "uri": self.uri(file), "version": self.serial, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
        );
    }

    /// The diagnostics for the new text.
    fn edit(&mut self, file: &str, text: &str) -> Vec<Value> {
        self.send_text(file, text);
        let version = self.serial;
        self.receive(|message| message["params"]["version"] == version)["params"]["diagnostics"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// Asks about the place in `main.orca` that `¦` marks.
    fn ask(&mut self, method: &str, marked: &str) -> Value {
        let before = format!("{PRELUDE}{}", marked.split('¦').next().unwrap());
        self.edit("main.orca", &format!("{PRELUDE}{}", marked.replace('¦', "")));
        let position = json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() });
        let params = json!({ "textDocument": { "uri": self.uri("main.orca") }, "position": position });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// The new text of each action.
    fn actions(&mut self, marked: &str) -> Vec<String> {
        let (actions, uri) = (self.ask("codeAction", marked), self.uri("main.orca"));
        actions
            .as_array()
            .unwrap()
            .iter()
            .map(|action| action["edit"]["changes"][&uri][0]["newText"].as_str().unwrap().to_owned())
            .collect()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn diagnostics_follow_edits_with_utf16_columns_and_the_server_ends_cleanly() {
    let mut client = Client::start();
    let found = client.edit("main.orca", &format!("{PRELUDE}def 𝕟 : nat = oops"));
    assert_eq!(
        (&found[0]["code"], &found[0]["range"]["start"]),
        (&json!("orca::scope"), &json!({ "line": 3, "character": 15 }))
    );
    assert_eq!(client.edit("main.orca", &format!("{PRELUDE}def 𝕟 : nat = zero\n#conv 𝕟 = 0")).len(), 0);
    assert_eq!(client.edit("main.orca", &format!("{PRELUDE}def 𝕟 : nat = suc zero\n#conv 𝕟 = 0")).len(), 1);
    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert!(client.child.wait().unwrap().success());
}

#[test]
fn an_unsaved_import_is_seen_and_followed() {
    let mut client = Client::start();
    client.edit("numbers.orca", PRELUDE);
    assert_eq!(client.edit("user.orca", "import numbers\n#eval zero").len(), 0);
    let place =
        json!({ "textDocument": { "uri": client.uri("user.orca") }, "position": { "line": 1, "character": 7 } });
    assert_eq!(client.request("textDocument/definition", place)["uri"], client.uri("numbers.orca"));
    client.send_text("numbers.orca", "");
    let user = client.uri("user.orca");
    let published =
        client.receive(|message| message["params"]["uri"] == user && message["params"]["diagnostics"] != json!([]));
    assert_eq!(published["params"]["diagnostics"][0]["code"], "orca::scope");
}

#[test]
fn an_edit_cancels_a_check_that_would_take_days() {
    let mut client = Client::start();
    let endless = "def drain : nat -> nat where | zero => zero | (suc n) => drain n\n#conv drain 1000000000000 = 0";
    client.send_text("main.orca", &format!("{PRELUDE}{endless}"));
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(client.edit("main.orca", PRELUDE).len(), 0);
}

#[test]
fn hover_shows_types_comments_boxes_and_goals() {
    let mut client = Client::start();
    let mut hover = |marked: &str| client.ask("hover", marked)["contents"]["value"].as_str().unwrap().to_owned();
    let name = hover("def n : n¦at = zero");
    assert!(name.contains("nat : set") && name.contains("Unary numbers."), "{name}");
    let inferred = hover("def f (g : ctx tm) (m : g |- tm) : g |- tm = lam (\\x. ¦m)");
    assert!(inferred.contains("m : g |- tm") && inferred.contains("m[^1]"), "{inferred}");
    let goal = hover("def f (g : ctx tm) (m : g |- tm) : g |- tm = lam (\\x. ¦?)");
    assert!(goal.contains("LF context: g, x : tm") && goal.contains("m : g |- tm"), "{goal}");
}

#[test]
fn names_are_found_listed_completed_and_coloured() {
    let mut client = Client::start();
    let program = "def f : nat -> nat where\n| zero => zero\n| (suc earlier) => suc (f ¦earlier)";
    assert_eq!(client.ask("definition", program)["range"]["start"], json!({ "line": 5, "character": 7 }));
    assert_eq!(client.ask("references", program).as_array().unwrap().len(), 2);
    assert_eq!(client.ask("documentSymbol", program).as_array().unwrap().len(), 7);
    let completions = client.ask("completion", program);
    assert!(
        ["earlier", "lam", "f"].iter().all(|name| completions
            .as_array()
            .unwrap()
            .iter()
            .any(|item| item["label"] == *name))
    );
    let data: Vec<u64> = serde_json::from_value(
        client.ask("semanticTokens/full", "def n : nat = zero def m : |- tm = lam (\\x. x)¦")["data"].clone(),
    )
    .unwrap();
    let types: Vec<_> = data.chunks(5).map(|token| token[3]).collect();
    assert_eq!(types[types.len() - 9..], [0, 1, 2, 7, 0, 3, 4, 6, 6]);
}

#[test]
fn actions_split_add_clauses_and_fill() {
    let mut client = Client::start();
    assert_eq!(
        client.actions("def f : nat -> nat where\n| ¦n => suc n"),
        ["zero => suc zero\n| (suc n1) => suc (suc n1)"]
    );
    let split = client.actions("def f (g : ctx tm) : (g |- tm) -> nat where\n| ¦m => ?");
    assert_eq!(split, ["(app m1 m2) => ?\n| (lam m1) => ?\n| (<: m) => ?"]);
    assert_eq!(client.actions("def ¦f : nat -> nat where\n| zero => zero"), ["\n| (suc _) => ?"]);
    assert_eq!(client.actions("def f (A B : set) (k : A -> B) : A -> B = fn a => ¦?"), ["(k a)"]);
}
