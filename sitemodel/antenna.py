"""An antenna on its mast, with its cable."""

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
