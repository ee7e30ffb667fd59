"""When a search must hand over its best plan so far: at the time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Deadline:
    def __init__(self, limit_s: float | None = None) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self.interrupted = False
        self.cut_short = False
        """Some search stopped because of the clock, so the same seed may give another plan."""
        self._started = time.monotonic()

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
            self.interrupted = True
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
