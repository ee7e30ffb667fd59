"""Hopeful plans, and what it is worth to measure each link that they depend on.

Hopeful plans take any link that has a fair chance, on a world in which a little of the uncertainty
has been drawn at random. If they would gain little, they are drawn again with more optimism. A plan
counts by how far it would beat the careful one, if there is budget enough to check it. Within a
plan, a link counts by how many nodes hang on it and by its chance of proving usable, so trunks are
measured before the users behind them.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from planner.acquisition.candidate_plan import CandidatePlan
from planner.acquisition.places import Pair
from planner.acquisition.posterior import LinkPosterior
from planner.request import Request
from planner.solving import solve
from sitemodel.errors import InfeasibleError
from sitemodel.plan import Plan

QUICK_ITERATIONS = 40
_OPTIMISMS = (0.0, 0.5, 1.0, 1.5)
"""The standard deviations by which every unmeasured link is overrated, tried in this order."""
_TRUNK_HOPES = (0.0, 1.0)
"""A plan is drawn for each, with the links between relays overrated by so much more."""
_GAIN_SOUGHT = 0.06
_FAIR_CHANCE = 0.15
_VARIANCE_DRAWN = 0.1


@dataclass(frozen=True)
class AcquisitionScores:
    worth: dict[Pair, float]
    best: float | None
    """The objective that the most promising plan may reach."""
    gain: float
    """What measuring may still win or make sure of, as a share of the objective."""


def acquisition_scores(
    outlook: LinkPosterior,
    careful: Plan | None,
    request: Request,
    links_left: float,
    rng: np.random.Generator,
) -> AcquisitionScores:
    safe = None if careful is None else CandidatePlan(careful, outlook, 0.0)
    for optimism in _OPTIMISMS:
        prospects = (each for each in _prospects(outlook, request, optimism, rng) if each.worth)
        gains = {p: p.gain_over(safe) * min(1, links_left / p.links_needed) for p in prospects}
        if max(gains.values(), default=0) >= _GAIN_SOUGHT:
            break
    if safe and safe.worth:
        gains[safe] = safe.risk
    return _pooled({prospect: gain for prospect, gain in gains.items() if gain > 0}, safe)


def _prospects(
    outlook: LinkPosterior, request: Request, optimism: float, rng: np.random.Generator
) -> Iterator[CandidatePlan]:
    quick = replace(request, reliability=_FAIR_CHANCE, iterations=QUICK_ITERATIONS)
    for trunk_hope in _TRUNK_HOPES:
        world = outlook.sample_optimistic(_VARIANCE_DRAWN, optimism, trunk_hope, rng)
        with suppress(InfeasibleError):
            plan = solve(outlook.places.site, world, replace(quick, seed=int(rng.integers(2**31))))
            yield CandidatePlan(plan, outlook, optimism)


def _pooled(gains: dict[CandidatePlan, float], safe: CandidatePlan | None) -> AcquisitionScores:
    if not gains:
        return AcquisitionScores({}, None, 0.0)
    best = max(gains, key=gains.__getitem__)
    worth: dict[Pair, float] = defaultdict(float)
    for prospect, gain in gains.items():
        for pair, stake in prospect.worth.items():
            worth[pair] += (gain / gains[best]) ** 2 * stake
    return AcquisitionScores(
        dict(worth), round(best.objective if best is safe else best.value, 3), gains[best]
    )
