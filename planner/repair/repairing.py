"""From a plan and its verification to the repaired plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from planner import solving
from planner.backbone.score import max_hops, total_power
from planner.repair.faults import faults_found, with_benefit_of_doubt
from planner.repair.formula import with_formula_as_model
from planner.repair.kinds import KINDS, differences
from planner.repair.outlook import Forecast, Outlook
from planner.repair.schedule import rescheduled
from planner.repair.search import breaches, least_change
from planner.repair.situation import Draft, Pair, Situation
from planner.request import Request
from planner.task import Task
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan, PlannedLink
from sitemodel.repairs import Change
from sitemodel.site import Site
from sitemodel.verification import Verification

_CARRIED_OVER = (
    *("goal", "method", "seed", "reliability", "unit", "simulated", "origin"),
    *("assumptions", "warnings", "unserved", "shortfalls", "lattice", "faults", "scouting"),
)


@dataclass(frozen=True, kw_only=True)
class Repair:
    plan: Plan
    """The repaired plan; or the same one, if there are no changes."""
    changes: tuple[Change, ...] = ()
    links: tuple[tuple[PlannedLink, float], ...] = ()
    """Each link that is new or changed, and its chance of passing."""
    unrepaired: tuple[str, ...] = ()
    """What no change to the plan puts right."""
    objective_before: float | None = None
    """Of the plan as it stood with every node working, on the refitted model."""

    @property
    def chance(self) -> float:
        """That every link passes once the changes are made, taking links as independent."""
        return 0.0 if self.unrepaired else math.prod(chance for _, chance in self.links)


def propose(
    site: Site,
    model: LinkModel | None,
    plan: Plan,
    verification: Verification,
    *,
    offset_db: float = 0.0,
    most_added: int | None = None,
) -> Repair:
    """`plan` is as built, from the site's origin. Real levels are `offset_db` above the model's.

    Only a lifetime plan that follows the published formula has no model.
    """
    verification = with_benefit_of_doubt(plan, verification)
    plan = replace(plan, faults=(*plan.faults, *faults_found(plan, verification)))
    site = _with_thresholds(site if model else with_formula_as_model(site), plan, offset_db)
    task = Task(site, model, Request(goal=plan.goal, reliability=plan.reliability))
    situation = Situation(task, plan, Outlook(task.rules, plan, verification, offset_db))
    draft = least_change(situation, most_added)
    changes, timetable = tuple(_changes(situation, draft)), dict[str, Any]()
    if plan.goal == "lifetime":
        draft, timetable = rescheduled(situation, draft)
    links = {pair: _promise(situation, draft, pair, offset_db) for pair in draft.links}
    untried = [pair for pair in draft.links if _is_changed(situation, draft, pair)]
    repaired = _revised(plan, draft, tuple(links.values()), changes)
    return Repair(
        plan=_scored(task, replace(repaired, **timetable)),
        changes=changes,
        links=tuple((links[pair], draft.links[pair].chance) for pair in untried),
        unrepaired=tuple(dict.fromkeys(_unrepaired(situation, draft, verification))),
        objective_before=solving.evaluate(site, plan, model).objective,
    )


def _with_thresholds(site: Site, plan: Plan, offset_db: float) -> Site:
    """The plan's own, which a refit must not move, as levels of the model."""
    users, unit = {node.id for node in plan.with_role("sensor")}, plan.unit.lower()
    stated: dict[str, float] = {}
    for link in plan.links:
        if link.threshold is not None:
            key = "user_threshold" if link.tx in users else "threshold"
            stated[f"{key}_{unit}"] = link.threshold - offset_db
    return replace(site, budget=replace(site.budget, **stated))


def _changes(situation: Situation, draft: Draft) -> Iterator[Change]:
    """The heavy work first, since routes depend on it."""
    number = 1 + max((change.repair for change in situation.plan.changes), default=0)
    found = differences(situation.built, draft.nodes)
    for kind, name, instruction in sorted(found, key=lambda each: -KINDS.index(each[0])):
        old = situation.built.get(name)
        was_m = (old.x_m, old.y_m) if old and kind.name in ("move", "remove") else None
        yield Change(repair=number, kind=kind.name, node=name, instruction=instruction, was_m=was_m)
    for a, b in draft.links:
        if frozenset((a, b)) not in situation.planned and draft.nodes[a].parent != b:
            told = f"Keep a spare link from {a} to {b}."
            yield Change(repair=number, kind="re-route", node=a, instruction=told)
    used = set(map(frozenset, draft.links))
    for a, b in situation.spare_links:
        if frozenset((a, b)) not in used and a in draft.nodes and b in draft.nodes:
            told = f"Give up the spare link from {a} to {b}."
            yield Change(repair=number, kind="re-route", node=a, instruction=told)


def _is_changed(situation: Situation, draft: Draft, pair: Pair) -> bool:
    def as_built(name: str) -> bool:
        old = situation.built.get(name)
        return old is not None and draft.nodes[name] == replace(
            old, parent=draft.nodes[name].parent
        )

    return frozenset(pair) not in situation.planned or not all(map(as_built, pair))


def _promise(situation: Situation, draft: Draft, pair: Pair, offset_db: float) -> PlannedLink:
    """A link that is left failing keeps its old promise, for the next diagnosis to go by."""
    (tx, rx), forecast, terms = pair, draft.links[pair], situation.task.rules.terms
    old = situation.planned.get(frozenset(pair))
    if old and (math.isnan(forecast.level) or forecast.chance < 0.5):
        return replace(old, tx=tx, rx=rx)
    threshold = terms.user_threshold if draft.nodes[tx].role == "sensor" else terms.threshold
    if threshold is None or situation.task.model is None or (old and old.threshold is None):
        return PlannedLink(tx=tx, rx=rx)
    return PlannedLink(
        tx=tx,
        rx=rx,
        predicted=round(forecast.level, 2),
        link_sigma_db=round(_sigma_db(forecast, situation.task.site), 2),
        threshold=old.threshold if old else round(threshold + offset_db, 6),
        measured=forecast.measured,
    )


def _sigma_db(forecast: Forecast, site: Site) -> float:
    return math.hypot(forecast.sigma_db, site.budget.repeatability_db * forecast.measured)


def _revised(
    plan: Plan, draft: Draft, links: tuple[PlannedLink, ...], changes: tuple[Change, ...]
) -> Plan:
    """Only what still holds is carried over, which a bound does not."""
    nodes = tuple(replace(node, probability=None) for node in draft.nodes.values())
    used = sum(node.role in ("relay", "access_point") for node in nodes)
    return Plan(
        **{name: getattr(plan, name) for name in _CARRIED_OVER},
        relays=None if plan.relays is None else max(plan.relays, used),
        changes=(*plan.changes, *changes),
        nodes=nodes,
        links=links,
    )


def _scored(task: Task, plan: Plan) -> Plan:
    if plan.goal == "backbone":
        plan = replace(plan, total_power=total_power(plan), max_hops=max_hops(plan))
    return replace(plan, objective=solving.evaluate(task.site, plan, task.model).objective)


def _unrepaired(situation: Situation, draft: Draft, verification: Verification) -> Iterator[str]:
    for each in verification.diagnoses:
        if each.cause == "dead node" and each.node in draft.nodes:
            yield f"{each.node} seems dead, and the plan cannot do without it. {each.advice}"
    for (tx, rx), forecast in draft.links.items():
        if forecast.chance < 0.5:
            yield f"No change was found that is likely to mend {tx} - {rx}."
    yield from breaches(situation, draft)
