//! Records, codata and copatterns.

use serde_json::json;

use super::actions::check;
use super::client::*;
use super::notation::renamed;

const TYPES: &str = "record point where\n(*) Across.\n& x : nat\n& y : nat\n\
                     codata stream where & head : stream -> nat & tail : stream -> stream\n\
                     data eq {A : set} (a : A) : A -> set where | refl : eq a a\n\
                     record monoid where & unit : nat & op : nat -> nat -> nat & law : (a : nat) -> eq (op unit a) a\n\
                     codata rest : nat -> set where & first : rest (suc N) -> nat & size : rest N -> nat\n";

#[track_caller]
fn check_after_types(title: &str, cases: &[(&str, &str)]) {
    let texts: Vec<_> = cases.iter().map(|(marked, _)| format!("{TYPES}{marked}")).collect();
    check(title, &Vec::from_iter(texts.iter().zip(cases).map(|(text, (_, expected))| (text.as_str(), *expected))));
}

#[test]
fn a_result_is_split_into_its_observations() {
    check_after_types(
        "Split the result",
        &[
            ("def f : stream = ¦?", "def f : stream where\n| & head => ?\n| & tail => ?"),
            ("def f : nat -> stream = ¦?", "where\n| n & head => ?\n| n & tail => ?"),
            ("def f : monoid = ¦?", "where\n| & unit => ?\n| & op n n1 => ?\n| & law a => ?"),
            ("def f : nat -> stream where\n  | k => ¦?  (*) why", "  | k & head => ?  (*) why\n  | k & tail => ?"),
            ("def f : nat -> nat -> point where\n| n => ¦?", "| n n1 & x => ?\n| n n1 & y => ?"),
            ("def f : stream where\n| & head => 0\n| & tail => ¦?", "| & tail & head => ?\n| & tail & tail => ?"),
            ("def f : nat -> stream where\n| n & head => n\n| n => ¦?", "| n & head => n\n| n & tail => ?"),
            ("def f : (n : nat) -> rest n where\n| zero => ¦?", "where\n| zero & size => ?"),
            ("def f : (n : nat) -> rest n where\n| (suc n) => ¦?", "| (suc n) & first => ?\n| (suc n) & size => ?"),
            ("def f : nat -> point where\n| n => ¦?\n| n & x => (", "| n & x => ?\n| n & y => ?\n| n & x => ("),
        ],
    );
    let mut client = Client::start();
    let stuck = format!("{TYPES}def f (g : nat -> nat) : (n : nat) -> rest (g n) where\n| n => ¦?");
    assert!(client.try_act("Split the result", &stuck).unwrap_err().contains("whether `first` applies"));
    let nested = format!("{TYPES}def f (n : nat) : stream = case n where | k => ¦?");
    assert!(client.try_act("Split the result", &nested).unwrap_err().contains("are offered"));
}

#[test]
fn a_record_is_split_refined_and_completed() {
    check_after_types(
        "Split `p`",
        &[
            ("def f : point -> nat where\n| ¦p => suc p.y", "| record {x = x, y = y} => suc y"),
            ("def f : point -> point where\n| ¦p => p", "| record {x = x, y = y} => record {x = x, y = y}"),
            ("def f (p : point) : nat = ¦?", "case p where\n  | record {x = x, y = y} => ?"),
        ],
    );
    check_after_types("Split `a`", &[("def f : point -> nat where\n| record {x = ¦a} => ?", "{x = (suc a1)} => ?")]);
    check_after_types("Refine with `record", &[("def f : point = ¦?", "= record {x = ?, y = ?}")]);
    check_after_types("Fill with `p.y", &[("def f (p : point) : nat = suc ¦?", "= suc p.y")]);
    check_after_types(
        "Add the missing",
        &[
            ("def ¦f : nat -> stream where\n| n & tail & head => n", "| n & head => ?\n| n & tail & tail => ?"),
            ("def ¦f : monoid where\n| & unit => 0", "| & op n n1 => ?\n| & law a => ?"),
        ],
    );
}

#[test]
fn search_builds_projects_and_corecurses() {
    let pair = "record pair (A B : set) where & fst : A & snd : B\n";
    let same = "codata same (a b : stream) where\n& now : same a b -> eq (head a) (head b)\n\
                & later : same a b -> same (tail a) (tail b)\n\
                thm symmetric {a b : nat} : eq a b -> eq b a where | refl => refl\n";
    let flipped = format!("{same}thm t {{a b : stream}} (p : same a b) : same b a where\n| & now => ");
    check_after_types(
        "Search",
        &[
            (&format!("{pair}thm t {{A B : set}} (p : pair A B) : pair B A = ¦?"), "record {fst = p.snd, snd = p.fst}"),
            (&format!("{pair}thm t {{A B : set}} (p : pair (pair A B) (A -> B)) : A = ¦?"), "p.fst.fst"),
            ("thm t (m : monoid) : eq (m.op m.unit 2) 2 = ¦?", "m.law 2"),
            (&format!("{flipped}¦?"), "symmetric (now p)"),
            (&format!("{flipped}symmetric (now p)\n| & later => ¦?"), "t (later p)"),
        ],
    );
}

#[test]
fn a_field_is_found_by_its_type() {
    let mut client = Client::start();
    let hiding = "def x : nat = 0\nrecord other where & x : point\n";
    for used in [
        "def f (o : other) : nat = o.x.¦x",
        "def f : point = record {y = x, ¦x = x}",
        "def f : point -> nat where | record {¦x = a} => a",
        "def f : point where | & ¦x => x | & y => x",
        "def f (p : point) : nat = suc p.¦x p.y (",
    ] {
        let text = format!("{TYPES}{hiding}{used}");
        assert_eq!(client.ask("definition", &text)["range"]["start"], json!({ "line": 5, "character": 2 }), "{used}");
        let hover = client.hover(&text);
        assert!(hover.contains("x : nat\n") && hover.contains("Across."), "{hover}");
    }
    assert!(
        client.hover(&format!("{TYPES}def f (m : monoid) = m.¦law")).contains("law : (a : nat) -> eq (op unit a) a")
    );
    let observed = format!("{TYPES}def f : stream where | & ¦head => 0 | & tail => f\n#eval head f");
    assert_eq!(client.ask("references", &observed).as_array().unwrap().len(), 3);
}

#[test]
fn a_field_is_renamed_in_every_file_and_nothing_else_is() {
    let mut client = Client::start();
    let library = "import std/eq\nimport std/nat\nrecord zeroed where & n : nat & is : eq n 0\n";
    let program = |n: &str| {
        format!(
            "def f (n : nat) (z : zeroed) : zeroed = record {{{n} = z.{n}, is = z.is}}\ndef g : zeroed where | & {n} => 0 | & is => refl"
        )
    };
    let own = renamed(&mut client, &format!("{}{}", library.replace("eq n", "eq ¦n"), program("n")), "size");
    assert_eq!(own, Ok(format!("{}{}", library.replace(" n ", " size "), program("size"))));
    let clash = renamed(&mut client, &library.replace("& n", "& ¦n"), "is");
    assert!(clash.unwrap_err().contains("declared twice"));

    client.save("zeroed.orca", library);
    let imports = "import std/eq\nimport std/nat\nimport zeroed\n";
    let text = format!("{imports}{}", program("n").replace("z.n", "z.¦n"));
    assert_eq!(client.ask_in(MAIN, "definition", &text)["uri"], client.uri("zeroed.orca"));
    assert_eq!(client.ask_in(MAIN, "references", &text).as_array().unwrap().len(), 5);
    assert_eq!(renamed(&mut client, &text, "size"), Ok(format!("{imports}{}", program("size"))));
}

#[test]
fn what_follows_a_dot_or_an_ampersand_is_completed_by_the_type() {
    let mut client = Client::start();
    for (typed, expected) in [
        ("def f (p : point) : nat = p.¦", "x y"),
        ("def f (p : point) (m : monoid) : nat = m.op p.x (suc m.¦) \ndef g = f", "unit op law"),
        ("def f (m : monoid) : nat = m.u¦", "unit"),
        ("def f : nat -> monoid -> nat where\n| zero m => m.¦\n| n m => n", "unit op law"),
        ("def f : nat -> stream where\n| n & ¦", "head tail"),
        ("def f : nat -> stream where\n| n & head => n\n| n & tail & he¦\ndef g = f", "head"),
        ("def f : point where\n| & ¦\n| & y => 0", "x y"),
        ("def f : point where\n| & ¦ => 0", "x y"),
    ] {
        let items = client.ask("completion", &format!("{TYPES}{typed}"));
        assert_eq!(field(&items, "label").join(" "), expected, "{typed}");
    }
    let mut place = client.check(MAIN, "spec tm where | lam : (tm ->> tm) ->> tm\ndef m : |- tm = lam (\\x.¦");
    place["context"]["triggerKind"] = json!(2);
    assert_eq!(client.request("textDocument/completion", place), json!([]));
}

#[test]
fn fields_and_observations_have_kinds_of_their_own() {
    let mut client = Client::start();
    let text = "record r where & x : nat\ncodata c where & o : c -> r\ndef f (s : c) : nat = (o s).x¦";
    let symbols = client.ask("documentSymbol", text);
    assert_eq!([2, 3].map(|at| symbols[at]["children"][0]["kind"].as_u64().unwrap()), [8, 6]);
    let tokens = client.ask("semanticTokens/full", text);
    let legend = client.offer["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
    let types = tokens["data"].as_array().unwrap().chunks(5).map(|token| &legend[token[3].as_u64().unwrap() as usize]);
    assert!(Vec::from_iter(types).ends_with(&[&json!("method"), &json!("variable"), &json!("property")]));
}
