"""The source of a medium's link levels: synthetic ground, or a replayed recording."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from sitemodel.quantities import DEFAULT_HEIGHT_M


class Station(NamedTuple):
    """A simulated radio's position and tuning: all that propagation depends on."""

    name: str
    xy_m: tuple[float, float] = (0.0, 0.0)
    height_m: float = DEFAULT_HEIGHT_M
    visit: int = 0
    """Numbers the installations at one point, so that each has its own mounting error."""
    power_dbm: float = 18.0
    frequency_hz: float = 2.41e9


class LinkState(NamedTuple):
    """One direction of a link, while neither end changes."""

    level_dbm: float
    """The mean received level. Minus infinity if nothing ever arrives."""
    delivery: float | None = None
    """The recorded share of packets that arrived. If None, each packet's own level decides."""


class Channel(Protocol):
    def links(self, sender: Station, listeners: Sequence[Station]) -> list[LinkState | None]:
        """The link from the sender to each listener, or None where a recording lacks it."""
