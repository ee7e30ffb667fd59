"""What the packets of one direction say: its mean level, its verdict, and whether that is sure."""

import math

import numpy as np
from scipy.special import bdtr, stdtrit

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.measurements import Measurements
from sitemodel.verification import Direction, Verdict

DISK_DELIVERY = 0.9
_ASSUMED_FADING_DB = 2.0
_ROUNDING_DB = 0.5
_TAIL = 0.025
_EARLY_TAIL = 0.00001
"""Looking at a 95 % interval after every batch, and stopping when it suits, would be wrong far
more often than 5 % of the time. So stopping early takes an interval that is all but never wrong
(the rule of Haybittle and Peto), and the verdict's own keeps its error rate."""
_FEWEST_LEVELS = 10
_SILENT_PACKETS = 100


def direction_of(rows: Measurements) -> Direction:
    heard = rows.heard
    mean, error_db = _interval(rows.level[heard], np.maximum(rows.received[heard], 1), _TAIL)
    powers_dbm = rows.tx_power_dbm[np.isfinite(rows.tx_power_dbm)]
    return Direction(
        sent=int(rows.sent.sum()),
        received=int(rows.received.sum()),
        measured=mean,
        error_db=error_db,
        tx_power_dbm=float(powers_dbm.mean()) if len(powers_dbm) else None,
        saturated=bool(rows.saturated.any()),
    )


def verdict_on(direction: Direction, threshold: float | None) -> Verdict:
    """With no threshold, as in a disk plan, delivery decides."""
    if threshold is None:
        return "pass" if direction.received / direction.sent >= DISK_DELIVERY else "fail"
    if direction.measured is None:
        return "marginal" if direction.received else "fail"
    error_db = direction.error_db or 0.0
    if direction.measured - error_db >= threshold - 1e-6:
        return "pass"
    return "fail" if direction.measured + error_db < threshold else "marginal"


def is_sure(levels: FloatArray, sent: int, received: int, threshold: float | None) -> bool:
    """Whether more packets could hardly change the verdict. `levels` are those heard so far."""
    if not received:
        return sent >= _SILENT_PACKETS
    if threshold is None:
        as_few, fewer = (bdtr(count, sent, DISK_DELIVERY) for count in (received, received - 1))
        return bool(min(as_few, 1 - fewer) < _EARLY_TAIL)
    mean, error_db = _interval(levels, np.ones(len(levels), np.int64), _EARLY_TAIL)
    if mean is None or error_db is None or len(levels) < _FEWEST_LEVELS:
        return False
    return abs(mean - threshold) > error_db


def _interval(
    levels: FloatArray, packets: IntArray, tail: float
) -> tuple[float | None, float | None]:
    """The mean, and half the width of its interval. Each level is the mean of so many packets."""
    if not len(levels):
        return None, None
    mean = float(np.average(levels, weights=packets))
    if len(levels) == 1:
        freedom, variance = 1e9, _ASSUMED_FADING_DB**2
    else:
        freedom = len(levels) - 1
        variance = float(packets @ (levels - mean) ** 2 / freedom)
    if not variance and mean.is_integer():  # whole-dB readings that agree may all be rounded
        return mean, _ROUNDING_DB
    return mean, float(stdtrit(freedom, 1 - tail) * math.sqrt(variance / packets.sum()))
