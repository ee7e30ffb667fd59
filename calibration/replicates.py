"""Grouping repeated readings, to get each group's mean and the pooled variance within groups.

A replicate group is all the rows that one radio sent to another between the same two places, with
the same power, antennas and frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sitemodel.arrays import FloatArray, Index, IntArray
from sitemodel.measurements import Measurements

_OUTLIER_DB = 12.0
_FEWEST_DEGREES = 5
_BATCH_PACKETS = 4
_FEWEST_GROUPS = 30


@dataclass(frozen=True, eq=False)
class Replicates:
    """The means of the replicate groups, and the scatter of readings within them."""

    rows: Measurements
    """A row for each group, with its mean level and its total packet counts."""
    readings: IntArray
    """How many rows with a level went into each group."""
    reading_db: float
    """The pooled standard deviation of rows within a group."""
    batched: bool
    """Whether each row was itself the mean of several packets."""

    @property
    def fading_db(self) -> float:
        """The standard deviation between packets. It is taken as 0 if rows were batch means."""
        return 0.0 if self.batched else self.reading_db

    @property
    def drift_db(self) -> float:
        """The standard deviation between batches on one link, as the channel or hour changes."""
        return self.reading_db if self.batched else 0.0

    @property
    def variance(self) -> FloatArray:
        """The variance of each group's mean level; if nothing was heard, of its best packet's."""
        tries = np.where(self.readings > 0, self.readings, 1 + np.log(self.rows.sent))
        return np.asarray(self.reading_db**2 / tries)

    def take(self, index: Index) -> "Replicates":
        return replace(self, rows=self.rows.take(index), readings=self.readings[index])


def group_replicates(rows: Measurements) -> Replicates:
    first, group = group_by(*setup_columns(rows, rows.frequency_hz))
    heard, count = rows.heard, len(first)
    readings = np.bincount(group[heard], minlength=count)
    level, reading_db = _means(rows.level[heard], group[heard], readings)
    totals = replace(
        rows.take(first),
        level=level,
        sent=np.bincount(group, rows.sent).astype(np.int64),
        received=np.bincount(group, rows.received).astype(np.int64),
        saturated=np.bincount(group, rows.saturated & heard) > readings / 2,
    )
    batched = bool(heard.any() and np.median(rows.received[heard]) >= _BATCH_PACKETS)
    if not batched:
        totals = replace(totals, sent=_inferred_sent(totals))
    return Replicates(totals, readings, reading_db, batched)


def setup_columns(rows: Measurements, *others: FloatArray) -> tuple[NDArray[np.generic], ...]:
    """The columns that tell one directed link, with its power and antennas, from another."""
    return (
        *(rows.tx, rows.rx, *rows.tx_xy_m.T, *rows.rx_xy_m.T, rows.taped_m),
        *(rows.tx_height_m, rows.rx_height_m, rows.tx_gain_db, rows.rx_gain_db),
        *(rows.tx_power_dbm, *others, rows.raw_delivery),
    )


def group_by(*columns: NDArray[np.generic]) -> tuple[IntArray, IntArray]:
    """Group equal rows, NaN included. Returns each group's first row, and each row's group."""
    filled = (np.nan_to_num(c, nan=np.inf) if c.dtype.kind == "f" else c for c in columns)
    keys = [key for key in filled if (key != key[:1]).any()] or [np.zeros(len(columns[0]))]
    order = np.lexsort(keys)
    starts = np.arange(len(order)) == 0
    for key in keys:
        ordered = key[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(starts) - 1
    return order[starts], group


def _inferred_sent(rows: Measurements) -> IntArray:
    """Packets sent per group. If only arrivals were logged, use the count strong links agree on."""
    arrivals_only = rows.heard.all() and not (rows.received < rows.sent).any()
    if len(rows) < _FEWEST_GROUPS or not arrivals_only:
        return rows.sent
    strong = rows.received[rows.level >= np.median(rows.level)]
    usual = int(np.median(strong))
    agreed = usual >= _BATCH_PACKETS and np.mean(strong == usual) >= 0.8
    return np.maximum(rows.sent, usual) if agreed else rows.sent


def _means(level: FloatArray, group: IntArray, readings: IntArray) -> tuple[FloatArray, float]:
    """Each group's mean and the pooled standard deviation, omitting levels far from its median."""
    ordered = level[np.lexsort((level, group))]
    median = ordered[(np.cumsum(readings) - readings + readings // 2)[group]]
    off_db = np.abs(level - median)
    several = readings[group] >= 3
    limit_db = max(_OUTLIER_DB, 6 * np.median(off_db[several])) if several.any() else np.inf
    kept = ~several | (off_db <= limit_db)
    level, group = level[kept], group[kept]
    counts = np.bincount(group, minlength=len(readings))
    mean = np.bincount(group, level, len(readings)) / np.where(counts, counts, np.nan)
    degrees = len(level) - np.count_nonzero(counts)
    squares = np.sum((level - mean[group]) ** 2)
    return mean, float(np.sqrt(squares / degrees)) if degrees >= _FEWEST_DEGREES else 0.0
