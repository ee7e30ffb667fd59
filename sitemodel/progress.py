"""What long work is doing, kept for a display to show. With no display, nothing is kept.

Work opens *stages*, one inside another. A display reads them from a thread of its own, so that it
stays alive while the work is inside one long call.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")

COMPILING = "compiling, which only the first run needs"
_SURE_AFTER_S = 1.0
"""A stage's pace is not trusted, to estimate the time left, until it has run for this long."""


@dataclass(eq=False)
class Stage:
    name: str
    limit: Callable[[], float] | None = None
    """Gives the seconds that are left, if there is a time limit."""
    best: str = ""
    """The best result so far, in words."""
    share_done: float = 0.0
    started_s: float = field(default_factory=lambda: working_s())

    @property
    def left_s(self) -> float | None:
        """The seconds that are left, by the limit or else by the pace so far; None if unknown."""
        if self.limit:
            return self.limit()
        spent_s = working_s() - self.started_s
        known = self.share_done and spent_s >= _SURE_AFTER_S
        return spent_s * (1 / self.share_done - 1) if known else None


Display = Callable[[Sequence[Stage]], AbstractContextManager[object]]
"""Shows a changing list of open stages, outermost first, for as long as its context lasts."""

_displays: list[Display] = []
_open: list[Stage] = []


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    """A context in which the display shows each piece of work that the main thread starts."""
    _displays.append(display)
    try:
        yield
    finally:
        _displays.pop()


@contextmanager
def stage(name: str, limit: Callable[[], float] | None = None) -> Iterator[Stage]:
    """A context, or a function's decorator, that names the work within it, such as "fitting"."""
    new = Stage(name, limit)
    with ExitStack() as stack:
        if _displays and (_open or threading.current_thread() is threading.main_thread()):
            if not _open:
                stack.enter_context(_displays[-1](_open))
            _open.append(new)
            stack.callback(_open.remove, new)
        yield new


class _WorkingClock:
    """A monotonic clock, in seconds, that stands still while code is compiled."""

    def __init__(self) -> None:
        self._lost_s, self._stopped_s = 0.0, math.inf

    def __call__(self) -> float:
        return min(time.monotonic() - self._lost_s, self._stopped_s)

    @property
    def is_stopped(self) -> bool:
        return math.isfinite(self._stopped_s)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self._stopped_s = self()
        try:
            yield
        finally:
            self._lost_s, self._stopped_s = time.monotonic() - self._stopped_s, math.inf


working_s: _WorkingClock = _WorkingClock()


@contextmanager
def compiling() -> Iterator[None]:
    """The stage of compiling. It outlasts most time limits, so it does not count towards them."""
    with working_s.stopped(), stage(COMPILING):
        yield


def advance(done: float, total: float) -> None:
    """Say how much of the innermost stage is done."""
    for innermost in _open[-1:]:
        innermost.share_done = min(done / total, 1.0) if total else 0.0


def counted(items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, and advance the innermost stage with each."""
    for done, item in enumerate(items):
        advance(done, len(items))
        yield item
