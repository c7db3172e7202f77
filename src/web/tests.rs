use serde_json::{Value, json};

use super::Offsets;
use super::exports::{orca_buffer, orca_respond};

#[allow(unsafe_code)]
fn respond(request: &Value) -> Value {
    let request = request.to_string();
    // SAFETY: each time, the buffer has just been given that length.
    unsafe {
        orca_buffer(request.len()).copy_from(request.as_ptr(), request.len());
        let length = orca_respond();
        serde_json::from_slice(std::slice::from_raw_parts(orca_buffer(length), length)).unwrap()
    }
}

fn ask(request: Value) -> Value {
    let response = respond(&request);
    response.get("answer").unwrap_or_else(|| panic!("{request} gave {response}")).clone()
}

fn check(text: &str) -> Value {
    ask(json!({ "kind": "open", "text": text, "markdown": false }));
    while !ask(json!({ "kind": "step" })).is_null() {}
    ask(json!({ "kind": "report" }))
}

fn place(text: &str, of: &str) -> usize {
    text[..text.find(of).unwrap()].encode_utf16().count()
}

#[test]
fn offsets_count_code_units_and_never_fall_inside_a_character() {
    let offsets = Offsets::new("a→𝔸b");
    assert_eq!([0, 1, 2, 3, 4, 5, 6, u32::MAX].map(|unit| offsets.byte(unit)), [0, 1, 4, 4, 8, 9, 9, 9]);
    assert_eq!([0, 1, 2, 4, 7, 8, 9, 10].map(|byte| offsets.unit(byte)), [0, 1, 1, 2, 2, 4, 5, 5]);
}

#[test]
fn a_hole_is_a_goal_and_no_problem_and_its_edit_has_the_places_of_the_page() {
    let text = "(*) 𝔸 → ⊢\nimport std/nat\ndef one : nat = ?\ndef two : nat = nothing";
    let (report, hole) = (check(text), place(text, "?"));
    assert_eq!(report["goals"][0]["range"], json!({ "from": hole, "to": hole + 1 }));
    assert_eq!(report["problems"].as_array().unwrap().len(), 1);
    assert_eq!(report["problems"][0]["range"]["from"], place(text, "nothing"));
    let edits = ask(json!({ "kind": "refine", "at": hole, "expression": "suc" }));
    assert_eq!(edits, json!([{ "range": report["goals"][0]["range"], "text": "suc ?" }]));
}

#[test]
fn an_output_lasts_until_an_edit_outdates_it() {
    let text = |two: u32, rest: &str| {
        format!("import std/nat\ndef two : nat = {two}\n#eval two + 1\n\ndef other : nat = 0{rest}")
    };
    let place = check(&text(2, ""))["commands"][0]["place"].clone();
    assert_eq!(ask(json!({ "kind": "run", "place": place }))["text"], "3");
    assert_eq!(check(&text(2, " + 1"))["commands"][0]["output"]["text"], "3");
    assert_eq!(check(&text(5, " + 1"))["commands"][0]["output"], Value::Null);
}

#[test]
fn a_file_of_the_library_can_be_imported() {
    ask(json!({ "kind": "library", "files": { "base.orca": "data base where | it : base" } }));
    assert_eq!(check("import base\ndef mine : base = it")["problems"], json!([]));
    assert_eq!(ask(json!({ "kind": "definition", "at": 31 })), "base.orca");
}

#[test]
fn a_wrong_request_is_refused_and_harms_nothing() {
    check("data empty where");
    for request in [
        json!("step"),
        json!({ "kind": "run", "place": 0 }),
        json!({ "kind": "run", "place": 99 }),
        json!({ "kind": "split", "at": 9999, "expression": "x" }),
        json!({ "kind": "perform", "from": 5, "to": 2, "title": "Search for a proof" }),
    ] {
        assert!(respond(&request)["refusal"].is_string(), "{request}");
    }
    assert_eq!(ask(json!({ "kind": "hover", "at": 6 }))["paragraphs"][0]["text"], "empty : set");
}
