"""Forwarding: by a host, for any radio, or by a radio that can do it itself."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Protocol, runtime_checkable

from radios.radio import Radio
from radios.traffic.frames import Frame, node_tag


@runtime_checkable
class Forwards(Protocol):
    """A radio that passes on what it hears, unchanged, with no help from this host."""

    def forwarding(self, previous: Radio, following: Radio) -> AbstractContextManager[None]:
        """While the context lasts, pass packets from one neighbour to the other.

        The relays of a route are entered in order, so one may retune the radio that follows it.
        """


class Forwarder:
    """Sends on the frames whose route names this node next."""

    def __init__(self, radio: Radio, name: str, addresses: Mapping[int, str]) -> None:
        """`addresses` maps node tags to addresses. A next hop that it lacks gets a broadcast."""
        self._radio, self._tag, self._addresses = radio, node_tag(name), addresses
        self.forwarded = 0

    def pump(self, timeout_s: float = 0.0) -> int:
        """Forward all that has arrived, waiting only for the first. Returns how many."""
        before = self.forwarded
        while packet := self._radio.receive(timeout_s):
            timeout_s = 0.0
            frame = Frame.decode(packet.payload)
            if frame and frame.route[frame.hop] == self._tag and not frame.on_last_hop:
                onward = frame._replace(hop=frame.hop + 1)
                self._radio.send(onward.encode(), self._addresses.get(onward.route[onward.hop]))
                self.forwarded += 1
        return self.forwarded - before
