"""The mover of simulated radios."""

from radios.medium.medium import Medium
from relaybench.movers.mover import Spot


class SimulatedMover:
    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        self._medium.place(radio, spot.xy_m, spot.height_m, visit)
        return spot
