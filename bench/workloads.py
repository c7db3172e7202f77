"""The catalogue: every workload, its sizes, the peers it runs on and its targets."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import boxes
import church
import clauses
import cliffs
import growth
import programs
from dialect import LANGUAGES, Language, header
from stlc import stlc
from targets import End, FasterThan, MemoryGrowth, PeakUnder, Target, TimeGrowth, Within
from tools import (
    AGDA,
    BASELINE,
    COQ,
    COQ_COMPUTE,
    COQ_LAZY,
    COQ_VM,
    SMALLTT,
    SUCCESS,
    Call,
    Ending,
    Tool,
    peer_call,
)

Generator = Callable[[Tool, int], str]


@dataclass(frozen=True)
class Workload:
    """A family of programs. `unit` says what a size counts."""

    name: str
    unit: str
    generate: Generator
    sizes: tuple[int, ...]
    quick_sizes: tuple[int, ...]
    targets: tuple[Target, ...]
    languages: tuple[Language, ...] = ("orca",)
    peers: tuple[Tool, ...] = ()
    # These run at the smallest size only.
    slow_peers: tuple[Tool, ...] = ()
    # In these two, `{}` stands for the size. A headline is a row of the README.
    orca_arguments: tuple[str, ...] = ("check",)
    headline: str = ""
    orca_ending: Ending = SUCCESS

    def call(self, tool: Tool, program: str, size: int) -> Call:
        """How `tool`, which is installed as `program`, runs this workload."""
        if tool.language != "orca":
            return peer_call(tool, program)
        arguments = (argument.format(size) for argument in self.orca_arguments)
        return Call((program, *arguments, tool.file_name), ending=self.orca_ending)


def _any_language(generate: Callable[[Language, int], str]) -> Generator:
    return lambda tool, size: generate(tool.language, size)


def _any_reduction(generate: Callable[[Language, int, str], str]) -> Generator:
    return lambda tool, size: generate(tool.language, size, tool.reduction)


def _orca_only(generate: Callable[[int], str]) -> Generator:
    return lambda _, size: generate(size)


def _linear(
    name: str, unit: str, generate: Callable[[int], str], size: int
) -> Workload:
    sizes = (size, 10 * size)
    return Workload(
        name, unit, _orca_only(generate), sizes, (20, 200), (TimeGrowth(13),)
    )


def _no_blow_up(
    name: str, unit: str, generate: Callable[[int], str], size: int
) -> Workload:
    # Quadratic growth passes, with the slack that linear growth is given.
    targets = (Within(1.0), TimeGrowth(130))
    return Workload(
        name, unit, _orca_only(generate), (size, 10 * size), (2, 20), targets
    )


def _cliff(
    name: str,
    unit: str,
    generate: Callable[[int], str],
    sizes: tuple[int, int],
    factor: float = 13,
    at: End = "smallest",
) -> Workload:
    targets = (Within(3.0, at), PeakUnder(300, at), TimeGrowth(factor))
    return Workload(
        name,
        unit,
        _orca_only(generate),
        sizes,
        (2, 8),
        targets,
        orca_arguments=("run",),
    )


def _program(
    name: str,
    unit: str,
    generate: Callable[[Language, int, str], str],
    size: int,
    headline: str,
) -> Workload:
    return Workload(
        name,
        unit,
        _any_reduction(generate),
        sizes=(size,),
        quick_sizes=(8,),
        targets=(FasterThan(2, COQ_VM),),
        languages=("orca", "coq"),
        peers=(COQ_VM,),
        headline=headline,
    )


_WITH_DATA_TYPES: tuple[Language, ...] = ("orca", "coq", "agda")
_FOLD_TARGETS = (FasterThan(1.5, COQ_VM, "largest"), PeakUnder(200))

WORKLOADS = (
    Workload(
        "numeral-conversion",
        "value",
        _any_language(church.numeral_conversion),
        sizes=(10**6, 10**7),
        quick_sizes=(1000,),
        targets=(FasterThan(6, SMALLTT),),
        languages=LANGUAGES,
        peers=(SMALLTT,),
        slow_peers=(AGDA,),
        headline="conversion of Church numerals, {}",
    ),
    Workload(
        "tree-conversion",
        "depth",
        _any_language(church.tree_conversion),
        sizes=(20, 23),
        quick_sizes=(8,),
        targets=(FasterThan(10, SMALLTT), PeakUnder(200)),
        languages=LANGUAGES,
        peers=(SMALLTT,),
        slow_peers=(COQ,),
        headline="conversion of Church trees, depth {}",
    ),
    Workload(
        "same-node-conversion",
        "depth",
        _any_language(church.same_node_conversion),
        sizes=(20, 23),
        quick_sizes=(8,),
        targets=(FasterThan(10, COQ), PeakUnder(200)),
        languages=LANGUAGES,
        peers=(SMALLTT, COQ),
    ),
    Workload(
        "distinct-tree-conversion",
        "depth",
        lambda tool, depth: church.tree_conversion(tool.language, depth, distinct=True),
        sizes=(20,),
        quick_sizes=(8,),
        targets=(FasterThan(10, COQ), PeakUnder(200)),
        languages=LANGUAGES,
        peers=(SMALLTT, COQ),
    ),
    Workload(
        "tree-fold",
        "depth",
        _any_reduction(church.tree_fold),
        sizes=(23,),
        quick_sizes=(8,),
        targets=_FOLD_TARGETS,
        languages=_WITH_DATA_TYPES,
        peers=(COQ_VM,),
        headline="folding a Church tree, depth {}",
    ),
    Workload(
        "distinct-tree-fold",
        "depth",
        lambda tool, depth: church.tree_fold(
            tool.language, depth, tool.reduction, distinct=True
        ),
        sizes=(23,),
        quick_sizes=(8,),
        targets=_FOLD_TARGETS,
        languages=_WITH_DATA_TYPES,
        peers=(COQ_VM,),
    ),
    Workload(
        "church-boolean-fold",
        "depth",
        _any_reduction(church.church_boolean_fold),
        sizes=(18, 23),
        quick_sizes=(8,),
        targets=_FOLD_TARGETS,
        languages=LANGUAGES,
        peers=(COQ_VM,),
        slow_peers=(SMALLTT,),
    ),
    Workload(
        "tree-normal-form",
        "depth",
        _any_reduction(church.tree_normal_form),
        sizes=(20,),
        quick_sizes=(8,),
        targets=(FasterThan(10, SMALLTT),),
        languages=LANGUAGES,
        peers=(SMALLTT, COQ_VM, COQ_COMPUTE, COQ_LAZY),
        orca_arguments=("bench", "--runs", "1"),
    ),
    Workload(
        "insertion-sort",
        "length",
        _any_reduction(clauses.insertion_sort),
        sizes=(600,),
        quick_sizes=(20,),
        targets=(FasterThan(4, COQ_VM),),
        languages=_WITH_DATA_TYPES,
        peers=(COQ_VM,),
        headline="insertion sort of {} unary numbers",
    ),
    Workload(
        "ackermann",
        "n in ack 3 n",
        _any_reduction(clauses.ackermann),
        sizes=(10,),
        quick_sizes=(3,),
        targets=(FasterThan(2, COQ_VM),),
        languages=_WITH_DATA_TYPES,
        peers=(COQ_VM,),
        headline="Ackermann, `ack 3 {}`",
    ),
    _program(
        "fibonacci", "n in fib n", programs.fibonacci, 31, "naive Fibonacci, `fib {}`"
    ),
    _program(
        "tree-map", "depth", programs.tree_map, 16, "mapping over a tree, depth {}"
    ),
    _program(
        "interpreter",
        "n in n² rounds",
        programs.interpreter,
        750,
        "a small interpreter, {}² rounds",
    ),
    Workload(
        "normaliser",
        "exponent of 2",
        _orca_only(boxes.normaliser),
        sizes=(10,),
        quick_sizes=(3,),
        targets=(Within(0.070),),
    ),
    Workload(
        "stlc",
        "lines",
        _any_language(stlc),
        sizes=(10_000,),
        quick_sizes=(200,),
        targets=(FasterThan(1, BASELINE), FasterThan(30, COQ)),
        languages=LANGUAGES,
        peers=(BASELINE, SMALLTT, COQ),
        headline="elaborating {} lines with implicit arguments",
    ),
    Workload(
        "empty",
        "ignored",
        lambda tool, _: header(tool.language),
        sizes=(0,),
        quick_sizes=(0,),
        targets=(FasterThan(25, COQ),),
        languages=LANGUAGES,
        peers=(SMALLTT, COQ, AGDA),
    ),
    _linear("declarations", "lines", growth.declarations, 10**5),
    _linear("bool-to-sum", "nodes", boxes.bool_to_sum, 10**5),
    _linear("copy-under-binders", "binders", boxes.copy_under_binders, 10**4),
    _linear("substitution-chain", "substitutions", boxes.substitution_chain, 10**5),
    _linear("constructors", "constructors", growth.constructors, 2000),
    _linear(
        "constants", "constants", lambda n: growth.constructors(n, boxed=True), 2000
    ),
    _no_blow_up("identities", "applications", growth.identities, 40),
    _no_blow_up("nested-pairs", "lets", growth.nested_pairs, 30),
    _no_blow_up("vector", "elements", growth.vector, 1000),
    Workload(
        "long-loop",
        "reductions",
        _orca_only(clauses.long_loop),
        sizes=(10**8, 10**9),
        quick_sizes=(1000, 10_000),
        targets=(MemoryGrowth(1.5), PeakUnder(200)),
    ),
    Workload(
        "heavy-declarations",
        "theorems",
        _orca_only(clauses.heavy_declarations),
        sizes=(1, 100),
        quick_sizes=(1, 2),
        targets=(MemoryGrowth(1.25),),
    ),
    replace(
        _cliff("omega", "fuel, as --fuel", lambda _: cliffs.OMEGA, (10**7, 10**8)),
        quick_sizes=(100, 1000),
        orca_arguments=("run", "--fuel", "{}"),
        orca_ending=Ending(1, r"orca::limit(?s:.*)fuel .*ran out"),
    ),
    _cliff("numeral-pattern", "value", cliffs.numeral_pattern, (10**6, 10**7)),
    _cliff("numeral-clauses", "clauses", cliffs.numeral_clauses, (4000, 40_000)),
    # No numeral is larger than 10¹².
    _cliff(
        "large-literals", "value", cliffs.large_literals, (10**11, 10**12), at="largest"
    ),
    _cliff("arithmetic", "multiplier", cliffs.arithmetic, (10**5, 10**6)),
    _cliff("occurrence-test", "binders", cliffs.occurrence_test, (50_000, 500_000)),
    _cliff("ring-of-functions", "functions", cliffs.ring_of_functions, (1000, 10_000)),
    # These three are indented further at each step, so their text is quadratic.
    _cliff("decidable-equality", "fields", cliffs.decidable_equality, (80, 800), 130),
    _cliff("nested-tests", "cases", cliffs.nested_tests, (80, 800), 130),
    _cliff("nested-catch-alls", "cases", cliffs.nested_catch_alls, (40, 400), 130),
    # Three more levels are eight times the nodes.
    _cliff("church-fold", "depth", cliffs.church_fold, (23, 26), 8 * 1.3),
)

BY_NAME = {workload.name: workload for workload in WORKLOADS}
