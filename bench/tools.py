"""The checkers under test, and how to find and call each."""

import re
import subprocess
from dataclasses import dataclass

from dialect import FILE_STEM, Language

# The program of each peer, as it is called on PATH.
PEERS = {"coq": "coqc", "agda": "agda", "smalltt": "smalltt"}

_SUFFIXES = {"orca": "orca", "coq": "v", "agda": "agda", "smalltt": "stt"}


@dataclass(frozen=True)
class Ending:
    """How a run must end: its status, and a pattern for the end of its output."""

    status: int = 0
    pattern: str = ""

    def fault(self, status: int, output: str) -> str | None:
        """What is wrong with a run, if anything is."""
        if status != self.status:
            return f"failed with status {status}" if status else "gave no error"
        if not re.search(self.pattern, output, re.MULTILINE):
            return "gave another error" if status else "rejected the file"
        return None


SUCCESS = Ending()


@dataclass(frozen=True)
class Call:
    """One command line, what is typed into it, and how it must end."""

    command: tuple[str, ...]
    typed: str = ""
    ending: Ending = SUCCESS


@dataclass(frozen=True)
class Tool:
    """A checker. For Coq, `reduction` names a tactic to use instead of `eq_refl`."""

    language: Language
    reduction: str = ""
    baseline: bool = False

    @property
    def name(self) -> str:
        """The program, which tools that differ only in `reduction` share."""
        return "baseline" if self.baseline else self.language

    @property
    def label(self) -> str:
        """The name in tables and charts."""
        if self.name in ("baseline", "smalltt"):
            return self.name
        return f"{self.name.capitalize()} {self.reduction}".strip()

    @property
    def file_name(self) -> str:
        """The name to give a generated program."""
        return f"{FILE_STEM}.{_SUFFIXES[self.language]}"


ORCA = Tool("orca")
BASELINE = Tool("orca", baseline=True)
AGDA = Tool("agda")
COQ = Tool("coq")
COQ_VM = Tool("coq", "vm_compute")
COQ_COMPUTE = Tool("coq", "compute")
COQ_LAZY = Tool("coq", "lazy")
SMALLTT = Tool("smalltt")


def peer_call(tool: Tool, program: str) -> Call:
    """How a peer checks its file."""
    if tool != SMALLTT:
        return Call((program, tool.file_name))
    # smalltt has only a prompt, and exits with 0 whatever became of the file.
    return Call(
        (program, "+RTS", "-A64M", "-N8", "-RTS"),
        typed=f":l {tool.file_name}\n:q\n",
        ending=Ending(pattern=r"^loaded \d+ definitions$"),
    )


def version(program: str) -> str:
    """The first line of `program --version`, or nothing if it gives none."""
    try:
        result = subprocess.run(
            [program, "--version"],
            # smalltt ignores the flag, but greets with its version.
            input=":q\n",
            capture_output=True,
            text=True,
            timeout=30,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return result.stdout.partition("\n")[0].strip()
