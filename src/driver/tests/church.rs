//! The lazy machine's shortcuts under binders against the kernel, on seeded Church-coded programs.

use fastrand::Rng;

use super::strict::outputs;

const PRELUDE: &str = "def N : set = (A : set) -> (A -> A) -> A -> A
def B : set = (A : set) -> A -> A -> A
def T : set = (A : set) -> (A -> A -> A) -> A -> A
def n0 : N = fn A s z => z
def n1 : N = fn A s z => s z
def n3 : N = fn A s z => s (s (s z))
def add (a b : N) : N = fn A s z => a A s (b A s z)
def mul (a b : N) : N = fn A s => a A (b A s)
def yes : B = fn A t f => t
def no : B = fn A t f => f
def both (a b : B) : B = fn A t f => a A (b A t f) f
def not (a : B) : B = fn A t f => a A f t
def leaf : T = fn A n l => l
def node (a b : T) : T = fn A n l => n (a A n l) (b A n l)
def other (A : set) (f g : A -> A) (x : A) : A = f (f (g x))
def second (A : set) (f g : A -> A) (x : A) : A = g (g x)
def ignoring (A : set) (f : A -> A) (x y : A) : A = f (f x)
def pick (A : set) (x y z : A) : A = y
";

/// A capital stands for a term of the type of that name. The first two of each type have no parts.
const FORMS: [(char, &[&str]); 3] = [
    (
        'N',
        &[
            "n1",
            "n3",
            "n0",
            "add N N",
            "mul N n3",
            "mul n3 N",
            "B _ N N",
            "T _ add n1",
            "fn a s => N a (other a s (N a s))",
            "fn a s => N a (second a (N a s) s)",
            "fn a s z => N a (ignoring a s (N a s z)) z",
            "fn a s z => N a (pick a (s z) z) (s z)",
            "fn a s z => s (B a (s z) z)",
        ],
    ),
    ('B', &["yes", "no", "both B B", "not B", "N _ not B", "T _ both B", "fn a t f => B a (B a f t) (B a t t)"]),
    (
        'T',
        &[
            "leaf",
            "node leaf leaf",
            "node T T",
            "B _ T T",
            "n3 _ (node T) T",
            "fn a n l => T a (fn x y => n y (B a x l)) l",
        ],
    ),
];

fn term(rng: &mut Rng, ty: char, depth: u32) -> String {
    let (_, forms) = FORMS.iter().find(|(name, _)| *name == ty).unwrap();
    let form = forms[rng.usize(..if depth == 0 { 2 } else { forms.len() })];
    let part = |letter: char| if letter.is_uppercase() { term(rng, letter, depth - 1) } else { letter.to_string() };
    format!("({} : {ty})", form.chars().map(part).collect::<String>())
}

#[test]
fn normal_forms_under_binders_are_those_of_the_kernel() {
    let terms = Vec::from_iter((0..150).map(|seed| term(&mut Rng::with_seed(seed), FORMS[seed as usize % 3].0, 2)));
    let results = outputs(&terms.iter().fold(PRELUDE.to_owned(), |text, term| format!("{text}#eval {term}\n")), false);
    assert_eq!(results.len(), terms.len());
    let claims: String = terms.iter().zip(results).map(|(term, result)| format!("#conv {term} = {result}\n")).collect();
    outputs(&format!("{PRELUDE}{claims}"), true);
}
