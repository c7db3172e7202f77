"""One notation for plain dependent λ-terms, rendered for Orca and each peer.

Workloads that need nothing but functions are written once, so that the
files cannot drift apart. The notation is Orca's, except that a dependent
function type is `∀ binders, body`.
"""

import re
from dataclasses import dataclass
from typing import Literal

Language = Literal["orca", "coq", "agda", "smalltt"]
LANGUAGES: tuple[Language, ...] = ("orca", "coq", "agda", "smalltt")

# Agda wants a module to be named after its file.
FILE_STEM = "Bench"

_PI = re.compile(r"∀ ([^,∀]*),")
_UNIVERSE = re.compile(r"\bset\b")


@dataclass(frozen=True)
class Definition:
    """A named term. `implicits` is a row of `{x : T}` binders."""

    name: str
    type: str
    body: str
    implicits: str = ""


def term(language: Language, text: str) -> str:
    """Spell a term or a type in `language`."""
    if language == "coq":
        text = _UNIVERSE.sub("Type", text)
        return text.replace("∀", "forall").replace("fn ", "fun ")
    while "∀" in text:
        text, replaced = _PI.subn(r"\1 ->", text)
        if not replaced:
            raise ValueError(f"a ∀ has no comma in: {text}")
    if language == "agda":
        text = _UNIVERSE.sub("Set", text)
        return text.replace("fn ", "λ ").replace("=>", "→").replace("->", "→")
    if language == "smalltt":
        return _UNIVERSE.sub("U", text).replace("fn ", "\\").replace(" =>", ".")
    return text


def define(language: Language, definitions: list[Definition]) -> str:
    """Spell definitions in `language`, in the same number of lines in each."""
    parts = []
    for d in definitions:
        type_, body = term(language, d.type), term(language, d.body)
        head = f"{d.name} {d.implicits}".strip()
        if language == "orca":
            parts.append(f"def {head} : {type_} =\n  {body}\n\n")
        elif language == "coq":
            parts.append(f"Definition {head} : {type_} :=\n  {body}.\n\n")
        elif language == "smalltt":
            binders = f"{d.implicits} -> " if d.implicits else ""
            parts.append(f"{d.name} : {binders}{type_}\n  = {body}\n\n")
        else:
            binders = f"{d.implicits} → " if d.implicits else ""
            parts.append(f"{d.name} : {binders}{type_}\n{d.name} = {body}\n\n")
    return "".join(parts)


def header(language: Language) -> str:
    """What a file starts with. Agda has no impredicative universe to offer."""
    if language == "agda":
        return f"{{-# OPTIONS --type-in-type #-}}\nmodule {FILE_STEM} where\n\n"
    # With some versions of its libraries, smalltt crashes on a file of no bytes.
    return "\n" if language == "smalltt" else ""


def equality(language: Language) -> str:
    """The declaration of equality, where the language has none in scope."""
    return {
        "orca": "data eq (A : set) (a : A) : A -> set where | refl : eq A a a\n\n",
        "coq": "",
        "agda": "infix 4 _≡_\n"
        "data _≡_ {A : Set} (a : A) : A → Set where\n  refl : a ≡ a\n\n",
        # With no data types, this is Leibniz's, as in smalltt's own benchmarks.
        "smalltt": "Eq : {A : U} -> A -> A -> U\n"
        "  = \\{A} x y. (P : A -> U) -> P x -> P y\n\n"
        "refl : {A : U} {x : A} -> Eq {A} x x\n  = \\P px. px\n\n",
    }[language]


def by_refl(
    language: Language, type_: str, left: str, right: str, reduction: str = ""
) -> str:
    """The theorem `left = right`, by conversion or by one of Coq's reductions."""
    if language == "orca":
        return f"thm same : eq ({type_}) ({left}) ({right}) = refl\n"
    if language == "agda":
        return f"same : {left} ≡ {right}\nsame = refl\n"
    if language == "smalltt":
        return f"same : Eq {{{type_}}} ({left}) ({right}) = refl\n"
    if not reduction:
        return f"Definition same : {left} = {right} := eq_refl.\n"
    # `vm_compute. reflexivity.` would run the machine again at `Qed`.
    proof = (
        f"vm_cast_no_check (eq_refl ({right}))."
        if reduction == "vm_compute"
        else f"{reduction}. reflexivity."
    )
    return f"Theorem same : {left} = {right}.\nProof. {proof} Qed.\n"
