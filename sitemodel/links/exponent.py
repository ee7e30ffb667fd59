"""Log-distance path loss with log-normal shadowing that is independent for each link.

The mean level at d metres is A − n·10·log10(d), where A is the level at 1 m and n is the exponent.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray, IntArray, StrArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.links.devices import Offsets
from sitemodel.links.model import LevelFloor, LinkModel, Prediction, TransmitPower, TwoWayLevels
from sitemodel.links.pairs import distinct_pairs, in_blocks
from sitemodel.links.terms import Diffraction, StoredTerm
from sitemodel.quantities import USUAL_FREQUENCY_HZ, NonNegative
from sitemodel.terrain.elevation import Elevation

_RANGES_M = np.geomspace(1, 1e7, 1401)
_LEAST_EXPONENT = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class LogDistance(LinkModel):
    """A log-distance model. Its mean level is `design(paths) @ weights`, plus known gains."""

    level_at_1m: float
    """The level at 1 m, at the model's own power, between 0 dB antennas on average radios."""
    terms: tuple[StoredTerm, ...] = ()
    senders: Offsets = field(default_factory=Offsets)
    receivers: Offsets = field(default_factory=Offsets)
    shadowing_db: NonNegative = 0.0
    """The standard deviation of links' mean levels about the law."""
    direction_db: NonNegative = 0.0
    """The standard deviation of one direction, on one channel, about its link's mean."""
    fading_db: NonNegative = 0.0
    """The standard deviation of single readings about their link's mean."""
    covariance: FloatArray = field(default_factory=lambda: np.zeros((2, 2)))
    """The covariance of the errors in `weights`."""
    is_thread_safe = True

    @abstractmethod
    def _path_loss_db(self, paths: Paths) -> FloatArray: ...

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

    def _exponent_columns(self, paths: Paths) -> FloatArray:
        return -paths.distance_db[:, None]

    def design(self, paths: Paths) -> FloatArray:
        """The design matrix: columns for the level at 1 m, each exponent, and each term."""
        ours = [np.ones((len(paths), 1)), self._exponent_columns(paths)]
        return np.hstack(ours + [term.columns(paths) for term in self.terms])

    def with_weights(self, weights: FloatArray, **changes: Any) -> Self:
        terms: list[StoredTerm] = []
        for term in reversed(self.terms):
            weights, own = np.split(weights, [-len(term.weights)])
            terms.insert(0, replace(term, weights=own))
        model = self._with_exponents(weights[1:])
        return replace(model, level_at_1m=float(weights[0]), terms=tuple(terms), **changes)

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        gains_db = self.conditions.gain_offset_db(paths, power_dbm)
        level = self.level_at_1m + gains_db - self._path_loss_db(paths)
        for term in self.terms:
            level += term.level_db(paths)
        for offsets, ends in ((self.senders, paths.tx), (self.receivers, paths.rx)):
            if ends.device is not None:
                level += offsets.level_db(ends)
        return level

    def unobstructed_level(self, paths: Paths) -> FloatArray:
        """The level without diffraction: an upper bound that needs no profile of the ground."""
        terms = tuple(term for term in self.terms if term is not self.diffraction)
        return replace(self, terms=terms).level(paths)

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        return self.prediction(
            paths, self.level(paths, power_dbm), in_blocks(self._variance, paths)
        )

    def _variance(self, paths: Paths) -> FloatArray:
        return self.weight_variance(self.design(paths)) + self.shadowing_db**2

    def both_ways(
        self, paths: Paths, out_dbm: TransmitPower, back_dbm: TransmitPower, floor: LevelFloor
    ) -> TwoWayLevels:
        """The law is reciprocal: between unnamed radios, directions differ only by their power."""
        if paths.has_devices:
            return super().both_ways(paths, out_dbm, back_dbm, floor)
        level = self.level(paths) + self.conditions.power_offsets_db(out_dbm, back_dbm)
        return self.two_way(paths, level, floor, self.shadowing_db**2, self._variance)

    def two_way(
        self,
        paths: Paths,
        level: FloatArray,
        floor: LevelFloor,
        least_variance: FloatArray | float,
        variance_of: Callable[[Paths], FloatArray],
    ) -> TwoWayLevels:
        """Add standard deviations to two rows of levels, for the paths that may reach the floor.

        Between unnamed radios the variance is the same both ways, so it is computed once.
        """
        added = self.radio_variance(paths.take(slice(1))).sum() + (self.multipath_db or 0) ** 2
        under = level.min(axis=0) < floor.level + floor.sigmas * np.sqrt(least_variance + added)
        rows, sigma_db = np.flatnonzero(~under), np.zeros(level.shape)
        sigma_db[:, rows] = np.sqrt(in_blocks(variance_of, paths.take(rows)) + added)
        return TwoWayLevels(np.where(under, -np.inf, level), sigma_db)

    def prediction(self, paths: Paths, level: FloatArray, variance: FloatArray) -> Prediction:
        """A `Prediction` from a mean and variance, plus device and link-direction variance."""
        link_sigma_db = np.sqrt(
            variance + self.radio_variance(paths) + (self.multipath_db or 0) ** 2
        )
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
        radios = self.radio_errors(paths, pair, count, rng)
        return self.level(paths, power_dbm) + weights @ self.design(paths).T + shadowing + radios

    def radio_errors(
        self, paths: Paths, pair: IntArray, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the errors of devices, directions and multipath. `pair` numbers each path's link."""
        errors = rng.normal(0, np.sqrt(self.radio_variance(paths)), (count, len(paths)))
        if self.multipath_db:
            errors += rng.normal(0, self.multipath_db, (count, pair.max(initial=0) + 1))[:, pair]
        return errors

    def with_multipath(self, multipath_db: float, channels: float) -> Self:
        """Also take out of the shadowing the multipath that was left in the links' means."""
        left = min(multipath_db**2 / channels, 0.75 * self.shadowing_db**2)
        return replace(self.widened(-left), multipath_db=multipath_db)

    def seen_from(self, origin: Origin | None) -> Self:
        if origin is None or self.conditions.origin in (None, origin):
            return self
        model = replace(self, conditions=replace(self.conditions, origin=origin))
        term = self.diffraction
        return model.on_elevation(term.elevation.seen_from(origin)) if term else model

    def over(self, elevation: Elevation) -> Self:
        """The model on this terrain. An unfitted one gains any missing diffraction, weight 1."""
        if self.fit or self.diffraction:
            return self.on_elevation(elevation)
        frequency_hz = self.conditions.frequency_hz or USUAL_FREQUENCY_HZ
        term = Diffraction(weights=np.ones(1), frequency_hz=frequency_hz, elevation=elevation)
        return replace(self, terms=(*self.terms, term), covariance=np.pad(self.covariance, (0, 1)))

    def on_elevation(self, elevation: Elevation) -> Self:
        """The same model, with the elevation of its diffraction term, if it has one, replaced."""
        old = self.diffraction
        terms = (replace(old, elevation=elevation) if old and t is old else t for t in self.terms)
        return replace(self, terms=tuple(terms))

    def widened(self, variance: float) -> Self:
        """The same model, with this variance (dB²) added to that of each link's own shadowing."""
        return replace(self, shadowing_db=float(np.sqrt(self.shadowing_db**2 + variance)))

    @property
    def is_consistent(self) -> bool:
        radios = self.senders, self.receivers
        named = all(r.names.shape == r.offset_db.shape == r.sigma_db.shape for r in radios)
        columns = 1 + self._exponent_weights().size + sum(term.weights.size for term in self.terms)
        return named and self.covariance.shape == (columns, columns)

    @property
    def log_distance(self) -> Self:
        return self

    @property
    def diffraction(self) -> Diffraction | None:
        return next((term for term in self.terms if isinstance(term, Diffraction)), None)

    def _extrapolated(self, paths: Paths) -> BoolArray:
        beyond = self.conditions.beyond_survey(paths)
        return beyond | term.off_grid(paths) if (term := self.diffraction) else beyond


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleExponent(LogDistance):
    kind: Literal["single"] = "single"
    exponent: float

    def _path_loss_db(self, paths: Paths) -> FloatArray:
        return self.exponent * paths.distance_db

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
    """Whether a measured path crossed each zone. If not, its exponent comes from the prior."""
    names: StrArray | None = None
    """The name of each zone, if the zones are land-cover classes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ExponentMap(LogDistance):
    """A log-distance model whose exponent is the length-weighted mean of the cells a path crosses.

    The weights of a fitted map are a site-wide exponent and each zone's departure from it.
    """

    kind: Literal["map"] = "map"
    exponents: CellMap
    zones: Zones | None = None
    is_spatial = True

    @property
    def is_consistent(self) -> bool:
        values, zones = self.exponents.values, self.zones
        if values.ndim != 2 or not values.size:
            return False
        zoned = zones is None or (
            zones.of_cell.shape == values.shape and are_indices(zones.of_cell, zones.crossed)
        )
        return zoned and super().is_consistent

    def shares(self, paths: Paths) -> FloatArray:
        """The part of each path that lies in each zone; all 0 if it is not known where it runs."""
        assert self.zones is not None
        a_m, b_m, count = paths.tx.xy_m, paths.rx.xy_m, len(self.zones.crossed)
        shares = self.exponents.shares_along(a_m, b_m, self.zones.of_cell, count)
        return np.nan_to_num(shares, copy=False)

    def seen_from(self, origin: Origin | None) -> Self:
        source, corners = self.conditions.origin, np.reshape(self.exponents.bounds, (2, 2))
        if origin is None or source is None or source == origin:
            return self
        bounds = Bounds(*origin.reproject(corners, source).ravel().tolist())
        return replace(super().seen_from(origin), exponents=replace(self.exponents, bounds=bounds))

    def _path_loss_db(self, paths: Paths) -> FloatArray:
        along = self.exponents.mean_along(paths.tx.xy_m, paths.rx.xy_m)
        along[np.isnan(along)] = self.exponents.values.mean()
        return along * paths.distance_db

    def _lowest_exponent(self) -> float:
        return float(self.exponents.values.min())

    def _exponent_columns(self, paths: Paths) -> FloatArray:
        whole = super()._exponent_columns(paths)
        return whole if self.zones is None else np.hstack([whole, whole * self.shares(paths)])

    def _exponent_weights(self) -> FloatArray:
        if self.zones is None:
            return np.array([self.exponents.values.mean()])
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
        known = unknown.mean_along(paths.tx.xy_m, paths.rx.xy_m) < 1e-9  # and not NaN
        return np.asarray(beyond | ~known)


Trend = SingleExponent | ExponentMap
"""A log-distance model of a kind that can be fitted and stored."""


def map_of(model: LinkModel | None) -> ExponentMap | None:
    """The model's map of path-loss exponents, if it has one."""
    trend = model and model.log_distance
    return trend if isinstance(trend, ExponentMap) else None


def are_indices(indices: IntArray, into: FloatArray | BoolArray) -> bool:
    """Whether there is at least one index, and all lie within the one-dimensional array `into`."""
    return bool(into.ndim == 1 and indices.size and 0 <= indices.min() <= indices.max() < into.size)
