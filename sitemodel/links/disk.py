"""The disk model: a link works within a radius and nowhere else. It has no signal levels."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import TOLERANCE_M
from sitemodel.geometry.paths import Paths
from sitemodel.links.model import LinkModel, Prediction, TransmitPower
from sitemodel.quantities import Positive


@dataclass(frozen=True, kw_only=True, eq=False)
class Disk(LinkModel):
    kind: Literal["disk"] = "disk"
    service_radius_m: Positive
    """The range from a base or relay to a user."""
    link_radius_m: Positive
    """The range between relays and bases."""
    is_thread_safe = True

    @property
    def radii_m(self) -> tuple[float, float]:
        return self.link_radius_m, self.service_radius_m

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        return np.full(len(paths), np.nan)

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        unknown = self.level(paths)
        within = paths.distance_m <= self.link_radius_m + TOLERANCE_M
        return Prediction(
            unknown, unknown, unknown, within.astype(float), np.zeros(len(paths), bool)
        )

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return max(self.service_radius_m, self.link_radius_m)

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        return np.full((count, len(paths)), np.nan)
