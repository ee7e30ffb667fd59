"""How long a search runs, and on how many cores."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from typing import Any, TypeVar

from numba.core import event

from planner.deadline import Deadline
from planner.goals import Method
from planner.task import Task
from sitemodel.plan import Plan

Worker = TypeVar("Worker")
Result = TypeVar("Result")

_MORE_WITH_A_TIME_LIMIT = 20
_FEWEST_STEPS = 3_000
"""A few milliseconds. With fewer, a quick plan is hardly better than its start."""


def steps_for(task: Task, usual: int) -> int:
    """The request's own count; else `usual`, or so many more that a time limit is put to use."""
    if task.request.iterations is not None:
        return max(task.request.iterations, _FEWEST_STEPS)
    return usual * _MORE_WITH_A_TIME_LIMIT if task.deadline.limited else usual


def workers_for(task: Task) -> int:
    """Never the machine's count of cores, on which the plan would then depend."""
    return 2 if task.request.iterations is None else 1


def side_by_side(work: Callable[[Worker], Result], workers: Sequence[Worker]) -> list[Result]:
    if len(workers) == 1:
        return [work(workers[0])]
    with ThreadPoolExecutor(len(workers)) as threads:
        return list(threads.map(work, workers))


def stopper(task: Task, spare_s: float) -> Callable[[], bool]:
    """Says when no more than `spare_s` is left for later stages. Ask only while work remains."""
    deadline = task.deadline

    def stop() -> bool:
        late = deadline.remaining_s <= spare_s
        deadline.cut_short |= late
        return late

    return stop


def schedule(task: Task, rounds: int, share: float) -> Iterator[float]:
    """The progress of a cooling schedule, from 0 to under 1. It hurries so as to be done in
    `share` of the time that is left."""
    deadline, progress = task.deadline, 0.0
    left_s = deadline.remaining_s
    while progress < 1 - 1e-9 and not deadline.expired():
        yield progress
        progress += 1 / rounds
        if deadline.limited and (spent := (1 - deadline.remaining_s / left_s) / share) > progress:
            progress, deadline.cut_short = spent, True


def compiling_aside(method: Method) -> Method:
    """The first run compiles for longer than most time limits, so that time does not count."""

    @wraps(method)
    def timed(task: Task) -> Plan:
        with event.install_listener("numba:compile", _Refund(task.deadline)):
            return method(task)

    return timed


class _Refund(event.Listener):  # type: ignore[misc]
    def __init__(self, deadline: Deadline) -> None:
        self._deadline, self._depth, self._since_s = deadline, 0, 0.0

    def on_start(self, _: Any) -> None:
        self._since_s = self._since_s if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._deadline.limit_s += time.monotonic() - self._since_s
