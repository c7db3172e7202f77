"""The checkers under test, and how to find and call each."""

import shutil
import subprocess
from dataclasses import dataclass

from dialect import FILE_STEM, Language


@dataclass(frozen=True)
class Tool:
    """A checker. For Coq, `reduction` names a tactic to use instead of `eq_refl`."""

    language: Language
    reduction: str = ""

    @property
    def label(self) -> str:
        """The name in tables and charts."""
        return f"{self.language.capitalize()} {self.reduction}".strip()

    @property
    def file_name(self) -> str:
        """The name to give a generated program."""
        return f"{FILE_STEM}.{'v' if self.language == 'coq' else self.language}"


ORCA = Tool("orca")
AGDA = Tool("agda")
COQ = Tool("coq")
COQ_VM = Tool("coq", "vm_compute")
COQ_COMPUTE = Tool("coq", "compute")
COQ_LAZY = Tool("coq", "lazy")


def installed_peers() -> dict[Language, str]:
    """The program of each peer that is on PATH."""
    names: dict[Language, str] = {"coq": "coqc", "agda": "agda"}
    return {
        language: path
        for language, name in names.items()
        if (path := shutil.which(name))
    }


def version(program: str) -> str:
    """The first line of `program --version`, or nothing if it gives none."""
    try:
        result = subprocess.run(
            [program, "--version"],
            capture_output=True,
            text=True,
            timeout=30,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return result.stdout.partition("\n")[0].strip()
