//! Splitting, adding clauses and refining.

use serde_json::json;

use super::PRELUDE;
use super::client::*;

const TYPING: &str = "spec of : tm ->> * where | of-lam : ((x : tm) ->> of x ->> of (M x)) ->> of (lam M)\n\
                      def typed : set = ctx [x : tm, u : of x]\n";

/// Each line is a text with a cursor, and what the action makes of its end.
#[track_caller]
pub fn check(title: &str, cases: &[(&str, &str)]) {
    let mut client = Client::start();
    let mut faults = Vec::new();
    for (marked, expected) in cases {
        let found = client.try_act(title, marked);
        if !found.as_ref().is_ok_and(|text| text.ends_with(expected)) {
            faults.push(format!("{marked}\n  gives\n{}\n  and not\n{expected}", found.unwrap_or_else(|why| why)));
        }
    }
    crate::support::assert_no_faults(cases.len(), &faults);
}

#[test]
fn a_pattern_variable_or_a_wildcard_is_split_into_clauses() {
    check(
        "Split",
        &[
            ("def f : nat -> nat where\n| ¦n => suc n", "| zero => suc zero\n| (suc n1) => suc (suc n1)"),
            ("def f : nat -> nat where\n  | n => ¦?  (*) why", "  | zero => ?  (*) why\n  | (suc n1) => ?"),
            ("def f : nat -> nat where\n| ¦_ => zero", "| zero => zero\n| (suc n) => zero"),
            ("def f : nat -> nat where\n| zero => zero\n| (suc ¦_) => ?", "| (suc zero) => ?\n| (suc (suc n)) => ?"),
            ("def f : nat -> nat where\n| zero => zero\n| ¦n => n", "| zero => zero\n| (suc n1) => (suc n1)"),
            ("def f (a : nat) : nat = case a where\n    | ¦b => ?", "where\n    | zero => ?\n    | (suc b1) => ?"),
            ("def f : nat -> nat where\r\n| ¦n =>\r\n    ?", "| zero =>\r\n    ?\r\n| (suc n1) =>\r\n    ?"),
            ("def f : nat -> nat where\n| ¦n => ?\n(* unclosed", "| (suc n1) => ?\n(* unclosed"),
            (
                "def f : nat -> nat where\n| ¦n => case n where | zero => zero | k => k",
                "| (suc n1) => case (suc n1) where | zero => zero | k => k",
            ),
            ("def f : (ctx tm) -> nat where\n| ¦g => ?", "| \\0 => ?\n| (g1, x : tm) => ?"),
        ],
    );
}

#[test]
fn a_partial_definition_gets_its_missing_clause_without_a_search_for_a_refutation() {
    let types = "data void where data wrap where | put : void -> wrap\n";
    let added = |keyword: &str| {
        Client::start().act("Add", &format!("{types}{keyword} ¦f : nat -> wrap -> nat where\n| zero _ => zero"))
    };
    assert!(added("def").contains("| (suc n) (put "), "{}", added("def"));
    assert!(added("partial def").ends_with("| (suc n) w => ?"), "{}", added("partial def"));
}

#[test]
fn binders_and_blocks_are_written_out() {
    check(
        "Split `m`",
        &[
            (
                "def f (g : ctx tm) : (g |- tm) -> (g |- tm) where\n| ¦m => m",
                "| (app m1 m2) => (app m1 m2)\n| (lam (\\x. m1)) => (lam (\\x. m1))\n| (<: m) => m",
            ),
            (
                &format!("{TYPING}def f (g : typed) : (g |- of M) -> nat where\n| ¦m => ?"),
                "| (of-lam (\\x u. m1)) => ?\n| (<: m in [x, m]) => ?",
            ),
            (
                "def f (g : ctx tm) : (g, y : tm |- tm) -> nat where\n| ¦m => ?",
                "(\\x. m1)) => ?\n| (_, y :> y) => ?\n| (<: m[^1]) => ?",
            ),
            (
                "def f (g : ctx tm) : (g, x : tm |- tm) -> nat where\n| m[^1] => ¦?",
                "| m[^1] => case m where\n    | (app m1 m2) => ?\n    | (lam (\\x. m1)) => ?\n    | (<: m) => ?",
            ),
            ("def f : (|- tm ->> tm) -> nat where\n| ¦m => ?", "| (\\x. m) => ?"),
            ("def f (g : ctx) : (g |- tm) -> nat where\n| ¦m => ?", "| (<: m) => ?\n| m => ?"),
        ],
    );
}

#[test]
fn a_parameter_gets_a_case() {
    check(
        "Split `n`",
        &[
            ("def f (¦n : nat) : nat = ?", "= case n where\n  | zero => ?\n  | (suc n1) => ?"),
            ("def f (¦n : nat) : nat = suc n", "= case n where\n  | zero => suc n\n  | (suc n1) => suc n"),
            ("def f : nat -> nat = fn ¦n => ?", "fn n => case n where\n  | zero => ?\n  | (suc n1) => ?"),
            ("def f (n : nat) : nat = suc ¦?", "suc (case n where\n  | zero => ?\n  | (suc n1) => ?)"),
            (
                "def f (n : nat) : nat -> nat where\n| zero => ¦?\n| k => k",
                "=> case n where\n    | zero => ?\n    | (suc n1) => ?\n| k => k",
            ),
            (
                "def f (n : nat) : nat -> nat where\n| zero => ¦? | k => k",
                "=> (case n where\n    | zero => ?\n    | (suc n1) => ?) | k => k",
            ),
        ],
    );
}

#[test]
fn an_empty_type_is_refuted() {
    let types = "data void where\ndata is-zero : nat -> set where | it : is-zero zero\n";
    check(
        "Split",
        &[
            (&format!("{types}def f : void -> nat where\n| ¦v => ?"), "| v => impossible v"),
            (&format!("{types}def f : is-zero 1 -> nat where\n| ¦_ => zero"), "| p => impossible p (* zero *)"),
            (&format!("{types}def f (v : void) : nat = ¦?"), "= impossible v"),
        ],
    );
}

#[test]
fn missing_clauses_are_added_with_names() {
    check(
        "Add",
        &[
            ("def ¦f : nat -> nat where\n| zero => zero", "| zero => zero\n| (suc n) => ?"),
            ("def ¦f : nat -> nat -> nat where", "where\n| n n1 => ?"),
            ("def f : (|- tm) -> nat where\n  | (app a b) => ze¦ro (*) why", "(*) why\n  | (lam (\\x. t)) => ?"),
            ("def f (a : nat) : nat = ¦case a where", "where\n  | a1 => ?"),
            ("def f (a : nat) : nat = ¦impossible a", "case a where\n  | a1 => ?"),
            ("def f : nat -> nat¦", "nat where\n| n => ?"),
            (
                "def f (a : nat) : nat = suc (¦case a where | zero => a)",
                &format!("| zero => a\n{:42}| (suc n) => ?)", ""),
            ),
        ],
    );
    check("Define by clauses", &[("def f : (k : nat) -> (|- tm) -> nat = ¦?", "nat where\n| k t => ?")]);
}

#[test]
fn a_goal_is_refined_with_a_constructor_or_a_given_expression() {
    let add = "def add : nat -> nat -> nat = fn a b => a\n";
    check("Refine with `lam", &[("def f : |- tm = app ¦? ?", "app (lam (\\x. ?)) ?")]);
    check("Refine with `fn", &[("def f : (k : nat) -> nat -> nat = ¦?", "= fn k n => ?")]);
    check("Fill with `x", &[("def f : |- tm = lam (\\x. ¦?)", "lam (\\x. x)")]);
    check(
        "Refine with `add",
        &[
            (&format!("{add}def f : nat = suc ¦?add"), "suc (add ? ?)"),
            (&format!("{add}def f : nat = suc (add ze¦ro)"), "suc (add zero ?)"),
            (&format!("{add}def f : nat = suc ad¦d"), "suc (add ? ?)"),
        ],
    );
    let mut client = Client::with(json!({}));
    let mut place = client.check(MAIN, &format!("{PRELUDE}{add}def f : nat = ¦?"));
    let mut run = |command: &str, expression: &str| {
        place["expression"] = expression.into();
        let edit = client.try_request("workspace/executeCommand", json!({ "command": command, "arguments": [place] }));
        edit.map(|edit| edit["changes"][client.uri(MAIN)][0]["newText"].clone()).map_err(|error| error["code"].clone())
    };
    assert_eq!(run("orca.refine", "add (suc ?)"), Ok(json!("add (suc ?) ?")));
    assert_eq!(run("orca.split", "add 1 2"), Ok(json!("case add 1 2 where\n  | zero => ?\n  | (suc n) => ?")));
    assert_eq!(run("orca.split", " "), Err(json!(-32803)));
    for wrong in ["lam", "oops", "zero def g = zero", "(", ""] {
        assert_eq!(run("orca.refine", wrong), Err(json!(-32803)), "{wrong}");
    }
}

#[test]
fn every_action_works_beside_a_faulty_clause() {
    for fault in ["| zero n => oops", "| zero n => suc (", "| zero n =>", "| zero (oops a) => a", "| zero (su"] {
        let text = |last: &str| format!("def f : nat -> nat -> nat where\n{fault}\n{last}");
        check("Split `n`", &[(&text("| (suc m) ¦n => ?"), &text("| (suc m) zero => ?\n| (suc m) (suc n1) => ?"))]);
        check("Refine with `suc", &[(&text("| (suc m) n => ¦?"), &text("| (suc m) n => suc ?"))]);
        check("Search", &[(&text("| (suc m) n => ¦?"), "")]);
        assert!(
            Client::start().act("Add", &text("| (suc m) ze¦ro => zero")).contains("=> zero\n| (suc m) (suc n) => ?")
        );
    }
    check("Split", &[("def f : nat -> nat where\n| ¦n => suc (oops", "| zero => ? (* suc (oops *)\n| (suc n1) => ?")]);
    check("Split", &[("def f : nat -> nat where\n| ¦n =>", "| zero => ?\n| (suc n1) => ?")]);
}

#[test]
fn an_edit_of_markdown_keeps_the_prose_and_the_block_quote() {
    let mut client = Client::start();
    let start = format!("```orca\n{PRELUDE}```\n\n");
    let mut act = |title, text: &str| {
        client.try_act_in("notes.md", title, &format!("{start}{text}")).unwrap()[start.len()..].to_owned()
    };
    assert_eq!(
        act("Split", "```orca\ndef f : nat -> nat where\n| ¦n =>\n```\nProse, né n.\n```orca\n  suc n\n```"),
        "```orca\ndef f : nat -> nat where\n| zero =>\n```\nProse, né n.\n```orca\n  suc zero\n| (suc n1) =>\n  suc (suc n1)\n```"
    );
    assert_eq!(
        act("Split", "```orca\ndef f : nat -> nat where\n| ¦n =>\n```\nProse.\n> ```orca\n> oops\n> ```"),
        "```orca\ndef f : nat -> nat where\n| zero => ? (*\n```\nProse.\n> ```orca\n> oops *)\n> | (suc n1) => ?\n> ```"
    );
    let quoted = |text: &str| format!("> - ```orca\n>   def f : nat -> nat where\n>   {text}\n>   ```");
    assert_eq!(
        act("Split", &quoted("| ¦n =>\n>     n")),
        quoted("| zero =>\n>     zero\n>   | (suc n1) =>\n>     (suc n1)")
    );
    assert_eq!(act("Add", &quoted("| ¦zero => zero")), quoted("| zero => zero\n>   | (suc n) => ?"));
}
