#!/usr/bin/env python3
"""Run the benchmarks beside the installed peers, and judge them against the targets.

A full run rewrites the results in docs/ and the table in the README. A run with
--only, --quick or --no-peers just prints them, unless --out names a folder.
"""

import argparse
import shutil
import signal
import sys
from pathlib import Path

import report
from chart import chart
from measure import Failure, gnu_time, measure
from targets import Results
from tools import ORCA, PEERS, version
from workloads import BY_NAME, WORKLOADS, Workload

_ROOT = Path(__file__).resolve().parent.parent
_README = _ROOT / "README.md"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"workloads: {', '.join(BY_NAME)}"
    )
    parser.add_argument(
        "--orca",
        metavar="PATH",
        default=str(_ROOT / "target" / "release" / "orca"),
        help="the binary to measure (default: the release build)",
    )
    parser.add_argument(
        "--only",
        metavar="WORKLOAD",
        nargs="+",
        action="extend",
        choices=BY_NAME,
        help="run these workloads alone",
    )
    parser.add_argument(
        "--runs",
        metavar="N",
        type=int,
        default=5,
        help="timed runs of each file, at most; slow files get fewer (default: 5)",
    )
    peers = parser.add_mutually_exclusive_group()
    peers.add_argument(
        "--peers",
        metavar="PEER",
        nargs="+",
        action="extend",
        choices=PEERS,
        help=f"run these of {', '.join(PEERS)} (default: all that are on PATH)",
    )
    peers.add_argument("--no-peers", action="store_true", help="run no peer")
    parser.add_argument(
        "--baseline",
        metavar="PATH",
        help="an earlier Orca, for the targets that ask to be no slower",
    )
    parser.add_argument(
        "--quick", action="store_true", help="use tiny sizes, as a smoke test"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=60,
        help="the limit for one run (default: 60)",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help=f"where to write {report.PAGE} and {report.CHART}",
    )
    return parser


def _programs(options: argparse.Namespace) -> dict[str, str]:
    """The path of each checker to run, by its tool's name."""
    wanted = {"orca": options.orca}
    if options.baseline is not None:
        wanted["baseline"] = options.baseline
    if not options.no_peers:
        installed = [name for name in PEERS if shutil.which(PEERS[name])]
        wanted |= {name: PEERS[name] for name in options.peers or installed}
    programs = {}
    for name, program in wanted.items():
        if not (path := shutil.which(program)):
            hint = "; build it: cargo build --release" if name == "orca" else ""
            raise ValueError(f"cannot run {program}{hint}")
        programs[name] = str(Path(path).absolute())
    return programs


def _run_workload(
    workload: Workload, programs: dict[str, str], options: argparse.Namespace
) -> Results:
    results: Results = {}
    runs = 1 if options.quick else options.runs
    sizes = workload.quick_sizes if options.quick else workload.sizes
    too_slow = set()
    for size in sizes:
        results[size] = {}
        slow_peers = workload.slow_peers if size == min(sizes) else ()
        for tool in (ORCA, *workload.peers, *slow_peers):
            if tool.name not in programs:
                continue
            if tool in too_slow:
                results[size][tool] = Failure("timed out at a smaller size", "")
                continue
            label = f"{workload.name} {size:,}, {tool.label}: "
            print(label, end="", file=sys.stderr, flush=True)
            call = workload.call(tool, programs[tool.name], size)
            source = workload.generate(tool, size)
            outcome = measure(tool, call, source, runs, options.timeout)
            results[size][tool] = outcome
            print(report.describe(outcome), file=sys.stderr)
            if isinstance(outcome, Failure):
                if outcome.timed_out:
                    too_slow.add(tool)
                if outcome.output:
                    print(outcome.output.rstrip(), file=sys.stderr)
    return results


def _conditions(programs: dict[str, str], quick: bool) -> str:
    versions = "; ".join(
        ("the baseline, " if name == "baseline" else "") + (version(path) or name)
        for name, path in programs.items()
    )
    caveat = " These are smoke-test sizes: the verdicts mean nothing." if quick else ""
    return f"Measured by `bench/run.py` on {report.machine()}, with {versions}.{caveat}"


def main() -> int:
    """Exit with 0 if every run ended as expected, whether or not the targets are met."""
    parser = _parser()
    options = parser.parse_args()
    if options.runs < 1 or not 0 < options.timeout < 1e6:
        parser.error("--runs must be positive, and --timeout between 0 and 1000000")

    partial = options.only or options.quick or options.no_peers
    in_place = not (partial or options.out)
    folder: Path | None = _ROOT / "docs" if in_place else options.out
    # Better to find out now than after minutes of measuring.
    try:
        programs = _programs(options)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            report.around_results(folder / report.PAGE)
        if in_place:
            report.around_results(_README)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not gnu_time():
        print("GNU time is not installed, so memory is not measured", file=sys.stderr)

    results = {
        workload.name: _run_workload(workload, programs, options)
        for workload in WORKLOADS
        if not options.only or workload.name in options.only
    }
    text = f"{_conditions(programs, options.quick)}\n\n{report.tables(results)}"
    print(text, end="")
    if folder:
        report.publish(folder, text, chart(results))
    if in_place:
        report.replace_results(_README, report.headlines(results))
    return any(
        isinstance(outcome, Failure)
        for sizes in results.values()
        for outcomes in sizes.values()
        for outcome in outcomes.values()
    )


if __name__ == "__main__":
    # Unwinding stops the checker, which runs in a process group of its own.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(int(main()))
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        sys.exit(130)
