"""Forecasts of whether a link will pass its next verification, and the cost of relying on it.

An unchanged link keeps its verified result. Any other is predicted by the model, less the loss from
known faults. Costs are on the scale of `Kind.effort` in `planner.repair.kinds`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np

from planner.assembly import power_dbm
from planner.findings import PlacePairs
from planner.nodes import ends_of
from planner.quality import Quality
from planner.repair.faults import SILENT_DB, dead_nodes, disturbed, is_lossy, shadows
from planner.rules import LinkRules
from sitemodel.arrays import FloatArray, Index
from sitemodel.change import NO_CHANGE
from sitemodel.geometry.paths import Paths
from sitemodel.links.distribution import LevelDistribution
from sitemodel.plan import Node, Plan
from sitemodel.repairs import weak_radio_loss_db
from sitemodel.verification import Verification, VerifiedLink

HOPELESS = 100.0
"""The cost of a link that will probably fail."""
_RISK = 20.0
_UNRELIABLE = 10.0
_CLEARANCE_DB = 0.3
"""The margin needed to pass, as the mean's whole confidence interval must clear the threshold."""
_LEAST_SIGMA_DB = 1.0
_REMOUNTED_DB, _HEIGHT_GAIN_ERROR = 2.0, 0.3

_Station = tuple[str, float, float, float, float, float | None]
_station: Callable[[Node], _Station] = attrgetter(
    "id", "x_m", "y_m", "height_m", "gain_db", "tx_power_dbm"
)


class Forecast(NamedTuple):
    chance: float
    cost: float
    inferred: tuple[float, float] | None = None
    """The level and its standard deviation, if inferred from a measurement on other masts."""


class LinkForecaster:
    def __init__(self, rules: LinkRules, plan: Plan, verification: Verification) -> None:
        """Prepare to forecast links. `plan` must have its nodes where they were installed."""
        self._rules, self._faults = rules, plan.faults
        self._verification = verification
        self._built = plan.nodes_by_id()
        self._verified = {frozenset((link.tx, link.rx)): link for link in verification.links}
        faulty = {name for fault in plan.faults if len(fault.nodes) == 1 for name in fault.nodes}
        self._weak_db = {name: weak_radio_loss_db(plan.faults, name) for name in faulty}
        self._dead = dead_nodes(verification)
        found = plan.findings.links if plan.findings else ()
        self._failed = PlacePairs(link.ends_m for link in found if link.passed is False)
        self._known: dict[tuple[_Station, _Station], Forecast] = {}

    def of(self, a: Node, b: Node) -> Forecast:
        return self.of_all([(a, b)])[0]

    def of_all(self, pairs: Sequence[tuple[Node, Node]]) -> list[Forecast]:
        """Forecast the link between each pair of nodes. A user must be the first of its pair."""
        keys = [(_station(a), _station(b)) for a, b in pairs]
        found = list(map(self._known.get, keys))
        if None not in found:
            return cast(list[Forecast], found)
        fresh = {}
        for key, (a, b) in zip(keys, pairs, strict=True):
            if key in self._known:
                continue
            if standing := self._standing(a, b):
                self._known[key] = standing
            else:
                fresh[key] = a, b
        if fresh:
            firsts, seconds = zip(*fresh.values(), strict=True)
            chance, cost = self._predicted(firsts, seconds, slice(None), slice(None))
            forecasts = map(Forecast, chance.tolist(), cost.tolist())
            self._known.update(zip(fresh, forecasts, strict=True))
        return [self._known[key] for key in keys]

    def costs_of_places(self, options: Sequence[Node], partners: Sequence[Node]) -> FloatArray:
        """The cost of the link from a relay at each new place (row) to each partner (column)."""
        ours, theirs = np.indices((len(options), len(partners)))
        costs = self._predicted(partners, options, theirs.ravel(), ours.ravel())[1]
        return costs.reshape(ours.shape)

    def _standing(self, a: Node, b: Node) -> Forecast | None:
        """Forecast a link from its verification. None if it has none, or an end has moved."""
        link = self._verified.get(frozenset((a.id, b.id)))
        if link is None or any(_station(n)[:3] != _station(self._built[n.id])[:3] for n in (a, b)):
            return None
        if is_lossy(link):
            return Forecast(0.0, HOPELESS)
        if any(node.height_m != self._built[node.id].height_m for node in (a, b)):
            return self._on_other_masts(link, a, b)
        # Nothing is known against a link that was not measured, or that waits for a new radio.
        if link.verdict in ("pass", "not measured") or not self._dead.isdisjoint((a.id, b.id)):
            return Forecast(1.0, 0.0)
        level = self._level_now(link, a, b)
        if link.threshold is None or math.isnan(level):
            return Forecast(0.0, HOPELESS)
        chance = float(_passing(level, _LEAST_SIGMA_DB, link.threshold))
        chance *= level > (link.measured or 0.0)  # left as it is, it will read the same again
        return Forecast(chance, float(self._cost(np.array(chance))))

    def _on_other_masts(self, link: VerifiedLink, a: Node, b: Node) -> Forecast | None:
        """Forecast a link from its measured level, plus the model's gain for the new heights."""
        trend = self._rules.model.log_distance
        if trend is None or link.threshold is None or link.verdict == "not measured":
            return None
        built = [self._built[node.id] for node in (a, b)]
        built = [replace(was, gain_db=n.gain_db) for was, n in zip(built, (a, b), strict=True)]
        now, then = trend.level(Paths.between(ends_of([a, built[0]]), ends_of([b, built[1]])))
        level = self._level_now(link, a, b)
        sigma_db = math.hypot(_REMOUNTED_DB, _HEIGHT_GAIN_ERROR * (now - then))
        if math.isnan(level):
            level, sigma_db = link.threshold - SILENT_DB, math.hypot(sigma_db, SILENT_DB / 2)
        level += float(now - then)
        # Without a gain there is no reason to hope that a link which fell short will pass.
        chance = _passing(level, sigma_db, link.threshold)
        chance *= link.verdict == "pass" or now > then
        return Forecast(float(chance), float(self._cost(np.array(chance))), (level, sigma_db))

    def _level_now(self, link: VerifiedLink, a: Node, b: Node) -> float:
        """The weaker direction's measured level, at the new powers and gains. NaN if silent."""
        nodes, levels = {a.id: a, b.id: b}, []
        gained_db = sum(node.gain_db - self._built[node.id].gain_db for node in (a, b))
        for sender, way in ((link.tx, link.forward), (link.rx, link.reverse)):
            now_dbm, then_dbm = nodes[sender].tx_power_dbm, self._built[sender].tx_power_dbm
            level = way.measured if way else link.measured
            raised_db = 0.0 if now_dbm is None or then_dbm is None else now_dbm - then_dbm
            levels.append(math.nan if level is None else level + raised_db + gained_db)
        return float(np.min(levels))

    def _predicted(
        self, a: Sequence[Node], b: Sequence[Node], a_rows: Index, b_rows: Index
    ) -> tuple[FloatArray, FloatArray]:
        """The chance and the cost of each link from a[a_rows[i]] to b[b_rows[i]], by the model."""
        rules, users = self._rules, np.array([node.role == "sensor" for node in a], bool)[a_rows]
        paths = Paths.between(ends_of(a).take(a_rows), ends_of(b).take(b_rows))
        budget, ends = rules.link_budget, ((a, a_rows), (b, b_rows))
        a_dbm, b_dbm = (
            np.array([power_dbm(n, budget) for n in end], float)[rows] for end, rows in ends
        )
        quality = rules.links(paths.tx, paths.rx, (a_dbm, b_dbm))
        losses_db = (
            np.array([self._weak_db.get(n.id, 0.0) for n in end])[rows] for end, rows in ends
        )
        level = quality.level - sum(losses_db)
        if rules.has_levels:
            threshold = np.where(users, budget.user_threshold or 0, budget.threshold or 0)
            margin_db = level - threshold
            added_cost = self._cost_in_time(margin_db, quality.sigma_db)
            chance = self._chance(paths, quality, margin_db)
        else:
            reach = paths.distance_m / np.where(users, rules.service_range_m, rules.link_range_m)
            chance = ((reach <= 1 + 1e-9) & np.isfinite(quality.margin)).astype(float)
            for share, _ in shadows(self._faults, paths):
                chance *= 1 - share
            added_cost = reach**2
        chance *= ~self._failed.holds(paths.tx, paths.rx)
        chance *= ~disturbed(self._built, self._verification, paths)
        return chance, self._cost(chance) + added_cost

    def _cost_in_time(self, margin_db: FloatArray, sigma_db: FloatArray) -> FloatArray:
        """The cost of a link that may pass now, yet not allow for `[change]` or a fade margin."""
        budget = self._rules.link_budget
        if budget.change == NO_CHANGE and not budget.fade_margin_db:
            return np.zeros(len(margin_db))
        lasting = budget.change.after(margin_db, np.maximum(sigma_db, _LEAST_SIGMA_DB)).probability(
            0.0
        )
        short = self._rules.spare_db(margin_db, sigma_db) < 0
        return np.asarray(_UNRELIABLE * (1 - lasting + short))

    def _chance(self, paths: Paths, quality: Quality, margin_db: FloatArray) -> FloatArray:
        sigma_db = np.maximum(quality.sigma_db, _LEAST_SIGMA_DB)
        chance = _passing(margin_db, sigma_db, 0.0) * np.isfinite(quality.margin)
        for share, loss_db in shadows(self._faults, paths):
            behind = np.minimum(_passing(margin_db, sigma_db, loss_db), chance)
            chance = (1 - share) * chance + share * behind
        return np.asarray(chance)

    def _cost(self, chance: FloatArray) -> FloatArray:
        risk = -_RISK * np.log(np.maximum(chance, 0.5))
        unreliable = chance < (self._rules.link_budget.reliability or 0.5)
        return np.where(chance < 0.5, HOPELESS - chance, risk + _UNRELIABLE * unreliable)


def _passing(
    level: FloatArray | float, sigma_db: FloatArray | float, threshold: FloatArray | float
) -> FloatArray:
    return LevelDistribution(level, sigma_db).probability(threshold + _CLEARANCE_DB)
