"""Satisfaction curves: a user's score, 0 to 100, at a given distance or level from its source."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import Positive

Against = Literal["distance", "level"]


@dataclass(frozen=True, kw_only=True)
class PowerLawCurve:
    """Satisfaction at distance d: 100·(1 − (d / radius_m)^power), and 0 beyond `radius_m`."""

    kind: Literal["power law"] = "power law"
    against: Literal["distance"] = "distance"
    radius_m: Positive
    power: Positive = 4.0

    def __call__(self, distance_m: FloatArray) -> FloatArray:
        return 100 * np.maximum(0.0, 1 - (distance_m / self.radius_m) ** self.power)


@dataclass(frozen=True, kw_only=True)
class LogisticCurve:
    """Logistic satisfaction, which falls with distance (in metres) or rises with level (in dB)."""

    kind: Literal["logistic"] = "logistic"
    against: Against
    midpoint: float
    width: Positive
    ceiling: Positive = 100.0

    def __call__(self, x: FloatArray) -> FloatArray:
        rise = np.tanh((x - self.midpoint) / (2 * self.width))
        return np.asarray(self.ceiling / 2 * (1 + rise if self.against == "level" else 1 - rise))


@dataclass(frozen=True, kw_only=True, eq=False)
class TableCurve:
    """Satisfaction interpolated linearly between the given points, and constant beyond them."""

    kind: Literal["table"] = "table"
    against: Against
    x: FloatArray
    points: FloatArray

    def __call__(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.interp(x, self.x, self.points))


SatisfactionCurve = PowerLawCurve | LogisticCurve | TableCurve
"""Any satisfaction curve. Call it with distances or with levels, as its `against` says."""
