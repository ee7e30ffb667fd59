"""The latest of the occasions on which a link was measured. Only that says how it is now."""

from __future__ import annotations

import numpy as np

from sitemodel.arrays import BoolArray, IntArray
from sitemodel.measurements import Measurements

_OCCASION_S = 3600.0
_FEWEST_PACKETS = 10


def latest_occasion(rows: Measurements, forward: BoolArray) -> BoolArray:
    """Which of one link's rows belong to its last run, and to the last hour of that.

    A log that has too few packets in an hour is followed further back in each direction, but not
    across a break of over an hour. A run of `verify` is one occasion, however long it took.
    """
    if not len(rows):
        return np.zeros(0, bool)
    order = _oldest_first(rows)
    last = order[-1]
    latest: BoolArray = rows.run == rows.run[last]
    if rows.verification[last] and rows.run[last]:
        return latest
    timed = order[(latest & np.isfinite(rows.time_s))[order]]
    if not len(timed):
        return latest
    breaks = np.flatnonzero(np.diff(rows.time_s[timed]) > _OCCASION_S)
    unbroken = timed[breaks.max(initial=-1) + 1 :]
    # A logger may give no time to a packet that never arrived, so such rows always count.
    latest &= ~(rows.time_s < rows.time_s[timed[-1]] - _OCCASION_S)
    latest &= np.isfinite(rows.time_s) | ~rows.heard
    for way in (forward, ~forward):
        newest_first = unbroken[way[unbroken]][::-1]
        newer = np.cumsum(rows.sent[newest_first]) - rows.sent[newest_first]
        latest[newest_first[newer < _FEWEST_PACKETS]] = True
    return latest


def _oldest_first(rows: Measurements) -> IntArray:
    """By time; where that is missing or equal, by the run's number, and then as listed."""
    runs, run = np.unique(rows.run, return_inverse=True)
    numbers = np.array([float(name) if name.isdecimal() else 0.0 for name in runs.tolist()])
    ended_s = np.full(len(runs), -np.inf)
    np.fmax.at(ended_s, run, rows.time_s)
    if not np.isfinite(ended_s).all():
        ended_s[:] = 0
    listed = np.zeros(len(runs), np.int64)
    listed[run] = np.arange(len(rows))
    return np.lexsort((np.nan_to_num(rows.time_s), listed[run], numbers[run], ended_s[run]))
