"""Which links to measure next: those that most reduce the variance of the links that matter.

A measurement of c lowers the variance at t by cov(t, c)² / (var(c) + noise). Links are taken
greedily by the weighted sum of that over the targets, and each pick updates the covariances, so
that the next is not its neighbour. A link that may well stay silent tells less, and counts as
noisier. Cost: picks × candidates × targets.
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
    """Indices of candidates, best first. `weights` say how much each target matters."""
    root = np.sqrt(weights)
    lasting, noise = _own_variances(model, candidates)
    same = pair_keys(ends_of(candidates))[:, None] == pair_keys(ends_of(targets))
    across = (model.covariance(candidates, targets) + same * lasting[:, None]) * root
    among = model.covariance(candidates, candidates)
    variance = np.maximum(np.diag(among), 0) + noise
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        gain = np.einsum("ij,ij->i", across, across) / variance
        gain[chosen] = -1
        chosen.append(best := int(np.argmax(gain)))
        carried = among[best] / variance[best]
        variance = np.maximum(variance - carried * among[best], noise)
        across -= np.outer(carried, across[best])
        among -= np.outer(carried, among[best])
    return np.array(chosen, np.int64)


def chance_of_use(model: Field, paths: Paths) -> FloatArray:
    """How likely each path is to be heard at all. One that is not matters to no plan."""
    return LevelDistribution(_margin(model, paths), 1.0).probability(0.0)


def _margin(model: Field, paths: Paths) -> FloatArray:
    found, threshold = model.predict(paths), model.reception.threshold
    if threshold is None:
        return np.full(len(paths), 8.0)
    return np.asarray(np.clip((found.level - threshold) / found.sigma_db, -8, 8))


def _own_variances(model: Field, paths: Paths) -> tuple[FloatArray, FloatArray]:
    """What only a link's own measurement can tell of it, and that measurement's noise."""
    own, reducible = model.trend.shadowing_db**2, model.reducible_variance(paths)
    margin = _margin(model, paths)
    # The share of a normal's information that is left when it is censored below.
    kept = ndtr(margin) + ndtr(-margin) * mills_ratio(-margin) * (mills_ratio(-margin) - margin)
    total = reducible + own + model.trend.direction_db**2 + 0.01
    return np.where(model.was_surveyed(paths), 0, own), total / np.maximum(kept, 1e-6) - reducible
