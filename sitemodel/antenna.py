"""An antenna on its mast, and the spot where one stands in the field."""

from dataclasses import dataclass

from sitemodel.quantities import DEFAULT_HEIGHT_M


@dataclass(frozen=True)
class Antenna:
    height_m: float = DEFAULT_HEIGHT_M
    gain_dbi: float = 0.0
    cable_loss_db: float = 0.0

    @property
    def gain_db(self) -> float:
        return self.gain_dbi - self.cable_loss_db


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
