"""Computing with LF terms in boxes, which neither Coq nor Agda has.

Large terms are built by Orca functions. Each result is compared with a term
that is built another way, which forces all of it and checks it too.
"""

from clauses import ARITHMETIC, unary
from dialect import by_refl, equality

_UNTYPED = (
    equality("orca")
    + ARITHMETIC
    + """\
spec tm where
| app : tm ->> tm ->> tm
| lam : (tm ->> tm) ->> tm

def terms : set = ctx tm

"""
)

_NORMALISER = r"""partial def norm : (g : terms) -> (g |- tm) -> (g |- tm) where
| g (lam (\x. m)) => lam (\x. norm (g, x : tm) m)
| g (app m n) => case norm g m where
    | lam (\x. body) => norm g body[..; n]
    | head => app head (norm g n)
| g (<: v) => v

def iterate : nat -> (\0, f : tm, x : tm |- tm) where
| zero => (\0, f, x :> x)
| (suc n) => (\0, f, x :> app f (iterate n))

def church (n : nat) : (|- tm) = lam (\f. lam (\x. iterate n))

"""

_COPY = r"""def copy : (g : terms) -> (g |- tm) -> (g |- tm) where
| g (app m n) => app (copy g m) (copy g n)
| g (lam (\x. m)) => lam (\x. copy (g, x : tm) m)
| g (<: v) => v

def nest : nat -> (g : terms) -> (g |- tm) -> (g |- tm) where
| zero g m => m
| (suc n) g m => lam (\x. nest n (g, x : tm) (g, x :> app m x))

"""

_CHAIN = r"""def chain : nat -> (\0, f : tm, x : tm |- tm) -> (\0, f : tm, x : tm |- tm) where
| zero m => m
| (suc n) m => chain n (\0, f, x :> m[^; f; app f x])

def iterate : nat -> (\0, f : tm, x : tm |- tm) where
| zero => (\0, f, x :> x)
| (suc n) => (\0, f, x :> app f (iterate n))

"""

_BOOL_TO_SUM = r"""spec s-tp where | s-bool : s-tp | s-arr : s-tp ->> s-tp ->> s-tp
spec s-tm : s-tp ->> * where
| yes : s-tm s-bool
| no : s-tm s-bool
| s-if : (t : s-tp) ->> s-tm s-bool ->> s-tm t ->> s-tm t ->> s-tm t
| s-app : (s t : s-tp) ->> s-tm (s-arr s t) ->> s-tm s ->> s-tm t
| s-lam : (s t : s-tp) ->> (s-tm s ->> s-tm t) ->> s-tm (s-arr s t)

spec t-tp where
| unit : t-tp
| sum : t-tp ->> t-tp ->> t-tp
| t-arr : t-tp ->> t-tp ->> t-tp
spec t-tm : t-tp ->> * where
| it : t-tm unit
| inl : (s t : t-tp) ->> t-tm s ->> t-tm (sum s t)
| inr : (s t : t-tp) ->> t-tm t ->> t-tm (sum s t)
| t-case : (r s t : t-tp) ->> t-tm (sum r s) ->>
           (t-tm r ->> t-tm t) ->> (t-tm s ->> t-tm t) ->> t-tm t
| t-app : (s t : t-tp) ->> t-tm (t-arr s t) ->> t-tm s ->> t-tm t
| t-lam : (s t : t-tp) ->> (t-tm s ->> t-tm t) ->> t-tm (t-arr s t)

def ty : (|- s-tp) -> (|- t-tp) where
| s-bool => sum unit unit
| (s-arr s t) => t-arr (ty s) (ty t)

def both : set = ctx <t : s-tp> [x : s-tm t, y : t-tm (ty t)]

thm tr : (g : both) (t : |- s-tp) -> (g |- s-tm t) -> (g |- t-tm (ty t)) where
| g ._ yes => inl unit unit it
| g ._ no => inr unit unit it
| g t (s-if ._ c m n) =>
    t-case unit unit (ty t) (tr g s-bool c) (\u. tr g t m) (\u. tr g t n)
| g t (s-app s ._ m n) => t-app (ty s) (ty t) (tr g (s-arr s t) m) (tr g s n)
| g ._ (s-lam s t m) =>
    t-lam (ty s) (ty t) (\y. (tr (g, x : s-tm s, y : t-tm (ty s)) t (m x)))
| g t (<: x in [x, y]) => y

(*) A count of joins: `odd k` is 2k + 1 and `even k` is 2k + 2.
data count where | none : count | odd : count -> count | even : count -> count

def s-join (a b : |- s-tm s-bool) : (|- s-tm s-bool) =
  s-app s-bool s-bool (s-lam s-bool s-bool (\x. s-if s-bool x a no))
    (s-if s-bool yes b no)

def source : count -> (|- s-tm s-bool) where
| none => yes
| (odd k) => s-join (source k) (source k)
| (even k) => s-join (s-join (source k) (source k)) yes

def two : |- t-tp = sum unit unit
def t-yes : |- t-tm two = inl unit unit it
def t-no : |- t-tm two = inr unit unit it

def t-join (a b : |- t-tm two) : (|- t-tm two) =
  t-app two two (t-lam two two (\x. t-case unit unit two x (\u. a) (\u. t-no)))
    (t-case unit unit two t-yes (\u. b) (\u. t-no))

def target : count -> (|- t-tm two) where
| none => t-yes
| (odd k) => t-join (target k) (target k)
| (even k) => t-join (t-join (target k) (target k)) t-yes

"""

_NODES_PER_JOIN = 9


def normaliser(exponent: int) -> str:
    """The Church numeral `exponent` applied to 2, normalised by substitution."""
    power = f"app (church {exponent}) (church 2)"
    claim = f"#conv norm \\0 ({power}) = church {unary(2**exponent)}\n"
    return _UNTYPED + _NORMALISER + claim


def copy_under_binders(binders: int) -> str:
    """A copy of `λx₁ … xₙ. (λy. y) x₁ … xₙ`, which uses every variable."""
    nested = f"def nested : |- tm = nest {unary(binders)} \\0 (lam (\\y. y))\n"
    claim = by_refl("orca", "|- tm", "copy \\0 nested", "nested")
    return _UNTYPED + _COPY + nested + claim


def substitution_chain(length: int) -> str:
    """`x` with `f x` substituted for `x`, `length` times over."""
    n = unary(length)
    claim = by_refl(
        "orca",
        "\\0, f : tm, x : tm |- tm",
        f"chain {n} (\\0, f, x :> x)",
        f"iterate {n}",
    )
    return _UNTYPED + _CHAIN + claim


def _count(n: int) -> str:
    if n == 0:
        return "none"
    return f"({'odd' if n % 2 else 'even'} {_count((n - 1) // 2)})"


def bool_to_sum(nodes: int) -> str:
    """The typed translation of booleans to sums, on a balanced term."""
    joins = _count(nodes // _NODES_PER_JOIN)
    claim = by_refl(
        "orca", "|- t-tm two", f"tr \\0 s-bool (source {joins})", f"target {joins}"
    )
    return equality("orca") + _BOOL_TO_SUM + claim
