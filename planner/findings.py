"""The task under which a finished plan is judged: its site and model, and what its repairs found.

A repaired plan carries what its verifications showed. Scores, outages, chances and predicted levels
all come through `task_for`, so they agree, even where the model is written in the site and cannot
be saved. It also gives the site the gateways and antennas that the plan chose, and lets a stranded
relay serve nobody. For a plan that was repaired:

- Verified links have their measured levels. The others are shifted by the deployment's offset, and
  lose what a weak radio loses.
- A path that failed is blocked, unless the repair mended it with more power or a taller mast.
- The plan's own links count if their mean level reaches the threshold, at any power that was
  raised. The repair has weighed their risk, and `expected` shows it.
- A user that the plan leaves out, or that is behind a failing link, is not served.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from planner.quality import Quality, QualityTable
from planner.request import Request
from planner.rules import LinkRules, PathRule
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.as_built import site_as_edited
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.geometry.places import NOWHERE, PlaceIndex
from sitemodel.links.known import KnownLinks
from sitemodel.links.model import LinkModel
from sitemodel.mesh_routes import cut_off_users, stranded_relays
from sitemodel.plan import Plan
from sitemodel.repairs import XYZ, Findings, weak_radio_loss_db
from sitemodel.site import Site
from sitemodel.verification import Verification


def task_for(site: Site, plan: Plan, model: LinkModel | None) -> Task:
    """Make the task for scoring `plan`, whose positions must be from the site's origin."""
    relays = site.plan.relays if plan.relays is None else plan.relays
    request = Request(
        goal=plan.goal, relays=relays, reliability=plan.reliability, seed=plan.seed or 0
    )
    if plan.has_levels:
        model = model or site.model  # or else a lifetime plan would be judged by the formula
    site, findings = site_as_edited(site, plan), plan.findings or Findings()
    repaired = plan.findings or plan.faults or plan.changes or any(k.failing for k in plan.links)
    if repaired or plan.stranded:
        site = replace(site, area=_area_as_found(site, plan, findings))
    if not repaired:
        return Task(site, model, request)
    if (links := model or site.model) is not None and links.has_levels:
        losses = ((n.x_m, n.y_m, weak_radio_loss_db(plan.faults, n.id)) for n in plan.nodes)
        known = KnownLinks.around(links.seen_from(site.origin))
        known = with_findings(known, plan.findings) if plan.findings else known
        known = replace(known, weak_radios=tuple(each for each in losses if each[2]))
        site, model = replace(_with_thresholds(site, plan), model=known), model and known
    return _RepairedTask(site, model, request, plan=plan)


def serving_only_promised(task: Task, plan: Plan) -> Task:
    """The task with no service for the users that the plan leaves out for their availability."""
    if not plan.unserved_probability or isinstance(
        task, _RepairedTask
    ):  # that one bars them already
        return task
    return replace(task, site=replace(task.site, area=_area_as_found(task.site, plan, Findings())))


def with_failed_links(plan: Plan, verification: Verification) -> Plan:
    """Mark as `failing` each of the plan's links that failed the verification."""
    failed = {(link.tx, link.rx) for link in verification.links if link.verdict == "fail"}
    links = (replace(k, failing=True) if (k.tx, k.rx) in failed else k for k in plan.links)
    return replace(plan, links=tuple(links))


def with_findings(model: KnownLinks, findings: Findings) -> KnownLinks:
    """Put the findings' measured levels into the model. Doing so twice changes nothing more."""
    rows = [
        (*link.ends_m[end], *link.ends_m[1 - end], level, link.powers_dbm[end], link.sigma_db)
        for link in findings.links
        for end, level in enumerate(link.levels or ())
    ]
    table = np.array(rows, float).reshape(-1, 9)
    level, power_dbm, sigma_db = table[:, 6:].T
    level = level - model.conditions.extra_power_db(power_dbm) - findings.offset_db
    links = model.links.updated(_paths(table[:, :6]), level, sigma_db)
    return replace(model, links=links, offset_db=findings.offset_db)


def plan_thresholds(plan: Plan) -> dict[str, Any]:
    """The plan's link thresholds, keyed as in a site's link budget, such as `threshold_dbm`."""
    users, unit = {node.id for node in plan.with_role("sensor")}, plan.unit.lower()
    return {
        f"{'user_' * (link.tx in users)}threshold_{unit}": link.threshold
        for link in plan.links
        if link.threshold is not None
    }


def _with_thresholds(site: Site, plan: Plan) -> Site:
    """Give the site the plan's thresholds where it states none, since a refit would move them."""
    unit = plan.unit.lower()
    if getattr(site.budget, f"threshold_{unit}") is not None:
        return site
    own = {k: v for k, v in plan_thresholds(plan).items() if getattr(site.budget, k) is None}
    return replace(site, budget=replace(site.budget, **own))


def _paths(ends_m: FloatArray) -> Paths:
    """Make paths from rows of six numbers: x, y and height of one end, then of the other."""
    a, b = (Ends.at(end[:, :2].copy(), end[:, 2].copy()) for end in np.hsplit(ends_m, 2))
    return Paths.between(a, b)


class PlacePairs:
    """A set of unordered pairs of places, in which many paths can be looked up at once."""

    def __init__(self, pairs_m: Iterable[tuple[XYZ, XYZ]]) -> None:
        ends_m = np.array(list(pairs_m), float).reshape(-1, 3)
        self._places_m, place = np.unique(ends_m, axis=0, return_inverse=True)
        a, b = place.reshape(-1, 2).T
        size = len(self._places_m) + 1  # the last row and column stand for any other place
        pairs = (np.ones(2 * len(a)), (np.append(a, b), np.append(b, a)))
        self._joined = sparse.csr_array(pairs, (size, size))
        self._index = PlaceIndex(self._places_m) if len(ends_m) else None

    @classmethod
    def on_the_ground(cls, pairs_m: Iterable[Sequence[Sequence[float]]]) -> "PlacePairs":
        """Make a set of pairs that ignores heights. Look paths up in it with `over`."""
        return cls(((a[0], a[1], 0.0), (b[0], b[1], 0.0)) for a, b in pairs_m)

    def holds(self, a: Ends, b: Ends) -> BoolArray:
        """Whether a[i] and b[i] are a pair."""
        if self._index is None or not len(a):
            return np.zeros(len(a), bool)
        return np.asarray(self._joined[self._index.find(a), self._index.find(b)] > 0)

    def over(self, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
        return self.holds(Ends.at(a_m, 0.0), Ends.at(b_m, 0.0))

    def among(self, a: Ends, b: Ends) -> Any:
        """The indices i and j of each a[i] and b[j] that are a pair."""
        if self._index is None:
            return np.zeros((2, 0), np.int64)
        return np.array(self._joined[self._index.find(a)][:, self._index.find(b)].nonzero(), int)


def _used_m(plan: Plan, *, failing: bool) -> list[tuple[XYZ, XYZ]]:
    places_m = {node.id: node.place_m for node in plan.nodes}
    return [(places_m[k.tx], places_m[k.rx]) for k in plan.links if k.failing == failing]


def _area_as_found(site: Site, plan: Plan, findings: Findings) -> Area:
    failed_m = [
        *(link.ends_m for link in findings.links if link.passed is False),
        *(fault.places_m for fault in plan.faults if len(fault.places_m) == 2),
        *_used_m(plan, failing=True),
    ]
    cut_off = {*cut_off_users(plan), *stranded_relays(plan)}
    connected_m = {(node.x_m, node.y_m) for node in plan.nodes if node not in cut_off}

    def index_of(places_m: Iterable[tuple[float, ...]]) -> PlaceIndex | None:
        rows = [(*xy_m, 0.0) for xy_m in set(places_m) - connected_m]
        return PlaceIndex(np.array(rows)) if rows else None

    left_out_m = site.users.xy_m[np.isin(site.users.ids, plan.unserved)].tolist()
    return _AreaAsFound(
        **{each.name: getattr(site.area, each.name) for each in fields(Area)},
        failed=PlacePairs.on_the_ground(failed_m),
        used=PlacePairs.on_the_ground(_used_m(plan, failing=False)),
        passed=PlacePairs.on_the_ground(link.ends_m for link in findings.links if link.passed),
        cut_off=index_of((node.x_m, node.y_m) for node in cut_off),
        left_out=index_of(map(tuple, left_out_m)),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _AreaAsFound(Area):
    """An area that also blocks the paths that failed verification, for models without levels."""

    failed: PlacePairs
    used: PlacePairs
    passed: PlacePairs
    cut_off: PlaceIndex | None
    """The places of the nodes that failing links cut off."""
    left_out: PlaceIndex | None
    """The places of the users that the plan does not promise to serve."""

    def blocked(self, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
        blocked = super().blocked(a_m, b_m) & ~self.passed.over(a_m, b_m)
        blocked |= self.failed.over(a_m, b_m) & ~self.used.over(a_m, b_m)
        for barred in (self.cut_off, self.left_out):
            for ends_m in (a_m, b_m):
                blocked |= barred is not None and barred.find(Ends.at(ends_m, 0.0)) != NOWHERE
        return blocked


@dataclass(frozen=True, eq=False)
class _RepairedTask(Task):
    plan: Plan = field(kw_only=True)

    @cached_property
    def rules(self) -> LinkRules:
        if (model := self.model or self.site.model) is None:
            return super().rules
        return _RepairedRules(self.site, model, self.plan)


class _RepairedRules(LinkRules):
    """Link rules that accept a repaired plan's own links on mean level, or on having passed."""

    def __init__(self, site: Site, model: LinkModel, plan: Plan) -> None:
        super().__init__(site, model, plan.reliability)
        found = plan.findings.links if plan.findings else ()
        self._own = PlacePairs(_used_m(plan, failing=False))
        self._passed = PlacePairs(link.ends_m for link in found if link.passed)
        self._nodes = PlaceIndex(np.array([node.place_m for node in plan.nodes]))
        self._powers_dbm = np.array([node.tx_power_dbm for node in plan.nodes], float)

    def at_reliability(self, reliability: float) -> LinkRules:
        """Also reach the users who are not promised, since a mesh may connect them by chance."""
        loose = super().at_reliability(reliability)
        if isinstance(self._area, _AreaAsFound):
            loose._area = replace(self._area, left_out=None)
        return loose

    def _quality(self, paths: Paths, rule: PathRule) -> Quality:
        own = self._own.holds(paths.tx, paths.rx)
        if not own.any():
            return super()._quality(paths, rule)
        if rule is self._link or rule is self._service:
            a_dbm = self._raised_dbm(paths.tx, own, rule.a_power_dbm)
            b_dbm = self._raised_dbm(paths.rx, own, rule.b_power_dbm)
            rule = rule._replace(a_power_dbm=a_dbm, b_power_dbm=b_dbm)
        quality = super()._quality(paths, rule)
        own &= np.isfinite(quality.margin)
        if self.has_levels:
            mean_margin_db = quality.level - rule.threshold
            quality.margin[own] = np.maximum(quality.margin, mean_margin_db)[own]
        else:
            own &= self._passed.holds(paths.tx, paths.rx)
            quality.margin[own], quality.log_chance[own] = quality.margin[own].clip(min=0), 0.0
        return quality

    def _raised_dbm(self, ends: Ends, own: BoolArray, usual_dbm: Any) -> FloatArray:
        powers_dbm = np.full(len(ends), usual_dbm, float)
        own_dbm = self._powers_dbm[self._nodes.find(ends.take(own))]
        powers_dbm[own] = np.maximum(powers_dbm[own], np.where(np.isnan(own_dbm), -np.inf, own_dbm))
        return powers_dbm

    def _table(self, a: Ends, b: Ends, rule: PathRule, *, upper: bool) -> QualityTable:
        """Tabulate the working links. The plan's own are judged as above, at any length."""
        table, pairs = super()._table(a, b, rule, upper=upper), self._own.among(a, b)
        row, column = pairs[:, pairs[0] < pairs[1]] if upper else pairs
        quality = self._quality(Paths.between(a.take(row), b.take(column)), rule)
        row, column = np.append(row, table.row), np.append(column, table.column)
        table = QualityTable(table.shape, row, column, Quality.join([quality, table.quality]))
        first = np.unique(row * len(b) + column, return_index=True)[1]
        return table.take(first[table.quality.ok[first]])
