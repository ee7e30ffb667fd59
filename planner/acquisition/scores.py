"""The acquisition function of active learning: how useful it would be to measure each link.

The conservative plan uses only links that meet the required reliability. Optimistic plans are made
on optimistic samples of the posterior, with more optimism until they gain enough over it. A link's
acquisition score sums over the plans that use it, weighted by their gain. Within a plan it grows
with the nodes that depend on the link and with its probability of proving usable, so links between
relays are measured before those to the users behind them.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from planner.acquisition.places import Pair
from planner.acquisition.posterior import LinkPosterior
from planner.goals import goal_named
from planner.nodes import ends_of
from planner.request import Request
from planner.solving import solve
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.places import NOWHERE
from sitemodel.links.distribution import LevelDistribution
from sitemodel.plan import Plan

QUICK_ITERATIONS = 40
_OPTIMISMS = (0.0, 0.5, 1.0, 1.5)
"""The standard deviations by which every unmeasured link is overrated, tried in this order."""
_RELAY_OPTIMISMS = (0.0, 1.0)
"""Standard deviations added to the levels of links between relays. Each value gives one plan."""
_GAIN_SOUGHT = 0.06
_OPTIMISTIC_RELIABILITY = 0.15
_VARIANCE_DRAWN = 0.1
_RELAY_LINK_EXPONENT = 0.25
"""The exponent on a relay link's probability in a plan's value: low, as a bad one is replaced."""
_RISK_WEIGHT = 3.0
"""Losing a link that a plan relies on counts this many times as much as gaining one."""

_Hop = frozenset[str]


@dataclass(frozen=True)
class AcquisitionScores:
    scores: dict[Pair, float]
    """The acquisition score of each link that is useful to measure."""
    best: float | None
    """The objective that the most promising plan may reach."""
    gain: float
    """What more measuring may gain or secure, as a share of the objective."""


class _UncertainLink(NamedTuple):
    pair: Pair
    chance: float
    """The probability that the link proves usable when measured."""
    trusted: bool
    """Whether the conservative plan may use it unmeasured, so that measuring can only remove it."""


class CandidatePlan:
    """A plan's expected value under the posterior, and the scores of its unmeasured links."""

    def __init__(self, plan: Plan, posterior: LinkPosterior, optimism: float) -> None:
        goal = goal_named(plan.goal)
        self._minimise = goal.minimise
        uncertain = dict(_uncertain_links(plan, posterior, optimism))
        shares, share = _dependent_shares(plan, uncertain)
        self.objective = plan.objective or 0.0
        self.value = self.objective * (share if goal.utility else 1.0)
        self.risk = sum(shares[hop] * (1 - d.chance) for hop, d in uncertain.items() if d.trusted)
        """The expected share of the plan that is lost to trusted links which then fail."""
        self.scores = {
            pair: shares[hop] * (_RISK_WEIGHT * (1 - chance) if trusted else chance)
            for hop, (pair, chance, trusted) in uncertain.items()
        }
        unsure = (link for link in uncertain.values() if not link.trusted)
        self.links_needed = 1 + sum(1 / max(link.chance, 0.3) for link in unsure)

    def gain_over(self, baseline: "CandidatePlan | None") -> float:
        """How much better this plan is expected to be, as a share of the larger objective."""
        if baseline is None:
            return 1.0
        better = baseline.value - self.value if self._minimise else self.value - baseline.value
        return better / max(self.value, baseline.value, 1e-9)


def _dependent_shares(
    plan: Plan, uncertain: dict[_Hop, _UncertainLink]
) -> tuple[dict[_Hop, float], float]:
    """The share of a plan's nodes that depends on each link, and the share expected to connect."""
    routes, dependants = plan.routes(), plan.with_role("sensor") or plan.with_role("relay")
    each = 1 / max(len(dependants), 1)
    shares: dict[_Hop, float] = defaultdict(float)
    holding = 0.0 if dependants else 1.0
    for node in dependants:
        hops = [frozenset(hop) for hop in pairwise(routes[node.id])]
        chances = [uncertain[hop].chance if hop in uncertain else 1.0 for hop in hops] or [1.0]
        holding += each * chances[0] * prod(chances[1:]) ** _RELAY_LINK_EXPONENT
        for index, hop in enumerate(hops):
            shares[hop] += each * prod(chances[index + 1 :]) * chances[0] ** (index > 0)
    return {hop: shares.get(hop, each) for hop in uncertain}, holding


def _uncertain_links(
    plan: Plan, posterior: LinkPosterior, optimism: float
) -> Iterator[tuple[_Hop, _UncertainLink]]:
    """Yield each link of the plan that can still be measured, with its chance of being usable."""
    numbers = posterior.places.index.find(ends_of(plan.nodes)).tolist()
    nodes = {node.id: (place, node) for node, place in zip(plan.nodes, numbers, strict=True)}
    for link in plan.links:
        (a, tx), (b, rx) = nodes[link.tx], nodes[link.rx]
        if NOWHERE in (a, b) or not (spread_db := posterior.spread_db[a, b]):
            continue
        extra_db = min(posterior.conditions.extra_power_db(end.tx_power_dbm)[0] for end in (tx, rx))
        threshold = posterior.threshold if link.threshold is None else link.threshold
        surplus_db = posterior.usable[a, b] + extra_db - threshold
        surplus = LevelDistribution(surplus_db + optimism * spread_db, spread_db)
        chance = float(surplus.probability(0))
        trusted = surplus_db >= posterior.further_margin_db(spread_db)
        yield frozenset((link.tx, link.rx)), _UncertainLink((min(a, b), max(a, b)), chance, trusted)


def acquisition_scores(
    posterior: LinkPosterior,
    conservative: Plan | None,
    request: Request,
    links_left: float,
    rng: np.random.Generator,
) -> AcquisitionScores:
    """Score the links. A plan counts for less if checking it needs more than `links_left`."""
    baseline = None if conservative is None else CandidatePlan(conservative, posterior, 0.0)
    for optimism in _OPTIMISMS:
        candidates = [p for p in _optimistic_plans(posterior, request, optimism, rng) if p.scores]
        gains = {p: p.gain_over(baseline) * min(1, links_left / p.links_needed) for p in candidates}
        if max(gains.values(), default=0) >= _GAIN_SOUGHT:
            break
    if baseline and baseline.scores:
        gains[baseline] = baseline.risk
    gains = {candidate: gain for candidate, gain in gains.items() if gain > 0}
    if not gains:
        return AcquisitionScores({}, None, 0.0)
    best = max(gains, key=gains.__getitem__)
    scores: dict[Pair, float] = defaultdict(float)
    for candidate, gain in gains.items():
        for pair, score in candidate.scores.items():
            scores[pair] += (gain / gains[best]) ** 2 * score
    objective = best.objective if best is baseline else best.value
    return AcquisitionScores(dict(scores), round(objective, 3), gains[best])


def _optimistic_plans(
    posterior: LinkPosterior, request: Request, optimism: float, rng: np.random.Generator
) -> Iterator[CandidatePlan]:
    quick = replace(request, reliability=_OPTIMISTIC_RELIABILITY, iterations=QUICK_ITERATIONS)
    for relay_optimism in _RELAY_OPTIMISMS:
        sample = posterior.sample_optimistic(_VARIANCE_DRAWN, optimism, relay_optimism, rng)
        with suppress(InfeasibleError):
            seeded = replace(quick, seed=int(rng.integers(2**31)))
            yield CandidatePlan(solve(posterior.places.site, sample, seeded), posterior, optimism)
