"""When a search must hand over its best plan so far: at the time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class _Events:
    interrupted: bool = False
    cut_short: bool = False


class Deadline:
    def __init__(self, limit_s: float | None = None) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self._started, self._events = time.monotonic(), _Events()

    def part(self, share: float) -> "Deadline":
        """A deadline after a share of the time that is left. Ctrl-C ends both."""
        part = Deadline(share * self.remaining_s)
        part._events = self._events
        return part

    @property
    def interrupted(self) -> bool:
        return self._events.interrupted

    @property
    def cut_short(self) -> bool:
        """Some search stopped because of the clock, so the same seed may give another plan."""
        return self._events.cut_short

    @cut_short.setter
    def cut_short(self, value: bool) -> None:
        self._events.cut_short = value

    @property
    def limited(self) -> bool:
        return math.isfinite(self.limit_s)

    @property
    def remaining_s(self) -> float:
        if self.interrupted:
            return 0.0
        return max(0.0, self.limit_s - (time.monotonic() - self._started))

    def expired(self) -> bool:
        """Ask only while there is work left to do: a yes is recorded in the plan."""
        if self.remaining_s > 0:
            return False
        self.cut_short = True
        return True

    @contextmanager
    def ended_by_interrupt(self) -> Iterator[None]:
        """Within this, Ctrl-C ends the search. A second one ends the program, as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.getsignal(signal.SIGINT)

        def interrupt(*_: object) -> None:
            self._events.interrupted = True
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
