#!/usr/bin/env python3
"""Replace each clause body of each theorem by `?`, and count what proof search finds.

Each hole gets a server of its own. The time is all the CPU time of that process, so
it includes starting and checking the file. A proof counts once `orca check` has
accepted the file with it, up to the end of that theorem.
"""

import argparse
import re
import resource
import statistics
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from client import BUILT, Client

ROOT = Path(__file__).parent.parent
LIMIT_SECONDS = 1.0
RESOLVING = {
    "textDocument": {"codeAction": {"resolveSupport": {"properties": ["edit"]}}}
}
DECLARATION = re.compile(
    r"^(spec|syn|data|def|thm|lem|partial|import|infix[lr]?|#\w+) ", re.MULTILINE
)


@dataclass(frozen=True)
class Problem:
    file: Path
    theorem: str
    is_clause: bool
    before: str
    after: str


def without_comments(text: str) -> str:
    comment = re.compile(r"\(\*\)[^\n]*|\(\*.*?\*\)", re.DOTALL)
    return comment.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


def problems(file: Path) -> Iterator[Problem]:
    """The clauses of a theorem start their lines with `|`, and a `case`'s do not."""
    text = file.read_text(encoding="utf-8")
    code = without_comments(text)
    starts = [found.start() for found in DECLARATION.finditer(code)]
    for start, end in zip(starts, [*starts[1:], len(code)], strict=True):
        keyword, name = code[start:end].split()[:2]
        if keyword not in ("thm", "lem"):
            continue
        bars = [start + bar.start() for bar in re.finditer(r"\n\| ", code[start:end])]
        sign = re.compile(r"=>\s+" if bars else r"\s=\s+")
        firsts = bars or [start]
        for first, last in zip(firsts, [*firsts[1:], end], strict=True):
            if body := sign.search(code, first, last):
                body_end = len(code[:last].rstrip())
                before, after = text[: body.end()], text[body_end:end]
                yield Problem(file, name, bool(bars), before, after)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def search(orca: str, problem: Problem) -> tuple[str | None, float]:
    started, uri = children_seconds(), problem.file.resolve().as_uri()
    client = Client(orca, RESOLVING)
    client.open(uri, f"{problem.before}?{problem.after}")
    lines = problem.before.split("\n")
    cursor = {
        "line": len(lines) - 1,
        "character": len(lines[-1].encode("utf-16-le")) // 2,
    }
    params = {
        "textDocument": {"uri": uri},
        "range": {"start": cursor, "end": cursor},
        "context": {"diagnostics": []},
    }
    actions = client.request("textDocument/codeAction", params)["result"]
    action = next(one for one in actions if one["title"] == "Search for a proof")
    resolved = client.request("codeAction/resolve", action).get("result")
    client.close()
    proof = resolved["edit"]["changes"][uri][0]["newText"] if resolved else None
    return proof, children_seconds() - started


def is_accepted(orca: str, problem: Problem, proof: str) -> bool:
    program = f"{problem.before}{proof}{problem.after}".encode()
    command, folder = [orca, "check", "-"], problem.file.parent
    run = subprocess.run(
        command, input=program, cwd=folder, capture_output=True, check=False
    )
    return run.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orca", default=str(BUILT))
    parser.add_argument("--verbose", action="store_true", help="show each proof")
    parser.add_argument(
        "files", nargs="*", type=Path, help="by default, the shipped ones"
    )
    arguments = parser.parse_args()
    orca = str(Path(arguments.orca).resolve())
    shipped = sorted([*ROOT.glob("examples/*.orca"), *ROOT.glob("stdlib/*.orca")])
    results: list[tuple[Problem, bool, float]] = []
    for problem in (
        one for file in arguments.files or shipped for one in problems(file)
    ):
        proof, seconds = search(orca, problem)
        line = problem.before.count("\n") + 1
        place = f"{problem.file.name}:{line} {problem.theorem}"
        if proof is not None and not is_accepted(orca, problem, proof):
            raise SystemExit(f"{place}: `orca check` rejects the proof {proof}")
        if arguments.verbose:
            print(f"{seconds:5.2f} s  {place}: {proof or 'NOT FOUND'}", flush=True)
        results.append((problem, proof is not None, seconds))
    for is_clause, title in ((True, "clause bodies"), (False, "bodies after `=`")):
        own = [result for result in results if result[0].is_clause == is_clause]
        times = [seconds for _, is_found, seconds in own if is_found]
        if not times:
            print(f"{title}: 0 of {len(own)}")
            continue
        quick = sum(seconds <= LIMIT_SECONDS for seconds in times)
        print(
            f"{title}: {quick} of {len(own)} ({100 * quick / len(own):.1f}%) within "
            f"{LIMIT_SECONDS:g} s, and {len(times) - quick} more later; "
            f"median {statistics.median(times):.3f} s, worst {max(times):.2f} s"
        )
    failures = [seconds for _, is_found, seconds in results if not is_found]
    if failures:
        print(
            f"giving up: median {statistics.median(failures):.2f} s, worst {max(failures):.2f} s"
        )


if __name__ == "__main__":
    main()
