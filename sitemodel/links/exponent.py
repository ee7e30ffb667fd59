"""Log-distance models: level = A − exponent · 10·log10(d), with independent shadowing per link."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.paths import Paths
from sitemodel.links.model import LinkModel, Prediction, TransmitPower
from sitemodel.quantities import NonNegative


@dataclass(frozen=True, kw_only=True, eq=False)
class LogDistance(LinkModel):
    level_at_1m: float
    """A: at the model's own power, between antennas of 0 dB."""
    shadowing_db: NonNegative = 0.0
    """The spread of links' means about the trend."""
    fading_db: NonNegative = 0.0
    """The spread of readings about their link's mean."""
    covariance: FloatArray = field(default_factory=lambda: np.zeros((2, 2)))
    """Of the errors in A and in the exponent."""

    @abstractmethod
    def _exponents(self, paths: Paths) -> FloatArray | float: ...

    @abstractmethod
    def _lowest_exponent(self) -> float: ...

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        gains_db = paths.tx.gain_db + paths.rx.gain_db + self.conditions.extra_power_db(power_dbm)
        return self.level_at_1m + gains_db - self._exponents(paths) * paths.distance_db

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        level, design = self.level(paths, power_dbm), _design(paths)
        trend_variance = np.einsum("ij,jk,ik->i", design, self.covariance, design)
        link_sigma_db = np.sqrt(self.shadowing_db**2 + trend_variance)
        delivery = self._expected_delivery(level, link_sigma_db)
        longest_m = np.inf if self.fit is None else self.fit.distance_m.max()
        sigma_db = np.hypot(link_sigma_db, self.fading_db)
        return Prediction(level, sigma_db, link_sigma_db, delivery, paths.distance_m > longest_m)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        margin_db = self.level_at_1m + self.conditions.extra_power_db(power_dbm)[0] - threshold
        decades = margin_db / (10 * max(self._lowest_exponent(), 1e-3))
        return float(10 ** np.clip(decades, 0, 9))

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        trend = rng.multivariate_normal(np.zeros(2), self.covariance, count) @ _design(paths).T
        shadowing = rng.normal(0, self.shadowing_db, (count, len(paths)))
        return self.level(paths, power_dbm) + trend + shadowing


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleExponent(LogDistance):
    kind: Literal["single"] = "single"
    exponent: float

    def _exponents(self, paths: Paths) -> float:
        return self.exponent

    def _lowest_exponent(self) -> float:
        return self.exponent


@dataclass(frozen=True, kw_only=True, eq=False)
class ExponentMap(LogDistance):
    """A path takes the mean exponent of the cells that it crosses, weighted by length."""

    kind: Literal["map"] = "map"
    exponents: CellMap

    def _exponents(self, paths: Paths) -> FloatArray:
        return self.exponents.mean_along(paths.tx.xy_m, paths.rx.xy_m)

    def _lowest_exponent(self) -> float:
        return float(self.exponents.values.min())


def _design(paths: Paths) -> FloatArray:
    return np.column_stack([np.ones(len(paths)), -paths.distance_db])
