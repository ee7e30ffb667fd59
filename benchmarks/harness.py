"""What the benchmarks share: the data folder, a stopwatch, and targets that set the exit status."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def shared_folder() -> Path:
    """The field data and instances. Without them the benchmark ends here, as skipped."""
    folder = os.environ.get("RELAYBENCH_SHARED")
    if not folder or not Path(folder).is_dir():
        print("skipped: RELAYBENCH_SHARED does not name the folder of field data and instances")
        sys.exit(0)
    return Path(folder)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    result = work()
    return result, time.perf_counter() - started


def peak_memory_mb() -> float:
    import resource

    per_mb = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb


class Targets:
    """Prints each figure beside its target. A benchmark's `main` returns `status`."""

    def __init__(self) -> None:
        self.status = 0

    def at_most(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at most {limit:g}", value <= limit)

    def at_least(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at least {limit:g}", value >= limit)

    def _report(self, what: str, value: float, target: str, met: bool) -> None:
        print(f"{'met   ' if met else 'MISSED'} {what}: {value:.5g} ({target})", flush=True)
        self.status |= not met
