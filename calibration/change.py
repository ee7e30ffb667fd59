"""Fitting a site's `[change]` to a log of the same links over many days.

A link's change on a later day is its level on that day less its mean over the log's first days.
The method of moments splits these changes into variance components: one for the site, one for
each node and one for each link. The result describes a later day of the log, drawn at random.
"""

import math
from typing import NamedTuple

import numpy as np

from calibration.replicates import group_by, setup_columns
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.change import LinkChange
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements

_DAY_S = 86_400
_FIRST_DAYS = 7
_FEWEST_DAYS = 4
_FEWEST_LINKS = 5
_FLOOR_QUANTILE = 0.01
_HEADROOM_DB = 10.0
_LINKS_OF_AN_OUTAGE = 3
_ADVICE = 'Use a fuller log, or kind = "season".'


class _Changes(NamedTuple):
    """A row for each pair of nodes on each later day."""

    day: IntArray
    ends: IntArray
    """The numbers of the two nodes, shaped (n, 2)."""
    change_db: FloatArray


def fit_change(log: Measurements) -> LinkChange:
    """Fit the change in links' levels from the log's first week to its later days.

    If the log has under two weeks of days, the first half of them stands for the first week.
    A link that was measured on a day and never heard counts at the log's floor, the level that
    99 % of its daily means exceed. A day without a row says nothing about a link.
    """
    rows = log.take((log.sent > 0) & ~log.last_hop & np.isfinite(log.time_s))
    if not rows.heard.any():
        raise InputError("it has no levels with times. Add a column 'time', with dates.")
    days, day = np.unique(rows.time_s // _DAY_S, return_inverse=True)
    if len(days) < _FEWEST_DAYS:
        raise InputError(
            f"a change needs readings on at least {_FEWEST_DAYS} dates, and it has {len(days)}. "
            + _ADVICE
        )
    changes = _changes(rows, day, min(_FIRST_DAYS, len(days) // 2))
    links = np.bincount(changes.day, minlength=len(days))
    if np.count_nonzero(links >= _FEWEST_LINKS) < 2:
        raise InputError(
            f"a change needs at least {_FEWEST_LINKS} links that were heard in the first days and "
            f"measured on two later days, and it has {np.sort(links)[-2]}. Links are told apart "
            f"by the names or positions of their ends. {_ADVICE}"
        )
    kept = links[changes.day] >= _FEWEST_LINKS
    return _components(_Changes(changes.day[kept], changes.ends[kept], changes.change_db[kept]))


def _changes(rows: Measurements, day: IntArray, first_days: int) -> _Changes:
    """Compare like with like (direction, power, channel), and then average over each pair."""
    _, setup = group_by(*setup_columns(rows, rows.frequency_hz))
    first, daily = group_by(setup, day)
    level = _means(daily, rows.level, rows.heard)
    setup, day, ends = setup[first], day[first], _ends(rows)[first]
    silent = np.isnan(level)
    start = _means(setup, level, ~silent & (day < first_days))[setup]
    used = (day >= first_days) & np.isfinite(start) & (ends[:, 0] != ends[:, 1])
    used &= ~_in_outage(day, ends, silent)
    if (used & silent).any():
        floor = np.quantile(level[~silent], _FLOOR_QUANTILE)
        # A link that starts near the floor cannot show a fall, and would make the change look mild.
        used &= start >= min(floor + _HEADROOM_DB, np.median(start[used]))
        level = np.where(silent, np.minimum(floor, start), level)
    day, ends, change_db = day[used], ends[used], (level - start)[used]
    first, pair = group_by(day, *ends.T)
    return _Changes(day[first], ends[first], np.bincount(pair, change_db) / np.bincount(pair))


def _ends(rows: Measurements) -> IntArray:
    """Number the nodes by name and position. Returns each row's two numbers, the lower first."""
    _, node = group_by(np.append(rows.tx, rows.rx), *np.vstack([rows.tx_xy_m, rows.rx_xy_m]).T)
    return np.sort(node.reshape(2, -1).T, axis=1)


def _in_outage(day: IntArray, ends: IntArray, silent: BoolArray) -> BoolArray:
    """The rows of a node whose several links were all silent that day, as if it were off."""
    first, pair = group_by(day, *ends.T)
    heard = np.bincount(pair, ~silent)
    _, node = group_by(np.repeat(day[first], 2), ends[first].ravel())
    off = (np.bincount(node, np.repeat(heard, 2)) == 0) & (np.bincount(node) >= _LINKS_OF_AN_OUTAGE)
    return np.asarray(off[node].reshape(-1, 2).any(axis=1)[pair])


def _means(group: IntArray, values: FloatArray, counted: BoolArray) -> FloatArray:
    """Each group's mean of its counted values, or NaN if it has none."""
    counts = np.bincount(group, counted)
    return np.bincount(group, np.where(counted, values, 0.0)) / np.where(counts, counts, np.nan)


def _components(changes: _Changes) -> LinkChange:
    """Split the variance by how much the changes of two links differ on one day.

    Half their mean squared difference is node² + link² if they share a node, and 2 node² + link²
    if they do not. Without both kinds, as in a star, the nodes' part is left in the other two.
    """
    day, ends, change_db = changes
    _, node = group_by(np.repeat(day, 2), ends.ravel())
    all_squares, all_pairs = _squared_differences(day, change_db)
    near_squares, near_pairs = _squared_differences(node, np.repeat(change_db, 2))
    within, node_variance = all_squares / all_pairs / 2, 0.0
    if 0 < near_pairs < all_pairs:
        apart = (all_squares - near_squares) / (all_pairs - near_pairs) / 2
        if (excess := apart - near_squares / near_pairs / 2) > 0:
            within, node_variance = apart, min(excess, apart / 2)
    daily_db = _means(day, change_db, np.isfinite(change_db))[day]
    return LinkChange(
        mean_db=round(float(change_db.mean()), 2),
        site_db=round(float(daily_db.std()), 2),
        node_db=round(math.sqrt(node_variance), 2),
        link_db=round(math.sqrt(max(within - 2 * node_variance, 0.0)), 2),
    )


def _squared_differences(group: IntArray, values: FloatArray) -> tuple[float, int]:
    """The sum of squared differences over all pairs of values in one group, and their number."""
    counts = np.bincount(group)
    squares = counts * np.bincount(group, values**2) - np.bincount(group, values) ** 2
    return float(squares.sum()), int((counts * (counts - 1) // 2).sum())
