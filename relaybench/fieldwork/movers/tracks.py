"""Where a radio is that never stops moving: by GPS, or on a simulated stroll."""

import math
import time
from dataclasses import replace
from typing import Protocol

import numpy as np

from radios.medium.medium import Medium
from relaybench.fieldwork.movers.gps import Gps
from relaybench.fieldwork.movers.gps_prompt import located
from relaybench.fieldwork.movers.mover import WALKING_M_S
from sitemodel.geometry.area import Area
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.spot import Spot

_STEP_S = 5.0
_GPS_ERROR_M = 3.0


class Track(Protocol):
    @property
    def elapsed_s(self) -> float: ...

    def position(self) -> Spot | None:
        """Where the radio is now. None if that is not known."""


class GpsTrack:
    def __init__(self, gps: Gps, origin: Origin, height_m: float, gain_db: float = 0.0) -> None:
        self._gps, self._origin, self._antenna = gps, origin, Spot((0.0, 0.0), height_m, gain_db)
        self._started_s = time.monotonic()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started_s

    def position(self) -> Spot | None:
        fix = self._gps.fix()
        return located(self._antenna, fix, self._origin) if fix else None


class SimulatedTrack:
    """Straight lines between random points of the area, seen through a receiver's error."""

    def __init__(self, medium: Medium, radio: str, start: Spot, area: Area, seed: int) -> None:
        self._medium, self._radio, self._start = medium, radio, start
        grid_m = area.grid(30, 30)
        self._goals_m = np.vstack([start.xy_m, grid_m[area.contains(grid_m)]])
        self._random = np.random.default_rng(seed)
        self._xy_m = self._goal_m = np.array(start.xy_m)
        self.elapsed_s = 0.0

    def position(self) -> Spot | None:
        self._step(WALKING_M_S * _STEP_S)
        self.elapsed_s += _STEP_S
        self._medium.place(self._radio, list(self._xy_m), self._start.height_m, int(self.elapsed_s))
        x_m, y_m = self._xy_m + self._random.normal(0, _GPS_ERROR_M / math.sqrt(2), 2)
        return replace(self._start, xy_m=(float(x_m), float(y_m)), accuracy_m=_GPS_ERROR_M)

    def _step(self, length_m: float) -> None:
        left_m = math.dist(self._xy_m, self._goal_m)
        if left_m > length_m:
            self._xy_m = self._xy_m + (self._goal_m - self._xy_m) * length_m / left_m
        else:
            self._xy_m, self._goal_m = self._goal_m, self._random.choice(self._goals_m)
