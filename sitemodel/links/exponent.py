"""Log-distance models: level = A − exponent · 10·log10(d), with independent shadowing per link."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray, IntArray, StrArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.links.devices import Offsets
from sitemodel.links.model import LinkModel, Prediction, TransmitPower
from sitemodel.links.pairs import distinct_pairs, in_blocks
from sitemodel.links.terms import Diffraction, StoredTerm
from sitemodel.quantities import USUAL_FREQUENCY_HZ, NonNegative
from sitemodel.terrain.elevation import Elevation

_RANGES_M = np.geomspace(1, 1e7, 1401)
_LEAST_EXPONENT = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class LogDistance(LinkModel):
    """The mean is linear in its `weights`, whose columns are the `design`."""

    level_at_1m: float
    """A: at the model's own power, between antennas of 0 dB on average radios."""
    terms: tuple[StoredTerm, ...] = ()
    senders: Offsets = field(default_factory=Offsets)
    receivers: Offsets = field(default_factory=Offsets)
    shadowing_db: NonNegative = 0.0
    """The spread of links' means about the trend."""
    direction_db: NonNegative = 0.0
    """The further spread of one direction, on one channel, about its link's mean."""
    fading_db: NonNegative = 0.0
    """The spread of readings about their link's mean."""
    covariance: FloatArray = field(default_factory=lambda: np.zeros((2, 2)))
    """Of the errors in the weights."""

    @abstractmethod
    def _exponents(self, paths: Paths) -> FloatArray | float: ...

    @abstractmethod
    def _lowest_exponent(self) -> float: ...

    @abstractmethod
    def _with_exponents(self, weights: FloatArray) -> Self: ...

    @abstractmethod
    def _exponent_weights(self) -> FloatArray: ...

    @property
    def weights(self) -> FloatArray:
        terms = (term.weights for term in self.terms)
        return np.concatenate([[self.level_at_1m], self._exponent_weights(), *terms])

    def _ground_columns(self, paths: Paths) -> FloatArray:
        return -paths.distance_db[:, None]

    def design(self, paths: Paths) -> FloatArray:
        """The columns of A, of the exponent or exponents, and of each term."""
        ours = [np.ones((len(paths), 1)), self._ground_columns(paths)]
        return np.hstack(ours + [term.columns(paths) for term in self.terms])

    def with_weights(self, weights: FloatArray, **changes: Any) -> Self:
        terms: list[StoredTerm] = []
        for term in reversed(self.terms):
            weights, own = np.split(weights, [-len(term.weights)])
            terms.insert(0, replace(term, weights=own))
        model = self._with_exponents(weights[1:])
        return replace(model, level_at_1m=float(weights[0]), terms=tuple(terms), **changes)

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        gains_db = paths.tx.gain_db + paths.rx.gain_db + self.conditions.extra_power_db(power_dbm)
        level = self.level_at_1m + gains_db - self._exponents(paths) * paths.distance_db
        for term in self.terms:
            level += term.level_db(paths)
        for offsets, ends in ((self.senders, paths.tx), (self.receivers, paths.rx)):
            if ends.device is not None:
                level += offsets.level_db(ends)
        return level

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        variance = in_blocks(lambda part: self.weight_variance(self.design(part)), paths)
        return self.prediction(paths, self.level(paths, power_dbm), variance + self.shadowing_db**2)

    def prediction(self, paths: Paths, level: FloatArray, variance: FloatArray) -> Prediction:
        """From the variance that belongs to the ground, whichever radios stand on it."""
        link_sigma_db = np.sqrt(variance + self.radio_variance(paths))
        sigma_db = np.hypot(link_sigma_db, self.fading_db)
        delivery = self._expected_delivery(level, link_sigma_db)
        return Prediction(level, sigma_db, link_sigma_db, delivery, self._extrapolated(paths))

    def weight_variance(self, design: FloatArray) -> FloatArray:
        return np.asarray(np.einsum("ij,ij->i", design @ self.covariance, design))

    def radio_variance(self, paths: Paths) -> FloatArray:
        devices = self.senders.variance(paths.tx) + self.receivers.variance(paths.rx)
        return np.asarray(devices + self.direction_db**2)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        margin_db = self.level_at_1m + self.conditions.extra_power_db(power_dbm)[0] - threshold
        slope_db = 10 * max(self._lowest_exponent(), _LEAST_EXPONENT)
        if not self.terms:
            return float(10 ** np.clip(margin_db / slope_db, 0, 9))
        margins_db = margin_db + sum(term.most_db(_RANGES_M) for term in self.terms)
        reached = np.flatnonzero(margins_db >= slope_db * np.log10(_RANGES_M))
        return float(_RANGES_M[min(reached.max(initial=-2) + 2, len(_RANGES_M) - 1)])

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        weights = rng.multivariate_normal(np.zeros(len(self.covariance)), self.covariance, count)
        first, pair = distinct_pairs(paths)
        shadowing = rng.normal(0, self.shadowing_db, (count, len(first)))[:, pair]
        radios = rng.normal(0, np.sqrt(self.radio_variance(paths)), (count, len(paths)))
        return self.level(paths, power_dbm) + weights @ self.design(paths).T + shadowing + radios

    def seen_from(self, origin: Origin | None) -> Self:
        if origin is None or self.conditions.origin in (None, origin):
            return self
        terms = tuple(term.seen_from(origin) for term in self.terms)
        return replace(self, terms=terms, conditions=replace(self.conditions, origin=origin))

    def over(self, elevation: Elevation) -> Self:
        """A fitted model keeps its diffraction weight. One written in the site gets 1."""
        if self.fit or self.diffraction:
            return self.on_elevation(elevation)
        frequency_hz = self.conditions.frequency_hz or USUAL_FREQUENCY_HZ
        term = Diffraction(weights=np.ones(1), frequency_hz=frequency_hz, elevation=elevation)
        return replace(self, terms=(*self.terms, term), covariance=np.pad(self.covariance, (0, 1)))

    def on_elevation(self, elevation: Elevation) -> Self:
        """With its diffraction term, if it has one, over this ground."""
        old = self.diffraction
        terms = (replace(old, elevation=elevation) if old and t is old else t for t in self.terms)
        return replace(self, terms=tuple(terms))

    @property
    def log_distance(self) -> Self:
        return self

    @property
    def diffraction(self) -> Diffraction | None:
        return next((term for term in self.terms if isinstance(term, Diffraction)), None)

    def _extrapolated(self, paths: Paths) -> BoolArray:
        beyond = self.conditions.beyond_survey(paths)
        for term in self.terms:
            beyond |= term.unknown(paths)
        return beyond


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleExponent(LogDistance):
    kind: Literal["single"] = "single"
    exponent: float

    def _exponents(self, paths: Paths) -> float:
        return self.exponent

    def _lowest_exponent(self) -> float:
        return self.exponent

    def _exponent_weights(self) -> FloatArray:
        return np.array([self.exponent])

    def _with_exponents(self, weights: FloatArray) -> Self:
        return replace(self, exponent=float(weights[0]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Zones:
    """The cells of a fitted map that share an exponent: each cell alone, or a land-cover class."""

    of_cell: IntArray
    crossed: BoolArray
    """For each zone. One that no measured path crossed has only its neighbours to go by."""
    names: StrArray | None = None
    """Of land-cover classes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ExponentMap(LogDistance):
    """A path takes the mean exponent of the cells that it crosses, weighted by length.

    The weights of a fitted map are a site-wide exponent and each zone's departure from it.
    """

    kind: Literal["map"] = "map"
    exponents: CellMap
    zones: Zones | None = None

    @property
    def is_spatial(self) -> bool:
        return True

    def shares(self, paths: Paths) -> FloatArray:
        """The part of each path that lies in each zone; all 0 if it is not known where it runs."""
        assert self.zones is not None
        a_m, b_m, count = paths.tx.xy_m, paths.rx.xy_m, len(self.zones.crossed)
        shares = self.exponents.shares_along(a_m, b_m, self.zones.of_cell, count)
        return np.nan_to_num(shares, copy=False)

    def seen_from(self, origin: Origin | None) -> Self:
        if origin is None or self.conditions.origin in (None, origin):
            return self
        assert self.conditions.origin is not None
        corners = np.reshape(self.exponents.bounds, (2, 2))
        bounds = Bounds(*origin.reproject(corners, self.conditions.origin).ravel().tolist())
        return replace(super().seen_from(origin), exponents=replace(self.exponents, bounds=bounds))

    def _exponents(self, paths: Paths) -> FloatArray:
        along = self.exponents.mean_along(paths.tx.xy_m, paths.rx.xy_m)
        along[np.isnan(along)] = self.exponents.values.mean()
        return along

    def _lowest_exponent(self) -> float:
        return float(self.exponents.values.min())

    def _ground_columns(self, paths: Paths) -> FloatArray:
        whole = super()._ground_columns(paths)
        return whole if self.zones is None else np.hstack([whole, whole * self.shares(paths)])

    def _exponent_weights(self) -> FloatArray:
        assert self.zones is not None
        departures, whole = np.zeros(len(self.zones.crossed)), self.exponents.values.mean()
        departures[self.zones.of_cell] = self.exponents.values - whole
        return np.append(whole, departures)

    def _with_exponents(self, weights: FloatArray) -> Self:
        assert self.zones is not None
        values = weights[0] + weights[1:][self.zones.of_cell]
        return replace(self, exponents=replace(self.exponents, values=values))

    def _extrapolated(self, paths: Paths) -> BoolArray:
        beyond = super()._extrapolated(paths)
        if self.zones is None:
            return beyond
        guessed = ~self.zones.crossed[self.zones.of_cell]
        unknown = replace(self.exponents, values=guessed.astype(float))
        return np.asarray(beyond | (unknown.mean_along(paths.tx.xy_m, paths.rx.xy_m) != 0))
