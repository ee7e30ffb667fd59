"""The testbed's `[medium]` table."""

from dataclasses import dataclass, replace
from typing import Any

from sitemodel.quantities import (
    LOSS_AT_1M_DB,
    Count,
    Exponent,
    Level,
    NonNegative,
    Positive,
    Probability,
    Spread,
)


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Something planted on every link, or on those of one radio, one place or one pair."""

    radios: tuple[str, ...] = ()
    places_m: tuple[tuple[float, float], ...] = ()
    """A link is affected if it has all of `radios` and all of `places_m` among its ends."""
    sender: str | None = None
    """Affect only what this radio sends."""
    loss_db: float = 0.0
    drop: Probability = 0.0
    """The share of packets lost, whatever their level."""
    drop_every: Count | None = None
    """Lose exactly every nth packet of each link."""


@dataclass(frozen=True, kw_only=True)
class MediumSettings:
    seed: int = 1
    replay: str | None = None
    """A measurement file that takes the place of the ground. Only `faults` still apply."""

    exponent: Exponent | None = None
    exponents: tuple[tuple[Exponent, ...], ...] | None = None
    """A map over `size_m`, first row northernmost. With neither, the seed draws mixed ground."""
    size_m: tuple[Positive, Positive] | None = None
    loss_at_1m_db: Positive = LOSS_AT_1M_DB
    ground_reflection: bool = True
    terrain: str | None = None
    """A site file, whose elevation gives the ground its hills."""
    diffraction_weight: NonNegative = 0.8
    """Times what hills add to the Bullington loss of level ground."""
    shadowing_db: Spread = 4.0
    """Correlated in space, so a survey can learn it."""
    shadowing_range_m: Positive = 60.0
    scatter_db: Spread = 3.0
    """Independent for each pair of places, so no survey can predict it."""
    repeatability_db: Spread = 2.0
    """The difference between two puttings-up of the same link."""
    device_offset_db: Spread = 1.0
    fading_db: Spread = 1.5
    """Independent for each packet."""
    gps_error_m: NonNegative = 0.0
    """The root mean square error of the positions that the mover reports."""

    sensitivity_dbm: Level = -95.0
    """The level at which half the packets arrive."""
    saturation_dbm: float = -20.0
    whole_db: bool = True
    faults: tuple[Fault, ...] = ()

    @property
    def needs_files(self) -> bool:
        """If so, another host cannot rebuild the medium from these settings alone."""
        return bool(self.replay or self.terrain)

    @classmethod
    def ideal(cls, **changes: Any) -> "MediumSettings":
        """The path-loss law alone, with nothing random in the levels."""
        spreads = ("shadowing", "scatter", "repeatability", "device_offset", "fading")
        off: dict[str, Any] = {f"{name}_db": 0.0 for name in spreads}
        return replace(cls(ground_reflection=False, **off), **changes)
