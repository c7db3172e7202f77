"""A small client of `orca lsp`, for the benchmarks that go through the server."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

Json = dict[str, Any]

BUILT = Path(__file__).parent.parent / "target/release/orca"


class Client:
    def __init__(self, orca: str, capabilities: Json) -> None:
        pipe = subprocess.PIPE
        self.server = subprocess.Popen([orca, "lsp"], stdin=pipe, stdout=pipe)
        self.serial = 0
        self.request("initialize", {"capabilities": capabilities})
        self.notify("initialized", {})

    def send(self, message: Json) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def receive(self, is_wanted: Callable[[Json], bool]) -> Json:
        assert self.server.stdout
        while True:
            length = int(self.server.stdout.readline().split(b":")[1])
            self.server.stdout.readline()
            message: Json = json.loads(self.server.stdout.read(length))
            if is_wanted(message):
                return message

    def notify(self, method: str, params: Json) -> None:
        self.send({"method": method, "params": params})

    def request(self, method: str, params: Json) -> Json:
        """The whole response, which has a `result` or an `error`."""
        self.serial += 1
        self.send({"id": self.serial, "method": method, "params": params})
        return self.receive(lambda message: message.get("id") == self.serial)

    def open(self, uri: str, text: str) -> None:
        document = {"uri": uri, "languageId": "orca", "version": 0, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": document})

    def diagnostics(self, version: int) -> list[Json]:
        def is_wanted(message: Json) -> bool:
            return bool(message.get("params", {}).get("version") == version)

        found: list[Json] = self.receive(is_wanted)["params"]["diagnostics"]
        return found

    def close(self) -> None:
        self.request("shutdown", {})
        self.notify("exit", {})
        self.server.communicate()
