"""The interface of link models. Planning, verifying and reporting use a model only through it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.curves.satisfaction import SatisfactionCurve
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.reception import Reception
from sitemodel.links.summary import CurveFit, FitSummary
from sitemodel.links.terms import Diffraction
from sitemodel.presenting import Presented
from sitemodel.quantities import LevelUnit
from sitemodel.terrain.elevation import Elevation

TransmitPower = float | FloatArray | None
"""Transmit power in dBm, for all paths or for each. None or NaN means the model's own power."""

_DISTANCE_SLACK, _HEIGHT_SLACK = 1.05, 1.25


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The conditions under which a model is valid. None or empty means that it is unknown."""

    unit: LevelUnit = "dBm"
    power_dbm: float | None = None
    power_levels_dbm: tuple[float, ...] = ()
    frequency_hz: float | None = None
    heights_m: tuple[float, float] | None = None
    """The heights of the lowest and the highest antenna that were surveyed."""
    distances_m: tuple[float, float] | None = None
    """The lengths of the shortest and the longest link that were heard."""
    origin: Origin | None = None

    def extra_power_db(self, power_dbm: TransmitPower) -> FloatArray:
        """By how many dB a transmit power exceeds the model's own; 0 where either is unknown."""
        if power_dbm is None or self.power_dbm is None:
            return np.zeros(1)
        return np.asarray(np.nan_to_num(np.atleast_1d(power_dbm) - self.power_dbm))

    def power_offsets_db(self, out_dbm: TransmitPower, back_dbm: TransmitPower) -> FloatArray:
        """The `extra_power_db` of two directions, as two rows."""
        return np.array(np.broadcast_arrays(*map(self.extra_power_db, (out_dbm, back_dbm))))

    def gain_offset_db(self, paths: Paths, power_dbm: TransmitPower) -> FloatArray:
        """What each path's antennas and power add to its level at the model's own power."""
        return paths.tx.gain_db + paths.rx.gain_db + self.extra_power_db(power_dbm)

    def beyond_survey(self, paths: Paths) -> BoolArray:
        """Which paths have a length or an antenna height unlike any that was measured."""
        beyond = _outside(paths.distance_m, self.distances_m, _DISTANCE_SLACK)
        for ends in (paths.tx, paths.rx):
            beyond |= _outside(ends.height_m, self.heights_m, _HEIGHT_SLACK)
        return beyond


def powers_of(power_dbm: TransmitPower, rows: IntArray) -> TransmitPower:
    """The transmit powers of some of the paths."""
    return power_dbm[rows] if isinstance(power_dbm, np.ndarray) else power_dbm


def _outside(values: FloatArray, span: tuple[float, float] | None, slack: float) -> BoolArray:
    low, high = span or (-np.inf, np.inf)
    return (values < low / slack) | (values > high * slack)


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a link model predicts, with an entry for each path."""

    level: FloatArray
    """The mean level in the model's unit, over packets heard or not. NaN from a disk model."""
    sigma_db: FloatArray
    """The standard deviation of one reading."""
    link_sigma_db: FloatArray
    """The standard deviation of the link's own mean."""
    delivery: FloatArray
    """The chance that a packet arrives. NaN if the model has no delivery curve."""
    extrapolated: BoolArray

    @property
    def reading(self) -> LevelDistribution:
        """The distribution of one packet's level."""
        return LevelDistribution(self.level, self.sigma_db)


class LevelFloor(NamedTuple):
    """The least mean level that is of interest: `level`, plus `sigmas` standard deviations."""

    level: float = -np.inf
    sigmas: float = 0.0


NO_FLOOR = LevelFloor()


class TwoWayLevels(NamedTuple):
    """Paths' mean levels and those means' standard deviations. Row 0 is out, and row 1 back."""

    level: FloatArray
    sigma_db: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkModel(Presented, ABC):
    """Predicts the received level of any path, and how uncertain that level is.

    `relaybench.fit` returns one, and `fit` then summarises what was found. A subclass must define
    `level`, `predict`, `range_m` and `sample`. The other members describe what a model can do, and
    have defaults.
    """

    conditions: Conditions = field(default_factory=Conditions)
    delivery: DeliveryCurve | None = None
    reception: Reception = field(default_factory=Reception)
    satisfaction: SatisfactionCurve | None = None
    fit: FitSummary | None = None
    """A summary of the fit that made the model; None for a model written in the site file."""
    delivery_fit: CurveFit | None = None
    satisfaction_fit: CurveFit | None = None
    multipath_db: float | None = None
    """The standard deviation of a link's level between channels, in a fit for `[change]`.

    Levels are then means over the channels, and every link's uncertainty includes this fading.
    """

    @abstractmethod
    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        """The mean level of each path, which is much cheaper to compute than `predict`."""

    @abstractmethod
    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        """The mean level of each path, with its uncertainty and its chance of delivery."""

    @abstractmethod
    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        """A distance beyond which no mean level reaches the threshold, with 0 dB antennas."""

    @abstractmethod
    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the mean levels of all the paths jointly, `count` times, as one row each."""

    def both_ways(
        self, paths: Paths, out_dbm: TransmitPower, back_dbm: TransmitPower, floor: LevelFloor
    ) -> TwoWayLevels:
        """Predict each path in both directions, at the power of each.

        A path that is under the `floor` either way may be given a level of −inf, to save time.
        """
        level, sigma_db = np.full((2, len(paths)), -np.inf), np.zeros((2, len(paths)))
        rows = np.arange(len(paths))
        if floor != NO_FLOOR:
            rows = rows[self.level(paths.reversed(), back_dbm) >= floor.level]
        if len(rows):
            for way, (some, dbm) in enumerate(((paths, out_dbm), (paths.reversed(), back_dbm))):
                found = self.predict(some.take(rows), powers_of(dbm, rows))
                level[way, rows], sigma_db[way, rows] = found.level, found.link_sigma_db
        return TwoWayLevels(level, sigma_db)

    def measured(self, paths: Paths) -> BoolArray:
        """Which of the paths the model knows from their own measurement, not by prediction."""
        return np.zeros(len(paths), bool)

    def seen_from(self, origin: Origin | None) -> "LinkModel":
        """The same model, for paths whose positions are measured from another origin."""
        return self

    def over(self, elevation: Elevation) -> "LinkModel":
        """The same model, with its diffraction loss computed over this ground."""
        return self

    def with_multipath(self, multipath_db: float, channels: float) -> "LinkModel":
        """The same model with this `multipath_db`. Its links were means over so many `channels`."""
        return replace(self, multipath_db=multipath_db)

    @property
    def radii_m(self) -> tuple[float, float] | None:
        """A disk model's ranges, relay to relay and relay to user. None for other models."""
        return None

    @property
    def has_levels(self) -> bool:
        return self.radii_m is None

    @property
    def is_spatial(self) -> bool:
        """Whether a level depends on where the path lies, and not only on its length."""
        return False

    @property
    def is_thread_safe(self) -> bool:
        """Whether several threads may ask it for predictions at once."""
        return False

    @property
    def knows_links(self) -> bool:
        """Whether the model stores measured links, and gives those their measured level."""
        return False

    @property
    def fitted(self) -> "LinkModel":
        """The model as it was fitted, without any measured links that were added later."""
        return self

    @property
    def log_distance(self) -> "LinkModel | None":
        """The model's log-distance path-loss law, without learnt shadowing; None if it has none."""
        return None

    @property
    def diffraction(self) -> Diffraction | None:
        """The model's term for diffraction over hills, if it has one."""
        return self.log_distance.diffraction if self.log_distance else None

    @property
    def is_consistent(self) -> bool:
        """Whether its arrays' shapes and indices agree. Compiled loops index them unchecked."""
        return True

    @property
    def simulated(self) -> bool:
        fits = (self.fit, self.delivery_fit, self.satisfaction_fit)
        return any(fit is not None and fit.simulated for fit in fits)

    def _expected_delivery(self, level: FloatArray, link_sigma_db: FloatArray) -> FloatArray:
        """The delivery ratio, averaged over the uncertainty in each link's mean level."""
        if self.delivery is None:
            return np.full(len(level), np.nan)
        return self.delivery.averaged(level, link_sigma_db)
