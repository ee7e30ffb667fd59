"""Optional regression terms of a log-distance model. Each is some design columns times weights.

A new term needs a class here, a place in `StoredTerm`, and a prior in `calibration.priors`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.quantities import DEFAULT_HEIGHT_M, SPEED_OF_LIGHT_M_S, Frequency, Positive
from sitemodel.terrain.elevation import Elevation

_LOWEST_ANTENNA_M = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class Term(ABC):
    weights: FloatArray
    """The fitted weights; before a fit, their prior means."""

    @abstractmethod
    def columns(self, paths: Paths) -> FloatArray:
        """The term's design matrix, in dB: a row for each path and a column for each weight."""

    @abstractmethod
    def most_db(self, distance_m: FloatArray) -> FloatArray:
        """The most that the term adds to any path of each length."""

    def level_db(self, paths: Paths) -> FloatArray:
        return self.columns(paths) @ self.weights


@dataclass(frozen=True, kw_only=True, eq=False)
class Heights(Term):
    """The effect of antenna height: the two-ray loss beyond the break point, and 10·log10(height).

    A path's height is the geometric mean of its antennas'. Both columns are 0 at `typical_m`, so a
    survey at one height leaves the weights at their prior: other heights then widen a prediction
    without moving it. The gain is capped at that of the best height that was surveyed.
    """

    kind: Literal["heights"] = "heights"
    typical_m: Positive
    surveyed_m: tuple[Positive, Positive]
    frequency_hz: Frequency

    @staticmethod
    def of(tx: Ends, rx: Ends) -> FloatArray:
        low = _LOWEST_ANTENNA_M
        return np.asarray(np.sqrt(np.maximum(tx.height_m, low) * np.maximum(rx.height_m, low)))

    def columns(self, paths: Paths) -> FloatArray:
        return np.column_stack(self._columns(paths.distance_m, self._height_m(paths)))

    def most_db(self, distance_m: FloatArray) -> FloatArray:
        low_db, high_db = (self._gain_db(distance_m, height_m) for height_m in self.surveyed_m)
        return np.asarray(np.maximum(np.maximum(low_db, high_db), 0))

    def level_db(self, paths: Paths) -> FloatArray:
        if not self.weights.any():
            return np.zeros(len(paths))
        gain_db = self._gain_db(paths.distance_m, self._height_m(paths))
        return np.asarray(np.minimum(gain_db, self.most_db(paths.distance_m)))

    def _height_m(self, paths: Paths) -> FloatArray:
        height_m = self.of(paths.tx, paths.rx)
        return np.where(np.isnan(height_m), self.typical_m, height_m)

    def _gain_db(self, distance_m: FloatArray, height_m: FloatArray | float) -> FloatArray:
        two_ray_db, height_db = self._columns(distance_m, height_m)
        return np.asarray(self.weights[0] * two_ray_db + self.weights[1] * height_db)

    def _columns(
        self, distance_m: FloatArray, height_m: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        reach = (distance_m * (SPEED_OF_LIGHT_M_S / (4 * np.pi * self.frequency_hz))) ** 2
        two_ray = (1 + reach / self.typical_m**4) / (1 + reach / (height_m**2) ** 2)
        return 10 * np.log10(two_ray), 10 * np.log10(height_m / self.typical_m)


@dataclass(frozen=True, kw_only=True, eq=False)
class Bends(Term):
    """A linear spline in log distance that lets the law bend. It is flat beyond its end knots."""

    kind: Literal["bends"] = "bends"
    knots_m: FloatArray
    spread_db: Positive

    def columns(self, paths: Paths) -> FloatArray:
        knots = np.arange(len(self.weights), dtype=float)
        at = self._at(paths.distance_m, knots)
        return np.asarray(np.maximum(1 - np.abs(at - knots[:, None]), 0).T)

    def most_db(self, distance_m: FloatArray) -> FloatArray:
        return self._at(distance_m, self.weights)

    def level_db(self, paths: Paths) -> FloatArray:
        return self._at(paths.distance_m, self.weights)

    def _at(self, distance_m: FloatArray, weights: FloatArray) -> FloatArray:
        logs = np.log(np.maximum(distance_m, self.knots_m[0]))
        return np.asarray(np.interp(logs, np.log(self.knots_m), weights))


@dataclass(frozen=True, kw_only=True, eq=False)
class Diffraction(Term):
    """The Bullington diffraction loss over the ground, times one weight, which is floored at 0."""

    kind: Literal["diffraction"] = "diffraction"
    frequency_hz: Frequency
    usual_height_m: Positive = DEFAULT_HEIGHT_M
    """The height assumed for an antenna whose own is unknown."""
    usual_db: float = 0.0
    """The loss assumed for a path over unknown ground: the survey's mean."""
    elevation: Elevation

    @property
    def weight(self) -> float:
        return max(float(self.weights[0]), 0.0)

    def loss_db(self, paths: Paths) -> FloatArray:
        """The diffraction loss of each path before weighting, or NaN over unknown ground."""
        tx, rx = (
            replace(ends, height_m=np.nan_to_num(ends.height_m, nan=self.usual_height_m))
            for ends in (paths.tx, paths.rx)
        )
        return self.elevation.diffraction_db(replace(paths, tx=tx, rx=rx), self.frequency_hz)

    def columns(self, paths: Paths) -> FloatArray:
        return -np.nan_to_num(self.loss_db(paths), nan=self.usual_db)[:, None]

    def most_db(self, distance_m: FloatArray) -> FloatArray:
        return np.zeros(len(distance_m))

    def level_db(self, paths: Paths) -> FloatArray:
        return self.weight * self.columns(paths)[:, 0]

    def off_grid(self, paths: Paths) -> BoolArray:
        tx_m, rx_m = (self.elevation.ground_at(ends.xy_m) for ends in (paths.tx, paths.rx))
        return np.asarray(np.isnan(tx_m + rx_m))


StoredTerm = Heights | Bends | Diffraction
