//! Reading Twelf, through the command line. The larger developments are in `tests/twelf`.

use crate::support::{Run, folder_with, orca_in, root};

const NAT: &str = "nat : type. z : nat. s : nat -> nat.\n";
const TM: &str = "tm : type. app : tm -> tm -> tm. lam : (tm -> tm) -> tm.\n";

fn shipped(args: &[&str]) -> Run {
    orca_in(&root().join("tests/twelf"), args, "")
}

fn twelf(args: &[&str], text: &str) -> Run {
    orca_in(folder_with(&[("a.elf", text)]).path(), &[args, &["a.elf"]].concat(), "")
}

/// The code, the line and the column of each diagnostic.
fn faults(run: &Run) -> Vec<String> {
    let place = |it: &serde_json::Value| format!("{} {}:{}", it["code"].as_str().unwrap(), it["line"], it["column"]);
    run.diagnostics().iter().map(place).collect()
}

fn check(text: &str) -> Run {
    twelf(&["check", "--format", "json"], text)
}

/// What an Orca program prints that imports the text as `a`.
fn imported(text: &str, program: &str) -> String {
    let run = orca_in(folder_with(&[("a.elf", text)]).path(), &["run", "-"], format!("import a\n{program}"));
    assert_eq!(run.status, 0, "{}", run.stderr);
    run.stdout
}

#[test]
fn every_total_of_the_shipped_developments_is_proved() {
    for (file, count) in [("sources.cfg", 7), ("worlds.elf", 4), ("reduces.elf", 6), ("same.elf", 1)] {
        let run = shipped(&["check", "--total", "--predicative", file]);
        assert_eq!((run.status, run.stderr), (0, format!("{count} of {count} `%total` proved, 0 not\n")), "{file}");
    }
}

#[test]
fn a_program_runs_and_uses_twelfs_theorems() {
    let run = shipped(&["run", "--total", "uses.orca"]);
    assert_eq!(run.status, 0, "{}", run.stderr);
    assert!(shipped(&["bindings", "uses.orca"]).stderr.contains("orca translate"));
    assert_eq!(run.stdout.lines().take(2).collect::<Vec<_>>(), ["7", "2"]);
    assert!(run.stderr.ends_with("; 7 of 7 `%total` proved, 0 not\n"), "{}", run.stderr);
}

#[test]
fn a_stuck_theorem_is_printed_by_its_name() {
    let text = std::fs::read_to_string(root().join("tests/twelf/reduces.elf")).unwrap();
    let output = imported(&text, "#eval fn (m : |- nat) => divide/total (s m) m");
    assert!(output.starts_with("fn m => minus/run m m") && output.contains("divide/run/1"), "{output}");
}

#[test]
fn a_translation_checks_and_keeps_comments_and_implicit_arguments() {
    for file in ["sources.cfg", "worlds.elf", "reduces.elf", "same.elf"] {
        let translation = shipped(&["translate", file]);
        assert!(translation.status == 0 && !translation.stdout.contains("not translated"), "{}", translation.stderr);
        let again = orca_in(root(), &["check", "--total", "-"], &translation.stdout);
        assert_eq!(again.status, 0, "{}", again.stderr);
    }
    let text = shipped(&["translate", "nat.elf"]).stdout;
    for line in [
        "(*) Unary numbers.",
        "| s : nat ->> nat  (*) the successor",
        "| plus/s : plus M N P ->> plus (s M) N (s P)",
        "(*) Equality is a congruence. %{ Comments nest. }%",
        "infix 5 ==",
        "thm plus/total : (M : |- nat) -> (N : |- nat) -> plus/result M N =",
    ] {
        assert!(text.lines().any(|own| own == line), "no line {line} in\n{text}");
    }
    let hostile =
        twelf(&["translate"], "%{ *) def x (* }%\n% a\rdef y\n|- : type. in : |-. * : |- -> |-. c : {X:|-} |-.");
    assert_eq!(orca_in(root(), &["check", "-"], &hostile.stdout).status, 0, "{}", hostile.stdout);
    assert_eq!((twelf(&["translate"], "a : b.").status, shipped(&["translate", "uses.orca"]).status), (1, 2));
}

#[test]
fn types_are_reconstructed_as_in_twelf() {
    let text = format!(
        "{NAT}+ : nat -> nat -> nat. %infix left 5 +. ~ : nat -> nat. %prefix 7 ~. ! : nat -> nat. %postfix 9 !.
         is : nat -> type. pair : is M -> is N -> type.
         operators : is (~ z ! + z + s z).
         back : is A <- is B <- is C.
         omitted : {{x}} {{d:is x}} pair d (_ : is z).
         %abbrev both = [n] is n -> is (s n).
         two = s (s z). step : both two.
         twice : both N -> is N -> is (s N) = [f] [d] f d."
    );
    let expected = [
        ("operators", "|- is (~ (! z) + z + s z)"),
        ("back", "|- {C : nat} ->> {B : nat} ->> {A : nat} ->> is C ->> is B ->> is A"),
        ("step", "|- is (s (s z)) ->> is (s (s (s z)))"),
    ];
    for (name, ty) in expected {
        assert_eq!(imported(&text, &format!("#check {name}")).trim_end(), ty);
    }
    // The omitted derivation may depend on both variables.
    assert!(imported(&text, "#check omitted").contains(" x d)"));
    imported(&text, "def use (d : |- is two) : |- is (s two) = twice step d");
}

#[test]
fn implicit_arguments_are_in_twelfs_order() {
    let text = format!(
        "{NAT}{TM}is : tm -> type. body : is E -> type. both : tm -> nat -> tm.
         swap : ({{x}} {{y}} is (F y x)) -> is (lam [x] lam [y] F x y). kept : body (swap D).
         use : {{F:tm -> nat -> tm}} is (F E N) -> is (both E N). spine : body D -> body (use _ D).
         flip = [n] [e] both e n. %abbrev flop = [n] [e] both e n.
         folded : is (flip N E). unfolded : is (flop N E).
         given : {{e}} is e. solution : body (given (flip N E))."
    );
    for (name, start) in [
        ("kept", "|- {arg : tm ->> tm ->> tm} ->> {D : (arg1 : tm) ->> (arg2 : tm) ->> is (arg arg1 arg2)}"),
        ("spine", "|- {arg : tm ->> nat ->> tm} ->> {arg1 : nat} ->> {arg2 : tm}"),
        ("folded", "|- {N : nat} ->> {E : tm} ->> is (both E N)"),
        ("unfolded", "|- {E : tm} ->> {N : nat} ->> is (both E N)"),
        ("solution", "|- {N : nat} ->> {E : tm} ->> body"),
    ] {
        let found = imported(&text, &format!("#check {name}"));
        assert!(found.starts_with(start), "{found}");
    }
}

#[test]
fn constants_are_regrouped_and_renamed() {
    let text = "a : type. b : type. c : a. d : a -> b. e : b -> a. c : b. - : a. - : a. => : a. case : a. _ = c.";
    let clauses = "def f : (|- a) -> (|- b) where | c~1 => c | (e x) => x | a/1 => c | a/2 => c | =› => c | case' => c";
    let folder = folder_with(&[("a.elf", text)]);
    let run = orca_in(folder.path(), &["check", "--total", "-"], format!("import a\n{clauses}"));
    assert_eq!(run.status, 0, "{}", run.stderr);
}

#[test]
fn an_error_is_at_its_place_and_its_uses_are_silent() {
    for (text, fault) in [
        ("c : s z.", "orca::type 2:5"),
        ("is : nat -> type. c : is s.", "orca::type 2:26"),
        ("is : nat -> type. c : is z. d : is (s z) = c.", "orca::type 2:44"),
        ("c : nut. d : nat = c.", "orca::scope 2:5"),
        ("c : X -> nat.", "orca::type 2:5"),
        ("c : {x} nat.", "orca::unsolved 2:6"),
        ("is : nat -> type. c : is (F F).", "orca::type 2:29"),
        ("c : (nat. d : nat.", "orca::syntax 2:9"),
        ("c : nat -> nat <- nat.", "orca::syntax 2:16"),
        ("%{ open", "orca::syntax 2:1"),
        ("%mode nat +X.", "orca::type 2:7"),
        ("%worlds (b) (nat).", "orca::scope 2:10"),
        ("%worlds () (nat). one : nat.", "orca::type 2:19"),
        ("%block b : some {n:nat} block {x:nat} {y:nut}.", "orca::scope 2:42"),
        ("%use equality/rationals.", "orca::syntax::directive 2:1"),
        ("%comment.", "orca::syntax::directive 2:1"),
    ] {
        let run = check(&format!("{NAT}{text}"));
        assert_eq!((run.status, faults(&run)), (1, vec![fault.to_owned()]), "{text}");
    }
    assert_eq!(check(&format!("{NAT}%worlds () (nat). %thaw nat. one : nat.\n%. anything (")).status, 0);
}

#[test]
fn a_list_names_the_file_with_the_fault() {
    let files = [("a.cfg", "sub/b.cfg\r\n% no\nc.thm\n"), ("sub/b.cfg", "b.elf\n../a.cfg"), ("sub/b.elf", NAT)];
    let folder = folder_with(&files);
    let run = orca_in(folder.path(), &["check", "--format", "json", "a.cfg"], "");
    assert_eq!(faults(&run), ["orca::import 3:1"]);
    std::fs::write(folder.path().join("c.thm"), b"% caf\xe9\none : nat = s s.").unwrap();
    let run = orca_in(folder.path(), &["check", "--format", "json", "a.cfg"], "");
    assert_eq!(
        (faults(&run), run.diagnostics()[0]["file"].as_str()),
        (vec!["orca::type 2:15".to_owned()], Some("c.thm"))
    );
}

#[test]
fn a_harmless_directive_is_named_in_a_warning() {
    let run =
        check(&format!("{NAT}%tabled nat.\n%theorem t : forall {{N:nat}} exists {{M:nat}} true.\n%prove 3 N (t N _)."));
    assert_eq!(
        (run.status, faults(&run)),
        (0, ["2:1", "4:1"].map(|at| format!("orca::syntax::directive {at}")).into())
    );
    assert!(run.stdout.contains("`%tabled` is skipped") && run.stdout.contains("`%prove` is skipped"));
}

#[test]
fn what_is_not_total_is_never_proved() {
    let closed = "%worlds () (r _ _). %total N (r N _).";
    let lemma = "q : nat -> nat -> type. %mode q +M -N. - : q N N. %worlds () (q _ _).";
    let relation = "r : nat -> nat -> type. %mode r +M -N.";
    let on_terms = "r : tm -> nat -> type. %mode r +M -N. - : r (app _ _) z.";
    for (text, code) in [
        (format!("{relation} - : r z z. {closed}"), "coverage::input"),
        (format!("{relation} - : r N P <- r N P. {closed}"), "termination::total"),
        (format!("{lemma} %total {{}} (q _ _). {relation} - : r N z <- q N z. {closed}"), "coverage::output"),
        (format!("{lemma} {relation} - : r N P <- q N P. {closed}"), "partial::lemma"),
        (format!("r : nat -> nat -> type. - : r N N. {closed}"), "partial::mode"),
        (format!("void : type. r : nat -> void -> type. %mode r +M -V. - : r N V. {closed}"), "partial::mode"),
        // The directive is false, and is not believed.
        (
            format!("{lemma} %total {{}} (q _ _). %reduces N < M (q M N). {relation} - : r N P <- q N M <- r M P. {closed}"),
            "termination::total",
        ),
        (format!("{TM}{on_terms} - : r (lam M) N <- ({{x}} r (M x) N). {closed}"), "schema::world"),
        (
            format!("{TM}{on_terms} - : r (lam _) z. %block b : block {{x:tm}}. %worlds (b) (r _ _). %total M (r M _)."),
            "coverage::input",
        ),
        (
            format!(
                "{TM}q : tm -> type. %mode q +M. - : q (app _ _). - : q (lam _). %worlds () (q _). %total {{}} (q _).
                 r : tm -> type. %mode r +M. - : r M <- q M. %block b : block {{x:tm}}. %worlds (b) (r _). %total {{}} (r _)."
            ),
            "schema::world",
        ),
    ] {
        let text = format!("{NAT}{text}");
        let (run, strict) = (check(&text), twelf(&["check", "--total"], &text));
        assert_eq!(run.diagnostics().iter().map(|it| it["code"].as_str().unwrap()).collect::<Vec<_>>(), [format!("orca::{code}")], "{text}");
        assert!(run.status == 0 && strict.status == 1 && run.stderr.ends_with("proved, 1 not\n"), "{text}\n{}", run.stderr);
        let user = orca_in(folder_with(&[("a.elf", &text)]).path(), &["check", "-"], "import a\n#check r/total");
        assert_eq!(user.status, 1, "{text}");
    }
}

#[test]
fn queries_are_answered_in_twelfs_order() {
    let output = shipped(&["run", "nat.elf"]).stdout;
    assert!(output.starts_with("four : nat = s (s (s (s z))).\n"), "{output}");
    assert!(output.ends_with("M = z;\nN = s (s z).\nM = s z;\nN = s z.\nM = s (s z);\nN = z.\n"), "{output}");
    let rules = format!("{NAT}p : nat -> type. a : p z. b : p (s z).\n");
    for (query, expected) in [
        ("%query 1 2 D : {x} p x -> p z.", "D = [x] [x1] a.\n"),
        ("%query * 1 D : p (s z) -> p (s z).", "D = [x] x.\n"),
        ("%deterministic p. %query 1 * p N.", "N = z.\n"),
        ("q = [n] p n. %mode q -N. %clause c : q (s z) = b. %query 1 * q N.", "N = s z.\n"),
        ("%query 0 * p (s (s _)).", "no.\n"),
        // A defined family has only the rules and hypotheses that are written with it.
        ("q = [n] p n. %query 0 * q N.", "no.\n"),
        ("q = [n] p n. c : q z. %query 1 * D : q z. %query 1 * D : p z.", "D = c.\nD = a.\n"),
        ("q = [n] p n. %query 1 * D : q z -> p z -> q z.", "D = [x] [x1] x.\n"),
        ("%abbrev q = [n] p n. %query 1 * D : q z.", "D = a.\n"),
    ] {
        assert_eq!(twelf(&["run"], &format!("{rules}{query}")).stdout, expected, "{query}");
    }
    for query in ["%query 1 * p N.", "%solve d : p (s (s z))."] {
        assert_eq!(faults(&check(&format!("{rules}{query}"))), ["orca::unsolved::search 3:12"]);
    }
    let endless = twelf(&["check", "--format", "json", "--fuel", "100000"], "a : type. c : a <- a. %solve d : a.");
    assert_eq!(endless.kinds(), ["limit"]);
}

#[test]
fn a_solution_names_the_lemmas_that_it_uses() {
    let rules = format!(
        "{NAT}p : nat -> type. base : p z. join : p N -> p N -> p (s N).
         q = [n] p n. %clause q/z : q z = base. %clause q/s : q (s N) <- q N = [d] join d d.\n"
    );
    let text = format!("{rules}%solve d : q (s z). e : p (s (s z)) = join d d.");
    assert_eq!(twelf(&["run"], &text).stdout, "d : p (s z) = q/s q/z.\n");
    assert_eq!(imported(&text, "#eval d\n#eval e"), "join base base\njoin (join base base) (join base base)\n");
    assert!(twelf(&["translate"], &text).stdout.contains("def d : |- p (s z) = join base base"));
    // Unfolded, this proof has 2^60 leaves.
    let doubling = format!("{rules}%solve d : q ({}z{}).", "s (".repeat(60), ")".repeat(60));
    assert_eq!(twelf(&["check", "--max-memory", "64M"], &doubling).status, 0);
}

#[test]
fn solve_runs_orcas_own_rules() {
    let rules = "spec tp where | arr : tp ->> tp ->> tp
        spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm | quote : (|- tm) ->> tm
        spec of : tm ->> tp ->> * where
        | of-app : of N S ->> of M (arr S T) ->> of (app M N) T
        | of-lam : ((x : tm) ->> (u : of x S) ->> of (M x) T) ->> of (lam M) (arr S T)
        def identity : |- tm = lam (\\x. x)\n";
    let run =
        |goal: &str| orca_in(root(), &["run", "--format", "json", "-"], format!("{rules}#solve {goal}\n#check of-app"));
    assert!(run("of (lam (\\x. x)) T").stdout.starts_with("T = arr X X\nof-lam (\\x u. u)\n|- "));
    assert!(run("of (app identity identity) T").stdout.starts_with("T = arr X X\nof-app "));
    assert_eq!(run("of (lam (\\x. app x x)) T").kinds(), ["unsolved"]);
    assert_eq!(run("of nothing T").kinds(), ["scope"]);
    assert_eq!(run("set").status, 1);
}

#[test]
fn deep_and_huge_terms_end_well() {
    let depth = 20_000;
    let deep = format!("{NAT}n = {}z{}.", "s (".repeat(depth), ")".repeat(depth));
    assert_eq!((check(&deep).status, twelf(&["translate"], &deep).status), (0, 0));
    let doubling: String = (0..60).map(|n| format!("d{} = app d{n} d{n}.\n", n + 1)).collect();
    let run = twelf(&["check", "--format", "json", "--max-memory", "8M"], &format!("{TM}d0 = lam [x] x.\n{doubling}"));
    assert!(run.status == 1 && run.kinds().iter().all(|kind| kind == "limit"), "{}", run.stdout);
}
