"""Fitting a trend with independent shadowing on each link, by restricted maximum likelihood (REML).

Each round has two steps. L-BFGS maximises the censored likelihood over a few scalars: the trend's
intercept and slope, the shadowing's standard deviation and the receiver's threshold. A Newton step
then updates all the weights. A round costs links × weights².
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from calibration import likelihood
from calibration.likelihood import Detection, PseudoObservations
from calibration.mixed_model import MixedModel, Posterior
from calibration.observations import LinkObservations
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.exponent import Trend
from sitemodel.progress import stage

_ROUNDS = 8
_SETTLED_DB = 0.05
_LEAST_SCATTER_DB = 0.05
_WIDTHS_DB = (0.3, 4.0)
_BLOCKED_SHARES = (1e-3, 0.5)
_MISSING_SHARE, _MISSING_LINKS = 0.04, 6.0
_SURE_DELIVERY = 0.7


@dataclass(frozen=True, eq=False)
class TrendFit:
    """A fitted trend. `scatter_db` is the standard deviation of links' levels about it."""

    mixed: MixedModel
    detection: Detection
    scatter_db: float
    posterior: Posterior
    pseudo: PseudoObservations

    @property
    def observed(self) -> LinkObservations:
        return self.mixed.observed

    @property
    def mean(self) -> FloatArray:
        return self.mixed.design @ self.posterior.weights

    def model(self, links: BoolArray) -> Trend:
        """Solve for the weights on the links that the mask selects, keeping the variances."""
        mixed, pseudo = self.mixed.take(links), self.pseudo.take(links)
        posterior = _solve(mixed, mixed.spreads_db, pseudo, self.scatter_db)
        reception = self.detection.reception(self.observed)
        return replace(mixed.fitted(posterior, self.scatter_db), reception=reception)


class _Estimate(NamedTuple):
    mean: FloatArray
    scatter_db: float
    detection: Detection


@stage("path loss")
def fit_trend(mixed: MixedModel, start: TrendFit | None = None) -> TrendFit:
    """Fit the trend and the receiver's threshold, choosing a censored or a truncated likelihood.

    `start` is a simpler trend on the same links, whose threshold and likelihood are then kept.
    """
    if start:
        return _fit(mixed, _Estimate(start.mean, start.scatter_db, start.detection), False)
    observed = mixed.observed
    heard, level = ~observed.lost, observed.level
    mean = mixed.design[:, :2] @ np.linalg.lstsq(mixed.design[heard, :2], level[heard])[0]
    scatter_db = max(1.48 * float(np.median(np.abs(level - mean)[heard])), 0.5)
    if truncated := not observed.lost.any():
        uncensored = _fit(mixed, _Estimate(mean, scatter_db, Detection()), False)
        if not _is_truncated(uncensored):
            return uncensored
    detection = Detection(_threshold_range(observed)[1], truncated=truncated)
    return _fit(mixed, _Estimate(mean, scatter_db, detection), True)


def _fit(mixed: MixedModel, start: _Estimate, fit_threshold: bool) -> TrendFit:
    observed, spreads_db, degrees = mixed.observed, mixed.spreads_db, 2.0
    for done in range(_ROUNDS):
        mean, scatter_db, detection = _maximise(observed, start, degrees, fit_threshold)
        pseudo = likelihood.pseudo_observations(observed, detection, mean, scatter_db**2)
        posterior = _solve(mixed, spreads_db, pseudo, scatter_db)
        mean = mixed.design @ posterior.weights
        spreads_db = mixed.next_spreads(posterior, spreads_db)[0]
        leverage = np.einsum("ij,ij->i", mixed.design @ posterior.covariance, mixed.design)
        degrees = float(np.sum(leverage * scatter_db**2 / (scatter_db**2 + pseudo.variance) ** 2))
        if np.std(mean - start.mean) + abs(np.mean(mean - start.mean)) < _SETTLED_DB and done:
            break
        start = _Estimate(mean, scatter_db, detection)
    return TrendFit(mixed.with_spreads(spreads_db), detection, scatter_db, posterior, pseudo)


def _solve(
    mixed: MixedModel, spreads_db: FloatArray, pseudo: PseudoObservations, scatter_db: float
) -> Posterior:
    sigma = np.sqrt(pseudo.variance + scatter_db**2)
    return mixed.solve(spreads_db, (mixed.design / sigma[:, None], pseudo.level / sigma))


def _maximise(observed: LinkObservations, last: _Estimate, degrees: float, free: bool) -> _Estimate:
    """Maximise the restricted likelihood by L-BFGS from `last`; over the threshold too if `free`.

    `degrees` is the number of degrees of freedom that fitting the weights used up.
    """
    mean, scatter_db, detection = last
    distance_db = observed.paths.distance_db
    slope = (distance_db - distance_db.mean()) / max(distance_db.std(), 1e-3)
    widening = likelihood.outlier_variance(observed, mean, scatter_db**2)
    unit_db = max(scatter_db, 1.0)

    def unpack(x: FloatArray) -> _Estimate:
        tried = detection
        if free:
            width_db, blocked = float(np.exp(x[4])), float(special.expit(x[5]))
            tried = Detection(float(x[3] * unit_db), width_db, blocked, detection.truncated)
        return _Estimate(mean + unit_db * (x[0] + x[1] * slope), float(np.exp(x[2])), tried)

    def cost(x: FloatArray) -> float:
        moved, sigma_db, tried = unpack(x)
        fit = likelihood.log_likelihood(observed, tried, moved, sigma_db**2 + widening).sum()
        return float(-(fit + degrees * x[2]) / len(mean))

    start = [0.0, 0.0, np.log(scatter_db)]
    bounds = [(-2.0, 2.0), (-2.0, 2.0), (np.log(_LEAST_SCATTER_DB), np.log(3 * unit_db))]
    if free and detection.threshold is not None:
        lowest, _, highest = _threshold_range(observed)
        start += [detection.threshold / unit_db, np.log(detection.width_db)]
        bounds += [(lowest / unit_db, highest / unit_db), tuple(np.log(_WIDTHS_DB))]
        start.append(special.logit(detection.blocked))
        bounds.append(tuple(special.logit(_BLOCKED_SHARES)))
    return unpack(optimize.minimize(cost, start, bounds=bounds, options={"ftol": 1e-7}).x)


def _threshold_range(observed: LinkObservations) -> tuple[float, float, float]:
    """The lower bound, a first guess and the upper bound of the receiver's threshold."""
    readings = (observed.level + observed.gain_offset_db + observed.max_fade_db)[~observed.lost]
    weakest = float(readings.min())
    if observed.floor is not None:
        return weakest - 20, weakest - 3, weakest
    return weakest - 10, float(np.quantile(readings, 0.02)) - 1, float(np.quantile(readings, 0.25))


def _is_truncated(fit: TrendFit) -> bool:
    """Whether the file seems to omit lost links: it has far fewer weak ones than predicted."""
    observed, rows = fit.observed, fit.observed.groups.rows
    weakest = rows.level <= np.nanquantile(rows.level, 0.03)
    counted = rows.raw_delivery & (rows.sent > 1) & (rows.received < rows.sent).any()
    delivered = np.median((rows.received / rows.sent)[weakest])
    if observed.floor is not None or (counted[weakest].all() and delivered >= _SURE_DELIVERY):
        return False
    readings = observed.level + observed.gain_offset_db
    edge = np.quantile(readings, 0.01, method="lower") - 0.5
    sigma_db = np.sqrt(fit.scatter_db**2 + observed.variance)
    reading = LevelDistribution(fit.mean + observed.gain_offset_db, sigma_db)
    expected = -reading.log_probability(edge).sum()
    missing = expected - np.count_nonzero(readings < edge)
    return bool(missing >= max(_MISSING_LINKS, _MISSING_SHARE * len(observed)))
