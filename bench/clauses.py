"""Functions on unary numbers, defined by clauses: matching and recursion."""

from math import isqrt

from dialect import FILE_STEM, Language, by_refl, equality

NAT = "data nat where | zero : nat | suc : nat -> nat\n\n"

ARITHMETIC = (
    NAT
    + """\
def plus : nat -> nat -> nat where
| zero m => m
| (suc n) m => suc (plus n m)

def times : nat -> nat -> nat where
| zero m => zero
| (suc n) m => plus m (times n m)

"""
)

START: dict[Language, str] = {
    "orca": equality("orca") + ARITHMETIC,
    "coq": "",
    "agda": f"module {FILE_STEM} where\n\n"
    + equality("agda")
    + """\
data Nat : Set where
  zero : Nat
  suc : Nat → Nat
{-# BUILTIN NATURAL Nat #-}

""",
}

_SORT: dict[Language, str] = {
    "orca": """\
data bool where | true : bool | false : bool
data list where | nil : list | cons : nat -> list -> list

def leq : nat -> nat -> bool where
| zero m => true
| (suc n) zero => false
| (suc n) (suc m) => leq n m

def insert : nat -> list -> list where
| x nil => cons x nil
| x (cons y ys) => case leq x y where
    | true => cons x (cons y ys)
    | false => cons y (insert x ys)

def sort : list -> list where
| nil => nil
| (cons x xs) => insert x (sort xs)

def down : nat -> list where
| zero => nil
| (suc n) => cons n (down n)

def up : nat -> nat -> list where
| first zero => nil
| first (suc n) => cons first (up (suc first) n)

""",
    "coq": """\
Fixpoint insert (x : nat) (l : list nat) : list nat :=
  match l with
  | nil => cons x nil
  | cons y ys => if Nat.leb x y then cons x (cons y ys) else cons y (insert x ys)
  end.

Fixpoint sort (l : list nat) : list nat :=
  match l with nil => nil | cons x xs => insert x (sort xs) end.

Fixpoint down (n : nat) : list nat :=
  match n with O => nil | S n => cons n (down n) end.

Fixpoint up (first n : nat) : list nat :=
  match n with O => nil | S n => cons first (up (S first) n) end.

""",
    "agda": """\
data Bool : Set where
  true false : Bool

data List : Set where
  nil : List
  cons : Nat → List → List

leq : Nat → Nat → Bool
leq zero m = true
leq (suc n) zero = false
leq (suc n) (suc m) = leq n m

insert : Nat → List → List
insert x nil = cons x nil
insert x (cons y ys) with leq x y
... | true = cons x (cons y ys)
... | false = cons y (insert x ys)

sort : List → List
sort nil = nil
sort (cons x xs) = insert x (sort xs)

down : Nat → List
down zero = nil
down (suc n) = cons n (down n)

up : Nat → Nat → List
up first zero = nil
up first (suc n) = cons first (up (suc first) n)

""",
}

_ACKERMANN: dict[Language, str] = {
    "orca": """\
def ack : nat -> nat -> nat where
| zero n => suc n
| (suc m) zero => ack m (suc zero)
| (suc m) (suc n) => ack m (ack (suc m) n)

""",
    "coq": """\
Fixpoint ack (m : nat) : nat -> nat :=
  match m with
  | O => S
  | S m => fix inner (n : nat) : nat :=
      match n with O => ack m 1 | S n => ack m (inner n) end
  end.

""",
    "agda": """\
ack : Nat → Nat → Nat
ack zero n = suc n
ack (suc m) zero = ack m 1
ack (suc m) (suc n) = ack m (ack (suc m) n)

""",
}


def unary(n: int) -> str:
    """`n` for a file with `ARITHMETIC`: computed, so that the source stays small."""
    if n <= 1000:
        return str(n)
    rest, last = divmod(n, 1000)
    return f"(plus {last} (times {unary(rest)} 1000))"


def number(language: Language, n: int) -> str:
    """`n` for a file that begins with `START`."""
    return unary(n) if language == "orca" else str(n)


def insertion_sort(language: Language, length: int, reduction: str = "") -> str:
    """Sorting the numbers below `length` from descending order, the worst case."""
    n = number(language, length)
    claim = by_refl(language, "list", f"sort (down {n})", f"up 0 {n}", reduction)
    return START[language] + _SORT[language] + claim


def ackermann(language: Language, n: int, reduction: str = "") -> str:
    """`ack 3 n` against its closed form."""
    answer = number(language, 2 ** (n + 3) - 3)
    claim = by_refl(language, "nat", f"ack 3 {n}", answer, reduction)
    return START[language] + _ACKERMANN[language] + claim


def long_loop(steps: int) -> str:
    """Two nested loops of about `steps` calls, each of which builds a new state.

    Every call matches on the state, so nothing piles up under lazy evaluation.
    """
    inner = isqrt(steps)
    outer = steps // inner
    cycle = ["true true", "true false", "false false", "false true"]
    return (
        START["orca"]
        + """\
data bool where | true : bool | false : bool
data state where | bits : bool -> bool -> state

def spin : nat -> state -> state where
| zero s => s
| (suc n) (bits true b) => spin n (bits b false)
| (suc n) (bits false b) => spin n (bits b true)

def rounds : nat -> nat -> state -> state where
| zero k s => s
| (suc n) k (bits a b) => rounds n k (spin k (bits a b))

"""
        + by_refl(
            "orca",
            "state",
            f"rounds {unary(outer)} {unary(inner)} (bits true true)",
            f"bits {cycle[inner * outer % 4]}",
        )
    )


def heavy_declarations(count: int) -> str:
    """`count` different theorems, each on two named numbers of half a million."""
    return START["orca"] + "".join(
        f"def left{n} : nat = plus {unary(n)} (times 500 1000)\n"
        f"def right{n} : nat = plus (times 800 625) {unary(n)}\n"
        f"thm same{n} : eq nat left{n} right{n} = refl\n\n"
        for n in range(count)
    )
