"""One controller holds a radio at a time, for as long as it keeps being heard from."""

import threading
import time

from sitemodel.errors import RadioError


class Lease:
    def __init__(self, holders: dict[str, "Lease"], controller: str, length_s: float) -> None:
        """`holders` is shared by all the leases of an agent."""
        self.controller = controller
        self.ended = threading.Event()
        self._holders, self._length_s = holders, length_s
        self._renewed_s = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._renewed_s

    @property
    def remaining_s(self) -> float:
        return self._length_s - self.silent_s

    def renew(self) -> None:
        self._renewed_s = time.monotonic()

    def check(self) -> None:
        """Called before every transmission."""
        if self.ended.is_set():
            raise RadioError("the lease on the agent's radios ran out.")

    def take(self, radio: str) -> "Lease":
        """Returns the radio's holder, which is this lease if the radio was free."""
        return self._holders.setdefault(radio, self)  # atomic, so two threads cannot both win

    def give_back(self, radio: str) -> None:
        if self._holders.get(radio) is self:
            del self._holders[radio]
