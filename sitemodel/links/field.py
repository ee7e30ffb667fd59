"""The field model: a log-distance trend, plus shadowing from a Gaussian process over links.

The mean is the exact posterior mean given the `basis` links. The variance is conditioned on the
inducing links, stored as `anchors`: all the links of a survey of up to 600, and otherwise a sample.
A sample overestimates the variance, so it is then rescaled to match held-out errors. The nugget is
the part of a link's shadowing that no other link shares. Costs are linear in the links used.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy import linalg

from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.links.exponent import Trend, are_indices
from sitemodel.links.kernel import Kernel, Singles
from sitemodel.links.model import LevelFloor, LinkModel, Prediction, TransmitPower, TwoWayLevels
from sitemodel.links.pairs import distinct_pairs, ends_of, in_blocks, pair_keys
from sitemodel.terrain.elevation import Elevation

_LANDMARKS = 600
_PANELS = 4
_HASHES = 2**16
_QUICK_BASIS = 300
"""With fewer basis links, a path's shadowing costs less than its diffraction loss."""
_SLOW_BASIS = 2000
"""With more, it pays to find each path's variance first, which rules out a third of them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Surveyed:
    """The surveyed links, with the estimated nugget of each (`own_db`): its unshared shadowing."""

    ends_m: FloatArray
    own_db: FloatArray
    sigma_db: FloatArray
    """An upper bound on the standard deviation of each link's predicted level."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Basis:
    """The surveyed links whose kernel functions, times `weights`, sum to the mean shadowing."""

    links: IntArray
    weights: FloatArray
    highest_db: float
    """A cap on the predicted shadowing, which gives the model a finite range."""


@dataclass(frozen=True, kw_only=True, eq=False)
class InducingLinks:
    """The surveyed links on which the predictive variance is conditioned, with their noise."""

    links: IntArray
    noise: FloatArray
    design: FloatArray
    """The trend's design matrix, with a row for each inducing link."""
    partial: bool = False
    """Whether the inducing links are only a sample of those that the mean is computed from."""
    rescaled: tuple[float, float] | None = None
    """A typical variance given only the inducing links, and its value given all the links."""


class _PosteriorFactors(NamedTuple):
    """Links in the kernel's form, with the two low-rank factors of their posterior covariance."""

    links: Singles
    explained: Singles
    trend: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Field(LinkModel):
    """A Gaussian process model of link levels. `trend.shadowing_db` is the σ of its nugget."""

    kind: Literal["field"] = "field"
    trend: Trend
    kernel: Kernel
    surveyed: Surveyed
    basis: Basis
    anchors: InducingLinks
    is_spatial = is_thread_safe = True

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        first, pair = distinct_pairs(paths)
        shadowing_db = in_blocks(self.shadowing_db, paths.take(first))
        return self.trend.level(paths, power_dbm) + shadowing_db[pair]

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        level, variance = self.level(paths, power_dbm), in_blocks(self._variance, paths)
        found = self.trend.prediction(paths, level, variance)
        delivery = self._expected_delivery(level, found.link_sigma_db)
        extrapolated = found.extrapolated | self._outside_survey(paths)
        return replace(found, delivery=delivery, extrapolated=extrapolated)

    def both_ways(
        self, paths: Paths, out_dbm: TransmitPower, back_dbm: TransmitPower, floor: LevelFloor
    ) -> TwoWayLevels:
        """The parts of the level come cheapest first, and each rules out paths for the next."""
        if paths.has_devices:
            return super().both_ways(paths, out_dbm, back_dbm, floor)
        trend, offsets_db = self.trend, self.conditions.power_offsets_db(out_dbm, back_dbm)
        level = trend.unobstructed_level(paths)
        if floor.sigmas and len(self.basis.links) >= _SLOW_BASIS:
            least_db = np.sqrt(in_blocks(self._variance, paths))
        else:
            least_db = np.where(self.was_surveyed(paths), 0.0, trend.shadowing_db)
        needed = floor.level + floor.sigmas * least_db - offsets_db.min(axis=0)
        # Each part is paired with the most that it can add.
        parts: list[tuple[Callable[[Paths], FloatArray], float]]
        parts = [(partial(in_blocks, self.shadowing_db), self.basis.highest_db)]
        if term := trend.diffraction:
            parts.insert(len(self.basis.links) < _QUICK_BASIS, (term.level_db, 0.0))
        for done, (part_db, _) in enumerate(parts):
            under = level + sum(most_db for _, most_db in parts[done:]) < needed
            rows, level[under] = np.flatnonzero(~under), -np.inf
            level[rows] += part_db(paths.take(rows))
        return trend.two_way(paths, level + offsets_db, floor, least_db**2, self._variance)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return self.trend.range_m(threshold - self.basis.highest_db, power_dbm)

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draw levels jointly: exactly for up to 600 distinct links, else by Nyström's method."""
        first, pair = distinct_pairs(paths)
        distinct = paths.take(first)
        shared = self._shared_factor(distinct)
        reducible, variance = np.einsum("ij,ij->i", shared, shared), self._variance(distinct)
        nugget = self.trend.shadowing_db**2
        scale = np.minimum(1, variance / (reducible + nugget + 1e-9))
        draws = rng.standard_normal((count, shared.shape[1])) @ shared.T * np.sqrt(scale)
        draws += rng.normal(0, np.sqrt(np.maximum(variance - scale * reducible, 0)), draws.shape)
        radios = self.trend.radio_errors(paths, pair, count, rng)
        return np.asarray(self.level(paths, power_dbm) + draws[:, pair] + radios)

    def seen_from(self, origin: Origin | None) -> Self:
        source = self.conditions.origin
        if origin is None or source is None or source == origin:
            return self
        ends_m = origin.reproject(self.surveyed.ends_m.reshape(-1, 2), source).reshape(-1, 4)
        x, y = origin.reproject(np.array([self.kernel.centre_m]), source)[0].tolist()
        return replace(
            self,
            conditions=replace(self.conditions, origin=origin),
            trend=self.trend.seen_from(origin),
            kernel=replace(self.kernel, centre_m=(x, y)),
            surveyed=replace(self.surveyed, ends_m=ends_m),
        )

    def over(self, elevation: Elevation) -> Self:
        return replace(self, trend=self.trend.on_elevation(elevation))

    def with_multipath(self, multipath_db: float, channels: float) -> Self:
        trend = self.trend.with_multipath(multipath_db, channels)
        return replace(self, trend=trend, multipath_db=multipath_db)

    def widened(self, variance: float) -> Self:
        """The same model, with this variance (dB²) added to the nugget."""
        return replace(self, trend=self.trend.widened(variance))

    @property
    def is_consistent(self) -> bool:
        surveyed, basis, inducing = self.surveyed, self.basis, self.anchors
        return (
            self.trend.is_consistent
            and all(are_indices(each.links, surveyed.own_db) for each in (basis, inducing))
            and self.kernel.is_consistent
            and surveyed.ends_m.shape == (surveyed.own_db.size, 4)
            and surveyed.sigma_db.shape == surveyed.own_db.shape
            and basis.weights.shape == (basis.links.size,)
            and inducing.noise.shape == (inducing.links.size,)
            and inducing.design.shape == (inducing.links.size, len(self.trend.covariance))
        )

    @property
    def log_distance(self) -> Trend:
        return self.trend

    def shadowing_db(self, paths: Paths) -> FloatArray:
        """The predicted shadowing of each path: what the Gaussian process adds to the trend."""
        ends_m = ends_of(paths)
        shared = self.kernel.weighted(self.kernel.prepare(ends_m), *self._basis)
        own = np.append(self.surveyed.own_db, 0.0)[self._surveyed_index(paths)]
        return np.asarray(np.minimum(shared + own, self.basis.highest_db))

    def was_surveyed(self, paths: Paths) -> BoolArray:
        return self._surveyed_index(paths) >= 0

    def _surveyed_index(self, paths: Paths) -> IntArray:
        """The index of each path among the surveyed links, or −1 if it is not one of them."""
        (known, order, hashed), keys = self._keys, pair_keys(ends_of(paths))
        rows, index = np.flatnonzero(hashed[keys % _HASHES]), np.full(len(keys), -1)
        found = np.minimum(np.searchsorted(known, keys[rows]), len(known) - 1)
        index[rows] = np.where(known[found] == keys[rows], order[found], -1)
        return index

    def covariance(self, these: Paths, those: Paths) -> FloatArray:
        """The posterior covariance between the levels of two sets of paths, without the nugget."""
        a, b = self._factors(these), self._factors(those)
        shadowing = self.kernel.between(a.links, b.links) - a.explained @ b.explained.T
        return np.asarray(shadowing + a.trend @ self.trend.covariance @ b.trend.T)

    def reducible_variance(self, paths: Paths) -> FloatArray:
        """The posterior variance of each path without the nugget: the diagonal of `covariance`."""
        links, explained, trend = self._factors(paths)
        left = self.kernel.own(links) - np.einsum("ij,ij->i", explained, explained)
        return np.asarray(np.maximum(left, 0) + self.trend.weight_variance(trend))

    def rescaled(self, reducible: FloatArray) -> FloatArray:
        """Reduce variances overstated by conditioning on a sample of links, except far from it."""
        if self.anchors.rescaled is None:
            return reducible
        left, actual = self.anchors.rescaled
        far = max(self.kernel.long_variance, 2 * left)
        return np.asarray(reducible + np.interp(reducible, [0, left, far], [0, actual - left, 0]))

    def _variance(self, paths: Paths) -> FloatArray:
        variance = self.rescaled(self.reducible_variance(paths))
        known = np.append(self.surveyed.sigma_db, np.inf)[self._surveyed_index(paths)] ** 2
        known[self.conditions.beyond_survey(paths)] = np.inf  # the same places, at another height
        return np.asarray(np.minimum(variance + self.trend.shadowing_db**2, known))

    def _factors(self, paths: Paths) -> _PosteriorFactors:
        links, (inducing, whitener, design) = self.kernel.prepare(ends_of(paths)), self._inducing
        explained = self.kernel.between(links, inducing)
        edges = np.linspace(len(whitener), 0, _PANELS + 1).astype(int)
        for stop, start in pairwise(edges):  # the whitener is triangular
            explained[:, start:stop] = explained[:, :stop] @ whitener[start:stop, :stop].T
        return _PosteriorFactors(links, explained, self.trend.design(paths) - explained @ design)

    def _shared_factor(self, paths: Paths) -> FloatArray:
        """A matrix F such that F·Fᵀ approximates the paths' `covariance`, by Nyström's method.

        A pivoted Cholesky factor drops the landmarks that others already determine.
        """
        landmarks = np.unique(
            np.linspace(0, len(paths) - 1, min(len(paths), _LANDMARKS), dtype=int)
        )
        across = self.covariance(paths, paths.take(landmarks))
        least = 1e-4 * self.kernel.long_variance
        if across[landmarks].diagonal().max() <= least:
            return across[:, :0]
        factor, order, rank, _ = linalg.lapack.dpstrf(across[landmarks], least, lower=True)
        pivots, factor = across[:, order[:rank] - 1].T, factor[:rank, :rank]
        return np.asarray(linalg.solve_triangular(factor, pivots, lower=True).T)

    def _outside_survey(self, paths: Paths) -> BoolArray:
        """Which paths have an end well outside the ground that was measured."""
        places = self.surveyed.ends_m.reshape(-1, 2)
        margin = 0.1 * np.ptp(places, axis=0).max()
        low, high = np.tile(places.min(axis=0) - margin, 2), np.tile(places.max(axis=0) + margin, 2)
        ends_m = ends_of(paths)
        return np.asarray(((ends_m < low) | (ends_m > high)).any(axis=1))

    @cached_property
    def _keys(self) -> tuple[IntArray, IntArray, BoolArray]:
        """The surveyed links' sorted keys and indices, and a table that rules out most others."""
        keys, order = np.unique(pair_keys(self.surveyed.ends_m), return_index=True)
        return keys, order, np.bincount(keys % _HASHES, minlength=_HASHES) > 0

    @cached_property
    def _basis(self) -> tuple[Singles, Singles]:
        links = self.kernel.prepare(self.surveyed.ends_m[self.basis.links])
        return links, self.basis.weights.astype(np.float32)

    @cached_property
    def _inducing(self) -> tuple[Singles, Singles, Singles]:
        links = self.kernel.prepare(self.surveyed.ends_m[self.anchors.links])
        factor = np.linalg.cholesky(self.kernel.between(links, links) + np.diag(self.anchors.noise))
        whitener = linalg.lapack.dtrtri(factor, lower=True)[0]
        whitener[np.abs(whitener) < 1e-12] = 0  # subnormal numbers are slow
        design = whitener @ self.anchors.design
        return links, whitener.astype(np.float32), design.astype(np.float32)


def field_of(model: LinkModel | None) -> Field | None:
    """The model's Gaussian process, if it has one."""
    fitted = model and model.fitted
    return fitted if isinstance(fitted, Field) else None
