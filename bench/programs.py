"""Everyday functional programs over their own data types, in Orca and in Coq.

Coq's `nat`, `bool` and `list` are ordinary inductive types, so its files use them.
"""

from clauses import START, number
from dialect import Language, by_refl

_FIBONACCI: dict[Language, str] = {
    "orca": """\
data bool where | true : bool | false : bool

def equal : nat -> nat -> bool where
| zero zero => true
| (suc n) (suc m) => equal n m
| _ _ => false

def fib : nat -> nat where
| zero => zero
| (suc zero) => suc zero
| (suc (suc n)) => plus (fib (suc n)) (fib n)

""",
    "coq": """\
Definition equal := Nat.eqb.

Fixpoint fib (n : nat) : nat :=
  match n with
  | O => O
  | S m => match m with O => 1 | S k => fib m + fib k end
  end.

""",
}

_ITERATE: dict[Language, str] = {
    "orca": """\
def iterate {A : set} (f : A -> A) : nat -> A -> A where
| zero x => x
| (suc n) x => iterate f n (f x)

""",
    "coq": """\
Fixpoint iterate {A : Type} (f : A -> A) (n : nat) (x : A) : A :=
  match n with O => x | S n => iterate f n (f x) end.

""",
}

_TREE_MAP: dict[Language, str] = {
    "orca": """\
data colour where | red : colour | green : colour | blue : colour
data tree (A : set) : set where
| leaf : tree A
| node : tree A -> A -> tree A -> tree A

def next : colour -> colour where
| red => green
| green => blue
| blue => red

def map {A B : set} (f : A -> B) : tree A -> tree B where
| leaf => leaf
| (node l x r) => node (map f l) (f x) (map f r)

def full : nat -> colour -> tree colour where
| zero c => leaf
| (suc n) c => node (full n c) c (full n (next c))

""",
    "coq": """\
Inductive colour := red | green | blue.
Inductive tree (A : Type) := leaf | node (l : tree A) (x : A) (r : tree A).
Arguments leaf {A}.
Arguments node {A}.

Definition next (c : colour) : colour :=
  match c with red => green | green => blue | blue => red end.

Fixpoint map {A B : Type} (f : A -> B) (t : tree A) : tree B :=
  match t with leaf => leaf | node l x r => node (map f l) (f x) (map f r) end.

Fixpoint full (n : nat) (c : colour) : tree colour :=
  match n with O => leaf | S n => node (full n c) c (full n (next c)) end.

""",
}

_INTERPRETER: dict[Language, str] = {
    "orca": """\
data store where | nil : store | cons : nat -> store -> store

data expr where
| lit : nat -> expr
| var : nat -> expr
| add : expr -> expr -> expr
| sub : expr -> expr -> expr

data stmt where
| assign : nat -> expr -> stmt
| seq : stmt -> stmt -> stmt
| ifzero : expr -> stmt -> stmt -> stmt
| loop : expr -> stmt -> stmt

def minus : nat -> nat -> nat where
| zero m => zero
| (suc n) zero => suc n
| (suc n) (suc m) => minus n m

def get : store -> nat -> nat where
| nil x => zero
| (cons v s) zero => v
| (cons v s) (suc x) => get s x

def put : store -> nat -> nat -> store where
| nil x w => nil
| (cons v s) zero w => cons w s
| (cons v s) (suc x) w => cons v (put s x w)

def value : expr -> store -> nat where
| (lit n) s => n
| (var x) s => get s x
| (add a b) s => plus (value a s) (value b s)
| (sub a b) s => minus (value a s) (value b s)

def exec : stmt -> store -> store where
| (assign x e) s => put s x (value e s)
| (seq p q) s => exec q (exec p s)
| (ifzero e p q) s => (case value e s where | zero => exec p s | suc n => exec q s)
| (loop e p) s => iterate (fn t => exec p t) (value e s) s

""",
    "coq": """\
Definition store := list nat.

Inductive expr := lit (n : nat) | var (x : nat) | add (a b : expr) | sub (a b : expr).

Inductive stmt :=
| assign (x : nat) (e : expr)
| seq (p q : stmt)
| ifzero (e : expr) (p q : stmt)
| loop (e : expr) (p : stmt).

Fixpoint get (s : store) (x : nat) : nat :=
  match s, x with
  | nil, _ => O
  | cons v _, O => v
  | cons _ s, S x => get s x
  end.

Fixpoint put (s : store) (x w : nat) : store :=
  match s, x with
  | nil, _ => nil
  | cons _ s, O => cons w s
  | cons v s, S x => cons v (put s x w)
  end.

Fixpoint value (e : expr) (s : store) : nat :=
  match e with
  | lit n => n
  | var x => get s x
  | add a b => value a s + value b s
  | sub a b => value a s - value b s
  end.

Fixpoint exec (p : stmt) (s : store) : store :=
  match p with
  | assign x e => put s x (value e s)
  | seq p q => exec q (exec p s)
  | ifzero e p q => match value e s with O => exec p s | S _ => exec q s end
  | loop e p => iterate (fun t => exec p t) (value e s) s
  end.

""",
}

_MAPS = 100
_MODULUS = 13


def fibonacci(language: Language, n: int, reduction: str = "") -> str:
    """The doubly recursive `fib n`, compared with its value by a function."""
    value, following = 0, 1
    for _ in range(n):
        value, following = following, value + following
    test = f"equal (fib {n}) {number(language, value)}"
    claim = by_refl(language, "bool", test, "true", reduction)
    return START[language] + _FIBONACCI[language] + claim


def tree_map(language: Language, depth: int, reduction: str = "") -> str:
    """A full tree of colours, mapped over and over."""
    mapped = f"iterate (map next) {_MAPS} (full {depth} red)"
    expected = f"full {depth} {('red', 'green', 'blue')[_MAPS % 3]}"
    claim = by_refl(language, "tree colour", mapped, expected, reduction)
    return START[language] + _ITERATE[language] + _TREE_MAP[language] + claim


def _store(*values: int) -> str:
    return "".join(f"(cons {v} " for v in values) + "nil" + ")" * len(values)


def interpreter(language: Language, n: int, reduction: str = "") -> str:
    """An interpreted program whose two loops take n² modular Fibonacci steps."""
    modulus = f"(lit {_MODULUS})"
    step = (
        "(seq (assign 2 (add (var 0) (var 1))) (seq (assign 0 (var 1))\n"
        f"  (ifzero (sub {modulus} (var 2))\n"
        f"    (assign 1 (sub (var 2) {modulus})) (assign 1 (var 2)))))"
    )
    count = f"(lit {number(language, n)})"
    run = f"exec (loop {count} (loop {count}\n  {step}))\n  {_store(0, 1, 0)}"
    a, b, total = 0, 1, 0
    for _ in range(n * n):
        a, b, total = b, (a + b) % _MODULUS, a + b
    claim = by_refl(language, "store", run, _store(a, b, total), reduction)
    return START[language] + _ITERATE[language] + _INTERPRETER[language] + claim
