"""Whole-process wall time and peak memory of one checker on one file.

A child's `ru_maxrss` starts from the peak of the process that spawned it, which
here is a Python that has held a million-line file. So memory is read through
GNU time, whose own footprint is about a megabyte, and short runs are timed
apart from it, because it would add to a time of a few milliseconds.
"""

import contextlib
import functools
import os
import resource
import shutil
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tools import ORCA, Tool, version

_DEFAULT_STACK_BYTES = 8 << 20
# From here on, neither GNU time nor a cold start shows in the figure.
_LONG_RUN_SECONDS = 1.0
# No more repeats are started once a file has had this long.
_REPEAT_BUDGET_SECONDS = 4.0


@dataclass(frozen=True)
class Measurement:
    """The runs of a file that was accepted. Without GNU time there is no peak."""

    times: tuple[float, ...]
    megabytes: float | None

    @property
    def seconds(self) -> float:
        """The median time."""
        return statistics.median(self.times)


@dataclass(frozen=True)
class Failure:
    """Why a file was not accepted, and the end of what the tool printed."""

    reason: str
    output: str


Outcome = Measurement | Failure


@functools.cache
def gnu_time() -> str | None:
    """The path of GNU time, if it is installed."""
    paths = filter(None, map(shutil.which, ("time", "gtime")))
    return next((path for path in paths if "GNU" in version(path)), None)


@contextlib.contextmanager
def _stack_limit(tool: Tool) -> Iterator[None]:
    """Set the limit that children inherit; `preexec_fn` would cost a slow fork."""
    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    limit = hard
    if tool == ORCA and (hard == resource.RLIM_INFINITY or hard > _DEFAULT_STACK_BYTES):
        limit = _DEFAULT_STACK_BYTES
    resource.setrlimit(resource.RLIMIT_STACK, (limit, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_STACK, (soft, hard))


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _run(command: list[str], folder: Path, timeout: float) -> float | Failure:
    """The seconds that `command` takes to succeed in `folder`."""
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        except OSError as error:
            return Failure("did not start", str(error))
        # `wait(timeout)` polls, which would round short times up.
        watchdog = threading.Timer(timeout, _kill_group, [process])
        try:
            watchdog.start()
            status = process.wait()
            seconds = time.perf_counter() - start
        finally:
            watchdog.cancel()
            _kill_group(process)
            process.wait()
        if status == 0:
            return seconds
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        output = log.read().decode(errors="replace")
    if seconds >= timeout:
        return Failure(f"timed out at {timeout:g} s", output)
    return Failure(f"failed with status {status}", output)


def _run_afresh(
    tool: Tool, command: list[str], source: str, timeout: float
) -> float | Failure:
    """Run in a new folder, where no `.vo` or `.agdai` can be left over."""
    with tempfile.TemporaryDirectory(prefix="orca-bench-") as folder:
        Path(folder, tool.file_name).write_text(source, encoding="utf-8")
        with _stack_limit(tool):
            return _run([*command, tool.file_name], Path(folder), timeout)


def measure(
    tool: Tool, command: list[str], source: str, runs: int, timeout: float
) -> Outcome:
    """Run `command FILE` on `source`, timing it at most `runs` times."""
    times: list[float] = []
    megabytes = None
    if wrapper := gnu_time():
        with tempfile.NamedTemporaryFile("r") as peak:
            wrapped = [wrapper, "-f", "%M", "-o", peak.name, *command]
            first = _run_afresh(tool, wrapped, source, timeout)
            if isinstance(first, Failure):
                return first
            megabytes = int(peak.read()) * 1024 / 1e6
        if first >= _LONG_RUN_SECONDS:
            times.append(first)
    while len(times) < runs and sum(times) < _REPEAT_BUDGET_SECONDS:
        seconds = _run_afresh(tool, command, source, timeout)
        if isinstance(seconds, Failure):
            return seconds
        times.append(seconds)
    return Measurement(tuple(times), megabytes)
