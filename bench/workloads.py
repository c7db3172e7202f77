"""The catalogue: every workload, its sizes, the peers it runs on and its targets."""

from collections.abc import Callable
from dataclasses import dataclass

import boxes
import church
import clauses
import growth
from dialect import Language, header
from stlc import stlc
from targets import FasterThan, MemoryGrowth, PeakUnder, Target, TimeGrowth, Within
from tools import AGDA, COQ, COQ_COMPUTE, COQ_LAZY, COQ_VM, Tool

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
    # Without peers, a workload exists in Orca alone.
    peers: tuple[Tool, ...] = ()
    orca_arguments: tuple[str, ...] = ("check",)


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


_AS_FAST_AS_VM = FasterThan(1, (COQ_VM,))
_COQ_REDUCTIONS = (COQ_VM, COQ_COMPUTE, COQ_LAZY)

WORKLOADS = (
    Workload(
        "numeral-conversion",
        "value",
        _any_language(church.numeral_conversion),
        sizes=(10**6, 10**7),
        quick_sizes=(1000,),
        targets=(FasterThan(100, (AGDA,)),),
        peers=(AGDA,),
    ),
    Workload(
        "tree-conversion",
        "depth",
        _any_language(church.tree_conversion),
        sizes=(20, 23),
        quick_sizes=(8,),
        targets=(FasterThan(10, (COQ,)), PeakUnder(200)),
        peers=(COQ,),
    ),
    Workload(
        "same-node-conversion",
        "depth",
        _any_language(church.same_node_conversion),
        sizes=(20, 23),
        quick_sizes=(8,),
        targets=(FasterThan(10, (COQ,)), PeakUnder(200)),
        peers=(COQ,),
    ),
    Workload(
        "distinct-tree-conversion",
        "depth",
        lambda tool, depth: church.tree_conversion(tool.language, depth, distinct=True),
        sizes=(20,),
        quick_sizes=(8,),
        targets=(FasterThan(10, (COQ,)), PeakUnder(200)),
        peers=(COQ,),
    ),
    Workload(
        "tree-fold",
        "depth",
        _any_reduction(church.tree_fold),
        sizes=(23,),
        quick_sizes=(8,),
        targets=(_AS_FAST_AS_VM, PeakUnder(200)),
        peers=(COQ_VM,),
    ),
    Workload(
        "distinct-tree-fold",
        "depth",
        lambda tool, depth: church.tree_fold(
            tool.language, depth, tool.reduction, distinct=True
        ),
        sizes=(23,),
        quick_sizes=(8,),
        targets=(_AS_FAST_AS_VM, PeakUnder(200)),
        peers=(COQ_VM,),
    ),
    Workload(
        "tree-normal-form",
        "depth",
        _any_reduction(church.tree_normal_form),
        sizes=(20,),
        quick_sizes=(8,),
        targets=(FasterThan(8, _COQ_REDUCTIONS),),
        peers=_COQ_REDUCTIONS,
        orca_arguments=("bench", "--runs", "1"),
    ),
    Workload(
        "insertion-sort",
        "length",
        _any_reduction(clauses.insertion_sort),
        sizes=(600,),
        quick_sizes=(20,),
        targets=(_AS_FAST_AS_VM,),
        peers=(COQ_VM,),
    ),
    Workload(
        "ackermann",
        "n in ack 3 n",
        _any_reduction(clauses.ackermann),
        sizes=(10,),
        quick_sizes=(3,),
        targets=(_AS_FAST_AS_VM,),
        peers=(COQ_VM,),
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
        targets=(FasterThan(30, (COQ,)),),
        peers=(COQ,),
    ),
    Workload(
        "empty",
        "ignored",
        lambda tool, _: header(tool.language),
        sizes=(0,),
        quick_sizes=(0,),
        targets=(FasterThan(25, (COQ,)),),
        peers=(COQ, AGDA),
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
)

BY_NAME = {workload.name: workload for workload in WORKLOADS}
