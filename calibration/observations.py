"""Bursts pooled into links. A link is one piece of evidence, however many packets it carried.

Both directions, every power and every height between two places are one link. Its level is
known, or only bounded: by saturation, by the floor of the readings, or by silence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from calibration.bursts import Bursts, groups
from calibration.channels import SilentChannels, expected_levels, on_silent_channel
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.model import Conditions
from sitemodel.links.pairs import ends_of, pair_keys
from sitemodel.links.reception import survivor_bias_db
from sitemodel.measurements import Measurements

ROUNDING_VARIANCE = 0.01
_PILE_DB = 0.25
_FEWEST_PILED = 8
_EDGE_DB = 0.9  # how sharply a receiver cuts off, as a standard deviation


class Censoring(IntEnum):
    """What a burst says of its level, best first."""

    EXACTLY = 0
    AT_LEAST = 1
    AT_FLOOR = 2
    LOST = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkObservations:
    """Arrays are per link, except those that say they are per burst."""

    bursts: Bursts
    link: IntArray
    """Per burst."""
    burst_level: FloatArray
    """Per burst: at the model's power, between 0 dB antennas, and with the lost packets' share."""
    known: IntArray
    gain_offset_db: FloatArray
    """What power and antennas added, so that a reading is the level plus this."""
    floor: float | None
    silent: SilentChannels | None = None
    """Of the whole survey: `take` leaves it as it is."""
    direction_db: float = 0.0

    def __len__(self) -> int:
        return len(self.known)

    @property
    def exact(self) -> BoolArray:
        return np.asarray(self.known == Censoring.EXACTLY)

    @property
    def lost(self) -> BoolArray:
        return np.asarray(self.known == Censoring.LOST)

    @property
    def heard_links(self) -> int:
        return int(np.count_nonzero(~self.lost))

    @cached_property
    def paths(self) -> Paths:
        return self.bursts.rows.take(np.unique(self.link, return_index=True)[1]).paths

    @cached_property
    def placed(self) -> BoolArray:
        return np.asarray(np.isfinite(ends_of(self.paths)).all(axis=1))

    @cached_property
    def burst_variance(self) -> FloatArray:
        return self.bursts.variance + self.direction_db**2 + ROUNDING_VARIANCE

    @cached_property
    def variance(self) -> FloatArray:
        """Of `level`, as a measure of the link's own mean."""
        return np.asarray(1 / np.bincount(self.link, 1 / self.burst_variance))

    @cached_property
    def level(self) -> FloatArray:
        return self.pooled(self.burst_level)

    @cached_property
    def sent(self) -> FloatArray:
        return np.asarray(np.bincount(self.link, self.bursts.rows.sent), float)

    @cached_property
    def max_fade_db(self) -> FloatArray:
        """How far the best of a link's packets typically fades up: more tries hear weaker links."""
        return np.asarray(self.bursts.fading_db * ndtri(0.5 ** (1 / self.sent)))

    def pooled(self, per_burst: FloatArray) -> FloatArray:
        """The mean over each link's bursts, weighted by their precision."""
        weights = self.variance[self.link] / self.burst_variance
        pool = sparse.csr_array((weights, (self.link, np.arange(len(self.link)))))
        return np.asarray(pool @ per_burst)

    def take(self, links: BoolArray) -> "LinkObservations":
        kept = links[self.link]
        return replace(
            self,
            bursts=self.bursts.take(kept),
            link=(np.cumsum(links) - 1)[self.link[kept]],
            burst_level=self.burst_level[kept],
            known=self.known[links],
            gain_offset_db=self.gain_offset_db[links],
        )


def pool(bursts: Bursts, conditions: Conditions) -> LinkObservations:
    rows = bursts.rows
    link, gain_offset_db = link_of(rows), lift_of(rows, conditions)
    floor = _piled_at(rows.level, np.min, share=0.1)
    known = _known(rows, floor)
    used = _best_of_each_link(rows, link, known, gain_offset_db)
    level, best = true_level(bursts) - gain_offset_db, -_largest(-known, link).astype(np.int64)
    loudest_db = _largest(gain_offset_db[used], link[used])
    exact, silent = (best == Censoring.EXACTLY)[link], None
    lost = on_silent_channel(rows, link) & exact & (gain_offset_db >= loudest_db[link] - _PILE_DB)
    if lost.any():
        used |= lost
        columns = (each[used & exact] for each in (level, gain_offset_db, link, rows.frequency_hz))
        level[lost], blocked = expected_levels(*columns)
        silent = SilentChannels(
            replace(rows.take(lost), level=(level + gain_offset_db)[lost]), blocked
        )
    return LinkObservations(
        bursts=bursts.take(used),
        link=link[used],
        burst_level=level[used],
        known=best,
        gain_offset_db=loudest_db,
        floor=floor,
        silent=silent,
    )


def lift_of(rows: Measurements, conditions: Conditions) -> FloatArray:
    return rows.tx_gain_db + rows.rx_gain_db + conditions.extra_power_db(rows.tx_power_dbm)


def link_of(rows: Measurements) -> IntArray:
    """Links are told apart by their places; without those, by their radios and their length."""
    ends_m = ends_of(rows.paths)
    unplaced = np.isnan(ends_m).any(axis=1)
    names = np.sort(np.where(unplaced, [rows.tx, rows.rx], ""), axis=0)
    return groups(pair_keys(ends_m), rows.taped_m, *names)[1]


def true_level(bursts: Bursts) -> FloatArray:
    """Near the edge, the packets that arrive are those that faded up. This takes that out."""
    rows, fading_db = bursts.rows, bursts.fading_db
    partial = rows.heard & rows.raw_delivery & (rows.received < rows.sent) & (rows.sent >= 3)
    if not partial.any():
        return rows.level
    blurred_db = np.hypot(fading_db, _EDGE_DB)
    margin = ndtri(np.clip((rows.received - 0.15) / (rows.sent - 0.3), 1e-6, 1 - 1e-6))
    level = rows.level - survivor_bias_db(margin, fading_db, _EDGE_DB)
    # A strong link's losses are not fades: its margin is that over the edge which weak links show.
    edge = np.quantile((level - margin * blurred_db)[partial], 0.1)
    margin = np.maximum(margin, (level - edge) / blurred_db - 1.5)
    return np.where(partial, rows.level - survivor_bias_db(margin, fading_db, _EDGE_DB), rows.level)


def _known(rows: Measurements, floor: float | None) -> IntArray:
    ceiling = _piled_at(rows.level, np.max, share=0.04)
    saturated = rows.saturated | (rows.level >= (np.inf if ceiling is None else ceiling - _PILE_DB))
    at_floor = rows.level <= (-np.inf if floor is None else floor + _PILE_DB)
    cases = [~rows.heard, saturated, at_floor]
    return np.select(
        cases, [Censoring.LOST, Censoring.AT_LEAST, Censoring.AT_FLOOR], Censoring.EXACTLY
    )


def _piled_at(
    level: FloatArray, extreme: Callable[[FloatArray], Any], share: float
) -> float | None:
    """The highest or lowest level, if far more bursts sit at it than in the decibels beside it."""
    level = level[np.isfinite(level)]
    inside_db = np.abs(level - extreme(level))
    piled = np.count_nonzero(inside_db <= _PILE_DB)
    beside = np.count_nonzero((inside_db > _PILE_DB) & (inside_db <= 3 + _PILE_DB))
    is_pile = piled >= max(_FEWEST_PILED, share * len(level), int(beside)) and piled < 0.8 * len(
        level
    )
    return float(extreme(level)) if is_pile and len(level) >= 5 * _FEWEST_PILED else None


def _best_of_each_link(
    rows: Measurements, link: IntArray, known: IntArray, gain_offset_db: FloatArray
) -> BoolArray:
    """In a power sweep, the bursts that were barely heard or not at all add only bias."""
    best = known == -_largest(-known, link)[link]
    loudest = (
        gain_offset_db >= _largest(np.where(best, gain_offset_db, -np.inf), link)[link] - _PILE_DB
    )
    delivered = np.where(best, rows.received / rows.sent, 0)
    clear = (delivered >= 0.8 * _largest(delivered, link)[link]) & (known <= Censoring.AT_LEAST)
    return np.asarray(best & (loudest | clear))


def _largest(values: FloatArray | IntArray, link: IntArray) -> FloatArray:
    largest = np.full(link.max() + 1, -np.inf)
    np.maximum.at(largest, link, values.astype(float))
    return largest
