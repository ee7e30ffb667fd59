"""A trend with independent shadowing on each link, by restricted maximum likelihood.

Rounds alternate between the few numbers that shape the likelihood (the line, the shadowing, the
threshold), by L-BFGS, and a Newton step on all the weights. Each costs links × weights².
"""

from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np
from scipy import optimize, special

from calibration import likelihood, radios
from calibration.likelihood import Losses, SiteApproximations
from calibration.linear import Linear, Posterior, Trend
from calibration.observations import LinkObservations
from sitemodel.arrays import BoolArray, FloatArray

_ROUNDS = 8
_SETTLED_DB = 0.05
_LEAST_SCATTER_DB = 0.05
_WIDTHS_DB = (0.3, 4.0)
_STRAYS = (1e-3, 0.5)
_MISSING_SHARE, _MISSING_LINKS = 0.04, 6.0
_SURE_DELIVERY = 0.7


@dataclass(frozen=True, eq=False)
class TrendFit(Generic[Trend]):
    linear: Linear[Trend]
    losses: Losses
    scatter_db: float
    found: Posterior
    sites: SiteApproximations

    @property
    def evidence(self) -> LinkObservations:
        return self.linear.evidence

    @property
    def mean(self) -> FloatArray:
        return self.linear.design @ self.found.weights

    def model(self, links: BoolArray) -> Trend:
        """From these links alone."""
        linear, sites = self.linear.take(links), self.sites.take(links)
        found = _solve(linear, linear.spreads_db, sites, self.scatter_db)
        return replace(
            linear.fitted(found, self.scatter_db), reception=self.losses.reception(self.evidence)
        )


def fit_line(linear: Linear[Trend]) -> TrendFit[Trend]:
    """Also finds why links are missing: lost and recorded so, or lost and left out of the file."""
    evidence = linear.evidence
    heard, level = ~evidence.lost, evidence.level
    line = np.linalg.lstsq(linear.design[heard, :2], level[heard])[0]
    mean = linear.design[:, :2] @ line
    scatter_db = max(1.48 * float(np.median(np.abs(level - mean)[heard])), 0.5)
    edge = _edges(evidence)[1]
    if evidence.lost.any():
        return _fit(linear, Losses(edge), mean, scatter_db, learn_losses=True)
    whole = _fit(linear, Losses(), mean, scatter_db, learn_losses=False)
    if not _runs_into_floor(whole):
        return whole
    return _fit(linear, Losses(edge, truncated=True), mean, scatter_db, learn_losses=True)


def refit(linear: Linear[Trend], line: TrendFit[Any]) -> TrendFit[Trend]:
    """A richer trend on the same links."""
    return _fit(linear, line.losses, line.mean, line.scatter_db, learn_losses=False)


def _fit(
    linear: Linear[Trend], losses: Losses, mean: FloatArray, scatter_db: float, learn_losses: bool
) -> TrendFit[Trend]:
    evidence, spreads_db, spent = linear.evidence, linear.spreads_db, 2.0
    for done in range(_ROUNDS):
        before = mean
        mean, scatter_db, losses = _shape(evidence, mean, scatter_db, losses, spent, learn_losses)
        sites = likelihood.sites(evidence, losses, mean, np.full(len(mean), scatter_db**2))
        found = _solve(linear, spreads_db, sites, scatter_db)
        mean, spreads_db = (
            linear.design @ found.weights,
            radios.spreads(linear, found, spreads_db)[0],
        )
        leverage = np.einsum("ij,ij->i", linear.design @ found.covariance, linear.design)
        spent = float(np.sum(leverage * scatter_db**2 / (scatter_db**2 + sites.variance) ** 2))
        if np.std(mean - before) + abs(np.mean(mean - before)) < _SETTLED_DB and done:
            break
    return TrendFit(linear.with_spreads(spreads_db), losses, scatter_db, found, sites)


def _solve(
    linear: Linear[Trend], spreads_db: FloatArray, sites: SiteApproximations, scatter_db: float
) -> Posterior:
    variance = sites.variance + scatter_db**2
    return linear.prior(spreads_db).plus_independent(linear.design, sites.level, variance).solve()


def _shape(
    evidence: LinkObservations,
    mean: FloatArray,
    scatter_db: float,
    losses: Losses,
    spent: float,
    learn_losses: bool,
) -> tuple[FloatArray, float, Losses]:
    """`spent` is the degrees of freedom that the weights took from the shadowing."""
    distance_db = evidence.paths.distance_db
    tilt = (distance_db - distance_db.mean()) / max(distance_db.std(), 1e-3)
    widening = likelihood.outlier_variance(evidence, mean, np.full(len(mean), scatter_db**2))
    unit_db = max(scatter_db, 1.0)

    def unpack(x: FloatArray) -> tuple[FloatArray, float, Losses]:
        found = losses
        if learn_losses:
            width_db, stray = float(np.exp(x[4])), float(special.expit(x[5]))
            found = Losses(float(x[3] * unit_db), width_db, stray, losses.truncated)
        return mean + unit_db * (x[0] + x[1] * tilt), float(np.exp(x[2])), found

    def cost(x: FloatArray) -> float:
        moved, sigma_db, found = unpack(x)
        fit = likelihood.log_likelihood(evidence, found, moved, sigma_db**2 + widening).sum()
        return float(-(fit + spent * x[2]) / len(mean))

    start = [0.0, 0.0, np.log(scatter_db)]
    bounds = [(-2.0, 2.0), (-2.0, 2.0), (np.log(_LEAST_SCATTER_DB), np.log(3 * unit_db))]
    if learn_losses and losses.threshold is not None:
        lowest, _, highest = _edges(evidence)
        start += [losses.threshold / unit_db, np.log(losses.width_db), special.logit(losses.stray)]
        bounds += [(lowest / unit_db, highest / unit_db), tuple(np.log(_WIDTHS_DB))]
        bounds += [tuple(special.logit(_STRAYS))]
    return unpack(optimize.minimize(cost, start, bounds=bounds, options={"ftol": 1e-7}).x)


def _edges(evidence: LinkObservations) -> tuple[float, float, float]:
    """The least that the threshold can be, a first guess, and the most."""
    readings = (evidence.level + evidence.gain_offset_db + evidence.max_fade_db)[~evidence.lost]
    weakest = float(readings.min())
    if evidence.floor is not None:
        return weakest - 20, weakest - 3, weakest
    return weakest - 10, float(np.quantile(readings, 0.02)) - 1, float(np.quantile(readings, 0.25))


def _runs_into_floor(whole: TrendFit[Trend]) -> bool:
    """Whether many links under the weakest one heard should be in the file, and are not."""
    evidence, rows = whole.evidence, whole.evidence.bursts.rows
    weakest = rows.level <= np.nanquantile(rows.level, 0.03)
    counted = rows.raw_delivery & (rows.sent > 1) & (rows.received < rows.sent).any()
    delivered = np.median((rows.received / rows.sent)[weakest])
    if evidence.floor is not None or (counted[weakest].all() and delivered >= _SURE_DELIVERY):
        return False
    readings = evidence.level + evidence.gain_offset_db
    edge = np.quantile(readings, 0.01, method="lower") - 0.5
    sigma_db = np.sqrt(whole.scatter_db**2 + evidence.variance)
    expected = -special.log_ndtr((whole.mean + evidence.gain_offset_db - edge) / sigma_db).sum()
    missing = expected - np.count_nonzero(readings < edge)
    return bool(missing >= max(_MISSING_LINKS, _MISSING_SHARE * len(evidence)))
