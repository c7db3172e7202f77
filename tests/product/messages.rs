//! What messages say: their names, their causes and their hints.

use crate::support::*;

const PRELUDE: &str = "import std/nat import std/eq import std/logic import std/vec
spec tm where | a : tm | lam : (tm ->> tm) ->> tm | app : tm ->> tm ->> tm
spec same : tm ->> tm ->> * where | it : same X X
";

/// Each diagnostic as its code, its message and its help.
fn said_in(files: &[(&str, &str)], flags: &[&str], text: &str) -> Vec<String> {
    let run = orca_in(folder_with(files).path(), &[&["check", "--format", "json", "-"], flags].concat(), text);
    let said = |found: &serde_json::Value| {
        ["code", "message", "help"].map(|key| found[key].as_str().unwrap_or_default()).join("\n")
    };
    run.diagnostics().iter().map(said).collect()
}

#[track_caller]
fn assert_first(said: &[String], words: &[&str]) {
    assert!(
        said.first().is_some_and(|first| words.iter().all(|word| first.contains(word))),
        "no {words:?} in:\n{}",
        said.join("\n\n")
    );
}

#[track_caller]
fn says(text: &str, words: &[&str]) {
    assert_first(&said_in(&[], &[], &format!("{PRELUDE}{text}")), words);
}

#[test]
fn a_hidden_declaration_is_told_from_what_hides_it() {
    says("def k (nat : set) (x : nat) = suc x", &["expected: std/nat/nat\n   found: nat\n", "hides"]);
    says("import std/nat as n def k (nat : set) (x : nat) = suc x", &["expected: n/nat\n   found: nat\n"]);
    says("data t where | c : t def k (t : set) : t = c", &["expected: t\n   found: hidden/t\n"]);
    says("def k : (nat : set) -> nat -> nat where | _ x => suc zero", &["expected: nat1\n   found: nat\n"]);
    says("def k : |- tm ->> same a a = \\a. ?", &["goal: \\0, a : tm |- same hidden/a hidden/a"]);
}

#[test]
fn namesakes_of_two_modules_are_told_apart() {
    let data = "data t where | c : t";
    let files = [
        ("x.orca", data),
        ("y.orca", data),
        ("one.orca", "import x def u = c"),
        ("two.orca", "import y def f (v : t) = v"),
    ];
    assert_first(&said_in(&files, &[], "import one import two def w = f u"), &["expected: y/t\n   found: x/t\n"]);
    assert_first(
        &said_in(&files, &[], "import one import two import x import y def w = f u"),
        &["expected: y/t\n   found: x/t\n"],
    );
    assert_first(
        &said_in(&files, &[], "import one import two import x def w = f u"),
        &["expected: y/t\n   found: t\n"],
    );
}

#[test]
fn a_name_in_scope_means_what_it_does_in_the_source() {
    let data = "data box where | mk : {T : set} -> T -> box ";
    says(&format!("{data}def f (T : set) (t : T) : box -> T where | (mk x) => x"), &["expected: T\n   found: T1\n"]);
    says(
        &format!("{data}def f (T : set) (t : T) : box -> T where | (mk x) => ?"),
        &["goal: T\n", "  T1 : set  (not in scope)\n  T : set\n  t : T\n  x : T1"],
    );
    says("def f : \\0, x : tm, x : tm |- same #1 #0 = ?", &["goal: \\0, x1 : tm, x : tm |- same x1 x\n"]);
    says("def f : \\0, tm, x : tm |- same #1 x = ?", &["goal: \\0, x1 : tm, x : tm |- same x1 x\n"]);
}

#[test]
fn a_goal_gives_a_name_to_the_lf_variable_that_has_it() {
    says(
        "def f (m : |- tm) : |- (x : tm) ->> same x m = \\m. ?",
        &["|- same m m1\n", "in scope:\n  m1 : |- tm  (not in scope)\n"],
    );
    says("def f : (x : nat) -> (\\0, x : tm |- same x x) where | _ => ?", &["goal: \\0, x : tm |- same x x\n"]);
}

#[test]
fn advice_is_not_given_where_it_would_be_refused() {
    says("import std/list def l = nil", &["the parameter `A` of `list`", "\nannotate the constructor"]);
    let local = said_in(&[], &[], &format!("{PRELUDE}def f (++ : nat -> nat -> nat) (n : nat) : nat = n ++ n"));
    assert!(!local[0].contains("infixl"), "{local:?}");
}

#[test]
fn cases_holes_and_large_terms_are_told_apart() {
    let case = "(case n where | zero => 0 | suc _ => 1 : nat)";
    says(&format!("def f (n : nat) (P : nat -> set) (p : P {case}) : P {case} = p"), &["case 1 of f", "case 2 of f"]);
    let open = |name: &str| format!("def {name} (P : set -> set) (p : P ?) = p\n");
    let holes = said_in(&[], &[], &format!("{}{}def g (P : set -> set) (p : P ?) = f P (h P p)", open("f"), open("h")));
    assert_first(&holes[holes.len() - 1..], &["expected: P ?2\n   found: P ?3\n"]);
    let long = |last: &str| format!("({}{last}{} : |- tm)", "app a (".repeat(600), ")".repeat(600));
    let text = format!("def f (P : (|- tm) -> set) (p : P {}) : P {} = p", long("a"), long("app a a"));
    says(&text, &["expected: … app a a …\n   found: … a …"]);
}

#[test]
fn a_result_reads_back_as_itself() {
    let prelude = format!(
        "{PRELUDE}import std/bool data pack where | mk : (A : set) -> A -> pack
         def g : ctx = (\\0, y : tm)
         def closed {{g : ctx}} : (g |- tm) -> bool where | m[^] => true | _ => false\n"
    );
    for (term, ty) in [
        ("mk (g, y : tm |- \\0, z : tm) (^; #1)", "pack"),
        ("mk (g, y : tm |- \\0, z : tm) (^; #0)", "pack"),
        ("mk (\\0, y : tm, y : tm |- tm) (app #0 #1)", "pack"),
        ("mk (\\0, tm, x : tm |- tm) x", "pack"),
        ("fn g p => closed {g} (if {g |- tm} p a a)", "ctx -> bool -> bool"),
        ("fn p => if {ctx tm} p \\0 \\0", "bool -> ctx tm"),
    ] {
        let printed = orca(&["run", "-"], format!("{prelude}#eval ({term} : {ty})")).stdout;
        let again = orca(&["check", "-"], format!("{prelude}#conv ({term} : {ty}) = ({printed} : {ty})"));
        assert_eq!(again.status, 0, "{term} is printed as {printed}{}", again.stderr);
    }
}

#[test]
fn a_variable_named_like_a_constructor_that_is_not_imported_draws_a_warning() {
    let program =
        |name: &str| format!("import std/vec def f (i : fin N) : fin N = case to-nat i where | 1 => i | {name} => i");
    assert_first(&said_in(&[], &[], &program("zero")), &["orca::pattern::unimported", "add `import std/nat`"]);
    assert_eq!(said_in(&[], &[], &program("other")), [""; 0]);
    assert_eq!(said_in(&[], &[], &program("refl")), [""; 0]);
}

#[test]
fn a_scrutinee_is_only_suggested_if_it_helps() {
    let header = "def f (m : \\0, x : tm |- tm) (n : |- tm) (p : |- same m[^; n] a) : nat = ";
    says(&format!("{header}case p where | it => 0"), &["no further scrutinee"]);
    says(
        "def f (x y : nat) (p : eq (x + y) 0) : nat = case p where | refl => 0",
        &["`case x + y, p where | _, refl => …`"],
    );
}

#[test]
fn an_equation_with_no_solution_is_a_mismatch() {
    let data = "data closed {g : ctx tm} : (g |- tm) -> set where | c : {m : |- tm} -> closed m[^] ";
    let words = ["orca::type", "the implicit argument `m` of `c` has type `|- tm`, so it cannot mention"];
    says(&format!("{data}def f {{g : ctx tm}} (n : g |- tm) : closed (app a n) = c"), &words);
    says(&format!("{data}def f : closed (\\0, x : tm :> x) = c"), &words);
    says(
        "def k {A : set} (f : (B : set) -> B -> A) : nat = 0 def f : nat = k (fn B b => b)",
        &["orca::type", "bound later"],
    );
    says("def k {n : nat} (p : eq n (suc n)) : nat = 0 def f : nat = k refl", &["orca::type", "contain itself"]);
    says(
        "def k {n : nat} (p : eq (n + n) 4) : nat = 0 def f : nat = k refl",
        &["orca::unsolved", "does not determine"],
    );
}

#[test]
fn an_implicit_pattern_says_which_parameter_it_meets() {
    says(
        "def f {A : set} : {n : nat} -> vec A n -> nat where | {0} _ => 0 | _ => 1",
        &["`{0}` meets `A`, a parameter before the colon; for `n`, write `{n = 0}`"],
    );
    says(
        "def f {n : nat} (v : vec nat n) : nat where | {0} => 0",
        &["`n` is a parameter before the colon", "`{n = …}`"],
    );
    says("def f {n : nat} (v : vec nat n) : nat -> nat where | {n = 0} x => 0", &["no pattern reaches it"]);
}

#[test]
fn a_case_that_is_empty_further_down_says_which_split_to_write() {
    says("def f : pair nat empty -> nat where", &["| (both _ e) => impossible e"]);
    says("def f (x : pair nat empty) : nat -> nat where | 0 => 0", &["=> (case x where | (both _ e) => impossible e)"]);
    says("def f : pair nat nat -> nat where", &["| _ => ?"]);
}

#[test]
fn under_total_a_cause_is_one_error_and_its_uses_are_none() {
    let users = "def u : nat = bad 0 thm t : eq u u = refl data d : eq u u -> set where";
    for (cause, code) in [
        ("def bad : nat -> nat where | 0 => 0", "coverage"),
        ("def bad (n : nat) : nat = bad n", "termination"),
        ("def bad (n : nat) : nat = ?", "hole"),
        ("partial def bad (n : nat) : nat = worse n and worse (n : nat) : nat = n", "partial"),
        ("def bad (n : nat) : nat = worse n and worse (n : nat) : nat = bad n", "termination"),
        ("def bad (n : nat) : nat = worse n and worse : nat -> nat where | 0 => 0", "coverage"),
        (
            "data neg where | mk : (neg -> nat) -> neg def bad (n : nat) : nat = let f : neg -> nat = fn _ => n in n",
            "positivity",
        ),
        ("import lib", "coverage"),
    ] {
        let files = [("lib.orca", "import std/nat def bad : nat -> nat where | 0 => 0 def other : nat = bad 0")];
        let said = said_in(&files, &["--total"], &format!("{PRELUDE}{cause} {users}"));
        assert_first(&said, &[&format!("orca::{code}")]);
        assert_eq!(said.len(), 1, "{said:?}");
    }
}

#[test]
fn under_total_a_declaration_with_several_causes_is_one_error() {
    for (text, errors) in [
        ("def f : nat -> nat -> nat where | 0 n => f 0 n | 1 0 => ? | 1 _ => case f 0 0 where | 0 => ?", 1),
        ("partial def f (n : nat) : nat = case n where | 0 => f n", 1),
        ("#eval (? + ? : nat)", 1),
        ("def f (n : nat) : nat = ? + ? and g (n : nat) : nat = g ?", 2),
    ] {
        let text = format!("{PRELUDE}{text}");
        let found = orca(&["check", "--total", "--format", "json", "-"], text).diagnostics();
        assert_eq!(found[0]["severity"], "error");
        assert_eq!(found.iter().filter(|found| found["severity"] == "error").count(), errors, "{found:?}");
        assert!(found.len() > errors, "the other causes are lost: {found:?}");
    }
}

#[test]
fn a_hole_that_several_branches_reach_is_reported_once() {
    let text = "def f : (m n : nat) -> eq (m + n) (m + n) where | 0 0 => refl | m n => ?";
    let said = said_in(&[], &[], &format!("{PRELUDE}{text}"));
    assert_first(&said, &["goal: eq (0 + n) (0 + n)", "in another branch:\n  goal: eq (m + n) (m + n)"]);
    assert_eq!(said.len(), 1, "{said:?}");
}

#[test]
fn an_unknown_does_not_hide_an_implicit_argument_that_differs() {
    let data = "data ne {g : ctx tm} : (g |- tm) -> set where | it-is : {m : g |- tm} -> ne m
                def closed {m : |- tm} : ne m = it-is ";
    says(
        &format!("{data}def f {{g : ctx tm}} (n : g |- tm) : ne n = closed"),
        &["expected: ne {g} n", "found: ne {\\0} _"],
    );
    says("def f {n : nat} : vec nat (suc n) = vnil", &["expected: vec nat (suc n)\n   found: vec nat 0\n"]);
}

#[test]
fn a_name_that_the_file_cannot_write_is_shown_with_its_module() {
    let files = [("lib.orca", "private data own where | it : own def get = it def size (o : own) = o")];
    assert_first(&said_in(&[], &[], "import std/list def s : set = length"), &["-> std/nat/nat\n"]);
    assert_first(&said_in(&files, &[], "import lib def s : set = get"), &["found: lib/own\n"]);
    assert_first(&said_in(&files, &[], "import lib def s = it"), &["`lib` has it, but as `private`"]);
    assert_first(&said_in(&files, &[], "import lib (get) def s = size"), &["add `import lib (size)`"]);
}

#[test]
fn elab_leaves_what_has_no_explicit_form_as_it_was_written() {
    let library = "private data own where | it : own def get = it";
    let text = "import std/nat import std/eq import lib
def pick (n : nat) (P : nat -> set) (p : P (case n where | 0 => 1 | _ => 0)) = p
def again (n : nat) = pick n
def open (P : nat -> set) (p : P ?) = p
def mine = get
def plain = suc 1";
    let folder = folder_with(&[("lib.orca", library)]);
    let explicit = orca_in(folder.path(), &["elab", "-"], text);
    assert!(
        explicit.stderr.contains("left as written") && explicit.stdout.contains("def plain : nat ="),
        "{}",
        explicit.stdout
    );
    let again = orca_in(folder.path(), &["check", "-"], &explicit.stdout);
    assert_eq!(again.status, 0, "{}{}", explicit.stdout, again.stderr);
}

#[test]
fn habits_from_elsewhere_get_a_hint() {
    for comment in ["-- it's a note", "--note", "% a note.", "%%% a note", "// note", "/* note */", "{- note -}"] {
        for text in [
            format!("{comment}\ndef n : nat = 0"),
            format!("def n : nat = 0 {comment}"),
            format!("def f : nat -> nat where\n{comment}\n| n => n"),
        ] {
            says(&text, &["does not start a comment", "`(*)`"]);
        }
        assert_first(&said_in(&[], &[], comment), &["does not start a comment"]);
    }
    for text in [
        "def f (m : [|- tm]) = m",
        "def f {g : ctx} (m : g |- tm) = f [g |- a]",
        "def f : (|- tm) -> nat where | [ |- a] => 0",
    ] {
        says(text, &["a box has no brackets"]);
    }
    says("def f (b : nat) : nat = if b then 1 else 0", &["`case b where"]);
    says("import std/bool def f (b : bool) : nat = if b then 1 else 0", &["`case b where"]);
    says("def f (n : nat) : nat = match n with | _ => 0", &["`case e where"]);
    says("theorem t : eq 0 0 = refl", &["`thm name"]);
    says("def n : nat := 0", &["not with `:=`"]);
    says("def l : list nat = nil", &["add `import std/list`"]);
    says("def f : nat -> nat where | (some x) => x", &["add `import std/option`"]);
    says("def n : nat = 1 && 2", &["add `import std/bool`"]);
    let own = said_in(&[], &[], &format!("{PRELUDE}def % (m n : nat) : nat = m infixl 7 % def s : set = 1 % 2"));
    assert!(!own[0].contains("comment"), "{own:?}");
}

#[test]
fn a_stuck_match_on_a_known_constructors_field_keeps_its_patterns() {
    let program = "def f (x : nat) : nat = suc (case x where | 2 => 1 | _ => 0)\n#eval fn (x : nat) => f (suc x)";
    let run = orca(&["run", "-"], format!("{NAT}{program}"));
    assert_eq!(run.stdout, "fn x => suc (case x where | suc a => (case a where | zero => 1 | _ => 0) | _ => 0)\n");
}
