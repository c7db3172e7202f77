#!/usr/bin/env python3
"""Time the language server from an edit at the end of a file to its diagnostics."""

import argparse
import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import IO

import growth

Json = dict[str, object]


def send(stream: IO[bytes], message: Json) -> None:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    stream.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    length = int(stream.readline().split(b":")[1])
    stream.readline()
    return stream.read(length)


def resident_megabytes(process: int) -> float:
    size = subprocess.check_output(["ps", "-o", "rss=", "-p", str(process)])
    return int(size) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    built = Path(__file__).parent.parent / "target/release/orca"
    parser.add_argument("--orca", default=str(built))
    parser.add_argument("--lines", type=int, default=2000)
    parser.add_argument("--edits", type=int, default=1000)
    arguments = parser.parse_args()
    text = growth.declarations(arguments.lines)
    pipe = subprocess.PIPE
    with subprocess.Popen([arguments.orca, "lsp"], stdin=pipe, stdout=pipe) as server:
        assert server.stdin and server.stdout
        send(server.stdin, {"id": 1, "method": "initialize", "params": {}})
        receive(server.stdout)
        send(server.stdin, {"method": "initialized", "params": {}})
        document = {"uri": "untitled:edited.orca"}
        params: Json = {"textDocument": {**document, "text": text}}
        send(server.stdin, {"method": "textDocument/didOpen", "params": params})
        receive(server.stdout)
        times: list[float] = []
        for edit in range(arguments.edits):
            if edit == 10:
                print(f"after 10 edits: {resident_megabytes(server.pid):.1f} MB")
            changes = [{"text": f"{text}\ndef edited{edit} : set = ?\n"}]
            params = {"textDocument": document, "contentChanges": changes}
            started = time.perf_counter()
            send(server.stdin, {"method": "textDocument/didChange", "params": params})
            assert b"orca::hole" in receive(server.stdout)
            times.append(1000 * (time.perf_counter() - started))
        print(f"after {len(times)} edits: {resident_megabytes(server.pid):.1f} MB")
        print(f"median {statistics.median(times):.2f} ms, worst {max(times):.2f} ms")
        send(server.stdin, {"id": 2, "method": "shutdown"})
        receive(server.stdout)
        send(server.stdin, {"method": "exit"})


if __name__ == "__main__":
    main()
