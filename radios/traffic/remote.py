"""What a radio on another host does there, so that the network's delay is in no measurement."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Protocol, runtime_checkable

from radios.traffic.forwarding import Forwarding
from radios.traffic.outbox import Burst
from radios.traffic.probes import Listening


@runtime_checkable
class Remote(Protocol):
    """Packets leave at least `spacing_s` apart. `meanwhile` is called while the host works."""

    def was_let_go(self) -> bool:
        """Whether its host restarted, or ended its lease, since settings were last applied."""

    def listen(self, packets: int, token: int) -> Listening: ...

    def send_probes(
        self,
        packets: int,
        token: int,
        to: str | None,
        meanwhile: Callable[[], bool],
        spacing_s: float,
    ) -> list[int]:
        """As the function of this name."""

    def send_burst(
        self,
        payloads: Sequence[bytes],
        to: str | None,
        meanwhile: Callable[[], object],
        spacing_s: float,
    ) -> Burst:
        """As the function of this name."""

    def forwarder(self, addresses: Mapping[int, str]) -> AbstractContextManager[Forwarding]:
        """A `Forwarder` that runs there while the context lasts, whether pumped or not."""
