"""The `Mover` interface, which puts a radio at a position, and the pace assumed for a person."""

from typing import Protocol

from sitemodel.antenna import Spot

WALKING_M_S = 1.2
SETTING_UP_S = 20.0
"""The time to set up a radio after arriving at its position."""


class Mover(Protocol):
    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        """Put a radio at a spot. Returns where it really is, or None if the spot is out of reach.

        `visit` identifies this placing of the radio, and is the same when a run resumes. It may
        raise `Redo`.
        """


class Redo(Exception):
    """The operator wants the previous stop measured again."""
