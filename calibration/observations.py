"""Pooling replicate groups into one observation per link, by inverse-variance weighting.

A link is a pair of places, whatever the direction, power or height, and counts once however many
packets it carried. Its level is exact, or else censored: the receiver saturated, read the lowest
level that it can report (its floor), or heard nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from calibration.channels import SilentChannels, expected_levels, on_silent_channel
from calibration.replicates import Replicates, group_by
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
    """How an observation's level is censored, from the most informative kind to the least."""

    NONE = 0
    SATURATED = 1
    AT_FLOOR = 2
    LOST = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkObservations:
    """One observation of each link's level. Arrays are per link, unless they say otherwise."""

    groups: Replicates
    link: IntArray
    """For each replicate group, the index of its link."""
    group_level: FloatArray
    """Each group's level at the model's transmit power and 0 dB antennas, less survivor bias."""
    censoring: IntArray
    gain_offset_db: FloatArray
    """The gain of each link's power and antennas: a receiver reads the level plus this."""
    floor: float | None
    silent: SilentChannels | None = None
    """The survey's channels on which an otherwise heard link was lost. `take` keeps them all."""
    direction_db: float = 0.0
    """The standard deviation of one direction's level about its link's mean."""

    def __len__(self) -> int:
        return len(self.censoring)

    @property
    def exact(self) -> BoolArray:
        return np.asarray(self.censoring == Censoring.NONE)

    @property
    def lost(self) -> BoolArray:
        return np.asarray(self.censoring == Censoring.LOST)

    @property
    def heard_links(self) -> int:
        return int(np.count_nonzero(~self.lost))

    @cached_property
    def paths(self) -> Paths:
        return self.groups.rows.take(np.unique(self.link, return_index=True)[1]).paths

    @cached_property
    def placed(self) -> BoolArray:
        return np.asarray(np.isfinite(ends_of(self.paths)).all(axis=1))

    @cached_property
    def group_variance(self) -> FloatArray:
        return self.groups.variance + self.direction_db**2 + ROUNDING_VARIANCE

    @cached_property
    def variance(self) -> FloatArray:
        """The sampling variance of each link's `level`."""
        return np.asarray(1 / np.bincount(self.link, 1 / self.group_variance))

    @cached_property
    def level(self) -> FloatArray:
        return self.pooled(self.group_level)

    @cached_property
    def sent(self) -> FloatArray:
        return np.asarray(np.bincount(self.link, self.groups.rows.sent), float)

    @cached_property
    def max_fade_db(self) -> FloatArray:
        """The median upward fade of each link's best packet: more packets detect weaker links."""
        return np.asarray(self.groups.fading_db * ndtri(0.5 ** (1 / self.sent)))

    def pooled(self, per_group: FloatArray) -> FloatArray:
        """The mean of a value over each link's replicate groups, weighted by their precision."""
        weights = self.variance[self.link] / self.group_variance
        matrix = sparse.csr_array((weights, (self.link, np.arange(len(self.link)))))
        return np.asarray(matrix @ per_group)

    def take(self, links: BoolArray) -> "LinkObservations":
        kept = links[self.link]
        return replace(
            self,
            groups=self.groups.take(kept),
            link=(np.cumsum(links) - 1)[self.link[kept]],
            group_level=self.group_level[kept],
            censoring=self.censoring[links],
            gain_offset_db=self.gain_offset_db[links],
        )


def pool_links(groups: Replicates, conditions: Conditions) -> LinkObservations:
    rows = groups.rows
    link, gain_offset_db = link_of(rows), conditions.gain_offset_db(rows.paths, rows.tx_power_dbm)
    floor = _piled_at(rows.level, np.min, share=0.1)
    censoring = _censoring(rows, floor)
    used = _usable_groups(rows, link, censoring, gain_offset_db)
    level = unbiased_level(groups) - gain_offset_db
    best = -_largest(-censoring, link).astype(np.int64)
    loudest_db = _largest(gain_offset_db[used], link[used])
    exact, silent = (best == Censoring.NONE)[link], None
    lost = on_silent_channel(rows, link) & exact & (gain_offset_db >= loudest_db[link] - _PILE_DB)
    if lost.any():
        used |= lost
        columns = (each[used & exact] for each in (level, gain_offset_db, link, rows.frequency_hz))
        level[lost], blocked, _ = expected_levels(*columns)
        imputed = replace(rows.take(lost), level=(level + gain_offset_db)[lost])
        silent = SilentChannels(imputed, blocked)
    return LinkObservations(
        groups=groups.take(used),
        link=link[used],
        group_level=level[used],
        censoring=best,
        gain_offset_db=loudest_db,
        floor=floor,
        silent=silent,
    )


def link_of(rows: Measurements) -> IntArray:
    """Each row's link number: by its two places, or without those by its radios and its length."""
    ends_m = ends_of(rows.paths)
    unplaced = np.isnan(ends_m).any(axis=1)
    names = np.sort(np.where(unplaced, [rows.tx, rows.rx], ""), axis=0)
    return group_by(pair_keys(ends_m), rows.taped_m, *names)[1]


def unbiased_level(groups: Replicates) -> FloatArray:
    """Each group's level less survivor bias: on a weak link, only packets that fade up arrive."""
    rows, fading_db = groups.rows, groups.fading_db
    partial = rows.heard & rows.raw_delivery & (rows.received < rows.sent) & (rows.sent >= 3)
    if not partial.any():
        return rows.level
    blurred_db = np.hypot(fading_db, _EDGE_DB)
    margin = ndtri(np.clip((rows.received - 0.15) / (rows.sent - 0.3), 1e-6, 1 - 1e-6))
    level = rows.level - survivor_bias_db(margin, fading_db, _EDGE_DB)
    # A strong link's losses are not fades, so its margin is taken from the weak links' threshold.
    edge = np.quantile((level - margin * blurred_db)[partial], 0.1)
    margin = np.maximum(margin, (level - edge) / blurred_db - 1.5)
    return np.where(partial, rows.level - survivor_bias_db(margin, fading_db, _EDGE_DB), rows.level)


def _censoring(rows: Measurements, floor: float | None) -> IntArray:
    ceiling = _piled_at(rows.level, np.max, share=0.04)
    saturated = rows.saturated | (rows.level >= (np.inf if ceiling is None else ceiling - _PILE_DB))
    at_floor = rows.level <= (-np.inf if floor is None else floor + _PILE_DB)
    kinds = [Censoring.LOST, Censoring.SATURATED, Censoring.AT_FLOOR]
    return np.select([~rows.heard, saturated, at_floor], kinds, Censoring.NONE)


def _piled_at(
    level: FloatArray, extreme: Callable[[FloatArray], Any], share: float
) -> float | None:
    """The highest or lowest level, if so many readings equal it that the receiver must clip."""
    level = level[np.isfinite(level)]
    inside_db = np.abs(level - extreme(level))
    piled = np.count_nonzero(inside_db <= _PILE_DB)
    beside = np.count_nonzero((inside_db > _PILE_DB) & (inside_db <= 3 + _PILE_DB))
    is_pile = max(_FEWEST_PILED, share * len(level), int(beside)) <= piled < 0.8 * len(level)
    return float(extreme(level)) if is_pile and len(level) >= 5 * _FEWEST_PILED else None


def _usable_groups(
    rows: Measurements, link: IntArray, censoring: IntArray, gain_offset_db: FloatArray
) -> BoolArray:
    """Which groups to pool: a link's least censored ones, if at its top power or well received.

    In a power sweep, the groups that were barely heard or not at all would add only bias.
    """
    best = censoring == -_largest(-censoring, link)[link]
    highest_db = _largest(np.where(best, gain_offset_db, -np.inf), link)[link]
    loudest = gain_offset_db >= highest_db - _PILE_DB
    delivered = np.where(best, rows.received / rows.sent, 0)
    clear = delivered >= 0.8 * _largest(delivered, link)[link]
    return np.asarray(best & (loudest | (clear & (censoring <= Censoring.SATURATED))))


def _largest(values: FloatArray | IntArray, link: IntArray) -> FloatArray:
    largest = np.full(link.max() + 1, -np.inf)
    np.maximum.at(largest, link, values.astype(float))
    return largest
