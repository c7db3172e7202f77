"""The kinds of target, and how each is judged from a workload's measurements."""

from dataclasses import dataclass
from typing import Literal

from measure import Failure, Measurement, Outcome
from tools import ORCA, Tool

# By size, in rising order, and then by tool.
Results = dict[int, dict[Tool, Outcome]]

End = Literal["smallest", "largest"]


@dataclass(frozen=True)
class Verdict:
    """One target at one size. Above 1, `shortfall` is the factor it is missed by.

    It is infinite if Orca failed, and absent if a figure is lacking.
    """

    sizes: tuple[int, ...]
    target: str
    measured: str
    shortfall: float | None


def show_seconds(seconds: float) -> str:
    """A time to about three digits."""
    milliseconds = f"{seconds * 1000:.3g} ms"
    return (
        milliseconds
        if seconds < 0.9995
        else f"{seconds:.{2 if seconds < 10 else 1}f} s"
    )


def _size(results: Results, end: End) -> int:
    return min(results) if end == "smallest" else max(results)


def _failed(sizes: tuple[int, ...], target: str, failure: Failure) -> Verdict:
    return Verdict(sizes, target, f"Orca {failure.reason}", float("inf"))


@dataclass(frozen=True)
class FasterThan:
    """At one size or at all, `factor` times the speed of `peer`."""

    factor: float
    peer: Tool
    at: End | None = None

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict for each size that is judged."""
        sizes = [_size(results, self.at)] if self.at else list(results)
        return [self._verdict(size, results[size]) for size in sizes]

    def _verdict(self, size: int, outcomes: dict[Tool, Outcome]) -> Verdict:
        target = f"{self.factor:g}× the speed of {self.peer.label}"
        orca = outcomes[ORCA]
        if isinstance(orca, Failure):
            return _failed((size,), target, orca)
        rival = outcomes.get(self.peer)
        if not isinstance(rival, Measurement):
            return Verdict((size,), target, f"no time for {self.peer.label}", None)
        ratio = rival.seconds / orca.seconds
        return Verdict((size,), target, f"{ratio:,.2f}×", self.factor / ratio)


@dataclass(frozen=True)
class Within:
    """One size takes at most `seconds`."""

    seconds: float
    at: End = "smallest"

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        size = _size(results, self.at)
        target = f"within {show_seconds(self.seconds)}"
        orca = results[size][ORCA]
        if isinstance(orca, Failure):
            return [_failed((size,), target, orca)]
        shortfall = orca.seconds / self.seconds
        return [Verdict((size,), target, show_seconds(orca.seconds), shortfall)]


@dataclass(frozen=True)
class PeakUnder:
    """One size needs at most `megabytes`."""

    megabytes: float
    at: End = "largest"

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        size = _size(results, self.at)
        target = f"peak under {self.megabytes:g} MB"
        orca = results[size][ORCA]
        if isinstance(orca, Failure):
            return [_failed((size,), target, orca)]
        if orca.megabytes is None:
            return [Verdict((size,), target, "no GNU time", None)]
        shortfall = orca.megabytes / self.megabytes
        return [Verdict((size,), target, f"{orca.megabytes:,.1f} MB", shortfall)]


@dataclass(frozen=True)
class TimeGrowth:
    """The largest size takes at most `factor` times as long as the smallest."""

    factor: float

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        return [_growth(results, self.factor, memory=False)]


@dataclass(frozen=True)
class MemoryGrowth:
    """The largest size peaks at most `factor` times as high as the smallest."""

    factor: float

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        return [_growth(results, self.factor, memory=True)]


def _growth(results: Results, factor: float, memory: bool) -> Verdict:
    sizes = (min(results), max(results))
    target = f"{'peak' if memory else 'time'} grows at most {factor:g}×"
    figures = []
    for size in sizes:
        orca = results[size][ORCA]
        if isinstance(orca, Failure):
            return _failed(sizes, target, orca)
        figures.append(orca.megabytes if memory else orca.seconds)
    small, large = figures
    if small is None or large is None:
        return Verdict(sizes, target, "no GNU time", None)
    return Verdict(sizes, target, f"{large / small:,.2f}×", large / small / factor)


Target = FasterThan | Within | PeakUnder | TimeGrowth | MemoryGrowth
