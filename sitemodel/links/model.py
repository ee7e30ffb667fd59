"""The link model seam. Planning, verifying and reporting ask a model nothing but this."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.curves.fits import CurveFit
from sitemodel.curves.satisfaction import SatisfactionCurve
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.reception import Reception
from sitemodel.links.summary import FitSummary
from sitemodel.links.terms import Diffraction
from sitemodel.quantities import LevelUnit
from sitemodel.terrain.elevation import Elevation

TransmitPower = float | FloatArray | None
"""In dBm, one for all paths or one each. None or NaN is the power that the model holds for."""

_DISTANCE_SLACK, _HEIGHT_SLACK = 1.05, 1.25


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What a model holds for. None or empty means that its data did not say."""

    unit: LevelUnit = "dBm"
    power_dbm: float | None = None
    power_levels_dbm: tuple[float, ...] = ()
    frequency_hz: float | None = None
    heights_m: tuple[float, float] | None = None
    """The lowest and the highest antenna."""
    distances_m: tuple[float, float] | None = None
    """The shortest and the longest link that was heard."""
    origin: Origin | None = None

    def extra_power_db(self, power_dbm: TransmitPower) -> FloatArray:
        """How much stronger than the model's own power; 0 where either is unknown."""
        if power_dbm is None or self.power_dbm is None:
            return np.zeros(1)
        return np.asarray(np.nan_to_num(np.atleast_1d(power_dbm) - self.power_dbm))

    def beyond_survey(self, paths: Paths) -> BoolArray:
        """Which paths have a length or an antenna height unlike any that was measured."""
        beyond = _outside(paths.distance_m, self.distances_m, _DISTANCE_SLACK)
        for ends in (paths.tx, paths.rx):
            beyond |= _outside(ends.height_m, self.heights_m, _HEIGHT_SLACK)
        return beyond


def _outside(values: FloatArray, span: tuple[float, float] | None, slack: float) -> BoolArray:
    low, high = span or (-np.inf, np.inf)
    return (values < low / slack) | (values > high * slack)


@dataclass(frozen=True, eq=False)
class Prediction:
    level: FloatArray
    """The mean, heard or not, in the model's unit. NaN from a disk."""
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


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkModel(ABC):
    conditions: Conditions = field(default_factory=Conditions)
    delivery: DeliveryCurve | None = None
    reception: Reception = field(default_factory=Reception)
    satisfaction: SatisfactionCurve | None = None
    fit: FitSummary | None = None
    """Where it came from; None for a model written in the site."""
    delivery_fit: CurveFit | None = None
    satisfaction_fit: CurveFit | None = None

    @abstractmethod
    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        """The mean level alone, which is much cheaper than `predict`."""

    @abstractmethod
    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        """The mean level with its uncertainty."""

    @abstractmethod
    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        """A distance beyond which no mean level reaches the threshold, with 0 dB antennas."""

    @abstractmethod
    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """`count` rows, each a joint draw of the mean levels of all the paths."""

    def measured(self, paths: Paths) -> BoolArray:
        """Which of the paths the model knows from their own measurement, not by prediction."""
        return np.zeros(len(paths), bool)

    def seen_from(self, origin: Origin | None) -> "LinkModel":
        """The same model, for paths whose positions are measured from another origin."""
        return self

    def over(self, elevation: Elevation) -> "LinkModel":
        """The same model, with its diffraction loss computed over this ground."""
        return self

    @property
    def radii_m(self) -> tuple[float, float] | None:
        """The link radius and the service radius, if the model has those in place of levels."""
        return None

    @property
    def has_levels(self) -> bool:
        return self.radii_m is None

    @property
    def is_spatial(self) -> bool:
        """Whether a level depends on where the path lies, and not only on its length."""
        return False

    @property
    def knows_links(self) -> bool:
        """Whether it keeps measured links, and gives those their measured level."""
        return False

    @property
    def fitted(self) -> "LinkModel":
        """The model as it was fitted, without any measured links that were added later."""
        return self

    @property
    def log_distance(self) -> "LinkModel | None":
        """Its log-distance law alone, without learnt shadowing. None if it has no such law."""
        return None

    @property
    def diffraction(self) -> Diffraction | None:
        """Its term for diffraction over hills, if it has one."""
        return self.log_distance.diffraction if self.log_distance else None

    @property
    def simulated(self) -> bool:
        fits = (self.fit, self.delivery_fit, self.satisfaction_fit)
        return any(fit is not None and fit.simulated for fit in fits)

    def _expected_delivery(self, level: FloatArray, link_sigma_db: FloatArray) -> FloatArray:
        """The delivery curve, averaged over what the link's mean may be."""
        if self.delivery is None:
            return np.full(len(level), np.nan)
        return self.delivery.averaged(level, link_sigma_db)
