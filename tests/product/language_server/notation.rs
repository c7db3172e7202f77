//! Mixfix forms, literals, and imports of some names.

use serde_json::json;

use super::client::*;

const FORMS: &str = "import std/bool\nimport std/nat\ndef choose : bool -> nat -> nat -> nat = if\n\
                     (*) A choice.\ninfixr 1 when_then_else_ = choose\n";

pub fn renamed(client: &mut Client, marked: &str, name: &str) -> Result<String, String> {
    let mut params = client.check(MAIN, marked);
    params["newName"] = json!(name);
    let answer = client.try_request("textDocument/rename", params).map_err(|error| error["message"].to_string())?;
    let edits = answer["documentChanges"]
        .as_array()
        .into_iter()
        .flatten()
        .find_map(|change| (change["textDocument"]["uri"] == client.uri(MAIN)).then_some(&change["edits"]));
    Ok(applied(&client.texts[MAIN], edits.unwrap_or(&answer["changes"][client.uri(MAIN)])))
}

#[test]
fn each_word_leads_to_its_form() {
    let mut client = Client::start();
    for used in ["wh¦en true then 1 else 2", "when true then 1 el¦se 2", "when_then¦_else_ true 1 2"] {
        let text = format!("{FORMS}#eval {used}");
        assert_eq!(client.ask_in(MAIN, "definition", &text)["range"]["start"], json!({ "line": 4, "character": 9 }));
        let hover = client.ask_in(MAIN, "hover", &text)["contents"]["value"].to_string();
        assert!(hover.contains("bool -> nat -> nat -> nat") && hover.contains("A choice."), "{hover}");
    }
    client.save("forms.orca", FORMS);
    let text = "import std/bool\nimport forms (choose)\ndef n = when true th¦en 1 else 2";
    let found = client.ask_in(MAIN, "definition", text);
    assert_eq!((&found["uri"], &found["range"]["start"]["line"]), (&json!(client.uri("forms.orca")), &json!(4)));
    let items = client.ask_in(MAIN, "completion", &format!("{FORMS}def n : nat = when true the¦"));
    assert!(field(&items, "label").contains(&"then"));
}

#[test]
fn renaming_leaves_words_and_strings_alone() {
    let mut client = Client::start();
    let program = format!(
        "{FORMS}import std/list\ndef s : list nat = \"a choose b\" ++ [when true then cho¦ose true 1 2 else 3]"
    );
    let expected = program.replace("cho¦ose", "pick").replace("def choose", "def pick").replace("= choose", "= pick");
    assert_eq!(renamed(&mut client, &program, "pick"), Ok(expected));
    let refused = renamed(&mut client, &format!("{FORMS}#eval wh¦en true then 1 else 2"), "once");
    assert!(refused.unwrap_err().contains("its declaration"));
}

#[test]
fn an_import_brings_what_is_listed_or_passed_on() {
    let mut client = Client::start();
    client.save("inner.orca", "data one where | only : one\nprivate def own : one = only\ndef other : one = own");
    client.save("outer.orca", "import inner public");
    let labels = |client: &mut Client, import: &str| {
        let items = client.ask_in(MAIN, "completion", &format!("import {import}\n#eval o¦"));
        field(&items, "label").into_iter().filter(|label| label.starts_with('o')).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(&mut client, "outer"), "one only other");
    assert_eq!(labels(&mut client, "outer (other)"), "other");
    assert_eq!(client.ask_in(MAIN, "definition", "import outer (ot¦her)")["uri"], client.uri("inner.orca"));
    let text = renamed(&mut client, "import outer (one other)\ndef it : one = ot¦her", "another");
    assert_eq!(text.as_deref(), Ok("import outer (one another)\ndef it : one = another"));
}

#[test]
fn a_split_uses_forms_and_enters_lists() {
    let mut client = Client::start();
    let text = client.act("Split", "infixr 8 next_ = suc\ndef f : nat -> nat where\n| ¦n => n");
    assert!(text.ends_with("| zero => zero\n| (next n1) => (next n1)"), "{text}");
    let lists = "data ns where | none : ns | more : nat -> ns -> ns\n";
    let text = client.act("Split", &format!("{lists}def f : ns -> ns where\n| [¦n] => [n, n]\n| _ => []"));
    assert!(text.ends_with("| [zero] => [zero, zero]\n| [(suc n1)] => [(suc n1), (suc n1)]\n| _ => []"), "{text}");
}
