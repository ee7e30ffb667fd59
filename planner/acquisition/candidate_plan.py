"""A plan as the scout sees it: what it may come to, and which of its links are still in doubt."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import prod
from typing import NamedTuple

from planner.acquisition.places import Pair
from planner.acquisition.posterior import LinkPosterior
from planner.goals import goal_named
from planner.nodes import ends_of
from sitemodel.geometry.places import NOWHERE
from sitemodel.links.distribution import LevelDistribution
from sitemodel.plan import Plan

_TRUNK_DOUBT = 0.25
"""The power of a trunk's chance in a plan's value: a bad trunk is soon found out and replaced."""
_RISK_WEIGHT = 3.0
"""A promise broken is this much worse than one never made."""

_Hop = frozenset[str]


class _UncertainLink(NamedTuple):
    pair: Pair
    chance: float
    """Of proving usable."""
    trusted: bool
    """A careful plan would take it unmeasured, so measuring it can only take it away."""


class CandidatePlan:
    def __init__(self, plan: Plan, outlook: LinkPosterior, optimism: float) -> None:
        goal = goal_named(plan.goal)
        self._minimise = goal.minimise
        doubts = dict(_doubts(plan, outlook, optimism))
        stakes, share = _stakes(plan, doubts)
        self.objective = plan.objective or 0.0
        self.value = self.objective * (share if goal.stakes else 1.0)
        self.risk = sum(stakes[hop] * (1 - d.chance) for hop, d in doubts.items() if d.trusted)
        """The share of it that hangs on links which are trusted, and may yet fail."""
        self.worth = {
            pair: stakes[hop] * (_RISK_WEIGHT * (1 - chance) if trusted else chance)
            for hop, (pair, chance, trusted) in doubts.items()
        }
        unsure = (doubt for doubt in doubts.values() if not doubt.trusted)
        self.links_needed = 1 + sum(1 / max(doubt.chance, 0.3) for doubt in unsure)

    def gain_over(self, safe: "CandidatePlan | None") -> float:
        """As a share of the objective."""
        if safe is None:
            return 1.0
        better = safe.value - self.value if self._minimise else self.value - safe.value
        return better / max(self.value, safe.value, 1e-9)


def _stakes(plan: Plan, doubts: dict[_Hop, _UncertainLink]) -> tuple[dict[_Hop, float], float]:
    """The share of the plan that hangs on each link, and the share that is likely to hold."""
    routes, dependants = plan.routes(), plan.with_role("sensor") or plan.with_role("relay")
    each = 1 / max(len(dependants), 1)
    stakes: dict[_Hop, float] = defaultdict(float)
    holding = 0.0 if dependants else 1.0
    for node in dependants:
        hops = [frozenset(hop) for hop in pairwise(routes[node.id])]
        chances = [doubts[hop].chance if hop in doubts else 1.0 for hop in hops] or [1.0]
        holding += each * chances[0] * prod(chances[1:]) ** _TRUNK_DOUBT
        for index, hop in enumerate(hops):
            stakes[hop] += each * prod(chances[index + 1 :]) * chances[0] ** (index > 0)
    return {hop: stakes.get(hop, each) for hop in doubts}, holding


def _doubts(
    plan: Plan, outlook: LinkPosterior, optimism: float
) -> Iterator[tuple[_Hop, _UncertainLink]]:
    """The plan's links that can still be measured."""
    numbers = outlook.places.index.find(ends_of(plan.nodes)).tolist()
    nodes = {node.id: (place, node) for node, place in zip(plan.nodes, numbers, strict=True)}
    for link in plan.links:
        (a, tx), (b, rx) = nodes[link.tx], nodes[link.rx]
        if NOWHERE in (a, b) or not (spread_db := outlook.spread_db[a, b]):
            continue
        extra_db = min(outlook.conditions.extra_power_db(end.tx_power_dbm)[0] for end in (tx, rx))
        threshold = outlook.threshold if link.threshold is None else link.threshold
        surplus_db = outlook.usable[a, b] + extra_db - threshold
        chance = float(
            LevelDistribution(surplus_db + optimism * spread_db, spread_db).probability(0)
        )
        trusted = surplus_db >= outlook.further_margin_db(spread_db)
        yield frozenset((link.tx, link.rx)), _UncertainLink((min(a, b), max(a, b)), chance, trusted)
