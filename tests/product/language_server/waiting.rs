//! Nothing waits for a declaration that it does not need. The slow one here never ends, so no test reads a clock.

use serde_json::json;

use super::client::*;
use super::{ENDLESS, PRELUDE};

fn stuck() -> (Client, String) {
    let (mut client, text) = (
        Client::start(),
        format!("{PRELUDE}def bad : nat = oops\ndef f (n : nat) : nat = ?\n{ENDLESS}def last = zero"),
    );
    client.edit(MAIN, &text, &["scope", "hole"]);
    (client, text)
}

#[test]
fn what_is_above_a_slow_declaration_is_reported_and_served() {
    let (mut client, text) = stuck();
    let hole = client.place(MAIN, &text.replace('?', "¦?"));
    assert!(
        client.request("textDocument/hover", hole.clone())["contents"]["value"].as_str().unwrap().contains("goal: nat")
    );
    let search = client.request("textDocument/codeAction", hole.clone())[0].clone();
    assert!(client.request("codeAction/resolve", search)["edit"].is_object());
    assert!(field(&client.request("textDocument/documentSymbol", hole.clone()), "name").contains(&"last"));
    assert!(!client.request("textDocument/semanticTokens/full", hole)["data"].as_array().unwrap().is_empty());
    let below = client.place(MAIN, &format!("{text}¦"));
    assert_eq!(client.request("textDocument/definition", below.clone())["range"]["start"]["line"], 1);
    assert!(field(&client.request("textDocument/completion", below), "label").contains(&"zero"));
    client.edit(MAIN, PRELUDE, &[]);
    client.since(0, |message| message["method"] == "workspace/semanticTokens/refresh");
}

#[test]
fn other_files_are_checked_meanwhile() {
    let (mut client, _) = stuck();
    client.edit("other.orca", "def a = oops", &["scope"]);
    client.edit("other.orca", PRELUDE, &[]);
    assert!(client.ask_in("other.orca", "hover", "data a¦ where").is_object());
    client.request("shutdown", json!(null));
}

#[test]
fn progress_begins_and_ends() {
    let (mut client, _) = stuck();
    let token =
        client.since(0, |message| message["method"] == "window/workDoneProgress/create")["params"]["token"].clone();
    let is = |kind: &'static str| {
        let token = token.clone();
        move |message: &serde_json::Value| {
            message["params"]["token"] == token && message["params"]["value"]["kind"] == kind
        }
    };
    assert_eq!(client.since(0, is("begin"))["params"]["value"]["title"], "Checking main.orca");
    client.send_text(MAIN, PRELUDE);
    client.since(0, is("end"));
}

#[test]
fn a_waiting_request_ends_with_a_cancellation_an_edit_or_a_close() {
    let (mut client, text) = stuck();
    let below = client.place(MAIN, &format!("{text}¦"));
    let id = client.begin("textDocument/references", below.clone());
    client.notify("$/cancelRequest", json!({ "id": id }));
    assert_eq!(client.response(id)["error"]["code"], -32800);

    let [hover, action] =
        ["hover", "codeAction"].map(|method| client.begin(&format!("textDocument/{method}"), below.clone()));
    client.edit(MAIN, PRELUDE, &[]);
    assert_eq!(client.response(action)["error"]["code"], -32801);
    client.response(hover);

    client.send_text(MAIN, &text);
    let id = client.begin("textDocument/codeAction", below);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": client.uri(MAIN) } }));
    assert_eq!(client.response(id)["error"]["code"], -32801);
    assert_eq!(client.log.iter().filter(|message| message["id"] == action).count(), 1);
}

#[test]
fn mending_a_slow_import_frees_the_file_that_waits_for_it() {
    let mut client = Client::start();
    client.save("slow.orca", &format!("{PRELUDE}{ENDLESS}"));
    client.send_text(MAIN, "import slow\n#eval oops");
    client.receive(|message| message["params"]["value"]["kind"] == "begin");
    client.save("slow.orca", PRELUDE);
    client.until(MAIN, &["scope"]);
}

#[test]
fn a_slow_eval_holds_up_neither_errors_nor_later_results() {
    let mut client = Client::start();
    let text = format!("{PRELUDE}{}#eval suc zero\n#eval oops¦", ENDLESS.replace("#conv", "#eval").replace(" = 0", ""));
    client.edit(MAIN, &text, &["scope"]);
    let mut whole = client.place(MAIN, &text);
    whole["range"]["start"] = json!({ "line": 0, "character": 0 });
    let mut hints = std::iter::repeat_with(|| client.request("textDocument/inlayHint", whole.clone()));
    let hints = hints.find(|hints| hints.as_array().unwrap().len() == 2).unwrap();
    assert!(field(&hints, "label")[0].contains("not finished") && field(&hints, "label")[1] == "= 1");
}
