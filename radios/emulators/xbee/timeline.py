"""The emulator's event queue. Each event is timed from when its cause was due, not from when that
actually ran, so a loaded machine delays bytes but never bunches them together."""

import asyncio
import heapq
import itertools
from collections.abc import Callable


class Timeline:
    def __init__(self, loop: asyncio.AbstractEventLoop, paced: bool) -> None:
        self.paced = paced
        self.now_s = loop.time()
        self._loop = loop
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._alarm: asyncio.TimerHandle | None = None

    def at(self, due_s: float, action: Callable[[], None]) -> None:
        """Schedule an action. Call this only from within another event."""
        heapq.heappush(self._events, (due_s, next(self._order), action))

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        self.at(self.now_s + delay_s, action)

    def run_now(self, action: Callable[[], None]) -> None:
        """Run an external event, such as bytes from the host, and any others that are due."""
        self.at(self._loop.time(), action)
        self._run_due()

    def _run_due(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        while self._events and self._events[0][0] <= self._loop.time():
            self.now_s, _, action = heapq.heappop(self._events)
            action()
        if self._events:
            self._alarm = self._loop.call_at(self._events[0][0], self._run_due)
