"""A mover that places simulated radios at once, and reports positions with any GPS error."""

import math
from dataclasses import replace

from radios.medium import draws
from radios.medium.medium import Medium
from sitemodel.antenna import Spot


class SimulatedMover:
    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        self._medium.place(radio, spot.xy_m, spot.height_m, visit)
        self._medium.mount(radio, spot.gain_db)
        settings = self._medium.settings
        if not settings.gps_error_m or self._medium.replay:
            return spot
        sigma_m = settings.gps_error_m / math.sqrt(2)
        x, y = (
            along_m + sigma_m * draws.normal(settings.seed, axis, radio, spot.xy_m, visit)
            for axis, along_m in zip(("GPS east", "GPS north"), spot.xy_m, strict=True)
        )
        return replace(spot, xy_m=(x, y), accuracy_m=settings.gps_error_m)
