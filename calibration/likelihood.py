"""The chance of what was seen on each link, if its level is normal with a given mean and variance.

- A level that was read has the normal density. Beyond three standard deviations its variance is
  widened, so that an outlier's pull falls away.
- A silent link lay under a soft threshold, or else is a stray: blocked, jammed or switched off.
- A saturated link lay above its reading, and one at the floor between the threshold and that.
- If the file holds only what arrived, each link is conditioned on having been heard.

`sites` turns each into the Gaussian pseudo-measurement that has the same effect on the posterior,
as in expectation propagation (Minka, 2001). All the solvers then work on Gaussians alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from calibration.observations import Censoring, LinkObservations
from sitemodel.arrays import FloatArray, Index
from sitemodel.links.reception import Reception, mills_ratio

_OUTLIER_Z = 3.0
_HALF_STEP_DB = 0.5
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Losses:
    """Why links are missing."""

    threshold: float | None = None
    width_db: float = 1.0
    stray: float = 0.01
    truncated: bool = False
    deepest: float = -2.5
    """The margin, in σ, under which the correction for truncation grows no further."""

    def reception(self, evidence: LinkObservations) -> Reception:
        return Reception(threshold=self.threshold, width_db=self.width_db, floor=evidence.floor)


class SiteApproximations(NamedTuple):
    level: FloatArray
    variance: FloatArray

    def take(self, links: Index) -> "SiteApproximations":
        return SiteApproximations(self.level[links], self.variance[links])


def outlier_variance(
    evidence: LinkObservations, mean: FloatArray, variance: FloatArray | float
) -> FloatArray:
    total = variance + evidence.variance
    excess = np.where(evidence.exact, (evidence.level - mean) ** 2 / total / _OUTLIER_Z**2, 0)
    return np.asarray(total * np.maximum(excess**2 - 1, 0))


def log_likelihood(
    evidence: LinkObservations, losses: Losses, mean: FloatArray, variance: FloatArray
) -> FloatArray:
    total = variance + evidence.variance
    sigma = np.sqrt(total)
    above = (mean - evidence.level) / sigma
    result = -(above**2) / 2 - np.log(sigma)
    high, low = evidence.known == Censoring.AT_LEAST, evidence.known == Censoring.AT_FLOOR
    result[high] = log_ndtr(above[high] + _HALF_STEP_DB / sigma[high])
    result[low] = log_ndtr(_HALF_STEP_DB / sigma[low] - above[low])
    if losses.threshold is None:
        return np.where(evidence.lost, 0.0, result)
    edge = losses.threshold - evidence.gain_offset_db - evidence.max_fade_db
    margin = (mean - edge) / np.sqrt(total + losses.width_db**2)
    exact, lost = evidence.exact, evidence.lost
    result[exact] += log_ndtr((evidence.level - edge)[exact] / losses.width_db)
    if losses.truncated:
        held = np.maximum(margin, losses.deepest)
        return np.asarray(result - log_ndtr(held) - mills_ratio(held) * (margin - held))
    under = log_ndtr(((edge - mean) / sigma)[low])
    result[low] += np.log1p(-np.exp(np.minimum(under - result[low], -1e-3)))
    result[lost] = log_ndtr(-margin[lost])
    result += np.log1p(-losses.stray)
    result[lost] = np.logaddexp(result[lost], np.log(losses.stray))
    return np.asarray(result)


def sites(
    evidence: LinkObservations, losses: Losses, mean: FloatArray, variance: FloatArray
) -> SiteApproximations:
    """`mean` and `variance` are what each link would be believed to be without its own data."""
    widened = variance + outlier_variance(evidence, mean, variance)
    total = widened + evidence.variance
    step = 0.01 * np.sqrt(total)
    below, at, above = (
        log_likelihood(evidence, losses, mean + k * step, widened) for k in (-1, 0, 1)
    )
    slope, curvature = (above - below) / (2 * step), (2 * at - above - below) / step**2
    # A link that may be a stray has a negative curvature, which no Gaussian has.
    least = np.where(evidence.exact, 0, slope**2 / _OUTLIER_Z**2) + _LEAST_WEIGHT / total
    curvature = np.clip(curvature, least, 1 / total)
    return SiteApproximations(
        mean + slope / curvature, np.maximum(1 / curvature - variance, evidence.variance)
    )
