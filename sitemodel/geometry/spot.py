"""One antenna in the field."""

from dataclasses import dataclass

from sitemodel.quantities import DEFAULT_HEIGHT_M


@dataclass(frozen=True)
class Spot:
    """The position, planned or measured, of one antenna in the field."""

    xy_m: tuple[float, float]
    height_m: float = DEFAULT_HEIGHT_M
    gain_db: float = 0.0
    """The antenna's gain less its cable's loss."""
    accuracy_m: float | None = None
    """The error of the position, if it was measured."""
    label: str = ""
    """What a person would call the place, such as a node's id."""
