"""What the medium asks of the world beneath it, be that synthetic ground or a recording."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from sitemodel.quantities import DEFAULT_HEIGHT_M


class Station(NamedTuple):
    """A simulated radio, as the air sees it."""

    name: str
    xy_m: tuple[float, float] = (0.0, 0.0)
    height_m: float = DEFAULT_HEIGHT_M
    visit: int = 0
    """Tells apart the times that the radio was put up at the same point."""
    power_dbm: float = 18.0
    frequency_hz: float = 2.41e9


class LinkState(NamedTuple):
    """One direction of a link, while neither end changes."""

    level_dbm: float
    """The mean. Minus infinity if nothing ever arrives."""
    delivery: float | None = None
    """A recorded share of arrivals. If None, each packet's own level decides."""


class Channel(Protocol):
    def links(self, sender: Station, listeners: Sequence[Station]) -> list[LinkState | None]:
        """The link to each listener, or None where the world has no answer."""
