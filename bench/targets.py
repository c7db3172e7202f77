"""The kinds of target, and how each is judged from a workload's measurements."""

from dataclasses import dataclass

from measure import Failure, Measurement, Outcome
from tools import ORCA, Tool

# By size, in rising order, and then by tool.
Results = dict[int, dict[Tool, Outcome]]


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


def _failed(sizes: tuple[int, ...], target: str, failure: Failure) -> Verdict:
    return Verdict(sizes, target, f"Orca {failure.reason}", float("inf"))


@dataclass(frozen=True)
class FasterThan:
    """At every size, `factor` times the speed of the best of `peers`."""

    factor: float
    peers: tuple[Tool, ...]

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict for each size."""
        return [self._at(size, outcomes) for size, outcomes in results.items()]

    def _at(self, size: int, outcomes: dict[Tool, Outcome]) -> Verdict:
        first = self.peers[0]
        rival = (
            first.label
            if len(self.peers) == 1
            else f"{Tool(first.language).label}'s best"
        )
        target = f"{self.factor:g}× the speed of {rival}"
        orca = outcomes[ORCA]
        if isinstance(orca, Failure):
            return _failed((size,), target, orca)
        rivals = [outcomes.get(peer) for peer in self.peers]
        times = [each.seconds for each in rivals if isinstance(each, Measurement)]
        if len(times) < len(rivals):
            return Verdict((size,), target, f"no time for {rival}", None)
        ratio = min(times) / orca.seconds
        return Verdict((size,), target, f"{ratio:,.2f}×", self.factor / ratio)


@dataclass(frozen=True)
class Within:
    """The smallest size takes at most `seconds`."""

    seconds: float

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        size = min(results)
        target = f"within {show_seconds(self.seconds)}"
        orca = results[size][ORCA]
        if isinstance(orca, Failure):
            return [_failed((size,), target, orca)]
        shortfall = orca.seconds / self.seconds
        return [Verdict((size,), target, show_seconds(orca.seconds), shortfall)]


@dataclass(frozen=True)
class PeakUnder:
    """The largest size needs at most `megabytes`."""

    megabytes: float

    def judge(self, results: Results) -> list[Verdict]:
        """One verdict."""
        size = max(results)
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
