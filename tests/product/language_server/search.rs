//! Proof search.

use super::client::*;
use crate::support::*;

const LAMBDA: &str = "import std/nat\nimport std/eq\nimport std/logic\nimport std/list
spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
spec same : tm ->> tm ->> * where
| s-app : same A B ->> same C D ->> same (app A C) (app B D)
| s-lam : ((x : tm) ->> same x x ->> same (F x) (G x)) ->> same (lam F) (lam G)
def paired : set = ctx [x : tm, u : same x x]
data even : nat -> set where | none : even 0 | more : even N -> even (suc (suc N))
def double : nat -> nat where | zero => zero | (suc n) => suc (suc (double n))\n";

fn search(client: &mut Client, theorem: &str) -> Result<String, String> {
    client.try_act_in(MAIN, "Search", &format!("{LAMBDA}{theorem}"))
}

#[test]
fn what_is_found_is_a_total_proof() {
    let mut client = Client::start();
    let theorems = [
        ("thm t {A B C : set} (f : A -> B) (h : B -> C) : A -> C = ¦?", "fn x => h (f x)"),
        ("thm t : (n : nat) -> even (double n) where\n| zero => none\n| (suc n) => ¦?", "more (t n)"),
        ("thm t (n : nat) : even (double n) = ¦?", "more (t n1)"),
        ("thm t (n : nat) (p : even (suc (suc n))) : even n = ¦?", "let more p1 = p in p1"),
        ("thm t (p : even 3) : empty = ¦?", "impossible"),
        ("thm t {A B : set} : sum A B -> sum B A = ¦?", "inr"),
        ("thm t (a b : nat) : eq (suc (a + b)) (suc (b + a)) = ¦?", "plus-comm"),
        (
            "thm t {A : set} : (l : list A) -> eq (map (fn a => a) l) l where\n| nil => refl\n| (cons x l) => ¦?",
            "cong (cons x) (t l)",
        ),
        ("thm t {g : paired} : (g |- same M N) -> (g |- same N M) = ¦?", "s-lam (\\x u."),
        ("thm t : (n : nat) -> eq (double n) (n + n) where\n| zero => refl\n| (suc n) => ¦?", "plus-"),
        ("thm t (f : nat -> nat) (p : eq (f 0) 2) : even (f 0) = ¦?", "case f 0, p where"),
        ("thm t : sigma nat (fn n => even (suc n)) = ¦?", "exists 1 (more none)"),
        ("thm t (p : even 2) : even 4 = more ¦?", "more p"),
        (
            "thm t : (n : nat) -> even (double n) where\n| zero => none\n| (suc n) => ¦?\nand u : (n : nat) -> even (double n) = t",
            "more",
        ),
    ];
    let mut faults = Vec::new();
    for (theorem, part) in theorems {
        let found = search(&mut client, theorem);
        let is_right = found.as_ref().is_ok_and(|text| {
            text[LAMBDA.len()..].contains(part) && orca(&["check", "--total", "-"], text).status == 0
        });
        faults.extend(
            (!is_right).then(|| {
                format!("{theorem}\n{}", found.map_or_else(|why| why, |text| text[LAMBDA.len()..].to_owned()))
            }),
        );
    }
    assert_no_faults(theorems.len(), &faults);
}

#[test]
fn nothing_partial_is_offered() {
    let mut client = Client::start();
    for theorem in [
        "thm t (n : nat) : empty = ¦?",
        "thm t : nat -> nat -> empty where\n| zero n => t n n\n| (suc m) n => ¦?\n| _ _ => oops",
        "partial def loop : empty = loop\nthm t : empty = ¦?",
        "lem unfinished : empty = ?\nlem broken : empty = oops\nthm t : empty = ¦?",
        "thm t : empty = ¦?\nand u : empty = t",
    ] {
        let found = search(&mut client, theorem);
        // A call on a part is right in itself, whatever the other clauses do.
        assert!(
            found.as_ref().map_or_else(|why| why.contains("no proof"), |text| text.contains("(suc m) n => t m")),
            "{found:?}"
        );
    }
}

#[test]
fn listing_actions_does_not_search() {
    let actions = Client::start().ask_in(MAIN, "codeAction", &format!("{LAMBDA}thm t (n : nat) : even n = ¦?"));
    assert_eq!(field(&actions, "title"), ["Search for a proof", "Split `n`"]);
    assert!(actions.as_array().unwrap().iter().all(|action| action.get("edit").is_none()));
}

#[test]
fn the_prompt_shows_goals_and_takes_steps() {
    let input = "import std/nat\nimport std/eq\nthm t : (n : nat) -> eq (n + 0) n where | n => ?\n\n:goals\n:split n\n:goals\n\
                 :search 3\n:refine 2 cong suc\n:search 2\n:search\n:type t\n:goals\n";
    let run = orca(&["repl"], input);
    for part in [
        "1. `?` at <input>:1\ngoal: eq (n + 0) n",
        "normalised:\ngoal: eq 0 0",
        "=> cong suc ?\n",
        "=> refl\n",
        "cong suc (t n1)\n(n : nat) -> eq (n + 0) n\nno open holes",
    ] {
        assert!(run.stdout.contains(part), "{part}\n{}{}", run.stdout, run.stderr);
    }
    assert!(run.stderr.contains("there is no hole 3"));
}
