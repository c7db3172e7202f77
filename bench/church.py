"""Church numerals and trees: β-reduction and conversion, and nothing else.

The shapes follow smalltt's benchmarks. The two sides of each conversion are
built differently, so that comparing folded arguments does not cut the work short.
"""

from dialect import Definition, Language, by_refl, define, equality, header

_NUMERALS = [
    Definition("CNat", "set", "∀ (N : set), (N -> N) -> N -> N"),
    Definition("cadd", "CNat -> CNat -> CNat", "fn a b N s z => a N s (b N s z)"),
    Definition("cmul", "CNat -> CNat -> CNat", "fn a b N s => a N (b N s)"),
    *(
        Definition(
            f"c{n}", "CNat", "fn N s z => " + "s (" * (n - 1) + "s z" + ")" * (n - 1)
        )
        for n in range(1, 11)
    ),
    Definition("c0", "CNat", "fn N s z => z"),
]

_TREES = [
    Definition("Tree", "set", "∀ (T : set), (T -> T -> T) -> T -> T"),
    Definition("leaf", "Tree", "fn T n l => l"),
    Definition("node", "Tree -> Tree -> Tree", "fn a b T n l => n (a T n l) (b T n l)"),
    Definition("edon", "Tree -> Tree -> Tree", "fn a b T n l => n (b T n l) (a T n l)"),
    Definition("grow", "CNat -> Tree", "fn d => d Tree (fn t => node t t) leaf"),
    Definition("worg", "CNat -> Tree", "fn d => d Tree (fn t => edon t t) leaf"),
]

# A leaf is its own path from the root, spelt with `l` and `r`, so no two
# subtrees are equal and a table of earlier results is of no use.
_DISTINCT_TREES = [
    Definition(
        "Tree", "set", "∀ (T : set), (T -> T -> T) -> (T -> T) -> (T -> T) -> T -> T"
    ),
    Definition("leaf", "Tree", "fn T n l r p => p"),
    Definition(
        "node",
        "Tree -> Tree -> Tree",
        "fn a b T n l r p => n (a T n l r (l p)) (b T n l r (r p))",
    ),
    Definition(
        "edon",
        "Tree -> Tree -> Tree",
        "fn a b T n l r p => n (b T n l r (l p)) (a T n l r (r p))",
    ),
    *_TREES[-2:],
]

_CHURCH_BOOLEANS = [
    Definition("CBool", "set", "∀ (B : set), B -> B -> B"),
    Definition("yes", "CBool", "fn B t f => t"),
    Definition("both", "CBool -> CBool -> CBool", "fn a b B t f => a B (b B t f) f"),
]

_BOOLEANS: dict[Language, str] = {
    "orca": """\
data bool where | true : bool | false : bool
def andb : bool -> bool -> bool where
| true b => b
| false b => false

""",
    "coq": "",
    "agda": """\
data bool : Set where
  true false : bool

andb : bool → bool → bool
andb true b = b
andb false b = false

""",
}


def _numeral(n: int, base: int) -> str:
    """`n` by Horner's rule in `base`, which is at most ten."""
    if n <= base:
        return f"c{n}"
    rest, digit = divmod(n, base)
    product = f"(cmul {_numeral(rest, base)} c{base})"
    return f"(cadd c{digit} {product})" if digit else product


def _factored(n: int) -> str:
    """`n` as a product of small primes, and of whatever is left in base seven."""
    for prime in (5, 3, 2):
        if n > prime and n % prime == 0:
            return f"(cmul {_factored(n // prime)} c{prime})"
    return _numeral(n, 7)


def _start(language: Language) -> str:
    return header(language) + equality(language) + define(language, _NUMERALS)


def _tree(language: Language, depth: int, distinct: bool) -> str:
    """A file that ends by defining `tree`."""
    tree = Definition("tree", "Tree", f"grow {_numeral(depth, 10)}")
    trees = _DISTINCT_TREES if distinct else _TREES
    return _start(language) + define(language, [*trees, tree])


def numeral_conversion(language: Language, size: int) -> str:
    """The numeral `size`, built from its digits and from its factors."""
    sides = [
        Definition("decimal", "CNat", _numeral(size, 10)),
        Definition("factored", "CNat", _factored(size)),
    ]
    return (
        _start(language)
        + define(language, sides)
        + by_refl(language, "CNat", "decimal", "factored")
    )


def tree_conversion(language: Language, depth: int, distinct: bool = False) -> str:
    """A full tree, built by two different node functions."""
    other = Definition("other", "Tree", f"worg {_numeral(depth, 7)}")
    return (
        _tree(language, depth, distinct)
        + define(language, [other])
        + by_refl(language, "Tree", "tree", "other")
    )


def same_node_conversion(language: Language, depth: int) -> str:
    """A full tree, built by one node function under two different numerals.

    A checker may leave `node` folded here, but still meets it at every subtree.
    """
    # smalltt cannot parse every application whose head is in parentheses.
    levels = _numeral(depth, 7).removeprefix("(").removesuffix(")")
    body = f"{levels} Tree (fn t => node t t) leaf"
    return (
        _tree(language, depth, distinct=False)
        + define(language, [Definition("other", "Tree", body)])
        + by_refl(language, "Tree", "tree", "other")
    )


def tree_fold(
    language: Language, depth: int, reduction: str = "", distinct: bool = False
) -> str:
    """The conjunction of a full tree's leaves, which are all true."""
    paths = " (fn p => andb p true) (fn p => andb true p)" if distinct else ""
    fold = Definition("fold", "Tree -> bool", f"fn t => t bool andb{paths} true")
    return (
        _tree(language, depth, distinct)
        + _BOOLEANS[language]
        + define(language, [fold])
        + by_refl(language, "bool", "fold tree", "true", reduction)
    )


def church_boolean_fold(language: Language, depth: int, reduction: str = "") -> str:
    """As `tree_fold`, but the booleans are functions too."""
    fold = Definition("fold", "Tree -> CBool", "fn t => t CBool both yes")
    return (
        _tree(language, depth, distinct=False)
        + define(language, [*_CHURCH_BOOLEANS, fold])
        + by_refl(language, "CBool", "fold tree", "yes", reduction)
    )


def tree_normal_form(language: Language, depth: int, reduction: str = "") -> str:
    """The normal form of a full tree, computed and not printed."""
    commands: dict[Language, str] = {
        "orca": "#eval tree\n",
        "coq": "Goal True.\n"
        f"Proof. let normal := eval {reduction or 'compute'} in tree in exact I. Qed.\n",
        "smalltt": "normal [nftime] : Tree = tree\n",
        # Outside its editor modes, Agda normalises only through reflection.
        "agda": """\
open import Agda.Builtin.Reflection
open import Agda.Builtin.List
open import Agda.Builtin.Unit

macro
  normalised : Name → Term → TC ⊤
  normalised target hole =
    bindTC (normalise (def target [])) λ _ → unify hole (con (quote tt) [])

done : ⊤
done = normalised tree
""",
    }
    return _tree(language, depth, distinct=False) + commands[language]
