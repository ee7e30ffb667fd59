"""The censored normal (Tobit) likelihood of each link, given the mean and variance of its level.

- A level that was read has the normal density. Beyond three standard deviations its variance is
  widened, which limits an outlier's influence.
- A link on which nothing was heard is censored: its level is below the receiver's threshold, which
  is fitted. A few such links may instead be blocked, jammed or switched off.
- A saturated link is at least its reading. One that reads the lowest level that the receiver
  reports lies between the threshold and that reading.
- If the file omits lost links, the likelihood is truncated: conditional on being heard.

Expectation propagation (Minka, 2001) replaces each of these by the Gaussian pseudo-observation that
has the same effect on the posterior, so that the solvers need handle only Gaussians.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from calibration.observations import Censoring, LinkObservations
from sitemodel.arrays import FloatArray, Index
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.reception import Reception, mills_ratio

_OUTLIER_Z = 3.0
_HALF_STEP_DB = 0.5
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Detection:
    """Which links are heard: those above a threshold that is blurred by `width_db`.

    A share `blocked` is lost at any level. `truncated` means that the file omits the lost links.
    """

    threshold: float | None = None
    width_db: float = 1.0
    blocked: float = 0.01
    truncated: bool = False
    least_margin: float = -2.5
    """The z-score over the threshold below which the truncation correction grows only linearly."""

    def reception(self, observed: LinkObservations) -> Reception:
        return Reception(threshold=self.threshold, width_db=self.width_db, floor=observed.floor)


class PseudoObservations(NamedTuple):
    """A Gaussian observation for each link, which stands in for its censored likelihood."""

    level: FloatArray
    variance: FloatArray

    def take(self, links: Index) -> "PseudoObservations":
        return PseudoObservations(self.level[links], self.variance[links])


def outlier_variance(
    observed: LinkObservations, mean: FloatArray, variance: FloatArray | float
) -> FloatArray:
    """The variance to add to each link to limit its influence. It is 0 within 3 σ of `mean`.

    Farther out, the influence falls to nothing. That of a link which is too strong first stays
    level up to 6 σ, as in Huber's loss: faults weaken links, so it is more likely a clear path.
    """
    total = variance + observed.variance
    excess = np.where(observed.exact, (observed.level - mean) / np.sqrt(total) / _OUTLIER_Z, 0)
    factor = np.where(excess > 0, excess * np.maximum(excess / 2, 1) ** 6, excess**4)
    return np.asarray(total * np.maximum(factor - 1, 0))


def log_likelihood(
    observed: LinkObservations, detection: Detection, mean: FloatArray, variance: FloatArray
) -> FloatArray:
    total = variance + observed.variance
    sigma = np.sqrt(total)
    above = (mean - observed.level) / sigma
    result = -(above**2) / 2 - np.log(sigma)
    high, low = observed.censoring == Censoring.SATURATED, observed.censoring == Censoring.AT_FLOOR
    result[high] = log_ndtr(above[high] + _HALF_STEP_DB / sigma[high])
    result[low] = log_ndtr(_HALF_STEP_DB / sigma[low] - above[low])
    if detection.threshold is None:
        return np.where(observed.lost, 0.0, result)
    edge = detection.threshold - observed.gain_offset_db - observed.max_fade_db
    margin = LevelDistribution(mean, np.sqrt(total + detection.width_db**2)).z_score(edge)
    exact, lost = observed.exact, observed.lost
    read = LevelDistribution(observed.level[exact], detection.width_db)
    result[exact] += read.log_probability(edge[exact])
    if detection.truncated:
        held = np.maximum(margin, detection.least_margin)
        return np.asarray(result - log_ndtr(held) - mills_ratio(held) * (margin - held))
    under = log_ndtr(((edge - mean) / sigma)[low])
    result[low] += np.log1p(-np.exp(np.minimum(under - result[low], -1e-3)))
    result[lost] = log_ndtr(-margin[lost])
    result += np.log1p(-detection.blocked)
    result[lost] = np.logaddexp(result[lost], np.log(detection.blocked))
    return np.asarray(result)


def pseudo_observations(
    observed: LinkObservations, detection: Detection, mean: FloatArray, variance: FloatArray | float
) -> PseudoObservations:
    """One step of expectation propagation, by matching each log-likelihood's slope and curvature.

    `mean` and `variance` are the cavity distribution: each link's level without its own data.
    """
    widened = variance + outlier_variance(observed, mean, variance)
    total = widened + observed.variance
    step = 0.01 * np.sqrt(total)
    below, at, above = (
        log_likelihood(observed, detection, mean + k * step, widened) for k in (-1, 0, 1)
    )
    slope, curvature = (above - below) / (2 * step), (2 * at - above - below) / step**2
    # A lost link that may be blocked has a negative curvature, which no Gaussian has.
    least = np.where(observed.exact, 0, slope**2 / _OUTLIER_Z**2) + _LEAST_WEIGHT / total
    curvature = np.clip(curvature, least, 1 / total)
    noise = np.maximum(1 / curvature - variance, observed.variance)
    return PseudoObservations(mean + slope / curvature, noise)
