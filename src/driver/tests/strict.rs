//! The strict evaluator against the kernel, on seeded programs that compute with data and functions. In tests it has the
//! first turn, and collects every few words.

use std::ops::Range;

use fastrand::Rng;

use crate::driver::{Config, Event, Module, Session, Source};
use crate::elab::{Commands, Level, Trust};
use crate::nbe::probe;

const PRELUDE: &str = "import std/arithmetic\nimport std/bool\nimport std/list\nimport std/nat
data tree where | tip : tree | one : nat -> tree | fork : tree -> nat -> tree -> tree
data wide where | ten : nat -> nat -> nat -> nat -> nat -> nat -> nat -> nat -> nat -> nat -> wide
record point where & x : nat & y : nat
def third : nat -> nat -> nat -> nat = fn a => let b = a + 1 in fn c => case c where | zero => (fn d => b + d) | suc e => fn d => e
def nine (a b c d e f g h i : nat) : nat = a + 2 × c + 3 × h + 4 × i
def ends : wide -> nat where | (ten a _ _ _ e _ _ _ i j) => nine a e i j a e i j (suc j)
def repeat {A : set} (f : A -> A) : nat -> A -> A where | zero a => a | (suc n) a => repeat f n (f a)
def weight : tree -> nat where | tip => 0 | (one 9) => 1 | (fork (fork l _ _) 1 _) => weight l | t => case t where | fork l n r => weight l + n + weight r | _ => 2
def sum : list nat -> nat where | nil => 0 | (cons n ns) => n + sum ns
def seven : nat = third 3 0 3
def twice (f : nat -> nat) : nat -> nat = fn n => f (f n)
";

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Nat,
    Bool,
    List,
    Tree,
    Point,
    Function,
}

impl Type {
    const ALL: [Type; 6] = [Type::Nat, Type::Bool, Type::List, Type::Tree, Type::Point, Type::Function];

    fn text(self) -> &'static str {
        ["nat", "bool", "list nat", "tree", "point", "nat -> nat"][self as usize]
    }

    /// A capital stands for a term of the type with that initial, `$` for one of this type, and `#` for a new number.
    /// The first has no parts.
    fn forms(self) -> &'static [&'static str] {
        match self {
            Type::Nat => &[
                "3",
                "0",
                "seven",
                "9",
                "suc N",
                "N + N",
                "N - N",
                "min N N",
                "max N N",
                "N / N",
                "N mod N",
                "(N mod 4) × N",
                "F N",
                "third N N N",
                "(third : nat -> nat -> nat -> nat) N N N",
                "weight T",
                "sum L",
                "(P : point).x",
                "ends (ten N 1 2 3 N 5 6 7 N N)",
                "repeat F (N mod 3) N",
                "repeat twice 1 F N",
                "nine 1 N 2 3 4 5 6 N N",
            ],
            Type::Bool => &["true", "false", "N == N", "at-most N N", "below N N", "not B"],
            Type::List => &["nil", "cons N L", "map F L", "[N, N]", "repeat (cons N) 2 L"],
            Type::Tree => &["tip", "one N", "fork T N T", "repeat (fn t => fork t N t) 2 T"],
            Type::Point => &["record {x = 1, y = 2}", "record {x = N, y = N}"],
            Type::Function => &["suc", "fn # => N", "(+) N", "third N N", "twice F", "nine N 1 2 3 4 5 6 N"],
        }
    }
}

const BRANCHING: [&str; 6] = [
    "if B $ $",
    "case (N : nat) where | zero => $ | suc # => $",
    "case (N : nat) where | 9 => $ | 12 => $ | # => $",
    "case (L : list nat) where | cons # (cons 3 _) => $ | _ => $",
    "case (T : tree) where | fork _ # _ => $ | tip => $ | _ => $",
    "case (P : point) where | record {y = #} => $",
];

fn term(rng: &mut Rng, scope: &[Type], ty: Type, depth: u32) -> String {
    let variables: Vec<_> = (0..scope.len()).filter(|&place| scope[place] == ty).collect();
    if !variables.is_empty() && rng.u32(..=depth) == 0 {
        return format!("v{}", variables[rng.usize(..variables.len())]);
    }
    let form = match rng.u32(..8) {
        _ if depth == 0 => ty.forms()[0],
        0 => {
            let own = Type::ALL[rng.usize(..Type::ALL.len())];
            let (value, body) = (term(rng, scope, own, depth - 1), term(rng, &[scope, &[own]].concat(), ty, depth - 1));
            return format!("(let v{} : {} = {value} in {body})", scope.len(), own.text());
        }
        1 | 2 => BRANCHING[rng.usize(..BRANCHING.len())],
        _ => ty.forms()[rng.usize(..ty.forms().len())],
    };
    let mut inside = scope.to_vec();
    let mut part = |letter: char| match (letter, "NBLTPF".find(letter)) {
        (_, Some(place)) => term(rng, &inside, Type::ALL[place], depth - 1),
        ('$', _) => term(rng, &inside, ty, depth - 1),
        ('#', _) => {
            inside.push(Type::Nat);
            format!("v{}", scope.len())
        }
        _ => {
            inside.truncate(if letter == '|' { scope.len() } else { inside.len() });
            letter.to_string()
        }
    };
    format!("({} : {})", form.chars().map(&mut part).collect::<String>(), ty.text())
}

/// What the commands print. There must be no error.
pub(super) fn outputs(text: &str, is_kernel_only: bool) -> Vec<String> {
    let (mut session, mut lines) = (
        Session::new(Config {
            commands: Commands::Print,
            trust: Trust { is_kernel_only, ..Trust::default() },
            ..Config::default()
        }),
        Vec::new(),
    );
    session.check(&mut Module::new(Source::new("strict", None, text.to_owned())), &mut |event| match event {
        Event::Diagnostic(diagnostic) => assert!(diagnostic.report.level != Level::Error, "{diagnostic:?}"),
        Event::Done(_, _, outcome) => lines.extend(outcome.output),
        Event::Begin(..) | Event::Seek(_) => {}
    });
    lines
}

/// The prelude with a definition for each seed, and a call of each.
fn programs(seeds: Range<u64>) -> (String, Vec<String>) {
    let (mut definitions, mut calls) = (PRELUDE.to_owned(), Vec::new());
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let ty = Type::ALL[[0, 0, 0, 1, 2, 3, 4][rng.usize(..7)]];
        let body = term(rng, &[Type::Nat, Type::Function], ty, 4);
        definitions += &format!("def d{seed} (v0 : nat) (v1 : nat -> nat) : {} = {body}\n", ty.text());
        calls.push(format!("d{seed} {} {}", term(rng, &[], Type::Nat, 2), term(rng, &[], Type::Function, 2)));
    }
    (definitions, calls)
}

/// What each call prints. The strict evaluator must give them all.
fn strict_results(definitions: &str, calls: &[String]) -> Vec<String> {
    probe::RESULTS.set(0);
    let text = calls.iter().fold(definitions.to_owned(), |text, call| format!("{text}#eval {call}\n"));
    let results = outputs(&text, false);
    assert!(probe::RESULTS.get() >= calls.len() as u64 && results.len() == calls.len());
    results
}

#[test]
fn strict_results_are_those_of_the_kernel() {
    let (definitions, calls) = programs(0..300);
    let results = strict_results(&definitions, &calls);
    let claims: String = calls.iter().zip(results).map(|(call, result)| format!("#conv {call} = {result}\n")).collect();
    outputs(&(definitions + &claims), true);
}

/// It must give the interpreter's results after as many calls, wherever it takes over.
fn assert_machine_code_agrees(definitions: &str, calls: &[String], heats: &[u32]) {
    let run = |hot| {
        probe::HOT.set(hot);
        probe::CALLS.set(0);
        (strict_results(definitions, calls), probe::CALLS.take())
    };
    let interpreted = run(None);
    for &hot in heats {
        assert_eq!(run(Some(hot)), interpreted, "compiled after {hot} steps");
        assert_eq!(probe::COMPILED_PLACES.take() > 0, probe::HAS_MACHINE_CODE);
    }
}

#[test]
fn machine_code_agrees_with_the_interpreter_on_generated_programs() {
    let count = std::env::var("ORCA_NATIVE_PROGRAMS").map_or(12, |count| count.parse().unwrap());
    let (definitions, calls) = programs(0..count);
    assert_machine_code_agrees(&definitions, &calls, &[1]);
}

#[test]
fn machine_code_agrees_with_the_interpreter_on_what_is_unusual() {
    let definitions = "partial def never (n : nat) : nat = never n
partial def no-tree : tree = no-tree
partial def no-function : nat -> nat = no-function
data day where | mon : day | tue : day | wed : day | thu : day | fri : day | sat : day
data shape where | dot : shape | s1 : nat -> shape | s2 : nat -> nat -> shape | s3 : day -> shape | s4 : shape -> shape | s5 : tree -> shape
def next : day -> day where | mon => tue | tue => wed | wed => thu | thu => fri | fri => sat | sat => mon
def turn : shape -> shape where | dot => s1 1 | (s1 n) => s2 n 2 | (s2 _ _) => s3 mon | (s3 d) => s4 (s3 (next d)) | (s4 s) => s5 tip | _ => dot
def first : list nat -> nat where | nil => 0 | (cons n _) => n
def count : nat -> list nat where | zero => nil | (suc n) => cons n (count n)
def thrice (f : nat -> nat) (n : nat) : nat = sum (map (fn k => f (n + k)) (count 3))
";
    let calls = [
        "repeat next 20 mon",
        "map (fn n => repeat turn n dot) (count 8)",
        "sum (map (fn n => n / 3 + n mod 4 + min n 7 + max n 9 + (20 - n) × seven) (count 40))",
        "map (fn n => at-most n 2) (count 5)",
        "thrice (nine 1 2 3 4 5 6 7 8) 0 + thrice (third 1 2) 1 + thrice (fn n => ends (ten n 1 2 3 4 5 6 7 8 n)) 2",
        "sum (map (fn a => let b = a + 1 in let c = b × 2 in thrice (fn n => n + a + b + c) a) (count 4))",
        "sum (map (fn (f : nat -> nat -> nat) => f 2 3) (map third (count 5))) + sum (map (fn (f : nat -> nat -> nat -> nat) => f 4 5 6) [third, third, third, fn a => third a])",
        "sum (map (fn (f : nat -> nat -> nat -> nat) => f 7 8 9) (map (fn (f : nat -> nat -> nat -> nat -> nat -> nat) => f 5 6) (map (nine 1 2 3) (count 5))))",
        "weight (repeat (fn t => fork t 1 (one 9)) 30 tip)",
        "first [1, thrice (fn n => n × 999999999999 × 999999999999) 0, thrice (fn n => n + 999999999999) 0]",
        "first [2, thrice (fn n => weight (fork no-tree (never n) tip)) 0, thrice no-function 0]",
        "first [3, thrice (fn n => weight (one (never n)) + sum (count (suc (never n)))) 0]",
    ];
    assert_machine_code_agrees(&format!("{PRELUDE}{definitions}"), &calls.map(str::to_owned), &[1, 3]);
}

#[test]
fn what_the_strict_evaluator_cannot_do_is_left_to_the_lazy_one() {
    let program = "partial def never (n : nat) : nat = never n
def ack : nat -> nat -> nat where | zero n => suc n | (suc m) zero => ack m 1 | (suc m) (suc n) => ack m (ack (suc m) n)
def first : list nat -> nat where | nil => 0 | (cons n _) => n
#eval first [4, never 0]
#eval at-most 300 (repeat (fn n => suc (ack 0 n)) 200 0)
#eval first [5, ack 5 5]
#eval at-most 2 (suc (suc (never 0)))
#eval repeat twice 1 suc
#eval at-most 2 (1000000000000 × 1000000000000)";
    assert_eq!(
        outputs(&format!("{PRELUDE}{program}"), false),
        ["4", "true", "5", "true", "fn a => suc (suc a)", "true"]
    );
}

#[test]
fn a_delayed_value_is_run_at_most_once() {
    let definitions = "def halves : nat -> point where | zero => record {x = 0, y = 0} | (suc n) => let p = halves n in record {x = suc p.y, y = p.x}
def left : tree -> nat where | (fork _ n _) => n | _ => 0
def projected : nat -> tree where | zero => tip | (suc n) => let t = projected n in fork tip (left t + 1) (one (left t))
def perhaps : nat -> nat where | zero => 1 | (suc n) => let m = perhaps n in (if (n mod 7 == 0) 1 m + if (n mod 5 == 0) 2 m + m) mod 1000
def fallen : nat -> nat where | zero => 5 | (suc n) => let m = fallen n in case n, m where | (suc _), (suc zero) => 0 | _, _ => suc m
";
    let calls = ["halves 60", "projected 60", "perhaps 60", "fallen 60"].map(str::to_owned);
    probe::CALLS.set(0);
    let results = strict_results(&format!("{PRELUDE}{definitions}"), &calls);
    assert!(probe::CALLS.take() < 2_000);
    let claims: String = calls.iter().zip(results).map(|(call, result)| format!("#conv {call} = {result}\n")).collect();
    outputs(&format!("{PRELUDE}{definitions}{claims}"), true);
    assert_machine_code_agrees(&format!("{PRELUDE}{definitions}"), &calls, &[1]);
}

#[test]
fn a_recursion_keeps_nothing_that_it_no_longer_needs() {
    let program = "def count : nat -> list nat where | zero => nil | (suc n) => cons n (count n)
def rounds : nat -> list nat -> nat where | zero l => sum l | (suc n) l => suc (rounds n (map suc l))\n";
    probe::MOST_LIVE_WORDS.set(0);
    assert_eq!(strict_results(&format!("{PRELUDE}{program}"), &["rounds 50 (count 40)".to_owned()]), ["2830"]);
    assert!((1..50 * 40).contains(&probe::MOST_LIVE_WORDS.get()));
}

#[test]
fn a_match_whose_branches_are_ruled_out_takes_its_default() {
    let definitions = "def ruled (n : nat) : nat = case below 6 n, n where | false, 8 => 0 | _, _ => suc n
def is-tip : tree -> bool where | tip => true | _ => false
def tipped (t : tree) : nat = case is-tip t, t where | true, one _ => 0 | _, _ => 1
";
    let definitions = format!("{PRELUDE}{definitions}");
    let calls = ["ruled 6", "tipped tip", "sum (map ruled [1, 2, 9])"].map(str::to_owned);
    assert_eq!(strict_results(&definitions, &calls), ["7", "1", "15"]);
    assert_machine_code_agrees(&definitions, &calls, &[1]);
}

#[test]
fn a_function_too_large_for_a_frame_calls_its_inner_cases() {
    let sum = |from: &str| (0..100).fold(from.to_owned(), |sum, k| format!("{k} + ({sum})"));
    let body = (0..3).fold("n".to_owned(), |inner, _| sum(&format!("case n where | zero => 0 | suc _ => {inner}")));
    let definitions = format!("{PRELUDE}def large (n : nat) : nat = {body}\n");
    assert_eq!(strict_results(&definitions, &["large 1".to_owned()]), ["14851"]);
}

#[test]
fn an_inner_case_uses_the_lets_around_it() {
    let definitions = "def f : nat -> nat where | zero => 5 | (suc n) => let m = f n in max (case m where | zero => 0 | _ => suc m) m
def g : nat -> nat where | zero => 5 | (suc n) => let m = g n in let k = m + 1 in max (case n where | zero => 1 | suc _ => max m k) k
def other (a b : nat) : nat = let m = a + 1 in m × (case b where | zero => 0 | suc a => a + 1)
";
    let (definitions, calls) = (format!("{PRELUDE}{definitions}"), ["f 60", "g 60", "other 2 7"].map(str::to_owned));
    probe::CALLS.set(0);
    assert_eq!(strict_results(&definitions, &calls), ["65", "65", "21"]);
    assert!(probe::CALLS.take() < 1_000);
    assert_machine_code_agrees(&definitions, &calls, &[1]);
}
