"""What the benchmarks share: the data folder, a stopwatch, and targets that set the exit status."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn, TypeVar

Result = TypeVar("Result")

ROOT = Path(__file__).resolve().parent.parent
MET, MISSED, SKIPPED = 0, 1, 77
"""A benchmark's exit statuses. 77 is the one that Automake and Meson take for a skipped test."""
_MAXRSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


class Cost(NamedTuple):
    """How a process ended, and what it used."""

    status: int
    seconds: float
    cpu_s: float
    peak_mb: float


def skip(reason: str) -> NoReturn:
    """End the benchmark unjudged. Call this before any target, so that it cannot hide a miss."""
    print(f"skipped: {reason}")
    sys.exit(SKIPPED)


def shared_folder(*needed: str) -> Path:
    """The folder of field data and instances. If it lacks a needed file, the benchmark skips."""
    folder = os.environ.get("RELAYBENCH_SHARED")
    if not folder or not Path(folder).is_dir():
        skip("RELAYBENCH_SHARED does not name the folder of field data and instances")
    if missing := [name for name in needed if not Path(folder, name).is_file()]:
        skip(f"{folder} lacks {', '.join(missing)}")
    return Path(folder)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    result = work()
    return result, time.perf_counter() - started


def cost_of(process: subprocess.Popen) -> Cost:
    """Wait for a process to end. Its `seconds` are those of this wait."""
    (_, status, usage), seconds = timed(lambda: os.wait4(process.pid, 0))
    cpu_s, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _MAXRSS_PER_MB
    return Cost(os.waitstatus_to_exitcode(status), seconds, cpu_s, peak_mb)


def peak_memory_mb(*, children: bool = False) -> float:
    """The peak of this process, or the highest of the children that it has waited for."""
    import resource

    whose = resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF
    return resource.getrusage(whose).ru_maxrss / _MAXRSS_PER_MB


class Targets:
    """Prints each figure beside its target. A benchmark's `main` returns `status`.

    A target stays as it was set. One that is missed is reported as missed until it is met.
    """

    def __init__(self) -> None:
        self._met: list[bool] = []

    @property
    def status(self) -> int:
        if not self._met:
            skip("no target was judged")
        return MET if all(self._met) else MISSED

    def at_most(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at most {limit:g}", value <= limit)

    def at_least(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at least {limit:g}", value >= limit)

    def above(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"above {limit:g}", value > limit)

    def _report(self, what: str, value: float, target: str, met: bool) -> None:
        print(f"{'met   ' if met else 'MISSED'} {what}: {value:.5g} ({target})", flush=True)
        self._met.append(met)


def summarise(statuses: Mapping[str, int]) -> int:
    """Print how the named benchmarks ended, and return the exit status of the whole run."""
    skipped = [name for name, status in statuses.items() if status == SKIPPED]
    missed = [name for name, status in statuses.items() if status not in (MET, SKIPPED)]
    print()
    if missed:
        print(f"Missed a target, or ended with an error: {', '.join(missed)}")
    if skipped:
        print(f"Not judged, because skipped: {', '.join(skipped)}")
    if not missed and not skipped:
        print("No target was missed.")
    return MISSED if missed else SKIPPED if skipped else MET
