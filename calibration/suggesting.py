"""Choosing links to measure, by greedy variance reduction (a sequential A-optimal design).

Measuring a candidate link c lowers the predictive variance of a target link t by cov(t, c)² /
(var(c) + noise). Each pick maximises the weighted sum of that over the targets, and then updates
the covariances, so that the next is not its neighbour. A link that may be censored tells less, and
counts as noisier. Cost: picks × candidates × targets.
"""

import numpy as np
from scipy.special import ndtr

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.field import Field
from sitemodel.links.pairs import ends_of, pair_keys
from sitemodel.links.reception import mills_ratio


def most_informative(
    model: Field, candidates: Paths, targets: Paths, count: int, weights: FloatArray
) -> IntArray:
    """The indices of the `count` candidates, best first, that most reduce the targets' variance.

    `weights` say how much each target matters.
    """
    root = np.sqrt(weights)
    nugget, noise = _nugget_and_noise(model, candidates)
    same = pair_keys(ends_of(candidates))[:, None] == pair_keys(ends_of(targets))
    across = (model.covariance(candidates, targets) + same * nugget[:, None]) * root
    among = model.covariance(candidates, candidates)
    variance = np.maximum(np.diag(among), 0) + noise
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        gain = np.einsum("ij,ij->i", across, across) / variance
        gain[chosen] = -1
        chosen.append(best := int(np.argmax(gain)))
        slopes = among[best] / variance[best]
        variance = np.maximum(variance - slopes * among[best], noise)
        across -= np.outer(slopes, across[best])
        among -= np.outer(slopes, among[best])
    return np.array(chosen, np.int64)


def probability_heard(model: Field, paths: Paths) -> FloatArray:
    """The probability that each path is heard at all. One that is not matters to no plan."""
    return LevelDistribution(_z_score(model, paths), 1.0).probability(0.0)


def _z_score(model: Field, paths: Paths) -> FloatArray:
    predicted, threshold = model.predict(paths), model.reception.threshold
    if threshold is None:
        return np.full(len(paths), 8.0)
    return np.asarray(np.clip(predicted.reading.z_score(threshold), -8, 8))


def _nugget_and_noise(model: Field, paths: Paths) -> tuple[FloatArray, FloatArray]:
    """The variance that only a link's own measurement removes, and that measurement's noise."""
    nugget, reducible = model.trend.shadowing_db**2, model.reducible_variance(paths)
    z = _z_score(model, paths)
    # The share of a normal's information that is left when it is censored below.
    kept = ndtr(z) + ndtr(-z) * mills_ratio(-z) * (mills_ratio(-z) - z)
    total = reducible + nugget + model.trend.direction_db**2 + 0.01
    noise = total / np.maximum(kept, 1e-6) - reducible
    return np.where(model.was_surveyed(paths), 0, nugget), noise
