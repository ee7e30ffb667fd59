"""The mover seam."""

from dataclasses import dataclass
from typing import Protocol

from sitemodel.quantities import DEFAULT_HEIGHT_M

WALKING_M_S = 1.2
SETTING_UP_S = 20.0
"""To stand a radio at a point, once there."""


@dataclass(frozen=True)
class Spot:
    """Where an antenna should be, or is."""

    xy_m: tuple[float, float]
    height_m: float = DEFAULT_HEIGHT_M
    gain_db: float = 0.0
    """The antenna's gain less its cable's loss."""
    accuracy_m: float | None = None
    """The error of the position, if it was measured."""
    label: str = ""
    """What a person would call the place, such as a node's id."""


class Mover(Protocol):
    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        """Put a radio at a spot. Returns where it really is, or None if the spot is out of reach.

        `visit` tells apart the times that a radio is put up, and is the same when a run resumes.
        May raise `Redo`.
        """


class Redo(Exception):
    """The operator wants the previous stop measured again."""
