#!/usr/bin/env python3
"""Print one benchmark program, at any size."""

import argparse
import sys

from dialect import FILE_STEM, LANGUAGES
from tools import COQ_COMPUTE, COQ_LAZY, COQ_VM, Tool
from workloads import BY_NAME, WORKLOADS


def main() -> None:
    """Write the program that the command line asks for to stdout."""
    catalogue = "\n".join(f"  {w.name:26}{w.unit}" for w in WORKLOADS)
    parser = argparse.ArgumentParser(
        description=f"{__doc__} Save Agda's as {FILE_STEM}.agda.",
        epilog=f"workloads, and what their size counts:\n{catalogue}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("workload", choices=BY_NAME, metavar="WORKLOAD")
    parser.add_argument("size", type=int, metavar="SIZE")
    parser.add_argument("--language", choices=LANGUAGES, default="orca")
    parser.add_argument(
        "--reduction",
        choices=[tool.reduction for tool in (COQ_VM, COQ_COMPUTE, COQ_LAZY)],
        help="Coq's tactic, in the workloads that compute (default: vm_compute)",
    )
    options = parser.parse_args()

    workload = BY_NAME[options.workload]
    smallest = min(1, *workload.sizes)
    if options.size < smallest:
        parser.error(f"SIZE must be at least {smallest}")
    if options.language not in workload.languages:
        parser.error(f"{workload.name} exists only for {', '.join(workload.languages)}")
    computes = options.language == "coq" and COQ_VM in workload.peers
    if options.reduction and not computes:
        parser.error(f"{workload.name} in {options.language} takes no --reduction")
    reduction = (options.reduction or COQ_VM.reduction) if computes else ""
    program = workload.generate(Tool(options.language, reduction), options.size)
    sys.stdout.buffer.write(program.encode())


if __name__ == "__main__":
    main()
