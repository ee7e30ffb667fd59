"""The mover seam."""

from typing import Protocol

from sitemodel.geometry.spot import Spot

WALKING_M_S = 1.2
SETTING_UP_S = 20.0
"""To stand a radio at a point, once there."""


class Mover(Protocol):
    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        """Put a radio at a spot. Returns where it really is, or None if the spot is out of reach.

        `visit` tells apart the times that a radio is put up, and is the same when a run resumes.
        May raise `Redo`.
        """


class Redo(Exception):
    """The operator wants the previous stop measured again."""
