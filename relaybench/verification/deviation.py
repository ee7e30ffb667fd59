"""Measured links' residuals from their predictions, and whether model error explains them.

A residual is an interval, because readings may be censored: silence gives only an upper limit, and
a saturated reading only a lower one. Also, a plan predicts the direction with less transmit power.
Unless the power used was recorded, the other direction may be higher by up to the gap in power.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sitemodel.links.reception import survivor_bias_db
from sitemodel.verification import Direction, VerifiedLink

Powers = Mapping[str, float | None]
"""Each node's planned power, in dBm."""

CLEAR_OF_THRESHOLD_DB = 3.0
"""At this margin above the threshold, no packet is lost because of a weak signal."""
_Z_LOW, _Z_HIGH = NormalDist().inv_cdf(0.02), NormalDist().inv_cdf(0.99)
"""z-scores of the 97 % prediction interval: tighter below, since faults only lower a level."""
_ASYMMETRIC_DB = 7.0
"""A larger difference between a link's two directions points to a radio, and not the path."""
_FADING_DB = 1.5
_EDGE_DB = 1.2
"""The fall in level that divides the odds of a packet arriving by e."""


class Residual(NamedTuple):
    """The interval that holds the measured level minus the predicted level, in dB."""

    low_db: float = -math.inf
    high_db: float = math.inf
    sigma_db: float = 0.0
    """The standard error of the measured level."""

    def nearest(self, to_db: float) -> float:
        return min(max(to_db, self.low_db), self.high_db)


def residuals(link: VerifiedLink, powers: Powers) -> tuple[Residual, Residual]:
    """A link's residuals from its prediction, in the forward and the reverse direction."""
    ends_dbm = powers.get(link.tx), powers.get(link.rx)
    return _residual(link, link.forward, *ends_dbm), _residual(link, link.reverse, *ends_dbm[::-1])


def deviates(link: VerifiedLink, powers: Powers) -> bool:
    """Whether a link's level lies outside the model's 97 % prediction interval.

    It tests the mean of the two directions, or each of them if they differ widely.
    """
    if link.link_sigma_db is None:
        return False
    forward, reverse = residuals(link, powers)
    one_db = forward.nearest(reverse.nearest(0.0))
    other_db = reverse.nearest(one_db)
    asymmetric = abs(one_db - other_db) > _ASYMMETRIC_DB
    errors_db = (one_db, other_db) if asymmetric else ((one_db + other_db) / 2,)
    sigma_db = math.hypot(link.link_sigma_db, max(forward.sigma_db, reverse.sigma_db))
    return min(errors_db) < _Z_LOW * sigma_db or max(errors_db) > _Z_HIGH * sigma_db


def _residual(
    link: VerifiedLink, way: Direction | None, sender_dbm: float | None, other_dbm: float | None
) -> Residual:
    if way is None or link.predicted is None:
        return Residual()
    least_db = most_db = 0.0
    if sender_dbm is not None and other_dbm is not None:
        weaker_dbm = min(sender_dbm, other_dbm)
        most_db = sender_dbm - weaker_dbm
        if way.level_power_dbm is not None:
            least_db = most_db = way.level_power_dbm - weaker_dbm
    low, high = _level_range(way, link.threshold)
    sigma_db = (way.error_db or 0.0) / 2
    return Residual(low - link.predicted - most_db, high - link.predicted - least_db, sigma_db)


def _level_range(way: Direction, threshold: float | None) -> tuple[float, float]:
    if way.measured is None:
        if way.received or threshold is None:
            return -math.inf, math.inf
        # Nine packets in ten arrive at the threshold, and none of n suggests odds under 1 in n/3.
        return -math.inf, threshold + way.correction_db - _EDGE_DB * math.log(3 * way.sent)
    if way.saturated:
        return way.measured, math.inf
    level = way.measured
    near = threshold is not None and level - way.correction_db < threshold + CLEAR_OF_THRESHOLD_DB
    if near and 0 < way.delivery < 1:
        level -= float(survivor_bias_db(np.array(NormalDist().inv_cdf(way.delivery)), _FADING_DB))
    return level, level
