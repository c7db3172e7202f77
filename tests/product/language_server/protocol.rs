//! What LSP 3.17 asks of a server, and what clients send although it does not.

use serde_json::{Value, json};

use super::PRELUDE;
use super::client::*;

#[test]
fn diagnostics_follow_edits_with_utf16_columns() {
    let mut client = Client::start();
    let found = client.edit(MAIN, &format!("{PRELUDE}def 𝕟 : nat = oops"), &["scope"]);
    assert_eq!(found[0]["range"]["start"], json!({ "line": 3, "character": 15 }));
    client.edit(MAIN, &format!("{PRELUDE}def 𝕟 : nat = zero\n#conv 𝕟 = 0"), &[]);
    client.edit(MAIN, &format!("{PRELUDE}def 𝕟 : nat = suc zero\n#conv 𝕟 = 0"), &["type"]);
    let range = json!({ "start": { "line": 4, "character": 11 }, "end": { "line": 4, "character": 12 } });
    let document = json!({ "uri": client.uri(MAIN), "version": 99 });
    client.notify(
        "textDocument/didChange",
        json!({ "textDocument": document, "contentChanges": [{ "range": range, "text": "1" }] }),
    );
    client.until(MAIN, &[]);
    client.edit("notes.md", "```orca{1}\nx\n```", &["syntax"]);
}

#[test]
fn requests_are_refused_before_initialize_and_after_shutdown() {
    let mut client = Client::spawn();
    assert_eq!(client.try_request("workspace/symbol", json!({ "query": "" })).unwrap_err()["code"], -32002);
    client.request("initialize", json!({}));
    assert_eq!(client.try_request("initialize", json!({})).unwrap_err()["code"], -32600);
    assert_eq!(client.try_request("orca/unknown", json!({})).unwrap_err()["code"], -32601);
    assert_eq!(client.try_request("textDocument/hover", json!({ "position": "here" })).unwrap_err()["code"], -32602);
    assert_eq!(client.request("textDocument/hover", client.place("closed.orca", "¦")), Value::Null);
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    for method in ["textDocument/hover", "shutdown", "orca/unknown"] {
        assert_eq!(client.try_request(method, json!({})).unwrap_err()["code"], -32600);
    }
    client.notify("exit", Value::Null);
    assert!(client.child.wait().unwrap().success());

    let mut client = Client::start();
    client.notify("exit", Value::Null);
    assert_eq!(client.child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_malformed_message_is_answered_and_the_next_is_served() {
    let mut client = Client::start();
    let deep = "[".repeat(100_000);
    for (body, code) in [
        (&b"{\"id\": 1,"[..], -32700),
        (b"", -32700),
        (deep.as_bytes(), -32700),
        (b"[]", -32600),
        (b"{\"method\": 3}", -32600),
    ] {
        client.send_raw(body);
        let response = client.receive(|message| message.get("error").is_some());
        assert_eq!((response.get("id"), &response["error"]["code"]), (Some(&Value::Null), &json!(code)));
    }
    client.write(b"garbage\xff\r\n\r\nContent-Length: many\r\n\r\n{}");
    client.notify("textDocument/didOpen", json!({ "textDocument": 7 }));
    client.send_raw(
        br#"{"jsonrpc": "2.0", "id": 12345678901234, "method": "workspace/symbol", "params": {"query": ""}}"#,
    );
    assert_eq!(client.response(12345678901234)["result"], json!([]));
}

#[test]
fn half_a_surrogate_pair_keeps_the_columns() {
    let mut client = Client::start();
    for half in [&br"\ud800"[..], br"\uDC00", b"\xed\xa0\x80"] {
        let start = br#"{"jsonrpc": "2.0", "method": "textDocument/didOpen", "params": {"textDocument":
            {"uri": "untitled:a", "languageId": "orca", "version": 1, "text": "(* \\ud800\ud835\udd5f"#;
        client.send_raw(&[start, half, br#" *) def a = oops"}}}"#].concat());
        assert_eq!(client.until("untitled:a", &["scope"])[0]["range"]["start"]["character"], 24);
    }
}

fn has_null(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_null),
        Value::Object(fields) => fields.values().any(has_null),
        _ => value.is_null(),
    }
}

#[test]
fn no_optional_field_is_null() {
    for capabilities in [json!({}), modern()] {
        let mut client = Client::with(capabilities);
        for method in
            ["hover", "completion", "codeAction", "documentSymbol", "semanticTokens/full", "inlayHint", "codeLens"]
        {
            client.ask(method, "#eval zero\ndef nat = zero\ndef f (n : nat) : nat = ¦?");
        }
        client.notify("textDocument/didClose", json!({ "textDocument": { "uri": client.uri(MAIN) } }));
        client.until(MAIN, &[]);
        let is_faulty = |message: &&Value| {
            message["result"].is_null() && has_null(&message["params"]) && message.get("params").is_some()
                || !message["result"].is_null() && has_null(message)
        };
        assert_eq!(client.log.iter().find(is_faulty), None);
    }
}

#[test]
fn a_client_gets_only_what_it_says_that_it_can_take() {
    let (mut plain, mut modern) = (Client::with(json!({ "textDocument": [] })), Client::start());
    let twice = format!("{PRELUDE}def nat = zero");
    assert!(plain.edit(MAIN, &twice, &["scope"])[0].get("relatedInformation").is_none());
    assert_eq!(modern.edit(MAIN, &twice, &["scope"])[0]["relatedInformation"][0]["message"], "first declared here");
    assert_eq!(plain.ask("hover", "#check ze¦ro")["contents"], json!({ "kind": "plaintext", "value": "zero : nat" }));
    assert_eq!(modern.hover("#check ze¦ro"), "```orca\nzero : nat\n```");
    assert_eq!(field(&plain.ask("documentSymbol", "¦"), "name"), ["nat", "zero", "suc", "tm", "app", "lam"]);
    assert_eq!(field(&modern.ask("documentSymbol", "¦")[0]["children"], "name"), ["zero", "suc"]);
    assert_eq!(
        (&plain.offer["renameProvider"], &modern.offer["renameProvider"]["prepareProvider"]),
        (&json!(true), &json!(true))
    );
    assert!(plain.offer.get("codeLensProvider").is_some() && modern.offer.get("codeLensProvider").is_none());
    assert!(plain.log.iter().all(|message| message.get("method").is_none() || message.get("id").is_none()));
    let registration = modern.since(0, |message| message["method"] == "client/registerCapability");
    assert_eq!(
        field(&registration["params"]["registrations"][0]["registerOptions"]["watchers"], "globPattern"),
        ["**/*.orca", "**/*.md"]
    );
}

#[test]
fn an_action_reaches_every_kind_of_client() {
    let hole = "def f (A B : set) (k : A -> B) (a : A) : B = ¦?";
    let mut eager = Client::with(json!({}));
    assert!(eager.act("Search", hole).ends_with("= k a"));
    assert!(eager.ask("codeAction", hole).as_array().unwrap().iter().all(|action| action["edit"].is_object()));

    let mut by_command =
        Client::with(json!({ "workspace": { "applyEdit": true, "workspaceEdit": { "documentChanges": true } } }));
    let command = by_command.ask("codeAction", hole)[0].clone();
    by_command.request("workspace/executeCommand", command.clone());
    let change = &by_command.since(0, |message| message["method"] == "workspace/applyEdit")["params"]["edit"]["documentChanges"]
        [0];
    assert!(change["textDocument"]["version"].is_i64() && change["edits"][0]["newText"] == "k a");
    by_command.send_text(MAIN, "");
    assert_eq!(by_command.try_request("workspace/executeCommand", command).unwrap_err()["code"], -32801);
}

#[cfg(unix)]
#[test]
fn a_file_keeps_the_uri_that_the_client_has_for_it() {
    let mut client = Client::start();
    client.save("real dir/numbers.orca", "");
    client.save("real dir/more.orca", "data more where");
    std::os::unix::fs::symlink(client.path("real dir"), client.path("link")).unwrap();
    let numbers = format!("file:{}", client.path("link/numbers.orca").display());
    client.edit(&numbers, PRELUDE, &[]);
    let user = format!("file://localhost{}", client.path("real%20dir/user.orca").display());
    assert_eq!(client.ask_in(&user, "definition", "import numbers\n#eval ze¦ro")["uri"], numbers);
    let found = client.ask_in(&numbers, "references", &PRELUDE.replace("zero", "ze¦ro"));
    assert_eq!(field(&found, "uri"), [&numbers, &user]);
}
