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
from dataclasses import dataclass, replace
from pathlib import Path

from tools import Call, Tool, version

_DEFAULT_STACK_BYTES = 8 << 20
# From here on, neither GNU time nor a cold start shows in the figure.
_LONG_RUN_SECONDS = 1.0
# No more repeats are started once a file has had this long.
_REPEAT_BUDGET_SECONDS = 4.0
_OUTPUT_BYTES = 4000


@dataclass(frozen=True)
class Measurement:
    """The runs of a file that ended as expected. Without GNU time there is no peak."""

    times: tuple[float, ...]
    megabytes: float | None

    @property
    def seconds(self) -> float:
        """The median time."""
        return statistics.median(self.times)


@dataclass(frozen=True)
class Failure:
    """Why a run does not count, and the end of what the tool printed."""

    reason: str
    output: str
    timed_out: bool = False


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
    roomy = hard == resource.RLIM_INFINITY or hard > _DEFAULT_STACK_BYTES
    if tool.language == "orca" and roomy:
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


def _run(call: Call, folder: Path, timeout: float) -> float | Failure:
    """The seconds that `call` takes to end as it must in `folder`."""
    with tempfile.TemporaryFile() as log, tempfile.TemporaryFile() as typed:
        typed.write(call.typed.encode())
        typed.seek(0)
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                call.command,
                cwd=folder,
                stdin=typed,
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
        log.seek(max(0, log.seek(0, os.SEEK_END) - _OUTPUT_BYTES))
        output = log.read().decode(errors="replace")
    if seconds >= timeout:
        return Failure(f"timed out at {timeout:g} s", output, timed_out=True)
    fault = call.ending.fault(status, output)
    return Failure(fault, output) if fault else seconds


def _run_afresh(tool: Tool, call: Call, source: str, timeout: float) -> float | Failure:
    """Run in a new folder, where no `.vo` or `.agdai` can be left over."""
    with tempfile.TemporaryDirectory(prefix="orca-bench-") as folder:
        Path(folder, tool.file_name).write_text(source, encoding="utf-8")
        with _stack_limit(tool):
            return _run(call, Path(folder), timeout)


def measure(tool: Tool, call: Call, source: str, runs: int, timeout: float) -> Outcome:
    """Run `call` on `source`, timing it at most `runs` times."""
    times: list[float] = []
    megabytes = None
    if wrapper := gnu_time():
        with tempfile.NamedTemporaryFile("r") as peak:
            command = (wrapper, "-q", "-f", "%M", "-o", peak.name, *call.command)
            wrapped = replace(call, command=command)
            first = _run_afresh(tool, wrapped, source, timeout)
            if isinstance(first, Failure):
                return first
            megabytes = int(peak.read()) * 1024 / 1e6
        if first >= _LONG_RUN_SECONDS:
            times.append(first)
    while len(times) < runs and sum(times) < _REPEAT_BUDGET_SECONDS:
        seconds = _run_afresh(tool, call, source, timeout)
        if isinstance(seconds, Failure):
            return seconds
        times.append(seconds)
    return Measurement(tuple(times), megabytes)
