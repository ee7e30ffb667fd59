"""Rows gathered into bursts: all that one radio sent to another, at one power, from one place."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sitemodel.arrays import FloatArray, Index, IntArray
from sitemodel.measurements import Measurements

_STRAY_DB = 12.0
_FEWEST_DEGREES = 5
_BATCH_PACKETS = 4
_FEWEST_BURSTS = 30


@dataclass(frozen=True, eq=False)
class Bursts:
    rows: Measurements
    """A row for each burst, with its mean level and its totals."""
    readings: IntArray
    """How many rows with a level went into each."""
    reading_db: float
    """The spread of rows within a burst."""
    batched: bool
    """Whether rows were themselves means, so that their spread is not that of packets."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def fading_db(self) -> float:
        return 0.0 if self.batched else self.reading_db

    @property
    def wander_db(self) -> float:
        """Batches on one link differ by channel or by the hour, and so will the link in use."""
        return self.reading_db if self.batched else 0.0

    @property
    def variance(self) -> FloatArray:
        """Of each mean level; or, if none was read, of the best of the packets sent."""
        tries = np.where(self.readings > 0, self.readings, 1 + np.log(self.rows.sent))
        return np.asarray(self.reading_db**2 / tries)

    def take(self, index: Index) -> "Bursts":
        return replace(self, rows=self.rows.take(index), readings=self.readings[index])


def gather(rows: Measurements) -> Bursts:
    first, burst = groups(
        *(rows.tx, rows.rx, *rows.tx_xy_m.T, *rows.rx_xy_m.T, rows.taped_m),
        *(rows.tx_height_m, rows.rx_height_m, rows.tx_gain_db, rows.rx_gain_db),
        *(rows.tx_power_dbm, rows.frequency_hz, rows.raw_delivery),
    )
    heard, count = rows.heard, len(first)
    readings = np.bincount(burst[heard], minlength=count)
    level, reading_db = _means(rows.level[heard], burst[heard], readings)
    totals = replace(
        rows.take(first),
        level=level,
        sent=np.bincount(burst, rows.sent).astype(np.int64),
        received=np.bincount(burst, rows.received).astype(np.int64),
        saturated=np.bincount(burst, rows.saturated & heard) > readings / 2,
    )
    batched = bool(heard.any() and np.median(rows.received[heard]) >= _BATCH_PACKETS)
    if not batched:
        totals = replace(totals, sent=_with_unrecorded(totals))
    return Bursts(totals, readings, reading_db, batched)


def groups(*columns: NDArray[np.generic]) -> tuple[IntArray, IntArray]:
    """The first row of each combination of values, and each row's group. NaN is a value."""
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


def _with_unrecorded(bursts: Measurements) -> IntArray:
    """In a log of arrivals alone, strong links that all have one count show how many were sent."""
    if (
        len(bursts) < _FEWEST_BURSTS
        or not bursts.heard.all()
        or (bursts.received < bursts.sent).any()
    ):
        return bursts.sent
    strong = bursts.received[bursts.level >= np.median(bursts.level)]
    usual = int(np.median(strong))
    agreed = usual >= _BATCH_PACKETS and np.mean(strong == usual) >= 0.8
    return np.maximum(bursts.sent, usual) if agreed else bursts.sent


def _means(level: FloatArray, burst: IntArray, readings: IntArray) -> tuple[FloatArray, float]:
    """Each burst's mean and the pooled spread, without readings far from their burst's median."""
    ordered = level[np.lexsort((level, burst))]
    median = ordered[(np.cumsum(readings) - readings + readings // 2)[burst]]
    off_db = np.abs(level - median)
    several = readings[burst] >= 3
    limit_db = max(_STRAY_DB, 6 * np.median(off_db[several])) if several.any() else np.inf
    kept = ~several | (off_db <= limit_db)
    level, burst = level[kept], burst[kept]
    counts = np.bincount(burst, minlength=len(readings))
    mean = np.bincount(burst, level, len(readings)) / np.where(counts, counts, np.nan)
    degrees = len(level) - np.count_nonzero(counts)
    squares = np.sum((level - mean[burst]) ** 2)
    return mean, float(np.sqrt(squares / degrees)) if degrees >= _FEWEST_DEGREES else 0.0
