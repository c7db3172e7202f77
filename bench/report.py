"""Results as Markdown, and their places in the performance page and the README."""

import os
import platform
from pathlib import Path

from measure import Failure, Measurement, Outcome
from targets import Results, Verdict, show_seconds
from tools import BASELINE, ORCA
from workloads import BY_NAME

BEGIN = "<!-- results: begin -->"
END = "<!-- results: end -->"
PAGE = "performance.md"
CHART = "performance.svg"


def machine() -> str:
    """The processor, memory and system that the figures belong to."""
    processor = platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def describe(outcome: Outcome) -> str:
    """One measurement on one line."""
    if isinstance(outcome, Failure):
        return outcome.reason
    peak = "" if outcome.megabytes is None else f", {outcome.megabytes:,.0f} MB"
    return show_seconds(outcome.seconds) + peak


def _spread(outcome: Outcome) -> str:
    if isinstance(outcome, Failure):
        return ""
    times = outcome.times
    if len(times) == 1:
        return "1"
    return f"{len(times)}: {show_seconds(min(times))} to {show_seconds(max(times))}"


def _status(verdict: Verdict) -> str:
    if verdict.shortfall is None:
        return "not judged"
    if verdict.shortfall <= 1:
        return "met"
    if verdict.shortfall == float("inf"):
        return "**missed**"
    return f"**missed** by {verdict.shortfall:,.2f}×"


def _table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def tables(results: dict[str, Results]) -> str:
    """The verdict on every target, then every measurement."""
    verdicts = [
        [name, " → ".join(f"{n:,}" for n in v.sizes), v.target, v.measured, _status(v)]
        for name, sizes in results.items()
        for target in BY_NAME[name].targets
        for v in target.judge(sizes)
    ]
    measurements = [
        [
            name,
            f"{size:,}",
            describe(outcomes[ORCA]),
            _spread(outcomes[ORCA]),
            "; ".join(
                f"{tool.label} {describe(outcome)}"
                for tool, outcome in outcomes.items()
                if tool != ORCA
            ),
        ]
        for name, sizes in results.items()
        for size, outcomes in sizes.items()
    ]
    met = sum(row[-1] == "met" for row in verdicts)
    return (
        f"### Targets\n\n{met} of {len(verdicts)} are met.\n\n"
        + _table(["workload", "size", "target", "measured", "verdict"], verdicts)
        + "\n### Measurements\n\n"
        + _table(["workload", "size", "Orca", "Orca's runs", "peers"], measurements)
    )


def _time(outcome: Outcome) -> str:
    if isinstance(outcome, Failure):
        return outcome.reason
    return show_seconds(outcome.seconds)


def headlines(results: dict[str, Results]) -> str:
    """Orca beside the fastest peer, at the largest size of each headline workload."""
    rows = []
    for name, sizes in results.items():
        if not (headline := BY_NAME[name].headline):
            continue
        size = max(sizes)
        peers = [
            (outcome.seconds, tool.label)
            for tool, outcome in sizes[size].items()
            if tool not in (ORCA, BASELINE) and isinstance(outcome, Measurement)
        ]
        fastest = "none measured"
        if peers:
            seconds, label = min(peers)
            fastest = f"{label} {show_seconds(seconds)}"
        rows.append([headline.format(f"{size:,}"), _time(sizes[size][ORCA]), fastest])
    return _table(["workload", "Orca", "fastest peer"], rows)


def around_results(page: Path) -> tuple[str, str]:
    """The text of `page` before and after its results, with the markers."""
    if not page.exists():
        return f"# Performance\n\n{BEGIN}", f"{END}\n"
    text = page.read_bytes().decode()
    before, _, rest = text.partition(BEGIN)
    if END not in rest or text.count(BEGIN) != 1 or text.count(END) != 1:
        raise ValueError(f"{page} must have one {BEGIN} and, after it, one {END}")
    return before + BEGIN, rest[rest.index(END) :]


def _write(path: Path, text: str) -> None:
    # The pages are also written by people, so none is ever left half written.
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_bytes(text.encode())
    draft.replace(path)


def replace_results(page: Path, results: str) -> None:
    """Replace the marked region of `page`."""
    before, after = around_results(page)
    _write(page, f"{before}\n\n{results}\n{after}")


def publish(folder: Path, results: str, chart: str) -> None:
    """Write the chart, and the results into the performance page."""
    _write(folder / CHART, chart)
    replace_results(folder / PAGE, f"{results}\n![Time for each workload]({CHART})\n")
