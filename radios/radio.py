"""The radio seam. Nothing above it asks which driver it has; it asks for capabilities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from sitemodel.quantities import DeliveryKind, LevelUnit
from sitemodel.readings import Packet as Packet

Detail = str | int | float | bool | None
Departure = Callable[[], bool | None]
"""Waits, and says whether a packet left: False if the channel was busy, None if nobody knows."""


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    """As in the testbed."""
    model: str
    address: str
    """What another radio of its kind gives to `send` to reach this one."""
    max_payload_bytes: int
    rate_bps: float
    """Roughly the payload that it can move. Time estimates use it."""
    latency_s: float = 0.0
    """The longest that a packet may take to come out of `receive` once `send` has returned."""
    unit: LevelUnit = "dBm"
    delivery: DeliveryKind = "raw"
    last_hop: bool = False
    """A packet may come by way of another node, and its level is then that of the last hop."""
    runs_relay: bool = False
    """Another computer holds this radio, and forwards with `relaybench relay`."""
    broadcasts: bool = True
    """Whether one packet can be measured by many listeners."""
    power_levels_dbm: tuple[float, ...] = ()
    simulated: bool = False
    details: Mapping[str, Detail] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """In a request, None leaves a setting as it is. In an answer, it means unknown."""

    power_dbm: float | None = None
    frequency_hz: float | None = None
    channel: int | None = None
    details: Mapping[str, Detail] = field(default_factory=dict)
    """Settings that only this kind of radio has."""


class Radio(Protocol):
    """Any method may raise `RadioError`, with a message that names the radio."""

    def describe(self) -> Description: ...

    def apply(self, settings: Settings) -> Settings:
        """Change settings, and return all that the device really took."""

    def send(self, payload: bytes, to: str | None = None) -> bool:
        """Send to one address or to all. False if the packet never left: the channel was busy."""

    def receive(self, timeout_s: float) -> Packet | None:
        """The next packet, or None after the timeout. A timeout of 0 never waits."""

    def close(self) -> None:
        """Stop transmitting and leave the device as it was found. Closing twice is harmless."""


@runtime_checkable
class ReportsGaps(Protocol):
    """A radio that knows when it was not listening, so that this is not taken for radio loss."""

    def gaps(self) -> int:
        """How many overflows or resets `receive` has passed over so far."""


@runtime_checkable
class ReportsUnderruns(Protocol):
    """A radio that knows when its own host spoilt a packet, which is no radio loss either."""

    def underruns(self) -> int:
        """How many so far, once all that it was given has left."""


@runtime_checkable
class KeepsTime(Protocol):
    """A radio whose rates are taken on its own clock, such as a twin's count of samples."""

    def now_s(self) -> float: ...


@runtime_checkable
class Pipelines(Protocol):
    """A radio that can take the next packet while the last is still on its way out."""

    def submit(self, payload: bytes, to: str | None = None) -> Departure:
        """As `send`, but it waits only for room in the device."""


@runtime_checkable
class Buffered(Protocol):
    """A radio that hears faster than it can tell its host, and drops what it cannot hold."""

    def make_room(self, payload: bytes, hops: int) -> None:
        """Return when this packet, which will cross the air `hops` times, may be sent to it."""

    def flush(self) -> None:
        """Make sure that it is listening, and that `receive` has all that it has heard."""
