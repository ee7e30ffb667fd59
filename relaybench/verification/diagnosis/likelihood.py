"""The likelihood of each link's measurement under each possible fault.

The model's error on a path is shared by both directions. It follows a Student's t distribution
scaled by the model's standard deviation, and is marginalised on a 1 dB lattice. Each direction adds
a normal error from its radios. A fault subtracts an unknown loss from one direction or both. That
loss is marginalised later, because all the links of a faulty node share it. Cost: links × offsets ×
losses × lattice points.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from relaybench.verification.deviation import Powers, Residual, residuals
from relaybench.verification.diagnosis.priors import LOSSES_DB, OFFSETS_DB
from relaybench.verification.directions import level_verdict
from sitemodel.arrays import FloatArray
from sitemodel.verification import Direction, VerifiedLink

BOTH, FORWARD, REVERSE = range(3)
"""Which directions of a link a fault attenuates."""

_LATTICE_DB = np.arange(-60.0, 46.0)
_RADIOS_DB = 1.7
_LEAST_SIGMA_DB = 1.5
_FREEDOM = 20
_IMPOSSIBLE = 1e-9
_BLOCK = 256
_UNKNOWN_MARGIN_DB, _UNKNOWN_SIGMA_DB = 10.0, 4.0
"""A link with no prediction is taken to have been planned with a comfortable margin."""
_EDGE_DB = 4.0
"""The width of the range of levels over which a link goes from working to silent."""


def likelihoods(links: Sequence[VerifiedLink], powers: Powers) -> tuple[FloatArray, FloatArray]:
    """The log-likelihoods of the links' measurements, without a fault and with each fault.

    Both are indexed by link and by the model's offset. The second is then indexed by the
    direction that the fault affects, and by its loss.
    """
    starts = range(0, len(links), _BLOCK)
    table = np.concatenate([_table(links[start : start + _BLOCK], powers) for start in starts])
    return table[..., 0], table[..., 1:].reshape(len(links), len(OFFSETS_DB), 3, len(LOSSES_DB))


def _table(links: Sequence[VerifiedLink], powers: Powers) -> FloatArray:
    """Log-likelihoods by link, offset and case.

    The cases are no loss, then each loss in both directions, forward only, and reverse only.
    """
    seen = np.array([_seen(link, powers) for link in links])
    forward, reverse = _chances(seen[:, 0]), _chances(seen[:, 1])
    one_way = forward[..., 1:] * reverse[..., :1], forward[..., :1] * reverse[..., 1:]
    cases = np.concatenate([forward * reverse, *one_way], axis=2)
    sigma_db = np.array([_sigma_db(link) for link in links])[:, None, None]
    squares = ((_LATTICE_DB - OFFSETS_DB[:, None]) / sigma_db) ** 2
    weights = (1 + squares / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
    return np.asarray(np.log(weights / weights.sum(2, keepdims=True) @ cases + _IMPOSSIBLE))


def _chances(seen: FloatArray) -> FloatArray:
    """The probability of each residual in one direction, by link, path error and fault loss."""
    low_db, high_db, sigma_db = seen.T[:, :, None, None]
    mean_db, spread_db = _LATTICE_DB[:, None] - np.r_[0, LOSSES_DB], np.hypot(sigma_db, _RADIOS_DB)
    below = [ndtr((edge_db - mean_db) / spread_db) for edge_db in (low_db - 0.5, high_db + 0.5)]
    return np.asarray(below[1] - below[0])


def _sigma_db(link: VerifiedLink) -> float:
    unknown = link.predicted is None or link.link_sigma_db is None
    return _UNKNOWN_SIGMA_DB if unknown else max(link.link_sigma_db or 0, _LEAST_SIGMA_DB)


def _seen(link: VerifiedLink, powers: Powers) -> tuple[Residual, Residual]:
    if link.predicted is not None:
        return residuals(link, powers)
    return _works_or_not(link.forward, link.threshold), _works_or_not(link.reverse, link.threshold)


def _works_or_not(way: Direction | None, threshold: float | None) -> Residual:
    if way is None:
        return Residual()
    if not way.received:
        return Residual(high_db=-_UNKNOWN_MARGIN_DB - _EDGE_DB)
    if level_verdict(way, threshold) == "fail":
        return Residual(-_UNKNOWN_MARGIN_DB - _EDGE_DB, -_UNKNOWN_MARGIN_DB)
    return Residual(low_db=-_UNKNOWN_MARGIN_DB)
