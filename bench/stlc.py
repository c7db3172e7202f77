"""Elaboration: copies of a Church-coded simply typed λ-calculus.

The shape follows smalltt's `stlc` benchmark. Contexts and types are implicit
everywhere, so the time goes into creating and solving metavariables. An `@`
stands for the number of the copy.
"""

from dialect import Definition, Language, define, header

_TYPE_CASES = "T nat top bot arr prod sum"

# Each term former: its implicit types, and its type over the family `T`.
_TERM_FORMERS = {
    "var": ("A", "Var@ G A -> T G A"),
    "lam": ("A B", "T (snoc@ G A) B -> T G (arr@ A B)"),
    "app": ("A B", "T G (arr@ A B) -> T G A -> T G B"),
    "tt": ("", "T G top@"),
    "pair": ("A B", "T G A -> T G B -> T G (prod@ A B)"),
    "fst": ("A B", "T G (prod@ A B) -> T G A"),
    "snd": ("A B", "T G (prod@ A B) -> T G B"),
    "left": ("A B", "T G A -> T G (sum@ A B)"),
    "right": ("A B", "T G B -> T G (sum@ A B)"),
    "cases": (
        "A B C",
        "T G (sum@ A B) -> T G (arr@ A C) -> T G (arr@ B C) -> T G C",
    ),
    "zero": ("", "T G nat@"),
    "suc": ("", "T G nat@ -> T G nat@"),
    "rec": ("A", "T G nat@ -> T G (arr@ nat@ (arr@ A A)) -> T G A -> T G A"),
}


def _implicits(types: str) -> str:
    return "{G : Con@}" + (f" {{{types} : Ty@}}" if types else "")


def _types() -> list[Definition]:
    cases = _TYPE_CASES
    return [
        Definition(
            "Ty@",
            "set",
            "∀ (T : set) (nat top bot : T) (arr prod sum : T -> T -> T), T",
        ),
        *(
            Definition(f"{name}@", "Ty@", f"fn {cases} => {name}")
            for name in ("nat", "top", "bot")
        ),
        *(
            Definition(
                f"{name}@",
                "Ty@ -> Ty@ -> Ty@",
                f"fn A B {cases} => {name} (A {cases}) (B {cases})",
            )
            for name in ("arr", "prod", "sum")
        ),
    ]


_VARIABLES = [
    Definition("Con@", "set", "∀ (C : set) (nil : C) (snoc : C -> Ty@ -> C), C"),
    Definition("nil@", "Con@", "fn C nil snoc => nil"),
    Definition(
        "snoc@", "Con@ -> Ty@ -> Con@", "fn G A C nil snoc => snoc (G C nil snoc) A"
    ),
    Definition(
        "Var@",
        "Con@ -> Ty@ -> set",
        "fn G A => ∀ (V : Con@ -> Ty@ -> set)"
        " (vz : ∀ (G : Con@) (A : Ty@), V (snoc@ G A) A)"
        " (vs : ∀ (G : Con@) (B A : Ty@), V G A -> V (snoc@ G B) A), V G A",
    ),
    Definition("vz@", "Var@ (snoc@ G A) A", "fn V vz vs => vz _ _", _implicits("A")),
    Definition(
        "vs@",
        "Var@ G A -> Var@ (snoc@ G B) A",
        "fn x V vz vs => vs _ _ _ (x V vz vs)",
        _implicits("B A"),
    ),
]


def _terms() -> list[Definition]:
    cases = "T " + " ".join(_TERM_FORMERS)
    fields = []
    formers = []
    for name, (types, type_) in _TERM_FORMERS.items():
        binders = "(G : Con@)" + (f" ({types} : Ty@)" if types else "")
        fields.append(f" ({name} : ∀ {binders}, {type_})")
        arguments = ["t", "u", "v"][: type_.count("->")]
        folded = ["t"] if name == "var" else [f"({a} {cases})" for a in arguments]
        holes = ["_"] * (1 + len(types.split()))
        body = (
            f"fn {' '.join([*arguments, cases])} => {' '.join([name, *holes, *folded])}"
        )
        formers.append(
            Definition(f"{name}@", type_.replace("T ", "Tm@ "), body, _implicits(types))
        )
    family = f"fn G A => ∀ (T : Con@ -> Ty@ -> set){''.join(fields)}, T G A"
    return [Definition("Tm@", "Con@ -> Ty@ -> set", family), *formers]


_PROGRAMS = [
    Definition("va@", "Tm@ (snoc@ G A) A", "var@ vz@", _implicits("A")),
    Definition(
        "vb@", "Tm@ (snoc@ (snoc@ G A) B) A", "var@ (vs@ vz@)", _implicits("A B")
    ),
    Definition(
        "vc@",
        "Tm@ (snoc@ (snoc@ (snoc@ G A) B) C) A",
        "var@ (vs@ (vs@ vz@))",
        _implicits("A B C"),
    ),
    Definition("bool@", "Ty@", "sum@ top@ top@"),
    Definition("true@", "Tm@ G bool@", "left@ tt@", _implicits("")),
    Definition("false@", "Tm@ G bool@", "right@ tt@", _implicits("")),
    Definition(
        "choose@",
        "Tm@ G (arr@ bool@ (arr@ A (arr@ A A)))",
        "lam@ (lam@ (lam@ (cases@ vc@ (lam@ vc@) (lam@ vb@))))",
        _implicits("A"),
    ),
    Definition(
        "fourfold@",
        "Tm@ G (arr@ (arr@ A A) (arr@ A A))",
        "lam@ (lam@ (app@ vb@ (app@ vb@ (app@ vb@ (app@ vb@ va@)))))",
        _implicits("A"),
    ),
    Definition(
        "add@",
        "Tm@ G (arr@ nat@ (arr@ nat@ nat@))",
        "lam@ (rec@ va@ (lam@ (lam@ (lam@ (suc@ (app@ vb@ va@))))) (lam@ va@))",
        _implicits(""),
    ),
    Definition(
        "mul@",
        "Tm@ G (arr@ nat@ (arr@ nat@ nat@))",
        "lam@ (rec@ va@ (lam@ (lam@ (lam@ (app@ (app@ add@ (app@ vb@ va@)) va@))))"
        " (lam@ zero@))",
        _implicits(""),
    ),
    Definition(
        "fact@",
        "Tm@ G (arr@ nat@ nat@)",
        "lam@ (rec@ va@ (lam@ (lam@ (app@ (app@ mul@ (suc@ vb@)) va@))) (suc@ zero@))",
        _implicits(""),
    ),
]


def stlc(language: Language, lines: int) -> str:
    """As many whole copies as it takes to reach `lines` lines."""
    copy = define(language, [*_types(), *_VARIABLES, *_terms(), *_PROGRAMS])
    copies = -(-lines // copy.count("\n"))
    return header(language) + "".join(copy.replace("@", str(n)) for n in range(copies))
