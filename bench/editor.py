#!/usr/bin/env python3
"""Time the language server from an edit at the end of a file to its diagnostics."""

import argparse
import statistics
import subprocess
import time

import growth
from client import BUILT, Client


def resident_megabytes(process: int) -> float:
    size = subprocess.check_output(["ps", "-o", "rss=", "-p", str(process)])
    return int(size) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orca", default=str(BUILT))
    parser.add_argument("--lines", type=int, default=2000)
    parser.add_argument("--edits", type=int, default=1000)
    arguments = parser.parse_args()
    text, uri = growth.declarations(arguments.lines), "untitled:edited.orca"
    client = Client(arguments.orca, {})
    client.open(uri, text)
    client.diagnostics(0)
    times: list[float] = []
    for version in range(1, arguments.edits + 1):
        changes = [{"text": f"{text}\ndef edited{version} : set = ?\n"}]
        document = {"uri": uri, "version": version}
        started = time.perf_counter()
        client.notify(
            "textDocument/didChange",
            {"textDocument": document, "contentChanges": changes},
        )
        while not client.diagnostics(version):
            pass
        times.append(1000 * (time.perf_counter() - started))
        if version in (10, arguments.edits):
            size = resident_megabytes(client.server.pid)
            print(f"after {version} edits: {size:.1f} MB")
    print(f"median {statistics.median(times):.2f} ms, worst {max(times):.2f} ms")
    client.close()


if __name__ == "__main__":
    main()
