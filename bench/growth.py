"""Long or deeply nested source text: how elaboration grows with its input."""

from clauses import ARITHMETIC, NAT, unary
from dialect import by_refl, equality

# One line is one declaration. `@` is this block's number and `$` the last one's.
_DECLARATIONS = """\
data list@ where | nil@ : list@ | cons@ : nat -> list@ -> list@
def length@ : list@ -> nat where | nil@ => zero | (cons@ x xs) => suc (length@ xs)
def step@ (n : nat) : nat = step$ (length@ (cons@ n nil@))
thm single@ : (n : nat) -> eq nat (length@ (cons@ n nil@)) 1 = fn n => refl
spec tm@ where | app@ : tm@ ->> tm@ ->> tm@ | lam@ : (tm@ ->> tm@) ->> tm@
"""


def declarations(lines: int) -> str:
    """About `lines` one-line declarations of every kind."""
    blocks = max(1, lines // _DECLARATIONS.count("\n"))
    start = equality("orca") + NAT + "def step0 (n : nat) : nat = n\n"
    return start + "".join(
        _DECLARATIONS.replace("@", str(n + 1)).replace("$", str(n))
        for n in range(blocks)
    )


def constructors(count: int, boxed: bool = False) -> str:
    """A `data`, or a `spec`, of `count` constructors and a clause for each."""
    keyword, type_ = ("spec", "|- wide") if boxed else ("data", "wide")
    return (
        equality("orca")
        + f"{keyword} wide where\n"
        + "".join(f"| c{n} : wide\n" for n in range(count))
        + f"\nthm next : ({type_}) -> ({type_}) where\n"
        + "".join(f"| c{n} => c{(n + 1) % count}\n" for n in range(count))
        + "\n"
        + by_refl("orca", type_, f"next c{count - 1}", "c0")
    )


def identities(count: int) -> str:
    """`id id … id`, whose first implicit argument is exponential as a tree."""
    return (
        "def id {A : set} (x : A) : A = x\n"
        f"def many {{A : set}} : A -> A = id{' id' * count}\n"
    )


def nested_pairs(count: int) -> str:
    """`let`s that each pair the last with itself; the type is inferred."""
    return (
        NAT
        + "data pair (A B : set) : set where | both : A -> B -> pair A B\n\n"
        + "def pairs =\n  let x0 = zero in\n"
        + "".join(f"  let x{n + 1} = both x{n} x{n} in\n" for n in range(count))
        + f"  x{count}\n"
    )


def vector(length: int) -> str:
    """A vector written out in full, with every length left implicit."""
    return (
        ARITHMETIC
        + "data vec (A : set) : nat -> set where\n"
        + "| nil : vec A zero\n"
        + "| cons : {n : nat} -> A -> vec A n -> vec A (suc n)\n\n"
        + f"def long : vec nat {unary(length)} =\n"
        + "  (cons zero\n" * length
        + f"  nil{')' * length}\n"
    )
