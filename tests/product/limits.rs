//! Past a limit the answer is a `limit` error, and below it depth is no problem.

use crate::support::*;

fn kinds(flags: &[&str], program: &str) -> Vec<String> {
    orca(&[&["run", "--format", "json", "-"], flags].concat(), format!("{NAT}{program}")).kinds()
}

#[test]
fn the_text_has_limits() {
    assert_eq!(kinds(&[], &format!("def x = {}", "(".repeat(1_000_000))), ["limit"]);
    assert_eq!(kinds(&[], &format!("def x : nat = {}", "9".repeat(40))), ["limit"]);
    assert_eq!(kinds(&[], "def x = set99999999999"), ["limit"]);
}

#[test]
fn what_grows_for_ever_meets_the_fuel_or_the_memory() {
    for program in
        ["partial def up : nat -> nat where | n => up (suc n)\n#eval up 0", "partial def up : nat = suc up\n#eval up"]
    {
        assert_eq!(kinds(&["--fuel", "1000"], program), ["limit"]);
        assert_eq!(kinds(&["--fuel", "1000000000000", "--max-memory", "20M"], program), ["limit"]);
    }
}

#[test]
fn a_loop_without_recursion_burns_fuel() {
    let through_data =
        "partial data d where | f : (d -> nat) -> d\npartial def w : d -> nat where | (f g) => g (f g)\n#eval w (f w)";
    let through_type = "partial def t : set = t -> nat\n#eval (fn x => x x : t) (fn x => x x)";
    assert_eq!(kinds(&["--fuel", "10000"], through_data), ["limit"]);
    assert_eq!(kinds(&["--fuel", "10000"], through_type), ["limit"]);
}

#[test]
fn a_long_loop_needs_little_memory() {
    let prelude =
        "data bool where | true : bool | false : bool\ndef not : bool -> bool where | true => false | false => true\n";
    let church = "def n : set = (A : set) -> (A -> A) -> A -> A\ndef ten : n = fn A s z => s (s (s (s (s (s (s (s (s (s z)))))))))\n\
                  def × : n -> n -> n = fn a b A s => a A (b A s)\ninfixl 7 ×\n#conv (ten × ten × ten × ten × ten × ten × ten) bool not true = true";
    let accumulating = "def flip : nat -> bool -> bool where | zero b => b | (suc n) b => flip n (not b)\n#conv flip 10000000 true = true";
    for program in [church, accumulating] {
        assert_eq!(kinds(&["--max-memory", "100M"], &format!("{prelude}{program}")), [""; 0]);
    }
}

#[test]
fn a_box_that_is_weakened_at_every_level_is_opened_once() {
    let program = "spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm\n\
        def repeat {g : ctx tm} : nat -> (g |- tm) -> (g |- tm) where\n\
        | zero m => m | (suc n) m => lam (\\x. app m (repeat {g, x : tm} n m))\n#eval lam (\\y. repeat 2000 y)";
    let rows = orca(&["bench", "--runs", "1", "--format", "json", "-"], format!("{NAT}{program}")).diagnostics();
    assert!(rows[3]["reductions"].as_u64().unwrap() < 200_000, "{}", rows[3]);
}

#[test]
fn deep_terms_check_evaluate_and_print() {
    let depth = 50_000;
    let nested = format!("{}x{}", "lam (\\x. ".repeat(depth), ")".repeat(depth));
    let program = format!(
        "{NAT}spec tm where | lam : (tm ->> tm) ->> tm\n#eval {nested}\n#eval {}zero{}",
        "suc (".repeat(depth),
        ")".repeat(depth)
    );
    let run = orca(&["run", "-"], program);
    assert_eq!(
        (run.stdout.matches("lam").count(), run.stdout.lines().last()),
        (depth, Some("50000")),
        "{}",
        run.stderr
    );
}

#[test]
fn a_message_cuts_a_huge_term_short() {
    let program = "data t where | l : t | b : t -> t -> t\ndef full : nat -> t where | zero => l | (suc n) => b (full n) (full n)\n#conv full 40 = l";
    let run = orca(&["check", "-"], format!("{NAT}{program}"));
    assert!(run.status == 1 && run.stderr.contains('…') && run.stderr.len() < 20_000);
}

#[test]
fn a_case_that_cannot_be_circular_burns_no_fuel() {
    let program = "data eq {A : set} (a : A) : A -> set where | refl : eq a a\n\
        def down : nat -> nat where | zero => zero | (suc n) => down n\n\
        thm t (f : nat -> nat) (n : nat) (p : eq (f n) (suc n)) : eq (down 20000) 0 = case f n, p where | _, refl => refl";
    assert_eq!(kinds(&["--fuel", "1000"], program), [""; 0]);
}

#[test]
fn work_that_outruns_the_heaps_growth_is_done_again() {
    let (width, count) = (2000, 4000);
    let program = format!(
        "data t where | end : t | wide : {}t -> t\ndef row : nat -> t where | zero => end | (suc n) => wide {}(row n)\n\
         def last : t -> nat where | end => zero | (wide {}rest) => suc (last rest)\n\
         def both : t -> nat -> nat where | x zero => zero | x (suc n) => last x\ndef twice (x : t) : nat = both x (last x)\n\
         #eval twice (row {count})",
        "nat -> ".repeat(width),
        "n ".repeat(width),
        "_ ".repeat(width),
    );
    let run = orca(&["run", "-"], format!("{NAT}{program}"));
    assert_eq!(run.stdout, format!("{count}\n"), "{}", run.stderr);
}

#[test]
fn an_equation_on_open_boxes_cannot_loop_for_ever() {
    let program = "data eq {A : set} (a : A) : A -> set where | refl : eq a a\n\
        spec tm where | z : tm | lam : (tm ->> tm) ->> tm\n\
        def t (u : \\0, a : tm, b : tm |- tm) (e : eq {\\0, f : tm ->> tm, x : tm |- tm} u[^; lam f; x] (f x)) : nat =\n\
        case (\\0, f : tm ->> tm, x : tm :> u[^; lam f; x]), e where | _, refl =>\n\
        let p : eq {|- tm} u[^; lam (\\y. u[^; y; y]); lam (\\y. u[^; y; y])] z = refl in zero";
    assert_eq!(kinds(&["--fuel", "10000"], program), ["limit"]);
}

#[test]
fn a_number_past_the_largest_numeral_is_a_limit() {
    let drop = "def pred : nat -> nat where | zero => 0 | (suc n) => n\ndef drop : nat -> nat where | zero => 0 | (suc n) => pred (drop n)";
    for sum in ["1000000000000 × 1000000000000", "1000000000000 + 1", "suc 1000000000000", "drop (2000000 × 2000000)"]
    {
        let run =
            orca(&["run", "--format", "json", "--fuel", "100000", "-"], format!("import std/nat\n{drop}\n#eval {sum}"));
        assert_eq!(run.kinds(), ["limit"], "{sum}");
    }
}

#[test]
fn a_long_ring_of_functions_terminates() {
    let member = |n| format!("f{n} : nat -> nat where | zero => zero | (suc n) => f{} n\n", (n * 37 + 1) % 486);
    assert_eq!(kinds(&["--total"], &format!("thm {}", (0..486).map(member).collect::<Vec<_>>().join("and "))), [""; 0]);
}

#[test]
fn many_cases_on_calls_do_not_hide_a_descent() {
    let tests: String = (0..40).map(|n| format!("case p {n} where | (suc _) => zero | zero => ")).collect();
    let tree = "data tree where | tip : tree | fork : tree -> tree -> tree";
    let walk = format!("{tree}\nthm f (p : nat -> nat) : tree -> nat where | tip => zero | (fork l r) => {tests}f p r");
    assert_eq!(kinds(&["--total"], &walk), [""; 0]);
    assert_eq!(kinds(&["--total"], &walk.replace("f p r", "f p (fork r l)")), ["termination"]);
}

#[test]
fn a_long_chain_of_cases_on_calls_pays_only_for_the_equations_that_it_needs() {
    let chain =
        |count| (0..count).map(|n| format!("case p {n} where | (suc _) => other | zero => ")).collect::<String>();
    let program = |count, goal, last| {
        let eq = "data eq {A : set} (a : A) : A -> set where | refl : eq a a";
        format!("{eq}\nthm f (p : nat -> nat) (other : {goal}) : {goal} = {}{last}\n", chain(count))
    };
    let claims = "#conv f (fn n => zero) 5 = 7\n#conv f (fn n => n) 5 = 5";
    assert_eq!(kinds(&["--total", "--max-memory", "50M"], &(program(400, "nat", "7") + claims)), [""; 0]);
    assert_eq!(kinds(&["--total"], &program(12, "eq (p 10) zero", "refl")), [""; 0]);
    assert_eq!(kinds(&["--total"], &program(12, "eq (p 12) zero", "refl")), ["type"]);
    assert_eq!(kinds(&["--total"], &program(12, "nat", "case p 10 where | zero => 7")), [""; 0]);
    assert_eq!(kinds(&["--total"], &program(12, "nat", "case p 12 where | zero => 7")), ["coverage"]);
}

#[test]
fn equations_that_are_not_assumed_change_no_message_and_no_printing() {
    let chain: String = (0..6).map(|n| format!("case p {n} where | (suc _) => zero | zero => ")).collect();
    let header = "data eq {A : set} (a : A) : A -> set where | refl : eq a a\ndata big where | mk : set -> big
        def f (p : nat -> nat) (h : nat -> big) (x y : nat) (e : eq x y) : nat =";
    let repeated = format!("{header} {chain}case p 0 where | zero => 1 | _ => 2");
    assert!(orca(&["check", "-"], format!("{NAT}{repeated}")).stderr.contains("never reached"));
    // With its equations, the last match could not be decided.
    let large = "case h x where | (mk A) => case h y where | (mk B) => case e where | refl => 77";
    for (command, rest) in [("elab", format!("{chain}{large}")), ("run", format!("suc ({chain}{large})\n#eval f"))] {
        let run = orca(&[command, "-"], format!("{NAT}{header} {rest}"));
        assert!(run.status == 0 && run.stdout.contains("77"), "{}{}", run.stdout, run.stderr);
    }
    let wild = format!(
        "partial data bad where | mk : (bad -> nat) -> bad\npartial def w : nat = let k : bad = mk (fn _ => zero) in zero
        partial def f (p : nat -> nat) : nat = {chain}case p 6 where | (suc _) => 1 | zero => case p 6 where | zero => 1 | _ => w
        partial def down : nat -> nat where | zero => f suc | (suc n) => down n\n#eval down 100000"
    );
    assert_eq!(orca(&["run", "--fuel", "1000", "-"], format!("{NAT}{wild}")).stdout, "0\n");
}

#[test]
fn a_match_on_an_empty_substitution_makes_no_other_call_a_scrutinee() {
    let program = "data eq {A : set} (a : A) : A -> set where | refl : eq a a
        thm t (f : nat -> nat) (p : eq zero (f zero)) (s : \\0 |- \\0) : nat =
          case (s[..] : \\0 |- \\0) where | ^ => case p where | refl => zero";
    assert_eq!(kinds(&[], program), ["pattern"]);
}

#[test]
fn what_waits_keeps_only_the_variables_that_it_uses() {
    let tree = format!("{}fn X n l => l{}", "fork (".repeat(19), ")".repeat(19));
    let program = format!(
        "def B : set = (X : set) -> X -> X -> X\ndef both : B -> B -> B = fn a b X t f => a X (b X t f) f\n\
         def T : set = (X : set) -> (X -> X -> X) -> X -> X\ndef fork (t : T) : T = fn X n l => n (t X n l) (t X n l)\n\
         def tree : T = {tree}\n#eval fn (a b : nat) => tree B both (fn X t f => t) nat a b"
    );
    assert_eq!(kinds(&["--max-memory", "8M"], &program), [""; 0]);
}

#[test]
fn the_memory_limit_counts_the_elaborator_s_own_tables() {
    let clauses: String = (0..1500).map(|n| format!("| {n} => refl\n")).collect();
    let program =
        format!("data is (n : nat) : nat -> set where | refl : is n n\ndef f : (n : nat) -> is n n where\n{clauses}");
    assert_eq!(kinds(&["--max-memory", "50M"], &program), ["limit"]);
}

#[test]
fn nested_catch_alls_are_checked_once_each() {
    let names: String = (0..30).map(|n| format!(" x{n}")).collect();
    let nest: String =
        (0..30).map(|n| format!("{:n$}  case x{n} where | suc (suc zero) => {n} | _ =>\n", "")).collect();
    let program = |last| format!("def f ({names} : nat) : nat =\n{nest}{:32}{last}\n", "");
    let claims = format!("#conv f{} = 4\n#conv f{} 2 = 29", " 3".repeat(30), " 1".repeat(29));
    assert_eq!(kinds(&["--total"], &(program("suc x0") + &claims)), [""; 0]);
    assert_eq!(kinds(&[], &program("nat")), ["type"]);
}

#[test]
fn nested_catch_alls_after_small_numerals_are_checked_once_each() {
    let names: String = (0..40).map(|n| format!(" x{n}")).collect();
    let cases: String = (0..40).map(|n| format!("case x{n} where | 2 => {n} | _ => ")).collect();
    assert_eq!(kinds(&["--max-memory", "50M"], &format!("def f ({names} : nat) : nat = {cases} 0")), [""; 0]);
}

#[test]
fn a_ring_with_chords_terminates_unless_one_cycle_keeps_its_size() {
    let member = |n: usize| {
        let [next, chord] = [n + 1, n * n * 7 + 3].map(|it| it % 2000);
        format!("f{n} : nat -> nat -> nat where | 0 m => m | (suc k) m => f{next} k (f{chord} k m)\n")
    };
    assert_eq!(kinds(&["--total"], &format!("def {}", Vec::from_iter((0..2000).map(member)).join("and "))), [""; 0]);
    let pair = |back| format!("def f : nat -> nat where | 0 => 0 | (suc k) => g k\nand g (k : nat) : nat = {back}");
    assert_eq!(kinds(&["--total"], &pair("f k")), [""; 0]);
    for back in ["f (suc k)", "f (g k)", "case f k where | 0 => g k | _ => 0"] {
        let kinds = kinds(&["--total"], &pair(back));
        assert!(!kinds.is_empty() && kinds.iter().all(|kind| kind == "termination"), "{back}: {kinds:?}");
    }
}

#[test]
fn the_fields_of_a_known_constructor_are_computed_once() {
    let prelude = "data two where | both : nat -> nat -> two\ndata maybe where | none : maybe | some : two -> maybe\n\
        record point where & x : nat & y : nat\ndef twin (n : nat) : two = both n n\n\
        def pick : nat -> nat -> nat where | zero b => b | _ zero => 0 | a _ => a\n";
    let bodies = [
        "let both a b = twin (f n) in pick a b",
        "let p = both (f n) n in case p where | both 0 _ => 0 | both a _ => pick a a",
        "let some (both a b) = some (twin (f n)) in pick a b",
        "let p : point = record {x = f n, y = 0} in case p where | record {x = a} => pick a a",
    ];
    for body in bodies {
        let program = format!("{prelude}def f : nat -> nat where | zero => 5 | (suc n) => {body}\n#conv f 100 = 5");
        assert_eq!(kinds(&["--total", "--kernel-only", "--max-memory", "50M"], &program), [""; 0], "{body}");
    }
}

#[test]
fn a_long_conversion_that_needs_a_bound_variables_type_is_left_to_the_kernel() {
    let program = "spec num where | z : num | s : num ->> num
def wait : nat -> nat -> nat where | zero n => n | (suc k) n => wait k n
def last (g h : ctx num) : (h |- (g, x : num)) -> nat where | (r; z) => 1 | _ => 4
def slowly (g h : ctx num) (r : h |-# (g, x : num)) : nat = wait 100000 (last g h r)
def always (n : nat) (g h : ctx num) (r : h |-# (g, x : num)) : nat = n\n";
    assert_eq!(kinds(&[], &format!("{program}#conv slowly = always 4")), [""; 0]);
    assert_eq!(kinds(&[], &format!("{program}#conv slowly = always 1")).len(), 1);
}

#[test]
fn a_term_that_a_stack_machine_passes_on_for_ever_runs_out_of_fuel() {
    let program = r"spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
data stack where | bottom : stack | push : (|- tm) -> stack -> stack
partial def go : (|- tm) -> stack -> (|- tm) where
| (app m n) k => go m (push n k)
| (lam (\x. b)) (push n k) => go b[n] k
| v bottom => v
#eval go (app (lam (\x. app x x)) (lam (\x. app x x))) bottom";
    assert_eq!(kinds(&["--fuel", "1000000"], program), ["limit"]);
}
