"""The `field` model: a trend and a Gaussian process over links, solved together.

One Cholesky factor of the links' covariance gives the trend by generalised least squares, and
the process's weights. That costs links³, so beyond 8,000 a random 8,000 shape the field.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from calibration import likelihood, priors, shadowing
from calibration.linear import Linear, Posterior
from calibration.observations import LinkObservations
from calibration.shadowing import Shadowing
from calibration.trend import TrendFit
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.sampling import farthest_points
from sitemodel.links.exponent import LogDistance
from sitemodel.links.field import Basis, Field, InducingLinks, Surveyed
from sitemodel.links.pairs import ends_of

_MOST_LINKS = 8000
_DOUBLE_PRECISION_LINKS = 1500
_ALL_ANCHORS, _FEW_ANCHORS = 600, 192
_LEAST_NOISE = 1e-3  # of the variance: single precision cannot factor less
_SLOPE_FREEDOM = 0.5
_SURE_PACKETS = 3


@dataclass(frozen=True, eq=False)
class FieldFit:
    linear: Linear[Any]
    line: TrendFit[Any]
    shadowing: Shadowing
    repeatability_db: float

    @property
    def evidence(self) -> LinkObservations:
        return self.linear.evidence

    def model(self, links: BoolArray) -> Field:
        """From these links alone."""
        links = links & self.evidence.placed
        linear, sites = self.linear.take(links), self.shadowing.sites.take(links)
        learnt = replace(self.shadowing, sites=sites)
        ends_m, basis = ends_of(linear.evidence.paths), _basis(learnt, linear.evidence)
        found, weights, noise = _solve(linear, learnt, ends_m, basis)
        trend = linear.fitted(found, learnt.unpredictable_db)
        prepared = learnt.kernel.prepare(ends_m)
        shared_db = learnt.kernel.weighted(
            prepared, prepared.take(basis, 1), weights.astype(np.float32)
        )
        own_db, sigma_db = self._own(
            linear.evidence, learnt, linear.design @ found.weights + shared_db
        )
        highest_db = float(np.max(shared_db + np.maximum(own_db, 0), initial=0))
        return Field(
            trend=trend,
            kernel=learnt.kernel,
            surveyed=Surveyed(ends_m=ends_m, own_db=own_db.round(3), sigma_db=sigma_db.round(3)),
            basis=Basis(links=basis, weights=weights, highest_db=highest_db),
            anchors=_anchors(trend, linear.evidence, basis, noise),
            conditions=trend.conditions,
            reception=self.line.losses.reception(self.evidence),
        )

    def _own(
        self, evidence: LinkObservations, learnt: Shadowing, fitted: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """What lasts of each link's difference from its neighbours, and the doubt that is left.

        An outlier does not bend the field, but is believed of its own link; so is a silence.
        """
        own, sites, sure = learnt.unpredictable_db**2, learnt.sites, evidence.sent >= _SURE_PACKETS
        passing = np.where(sure, min(self.repeatability_db**2 / 2, own), own)
        level = np.where(evidence.exact, evidence.level, sites.level)
        noise = np.where(evidence.exact, evidence.variance, sites.variance)
        apart = own + sure * evidence.exact * likelihood.outlier_variance(evidence, fitted, own)
        own_db = (level - fitted) * (apart - passing) / (apart + noise)
        if (threshold := self.line.losses.threshold) is not None:
            edge = threshold - evidence.gain_offset_db - evidence.max_fade_db
            own_db = np.where(evidence.lost & sure, np.minimum(own_db, edge - fitted), own_db)
        return own_db, np.sqrt(np.maximum(2 * passing, self.repeatability_db**2) + noise)


def fit_field(
    under: TrendFit[Any], spreads_db: FloatArray, repeatability_db: float, start: Field | None
) -> FieldFit:
    """`under` is the trend to build on: the line, or a map of land cover."""
    blank, evidence = under.linear.blank, under.evidence
    # The field could take over the fall with distance, and leave a trend that extrapolates badly.
    covariance, weights = blank.covariance.copy(), blank.weights
    covariance[1, 1] = max(_SLOPE_FREEDOM**2, 9 * under.found.covariance[1, 1])
    weights[1] = under.found.weights[1]
    blank = blank.with_weights(weights, covariance=covariance)
    blank = priors.with_terms(blank, priors.bends(evidence, under.scatter_db))
    linear = Linear(blank, evidence).with_spreads(spreads_db)
    return FieldFit(linear, under, shadowing.learn(linear, under, start), repeatability_db)


def _basis(learnt: Shadowing, evidence: LinkObservations) -> IntArray:
    useful = np.flatnonzero(learnt.useful(evidence.exact))
    return np.sort(np.random.default_rng(0).permutation(useful)[:_MOST_LINKS])


def _solve(
    linear: Linear[Any], learnt: Shadowing, ends_m: FloatArray, basis: IntArray
) -> tuple[Posterior, FloatArray, FloatArray]:
    """The trend, and the weight and the noise of each link of the basis."""
    links, (level, variance) = learnt.kernel.prepare(ends_m[basis]), learnt.sites.take(basis)
    least = _LEAST_NOISE * learnt.kernel.variances.sum()
    noise = np.maximum(variance + learnt.unpredictable_db**2, least)
    precision = np.float64 if len(basis) <= _DOUBLE_PRECISION_LINKS else np.float32
    covariance = learnt.kernel.between(links, links).astype(precision, copy=False)
    np.fill_diagonal(covariance, covariance.diagonal() + noise)
    factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    columns = np.column_stack([linear.design[basis], level]).astype(precision)
    whitened = linalg.solve_triangular(factor, columns, lower=True, check_finite=False).astype(
        float
    )
    found = linear.prior().plus(whitened[:, :-1], whitened[:, -1]).solve()
    residual = (whitened @ np.append(-found.weights, 1)).astype(precision)
    weights = linalg.solve_triangular(factor, residual, lower=True, trans="T", check_finite=False)
    return found, weights.astype(float), noise


def _anchors(
    trend: LogDistance, evidence: LinkObservations, basis: IntArray, noise: FloatArray
) -> InducingLinks:
    chosen, partial = np.arange(len(basis)), len(basis) > _ALL_ANCHORS
    if partial:
        chosen = _spread_out(ends_of(evidence.paths)[basis], noise <= 3 * np.median(noise))
    links = basis[chosen]
    design = evidence.pooled(trend.design(evidence.bursts.rows.paths))[links]
    # Each anchor stands for the links around it, which together are less noisy than one.
    return InducingLinks(
        links=links,
        noise=noise[chosen] * max(len(links) / len(basis), 0.2),
        design=design,
        partial=partial,
    )


def _spread_out(ends_m: FloatArray, eligible: BoolArray) -> IntArray:
    """The inducing links: a sample of the eligible links that covers the ground evenly."""

    def squared_distances(link: int) -> FloatArray:
        forward, backward = ends_m[link], ends_m[link, [2, 3, 0, 1]]
        ways = [np.sum((ends_m - way) ** 2, axis=1) for way in (forward, backward)]
        return np.asarray(np.minimum(*ways))

    gaps = np.where(eligible, np.inf, -1.0)
    return np.unique(farthest_points(gaps, _FEW_ANCHORS, squared_distances))
