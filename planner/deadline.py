"""When a search must hand over its best plan so far: at the time limit, or at Ctrl-C."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sitemodel.progress import working_s

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextmanager
def deadlines_ended_by(stop: threading.Event) -> Iterator[None]:
    """A context in which setting `stop`, from any thread, acts on a deadline as Ctrl-C does."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


class Deadline:
    def __init__(self, limit_s: float | None = None) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self._started, self._whole = working_s(), self
        self._interrupted = self._cut_short = self._asked = False
        self._stop = _stop.get()

    def part(self, share: float) -> "Deadline":
        """A new deadline that falls after `share` of the time that is left. Ctrl-C ends both."""
        part = Deadline(share * self.remaining_s)
        part._whole = self._whole
        return part

    @property
    def interrupted(self) -> bool:
        whole = self._whole
        return whole._interrupted or (whole._stop is not None and whole._stop.is_set())

    @property
    def cut_short(self) -> bool:
        """Whether the clock stopped some search, so that the same seed may give another plan."""
        return self._whole._cut_short

    @cut_short.setter
    def cut_short(self, value: bool) -> None:
        self._whole._cut_short = value

    @property
    def limited(self) -> bool:
        return math.isfinite(self.limit_s)

    @property
    def remaining_s(self) -> float:
        if self.interrupted:
            return 0.0
        return max(0.0, self.limit_s - (working_s() - self._started))

    def expired(self, spare_s: float = 0.0) -> bool:
        """Whether at most `spare_s` is left. Ask only while work remains: yes sets `cut_short`.

        A method asks only once it has a plan to hand over. Until then Ctrl-C ends the program.
        """
        self._whole._asked = True
        if self.remaining_s > spare_s:
            return False
        self.cut_short = True
        return True

    @contextmanager
    def ended_by_interrupt(self) -> Iterator[None]:
        """A context in which Ctrl-C expires the deadline, if there is a plan to hand over.

        A second Ctrl-C ends the program, and so does one that comes while code is compiled.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.getsignal(signal.SIGINT)

        def interrupt(*_: object) -> None:
            self._whole._interrupted = True
            signal.signal(signal.SIGINT, previous)
            if not self._whole._asked or working_s.is_stopped:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
