//! Hover, definitions, references, renaming, symbols, completion and hints.

use serde_json::{Value, json};

use super::PRELUDE;
use super::client::*;

#[test]
fn hover_shows_types_comments_boxes_and_goals() {
    let mut client = Client::start();
    let name = client.hover("def n : n¦at = zero");
    assert!(name.contains("nat : set") && name.contains("Unary numbers."), "{name}");
    let inferred = client.hover("def f (g : ctx tm) (m : g |- tm) : g |- tm = lam (\\x. ¦m)");
    assert!(inferred.contains("m : g |- tm") && inferred.contains("m[^1]"), "{inferred}");
    let goal = client.hover("def f (g : ctx tm) (m : g |- tm) : g |- tm = lam (\\x. ¦?)");
    assert!(
        goal.contains("LF context: g, x : tm") && goal.contains("m : g |- tm") && !goal.contains("normalised"),
        "{goal}"
    );
    assert!(client.hover("#ev¦al suc (suc zero)").contains("\n2\n"));
}

#[test]
fn a_goal_is_shown_as_written_and_normalised() {
    let mut client = Client::start();
    let text = "import std/nat\nimport std/eq\nthm t (n : nat) (p : lt n 1) : eq (1 + n) (suc n) = ¦?";
    let goal = client.ask_in(MAIN, "hover", text)["contents"]["value"].as_str().unwrap().to_owned();
    let (written, normalised) = goal.split_once("normalised:").unwrap();
    assert!(written.contains("goal: eq (1 + n) (suc n)") && written.contains("p : lt n 1"), "{goal}");
    assert!(normalised.contains("goal: eq (suc n) (suc n)") && normalised.contains("p : suc n ≤ 1"), "{goal}");
}

#[test]
fn a_goal_survives_any_fault_in_another_clause() {
    let mut client = Client::start();
    for other in [
        "| zero => oops",
        "| zero => suc (",
        "| zero =>",
        "| (su",
        "|",
        "| (oops a) => zero",
        "| zero zero => zero",
        "| zero => )",
        "| zero => case zero",
        "| zero => let a = ",
        "| zero => fn a",
        "| zero => lam (\\x",
    ] {
        for clauses in [format!("{other}\n| (suc k) => ¦?"), format!("| (suc k) => ¦?\n{other}")] {
            let goal = client.hover(&format!("def f : nat -> nat where\n{clauses}\ndef g = zero"));
            assert!(goal.contains("goal: nat") && goal.contains("k : nat"), "{clauses}\n{goal}");
        }
    }
    assert!(client.hover("def f : nat -> nat where\n| k => suc (suc ¦?").contains("goal: nat"));
    assert!(client.hover("def f : nat -> nat where\n| k => suc (\ndef g : nat = f ¦?").contains("goal: nat"));
    client.edit(
        MAIN,
        &format!("{PRELUDE}def f : nat -> nat where\n| zero => ?\n| (suc k) => (\nthm t : nat = f 0"),
        &["hole", "syntax"],
    );
    client.edit(MAIN, &format!("{PRELUDE}def one : nat = zero ) suc\n#conv one = 1"), &["syntax"]);
    client.edit(MAIN, &format!("{PRELUDE}def f : oops -> nat = (\n#eval f 1"), &["syntax"]);
    client.edit(MAIN, "import std/nat\nth\ndef n : nat = ?", &["syntax", "hole"]);
}

#[test]
fn names_are_found_and_coloured() {
    let mut client = Client::start();
    let program = "def f : nat -> nat where\n| zero => zero\n| (suc earlier) => suc (f ¦earlier)";
    assert_eq!(client.ask("definition", program)["range"]["start"], json!({ "line": 5, "character": 7 }));
    assert_eq!(client.ask("references", program).as_array().unwrap().len(), 2);
    let implicit = client.ask("definition", "def f : {A : set} -> A -> A where\n| a => (a : ¦A)");
    assert_eq!(implicit["range"]["start"], json!({ "line": 3, "character": 9 }));
    let tokens = client.ask("semanticTokens/full", "def n : nat = zero def m : |- tm = lam (\\x. x)¦");
    let types: Vec<_> = tokens["data"].as_array().unwrap().chunks(5).map(|token| token[3].as_u64().unwrap()).collect();
    assert_eq!(types[types.len() - 9..], [0, 1, 2, 7, 0, 3, 4, 6, 6]);
}

#[test]
fn a_completion_replaces_all_of_a_name_and_knows_the_scope_of_a_half_typed_clause() {
    let mut client = Client::start();
    let text = |typed: &str| {
        format!(
            "def add-one = suc\ndef f : nat -> nat where\n| (suc gone) => zero\n| here => suc ({typed}¦\ndef later = zero"
        )
    };
    let items = client.ask("completion", &text(""));
    let labels = field(&items, "label");
    assert!(["here", "lam", "f", "case"].iter().all(|name| labels.contains(name)), "{labels:?}");
    assert!(!labels.contains(&"gone") && !labels.contains(&"later"), "{labels:?}");
    let items = client.ask("completion", &text("add-o"));
    assert_eq!(field(&items, "label"), ["add-one"]);
    assert!(applied(&client.texts[MAIN], &json!([items[0]["textEdit"]])).contains("suc (add-one\n"));

    assert_eq!(client.ask_in("notes.md", "completion", "```orca\ndata d where\n```\nProse d¦"), json!([]));
}

#[test]
fn definitions_lead_into_imports_and_the_standard_library() {
    let mut client = Client::start();
    client.save("far/numbers.orca", PRELUDE);
    assert_eq!(client.ask_in(MAIN, "definition", "import num¦bers")["uri"], client.uri("far/numbers.orca"));
    assert_eq!(client.ask_in(MAIN, "definition", "import numbers as n\n#eval n/su¦c")["range"]["start"]["line"], 1);
    let found = client.ask_in(MAIN, "definition", "import std/nat\n#check plus-co¦mm");
    let uri = found["uri"].as_str().unwrap();
    let text = std::fs::read_to_string(uri.strip_prefix("file://").unwrap()).unwrap();
    assert!(text[offset(&text, &found["range"]["start"])..].starts_with("plus-comm : "));
    assert_eq!(client.ask_in(MAIN, "definition", "import std/n¦at\n#check plus-comm")["uri"], uri);
    let uses = client.ask_in(uri, "references", &text.replacen("plus-comm", "¦plus-comm", 1));
    assert!(field(&uses, "uri").contains(&&*client.uri(MAIN)), "{uses}");
}

fn workspace() -> Client {
    let client = Client::start();
    client.save(
        "lib.orca",
        "data nat where | zero : nat | suc : nat -> nat\ndef + {A : set} (a b : A) : A = a\ninfixl 6 +",
    );
    client.save("plain.orca", "import lib\ndef two = suc (suc zero) + (+) {A = nat} zero zero\n#check suc");
    client.save("notes.md", "suc is prose.\n\n> ```orca\n> import lib as l\n> def f : l/nat -> l/nat where | (l/suc n) => n | n => oops l/suc\n> ```");
    client.save("sub/apart.orca", "data other where | suc : other");
    client
}

fn rename(client: &mut Client, file: &str, marked: &str, name: &str) -> Result<Value, Value> {
    let mut params = client.check(file, marked);
    params["newName"] = name.into();
    client.try_request("textDocument/rename", params).map(|edit| edit["changes"].clone())
}

fn renamed(client: &Client, changes: &Value, file: &str) -> String {
    applied(&std::fs::read_to_string(client.path(file)).unwrap(), &changes[client.uri(file)])
}

#[test]
fn references_and_symbols_cover_files_that_are_not_open() {
    let mut client = workspace();
    let found = client.ask_in(MAIN, "references", "import lib\n#eval su¦c zero");
    let files: Vec<_> = field(&found, "uri").into_iter().map(|uri| uri.rsplit('/').next().unwrap()).collect();
    assert_eq!(files, [MAIN, "lib.orca", "notes.md", "notes.md", "plain.orca", "plain.orca", "plain.orca"]);
    assert_eq!(field(&client.request("workspace/symbol", json!({ "query": "SC" })), "containerName"), ["nat", "other"]);
}

#[test]
fn renaming_reaches_qualified_names_fixities_and_named_arguments() {
    let mut client = workspace();
    let lib = std::fs::read_to_string(client.path("lib.orca")).unwrap();
    let changes = rename(&mut client, "lib.orca", &lib.replace("suc", "¦suc"), "next").unwrap();
    assert_eq!(changes.as_object().unwrap().len(), 3);
    assert_eq!(
        renamed(&client, &changes, "notes.md"),
        "suc is prose.\n\n> ```orca\n> import lib as l\n> def f : l/nat -> l/nat where | (l/next n) => n | n => oops l/next\n> ```"
    );
    let changes = rename(&mut client, "lib.orca", &lib.replacen('+', "¦+", 1), "⊕").unwrap();
    assert_eq!(renamed(&client, &changes, "lib.orca"), lib.replace('+', "⊕"));
    assert!(renamed(&client, &changes, "plain.orca").contains("zero) ⊕ (⊕) {A"));
    let changes = rename(&mut client, "lib.orca", &lib.replacen('A', "¦A", 1), "T").unwrap();
    assert_eq!(renamed(&client, &changes, "lib.orca"), lib.replace('A', "T"));
    assert!(renamed(&client, &changes, "plain.orca").contains("{T = nat}"));
}

#[test]
fn renaming_reaches_every_kind_of_local() {
    let mut client = Client::start();
    for text in [
        "def f : nat -> nat where | zero => zero | (suc ¦old) => f old",
        "def f : (g : ctx tm) -> (g, old : tm |- tm) = fn g => app ¦old old",
        "def f : |- tm = lam (\\¦old. app old old)",
        "def f {g : ctx tm} : (g |- tm) -> (g |- tm) where | (lam (\\¦old. m)) => lam (\\x. m) | m => m",
        "def f (old : nat) : nat = let a = old in case ¦old where | zero => old | _ => oops old",
    ] {
        let text = format!("{PRELUDE}{text}");
        let changes = rename(&mut client, MAIN, &text, "new").unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(applied(&client.texts[MAIN], &changes[client.uri(MAIN)]), client.texts[MAIN].replace("old", "new"));
    }
}

#[test]
fn a_renaming_that_would_change_the_meaning_is_refused() {
    let mut client = workspace();
    let (local, global) = ("import lib\ndef f (a b : nat) : nat = ¦a", "import lib\ndef ¦f = zero\ndef g = suc f\n");
    for (text, name) in [
        (local, "b"),
        (local, "def"),
        (local, "a b"),
        (global, "suc"),
        (global, "g"),
        ("import std/nat\n#eval ¦zero", "z"),
        ("import lib\n#eval ¦zero", "two"),
    ] {
        let outcome = rename(&mut client, MAIN, text, name);
        assert!(outcome.as_ref().is_err_and(|error| error["code"] == -32803), "{name}: {outcome:?}");
    }
    assert!(rename(&mut client, MAIN, "import lib\ndef f : nat -> nat where | ¦n => zero", "zero").is_err());
}

#[test]
fn hints_show_substitutions_contexts_and_results() {
    let mut client = Client::start();
    let text = "def copy {g : ctx tm} : (g |- tm) -> (g |- tm) where\n| (lam (\\x. m)) => lam (\\x. copy m)\n| m => lam (\\y. app m m[^1])\n\
                #eval suc (suc zero)\n#check zero¦";
    let mut whole = client.check(MAIN, &format!("{PRELUDE}{text}"));
    whole["range"]["start"] = json!({ "line": 0, "character": 0 });
    let mut hints = std::iter::repeat_with(|| client.request("textDocument/inlayHint", whole.clone()));
    let hints = hints.find(|hints| field(hints, "label").contains(&": nat")).unwrap();
    let edit = |hint: &Value| json!({ "range": { "start": hint["position"], "end": hint["position"] }, "newText": format!("«{}»", hint["label"].as_str().unwrap()) });
    let shown = applied(&client.texts[MAIN], &hints.as_array().unwrap().iter().map(edit).collect());
    let expected = text
        .replace("copy m", "copy«{g, x : tm}» m")
        .replace("app m ", "app m«[^1]» ")
        .replace("zero)", "zero)«= 2»")
        .replace('¦', "«: nat»");
    assert_eq!(shown[PRELUDE.len()..], expected);
}
