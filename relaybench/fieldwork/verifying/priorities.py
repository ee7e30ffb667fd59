"""Which of a plan's links to measure when there is not time for all.

This is an orienteering problem. Its prize is the expected number of users who are found to be cut
off, which is submodular: a user is found once, however many links of their route fail. Links are
ranked greedily by that gain for the time that they add to the tour, and the best of a few such
rankings is taken.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from relaybench.fieldwork.itineraries.walker import Walker
from relaybench.verification.diagnosis import priors
from sitemodel.antenna import Spot
from sitemodel.arrays import FloatArray
from sitemodel.links.distribution import LevelDistribution
from sitemodel.mesh_routes import Route, promised, routes_over
from sitemodel.plan import Plan, PlannedLink

_ANY_LINK = 1e-3
"""The worth, in users, of finding a failure that cuts nobody off."""
_EXPONENTS = (1.0, 0.7, 0.4)
"""Of the seconds in a link's rate. A low one favours far links, near which others come cheap."""
_TRIED_AFTER_FULL = 8
_FULLY_RANKED = 100
"""After so many, links that are far beyond the budget are ranked at once, and not one by one."""


def most_telling(
    plan: Plan,
    walked: Mapping[int, tuple[Spot, Spot]],
    walker: Walker,
    minutes: float,
    minutes_for: Callable[[Sequence[int]], float],
) -> list[int]:
    """Choose among the `walked` links, given by their index in the plan, those for `minutes`."""
    fails = np.array([1 - _works(link) for link in plan.links])
    cutting = _cutting(plan, fails)
    unfound = _unfound(cutting, [link for link in range(len(fails)) if link not in walked])

    def users_found(chosen: list[int]) -> float:
        return float(np.sum(1 - unfound * _unfound(cutting, chosen)))

    rankings = (
        _ranked(walked, fails, cutting, unfound, walker, minutes * 60, each) for each in _EXPONENTS
    )
    return max((_fitting(ranked, minutes, minutes_for) for ranked in rankings), key=users_found)


def _unfound(cutting: sparse.csc_array, links: Sequence[int]) -> FloatArray:
    """For each user, the chance that none of these links is found to cut them off."""
    chances, cuts = np.ones(cutting.shape[0]), cutting[:, links]
    np.multiply.at(chances, cuts.indices, 1 - cuts.data)
    return chances


def _fitting(
    ranked: list[int], minutes: float, minutes_for: Callable[[Sequence[int]], float]
) -> list[int]:
    """As many of the first links as fit in the time, and any of the next few that still do."""
    sizes = range(1, len(ranked) + 1)
    count = bisect(sizes, minutes, key=lambda size: minutes_for(ranked[:size]))
    chosen = ranked[:count]
    for link in ranked[count + 1 :][:_TRIED_AFTER_FULL]:
        if minutes_for([*chosen, link]) <= minutes:
            chosen.append(link)
    return chosen


def _works(link: PlannedLink) -> float:
    """The chance that a link passes, by its predicted margin and the chance of an obstruction."""
    if link.failing:
        return 0.0
    if link.predicted is None or link.threshold is None:
        return 1 - priors.OBSTRUCTED
    level = LevelDistribution(link.predicted, link.link_sigma_db or 0.0)
    obstructed = level.probability(link.threshold + priors.LOSSES_DB) @ priors.LOSS
    clear = level.probability(link.threshold)
    return float(clear + priors.OBSTRUCTED * (obstructed - clear))


def _cutting(plan: Plan, fails: FloatArray) -> sparse.csc_array:
    """For each user and each link, the chance that the link fails and so cuts the user off.

    In a mesh, the best route around the link must fail too.
    """
    users, routes = [node.id for node in promised(plan)], plan.routes()
    ends = [(link.tx, link.rx) for link in plan.links]
    number = {frozenset(pair): index for index, pair in enumerate(ends)}

    def links_of(route: Sequence[str]) -> list[int]:
        return [number[hop] for hop in map(frozenset, pairwise(route)) if hop in number]

    on_routes = [(row, link) for row, user in enumerate(users) for link in links_of(routes[user])]
    rows, columns = np.array(on_routes, int).reshape(-1, 2).T
    chances = sparse.csc_array((fails[columns], (rows, columns)), (len(users), len(ends)))
    if plan.routing != "mesh":
        return chances
    detours = _Detours(plan)
    for link in np.unique(columns).tolist():
        entries = range(chances.indptr[link], chances.indptr[link + 1])
        affected = [users[row] for row in chances.indices[entries]]
        around = detours.around(ends[link], affected)
        for entry, user in zip(entries, affected, strict=True):
            if user in around:
                chances.data[entry] *= 1 - np.prod(1 - fails[links_of(around[user])])
    return chances


class _Detours:
    """Finds a few users' routes around a link. Users forward nothing, so the rest are left out."""

    def __init__(self, plan: Plan) -> None:
        self._users = {node.id: node for node in plan.with_role("sensor")}
        others = tuple(node for node in plan.nodes if node.id not in self._users)
        self._backbone = replace(plan, nodes=others, links=())
        self._links_of: dict[str | None, list[tuple[str, str]]] = defaultdict(list)
        """By user, and under None the links between relays and bases."""
        for link in plan.links:
            user = next((end for end in (link.tx, link.rx) if end in self._users), None)
            self._links_of[user].append((link.tx, link.rx))

    def around(self, link: tuple[str, str], names: Sequence[str]) -> dict[str, Route]:
        users = [self._users[name] for name in names if name in self._users]
        usable = (ends for key in (None, *names) for ends in self._links_of[key] if ends != link)
        return routes_over(replace(self._backbone, nodes=(*self._backbone.nodes, *users)), usable)


def _ranked(
    walked: Mapping[int, tuple[Spot, Spot]],
    fails: FloatArray,
    cutting: sparse.csc_array,
    unfound: FloatArray,
    walker: Walker,
    budget_s: float,
    exponent: float,
) -> list[int]:
    """The walked links by their gain per second. Those that still fit the budget come first.

    `unfound` is each user's chance of not being found by the links that need no walk.
    """
    from relaybench.fieldwork.itineraries.tour import Tour  # numba takes a second to load

    links = list(walked)
    cutting, fails = cutting[:, links], fails[links]
    tour, each_s = Tour(list(walked.values()), walker), walker.measuring_s(walker.crew.carried)
    is_open, next_tidying = np.ones(len(links), bool), 3.0
    ranked: list[int] = []
    while is_open.any():
        added_s = np.maximum(tour.insertion_s(), 1.0) + each_s
        fitting = is_open & (tour.seconds + each_s * len(ranked) + added_s <= budget_s)
        rates = (unfound @ cutting + _ANY_LINK * fails) / added_s**exponent
        if len(ranked) > _FULLY_RANKED and tour.seconds + each_s * len(ranked) > 3 * budget_s:
            return ranked + [links[n] for n in np.argsort(-rates).tolist() if is_open[n]]
        best = int(np.where(fitting if fitting.any() else is_open, rates, -1).argmax())
        tour.insert(best)
        ranked.append(links[best])
        is_open[best], unfound = False, unfound * _unfound(cutting, [best])
        if len(ranked) >= next_tidying and tour.seconds < 2 * budget_s:
            tour.improve(effort=0.2)
            next_tidying = 1.2 * len(ranked)
    return ranked
