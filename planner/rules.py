"""Which pairs of antennas are linked, and which sources serve which users, on any link model.

A path counts if no obstacle blocks it and, in both directions, its level is at least as likely as
the reliability to reach the threshold. The level includes the site's `[change]`, and any fade
margin is added to the threshold. Tables are built in blocks, from the pairs within the model's
range alone.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import spatial, special

from planner.link_budget import resolve
from planner.quality import TOLERANCE, Quality, QualityTable
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.errors import InputError
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.distribution import LevelDistribution
from sitemodel.links.model import NO_FLOOR, LevelFloor, LinkModel, TransmitPower, TwoWayLevels
from sitemodel.progress import advance, stage
from sitemodel.site import Site
from sitemodel.threads import in_threads

MAX_TABLE_PAIRS = 20_000_000
_BLOCK_PAIRS, _ONE_BLOCK_PAIRS = 50_000, 10_000
_ALL_PAIRS, _DENSE = 200_000, 0.05
"""A k-d tree pays only among more pairs than this, of which under this share are within range."""
_SKEWED = 0.9  # with multipath, a reliable level can lie this share of z·σ under the median
_WIDEST_SIGMA_DB = 15.0  # only a reliability under 0.5 reaches beyond the mean's range


class PathRule(NamedTuple):
    """The transmit powers of a path's two ends, `a` and `b`, and the level that it must reach."""

    a_power_dbm: TransmitPower
    b_power_dbm: TransmitPower
    threshold: float
    """The least level; or, under a disk model, the greatest distance."""
    z: float
    """The standard normal quantile of the reliability."""
    longest_m: float = math.inf
    """Tables leave out longer paths, unless they start at a base or an existing relay."""


class _LastTable:
    """Keeps the last table, since assembling, scoring and checking a plan each ask for the same."""

    def __init__(self) -> None:
        self._held: tuple[object, QualityTable] | None = None

    def of(
        self, a: Ends, b: Ends, rule: PathRule, build: Callable[[], QualityTable]
    ) -> QualityTable:
        columns = (each for end in (a, b) for each in vars(end).values() if each is not None)
        key, held = (rule, *(each.tobytes() for each in columns)), self._held
        if held is None or held[0] != key:
            self._held = held = key, build()
        return held[1]


class LinkRules:
    """Decides which paths on a site work.

    A `reliability` of None means 0.9 for a fitted model, and the mean level for any other.
    """

    def __init__(self, site: Site, model: LinkModel, reliability: float | None = None) -> None:
        model = model.seen_from(site.origin)
        self.model = model if site.elevation is None else model.over(site.elevation)
        self.link_budget = link_budget = resolve(site, self.model, reliability)
        self._area, self._gains_db = site.area, (site.relay_gain_db, site.user_gain_db)
        self._site, self._last_service = site, _LastTable()
        z = float(special.ndtri(link_budget.reliability or 0.5))
        # Several poor links may hold a relay in a mesh, but a user is listed only on a likely one.
        user_z = max(z, 0.0) if site.plan.routing == "mesh" else z
        limits = model.radii_m or (link_budget.threshold or 0.0, link_budget.user_threshold or 0.0)
        self._link = PathRule(
            link_budget.relay_power_dbm, link_budget.relay_power_dbm, limits[0], z
        )
        self._service = PathRule(
            link_budget.relay_power_dbm, link_budget.user_power_dbm, limits[1], user_z
        )

    @property
    def has_levels(self) -> bool:
        return self.model.has_levels

    @property
    def link_range_m(self) -> float:
        """An upper bound on the length of a link between new relays. It is exact for a disk."""
        return self._range_m(self._link, 2 * self._gains_db[0])

    @property
    def service_range_m(self) -> float:
        return self._range_m(self._service, sum(self._gains_db))

    def longest_ranges_m(self) -> tuple[float, float]:
        """Upper bounds on the service range and link range, with the site's best antennas."""
        site = self._site
        places = (site.bases, site.existing, site.candidates or site.existing)
        ours_db = max(each.ends.gain_db.max(initial=site.relay_gain_db) for each in places)
        theirs_db = site.users.ends.gain_db.max(initial=site.user_gain_db)
        service_m = self._range_m(self._service, ours_db + theirs_db)
        return service_m, self._range_m(self._link, 2 * ours_db)

    def without_obstacles(self) -> "LinkRules":
        clear = copy(self)
        clear._area, clear._last_service = Area(self._area.outline), _LastTable()
        return clear

    def up_to(self, service_m: float, link_m: float) -> "LinkRules":
        """The same rules, whose tables leave out the paths that are longer than these."""
        short = copy(self)
        short._service = self._service._replace(longest_m=service_m)
        short._link = self._link._replace(longest_m=link_m)
        return short

    def at_reliability(self, reliability: float) -> "LinkRules":
        """The same rules for every link that is at least this likely to work, with no margin."""
        loose, z = copy(self), float(special.ndtri(reliability))
        loose._last_service = _LastTable()
        loose._link, loose._service = self._link._replace(z=z), self._service._replace(z=z)
        loose.link_budget = replace(self.link_budget, reliability=reliability, fade_margin_db=0.0)
        return loose

    def plannable(self, quality: Quality, *, to_users: bool) -> BoolArray:
        """Which of the paths that `at_reliability` admitted these rules admit too."""
        rule = self._service if to_users else self._link
        return self._margin_db(quality.level, quality.sigma_db, rule) >= -TOLERANCE

    def spare_db(self, over_threshold_db: FloatArray, sigma_db: FloatArray) -> FloatArray:
        """What is left of a link's margin after the site's change, reliability and fade margin."""
        return self._margin_db(over_threshold_db, sigma_db, self._link._replace(threshold=0.0))

    def links(
        self, a: Ends, b: Ends, powers_dbm: tuple[TransmitPower, TransmitPower] | None = None
    ) -> Quality:
        """The quality of each link from a[i] to b[i], at the site's relay power by default."""
        rule = self._link if powers_dbm is None else PathRule(*powers_dbm, *self._link[2:])
        return self._quality(Paths.between(a, b), rule)

    def service(self, sources: Ends, users: Ends) -> Quality:
        """The quality of each path between the relay or base sources[i] and users[i]."""
        return self._quality(Paths.between(sources, users), self._service)

    def downlink_margin_db(self, sources: Ends, users: Ends) -> FloatArray:
        """The dB by which sources[i] can lower its power while users[i] hears it reliably."""
        out = self.model.predict(Paths.between(sources, users), self._service.a_power_dbm)
        return self._margin_db(out.level, out.link_sigma_db, self._service)

    def link_table(self, a: Ends, b: Ends | None = None) -> QualityTable:
        """The table of working links from `a` to `b`; or, without `b`, among `a`, both ways."""
        if b is not None:
            return self._table(a, b, self._link, upper=False)
        half = self._table(a, a, self._link, upper=True)
        row, column = np.append(half.column, half.row), np.append(half.row, half.column)
        order = np.argsort(row, kind="stable")
        quality = half.quality.take(order % max(len(half), 1))
        return QualityTable(half.shape, row[order], column[order], quality)

    def service_table(self, sources: Ends, users: Ends) -> QualityTable:
        build = partial(self._table, sources, users, self._service, upper=False)
        return self._last_service.of(sources, users, self._service, build)

    def _quality(self, paths: Paths, rule: PathRule) -> Quality:
        quality = self._in_the_open(paths, rule)
        blocked = self._area.blocked(paths.tx.xy_m, paths.rx.xy_m)
        quality.margin[blocked] = quality.log_chance[blocked] = -np.inf
        return quality

    def _in_the_open(
        self, paths: Paths, rule: PathRule, found: TwoWayLevels | None = None
    ) -> Quality:
        if self.has_levels and len(paths):
            found = found or self.model.both_ways(paths, *rule[:2], NO_FLOOR)
            margins = self._margin_db(*found, rule)
            out = (margins[0] <= margins[1]) | np.isnan(margins[0])  # the weaker direction
            level, sigma_db, margin = (np.where(out, a, b) for a, b in (*found, margins))
            chance = self.link_budget.change.after(level, sigma_db).log_probability(
                rule.threshold - TOLERANCE
            )
        else:
            level = sigma_db = np.full(len(paths), np.nan)
            margin = rule.threshold - paths.distance_m
            chance = np.where(margin >= -TOLERANCE, 0.0, -np.inf)
        return Quality(paths.distance_m, level, sigma_db, margin, chance)

    def _margin_db(self, level: FloatArray, sigma_db: FloatArray, rule: PathRule) -> FloatArray:
        after = self.link_budget.change.after(level, sigma_db)
        reached, fade_margin_db = after.reached_with(rule.z), self.link_budget.fade_margin_db
        if fade_margin_db:  # a low reliability must not use it up
            reached = np.minimum(reached, after.mean)
        return np.asarray(reached - rule.threshold - fade_margin_db)

    def _lowest_mean(self, rule: PathRule) -> float:
        change = self.link_budget.change
        fades = LevelDistribution(change.mean_db, change.multipath_db, change.multipath_db)
        allowance_db = self.link_budget.fade_margin_db - float(fades.reached_with(0.0))
        return rule.threshold + allowance_db + min(rule.z, 0) * _WIDEST_SIGMA_DB - TOLERANCE

    def _range_m(self, rule: PathRule, gain_db: float) -> float:
        if not self.has_levels:
            return rule.threshold
        powers = (None if p is None else float(np.max(p)) for p in rule[:2])
        return min(self.model.range_m(self._lowest_mean(rule) - gain_db, p) for p in powers)

    @stage("predicting links")
    def _table(self, a: Ends, b: Ends, rule: PathRule, *, upper: bool) -> QualityTable:
        gain_db = a.gain_db.max() + b.gain_db.max() if len(a) and len(b) else 0.0
        rows, columns, parts = [], [], []
        range_m = np.full(len(a), self._range_m(rule, gain_db))
        if math.isfinite(rule.longest_m):
            standing_m = np.vstack([self._site.bases.xy_m, self._site.existing.xy_m])
            new = (spatial.distance.cdist(a.xy_m, standing_m) > 0).all(axis=1)
            range_m[new] = range_m[new].clip(max=rule.longest_m)
        blocks = _near_pairs(a.xy_m, b.xy_m, range_m, upper)
        each = in_threads if self.model.is_thread_safe else map
        for row, column, quality in each(partial(self._working, a, b, rule), blocks):
            # Obstacles are tested here, since shapely's prepared shapes crash in two threads.
            if (blocked := self._area.blocked(a.xy_m.take(row, 0), b.xy_m.take(column, 0))).any():
                row, column, quality = row[~blocked], column[~blocked], quality.take(~blocked)
            rows.append(row)
            columns.append(column)
            parts.append(quality)
            advance(len(parts), len(blocks))
            if sum(map(len, rows)) > MAX_TABLE_PAIRS:
                raise InputError(
                    f"Among {len(a):,} × {len(b):,} places, more than {MAX_TABLE_PAIRS:,} pairs "
                    "hear each other, which is too many to plan on. Use fewer candidates or a "
                    "coarser grid."
                )
        row, column = np.concatenate(rows), np.concatenate(columns)
        return QualityTable((len(a), len(b)), row, column, Quality.join(parts))

    def _working(
        self, a: Ends, b: Ends, rule: PathRule, pairs: Callable[[], tuple[IntArray, IntArray]]
    ) -> tuple[IntArray, IntArray, Quality]:
        """The index pairs of a block whose paths work but for obstacles, with their quality."""
        row, column = pairs()
        paths, found = Paths.between(a.take(row), b.take(column)), None
        if self.has_levels and len(paths):
            floor = LevelFloor(self._lowest_mean(rule), _SKEWED * max(rule.z, 0))
            level, sigma_db = self.model.both_ways(paths, *rule[:2], floor)
            near = np.flatnonzero(level.min(axis=0) >= floor.level)
            paths, row, column = paths.take(near), row[near], column[near]
            found = TwoWayLevels(level[:, near], sigma_db[:, near])
        quality = self._in_the_open(paths, rule, found)
        works = np.flatnonzero(quality.ok)
        return row[works], column[works], quality.take(works)


def _near_pairs(
    a_m: FloatArray, b_m: FloatArray, range_m: FloatArray, upper: bool
) -> list[Callable[[], tuple[IntArray, IntArray]]]:
    """For each block of rows, a function that gives its sorted index pairs (i, j) within range.

    Each row has its own range. If `upper`, the pairs are only those with i < j.
    """
    range_m = range_m + 2 * TOLERANCE
    counts, tree = np.full(len(a_m), len(b_m)), None
    if counts.sum() > _ALL_PAIRS:
        tree = spatial.KDTree(b_m)
        counts = tree.query_ball_point(a_m, range_m, return_length=True)

    def pairs(rows: IntArray) -> tuple[IntArray, IntArray]:
        if tree is None or counts[rows].mean() > _DENSE * len(b_m):
            row, column = np.nonzero(spatial.distance.cdist(a_m[rows], b_m) <= range_m[rows, None])
        else:
            found = spatial.KDTree(a_m[rows]).sparse_distance_matrix(
                tree, range_m[rows].max(), output_type="ndarray"
            )
            found = found[found["v"] <= range_m[rows[found["i"]]]]
            row, column = np.divmod(np.sort(found["i"] * len(b_m) + found["j"]), len(b_m))
        kept = rows[row] < column if upper else slice(None)
        return rows[row[kept]], column[kept]

    costs = counts * (1 - np.arange(len(a_m)) / max(len(a_m), 1) * upper)
    blocks = 2 * math.ceil(costs.sum() / _BLOCK_PAIRS / 2) if costs.sum() > _ONE_BLOCK_PAIRS else 1
    cuts = np.searchsorted(np.cumsum(costs), np.arange(1, blocks) * costs.sum() / blocks)
    return [
        partial(pairs, rows) for rows in np.split(np.arange(len(a_m)), np.unique(cuts[cuts > 0]))
    ]
