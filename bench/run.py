#!/usr/bin/env python3
"""Run the benchmarks beside the installed peers, and judge them against the targets.

A full run rewrites the results in docs/. A run with --only, --quick or
--no-peers just prints them, unless --out names a folder.
"""

import argparse
import shutil
import signal
import sys
from pathlib import Path

import report
from chart import chart
from dialect import Language
from measure import Failure, gnu_time, measure
from targets import Results
from tools import ORCA, installed_peers, version
from workloads import BY_NAME, WORKLOADS, Workload

_ROOT = Path(__file__).resolve().parent.parent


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
    parser.add_argument("--no-peers", action="store_true", help="measure Orca alone")
    parser.add_argument(
        "--quick", action="store_true", help="use tiny sizes, as a smoke test"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=300,
        help="the limit for one run (default: 300)",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help=f"where to write {report.PAGE} and {report.CHART}",
    )
    return parser


def _run_workload(
    workload: Workload, programs: dict[Language, str], options: argparse.Namespace
) -> Results:
    results: Results = {}
    tools = [tool for tool in (ORCA, *workload.peers) if tool.language in programs]
    runs = 1 if options.quick else options.runs
    for size in workload.quick_sizes if options.quick else workload.sizes:
        results[size] = {}
        for tool in tools:
            label = f"{workload.name} {size:,}, {tool.label}: "
            print(label, end="", file=sys.stderr, flush=True)
            arguments = workload.orca_arguments if tool == ORCA else ()
            command = [programs[tool.language], *arguments]
            source = workload.generate(tool, size)
            outcome = measure(tool, command, source, runs, options.timeout)
            results[size][tool] = outcome
            print(report.describe(outcome), file=sys.stderr)
            if isinstance(outcome, Failure) and outcome.output:
                print(outcome.output.rstrip(), file=sys.stderr)
    return results


def _conditions(programs: dict[Language, str], quick: bool) -> str:
    versions = "; ".join(version(path) or name for name, path in programs.items())
    caveat = " These are smoke-test sizes: the verdicts mean nothing." if quick else ""
    return f"Measured by `bench/run.py` on {report.machine()}, with {versions}.{caveat}"


def main() -> int:
    """Exit with 0 if every file was accepted, whether or not the targets are met."""
    parser = _parser()
    options = parser.parse_args()
    if options.runs < 1 or not 0 < options.timeout < 1e6:
        parser.error("--runs must be positive, and --timeout between 0 and 1000000")
    orca = shutil.which(options.orca)
    if orca is None:
        parser.error(f"cannot run {options.orca}; build it: cargo build --release")
    found: dict[Language, str] = {"orca": orca}
    found |= {} if options.no_peers else installed_peers()
    programs = {name: str(Path(path).absolute()) for name, path in found.items()}

    partial = options.only or options.quick or options.no_peers
    folder: Path | None = options.out or (None if partial else _ROOT / "docs")
    if folder:
        # Better to find out now than after minutes of measuring.
        try:
            folder.mkdir(parents=True, exist_ok=True)
            report.around_results(folder / report.PAGE)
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
