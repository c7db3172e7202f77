"""Short, ordinary programs on which a naive checker spends minutes or gigabytes."""

_LIBRARY = "import std/bool\nimport std/eq\nimport std/logic\nimport std/nat\n\n"

_TERMS = "spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm\n\n"

OMEGA = (
    _TERMS
    + r"""partial def norm {g : ctx tm} : (g |- tm) -> (g |- tm) where
| (app m n) => case norm m where
    | (lam (\x. body)) => norm body[n]
    | head => app head (norm n)
| (lam (\x. body)) => lam (\x. norm body)
| v => v

def twice : |- tm = lam (\x. app x x)
#eval norm (app twice twice)
"""
)

_OCCURRENCE = r"""def nest (g : ctx tm) (m : g |- tm) : nat -> g |- tm where
| zero => m
| (suc n) => lam (\x. app (nest (g, x : tm) m[^1] n) x)

def unused (g : ctx tm) : (g, x : tm |- tm) -> bool where
| m[^1] => true
| _ => false

"""

_CHURCH = """\
def CBool : set = (B : set) -> B -> B -> B
def yes : CBool = fn B t f => t
def both : CBool -> CBool -> CBool = fn a b B t f => a B (b B t f) f

def Tree : set = (T : set) -> (T -> T -> T) -> T -> T
def fork (t : Tree) : Tree = fn T n l => n (t T n l) (t T n l)

"""

_MULTIPLICAND = 100_000


def numeral_pattern(value: int) -> str:
    """One clause whose pattern is the numeral `value`."""
    return (
        _LIBRARY
        + f"def hit : nat -> nat where | {value} => 1 | _ => 0\n"
        + f"#conv hit 7 = {int(value == 7)}\n"
    )


def numeral_clauses(count: int) -> str:
    """A table with a clause for each numeral below `count`."""
    probe = min(9, count - 1)
    return (
        _LIBRARY
        + "def table : nat -> nat where\n"
        + "".join(f"| {n} => {n % 7}\n" for n in range(count))
        + f"| _ => 0\n\n#conv table {probe} = {probe % 7}\n"
    )


def large_literals(value: int) -> str:
    """A non-linear pattern, on two LF numerals that differ by one."""
    return (
        _LIBRARY
        + "spec num where | z : num | s : num ->> num\n\n"
        + "def same : (|- num) -> (|- num) -> bool where\n"
        + "| m m => true\n| _ _ => false\n\n"
        + f"#conv same {value} {value - 1} = false\n"
    )


def arithmetic(multiplier: int) -> str:
    """The library's product and sum, on literals."""
    answer = multiplier * _MULTIPLICAND + 1
    return f"{_LIBRARY}#conv {multiplier} × {_MULTIPLICAND} + 1 = ({answer} : nat)\n"


def occurrence_test(binders: int) -> str:
    """A pattern that asks for a variable, which occurs only under all the binders."""
    claim = f"#conv unused \\0 (nest (\\0, z : tm) z {binders}) = false\n"
    return _LIBRARY + _TERMS + _OCCURRENCE + claim


def ring_of_functions(count: int) -> str:
    """Mutual functions, each of which calls the next, that must be shown total."""
    members = (
        f"f{n} : nat -> nat where | 0 => 0 | (suc n) => f{(n + 1) % count} n\n"
        for n in range(count)
    )
    return f"{_LIBRARY}thm {'and '.join(members)}"


def _staircase(steps: list[list[str]]) -> str:
    """Each step's lines, indented by one more than those of the step before."""
    return "".join(
        f"  {' ' * depth}{line}\n" for depth, step in enumerate(steps) for line in step
    )


def decidable_equality(fields: int) -> str:
    """Equality of a constructor's `fields` arguments, by a nested `case` for each."""
    left, right = (" ".join(f"{side}{n}" for n in range(fields)) for side in "ab")
    steps = [
        [
            f"case nat-eq? a{n} b{n} where",
            "| no differ => no (fn same => let refl = same in differ refl)",
            "| yes refl =>",
        ]
        for n in range(fields)
    ]
    return (
        _LIBRARY
        + f"data row where | mk : {'nat -> ' * fields}row\n\n"
        + "thm row-eq? : (r s : row) -> dec (eq r s) where\n"
        + f"| (mk {left}) (mk {right}) =>\n"
        + _staircase([*steps, ["yes refl"]])
    )


def nested_tests(depth: int) -> str:
    """A chain of `case`s on calls of one unknown function."""
    steps = [
        [f"case test {n} where", f"| false => {n}", "| true =>"] for n in range(depth)
    ]
    return (
        _LIBRARY
        + "def first-failure (test : nat -> bool) : nat =\n"
        + _staircase([*steps, [str(depth)]])
    )


def nested_catch_alls(depth: int) -> str:
    """`case`s on a deep pattern, each in the catch-all branch of the last."""
    names = " ".join(f"x{n}" for n in range(depth))
    steps = [[f"case x{n} where | suc (suc zero) => {n} | _ =>"] for n in range(depth)]
    return f"{_LIBRARY}def first ({names} : nat) : nat =\n{_staircase([*steps, ['0']])}"


def church_fold(depth: int) -> str:
    """`#eval` of a fold over Church booleans, in which every step is a tail call."""
    tree = "fork (" * depth + "fn T n l => l" + ")" * depth
    return f"{_CHURCH}def tree : Tree = {tree}\n#eval tree CBool both yes\n"
