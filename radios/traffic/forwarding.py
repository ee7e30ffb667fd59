"""Forwarding: by a host, for any radio, or by a radio that can do it itself."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Protocol, runtime_checkable

from radios.radio import Radio
from radios.traffic.frames import Frame, node_tag
from radios.traffic.outbox import Outbox, flush

_TRIES = 4
"""How often a frame is tried if it finds the channel busy."""
Pump = Callable[[float], int]
"""Forwards the frames that have arrived, waiting so many seconds for one. Returns their count."""


@runtime_checkable
class Forwards(Protocol):
    """A radio that passes on what it hears, unchanged, with no help from this host."""

    def forwarding(self, previous: Radio, following: Radio) -> AbstractContextManager[None]:
        """While the context lasts, pass packets from one neighbour to the other.

        The relays of a route are entered in order, so one may retune the radio that follows it.
        """


@contextmanager
def relaying(route: Sequence[Radio]) -> Iterator[None]:
    """While the context lasts, each relay of the route that can forward by itself does so."""
    with ExitStack() as relays:
        for previous, relay, following in zip(route, route[1:], route[2:], strict=False):
            if isinstance(relay, Forwards):
                relays.enter_context(relay.forwarding(previous, following))
        yield


class Forwarder:
    """A relay run by the host: retransmits each frame whose route names this node next."""

    def __init__(self, radio: Radio, name: str, addresses: Mapping[int, str]) -> None:
        """`addresses` maps node tags to addresses. A next hop that it lacks gets a broadcast."""
        self.radio, self._tag, self._addresses = radio, node_tag(name), addresses
        self._outbox = Outbox(radio, [], self._note_result)
        self._refused: deque[tuple[Frame, int]] = deque()
        self.forwarded = self.dropped = 0

    def pump(self, timeout_s: float = 0.0) -> int:
        """Forward all that has arrived, waiting only for the first. Returns how many."""
        taken = 0
        while packet := self.radio.receive(timeout_s):
            timeout_s = 0.0
            frame = Frame.decode(packet.payload)
            if frame and frame.route[frame.hop] == self._tag and not frame.on_last_hop:
                self._send(frame._replace(hop=frame.hop + 1), 1)
                self._send_refused()
                taken += 1
        return taken

    def drain(self) -> None:
        """Wait until every frame that was taken has left, or has been dropped."""
        self._outbox.drain()
        while self._refused:
            self._send_refused()
            self._outbox.drain()

    def finish(self, timeout_s: float) -> int:
        """Flush the radio, `pump` and `drain`, so that no frame is left at this node."""
        flush([self.radio])
        taken = self.pump(timeout_s)
        self.drain()
        return taken

    def _send(self, frame: Frame, tries: int) -> None:
        to = self._addresses.get(frame.route[frame.hop])
        self._outbox.send((frame, tries), frame.encode(), to)

    def _send_refused(self) -> None:
        while self._refused:
            self._send(*self._refused.popleft())

    def _note_result(self, sending: tuple[Frame, int], left: bool | None) -> None:
        frame, tries = sending
        if left:
            self.forwarded += 1
        elif tries < _TRIES:
            self._refused.append((frame, tries + 1))
        else:
            self.dropped += 1
