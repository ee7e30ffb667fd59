"""Adding gateways to the bases that a site has: a facility location problem, then a plan.

A gateway is worth to a user its weight, discounted once for each relay on the shortest chain
between them. For several discounts, and for plain distance, gateways are chosen greedily and then
swapped while that gains (Teitz and Bart, 1968). Each choice gets a brief plan, and the best of
them a full one. This is a heuristic, so the plan has no bound.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import spatial
from scipy.sparse import csgraph

from planner.cheapest import cheapest_plan
from planner.deadline import Deadline
from planner.goals import goal_named
from planner.local_search.places import require_ground
from planner.nodes import clear_of, fresh_ids, relay_antenna, site_ids
from planner.request import Request
from planner.selection.method import candidates_of
from planner.solving import completed, solve
from planner.task import Task
from sitemodel.antenna import Antenna
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.geometry.paths import Ends
from sitemodel.geometry.points import Points
from sitemodel.geometry.sampling import spread_rows
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site

_DISCOUNTS = (0.05, 0.5, 0.8, 0.95)
_MOST_PLACES, _MOST_USERS = 500, 1000
_BRIEF_ROUNDS = 30


def plan_with_gateways(
    site: Site, model: LinkModel | None, request: Request, deadline: Deadline, count: int
) -> Plan:
    """Make a plan with `count` more bases than the site has. The new ones are pinned."""
    if count < 0:
        raise InputError(f"The number of gateways to add is {count}. Give 0 or more.")
    if not count:
        return cheapest_plan(site, model, request, deadline)
    goal = goal_named(request.goal or site.plan.goal)
    if not goal.has_bases:
        raise InputError("This goal places access points, not gateways. Ask for more in the site.")
    linked = site if model else goal.with_own_model(site)
    task = Task(linked, model, completed(linked, model, request))
    sites = [_with_gateways(site, xy_m) for xy_m in _choices(task, count)]
    brief = replace(request, iterations=_BRIEF_ROUNDS, curve=False, history=False)
    trials, plans = deadline.part(0.5), dict[Site, Plan]()
    for each in sites if len(sites) > 1 else ():
        if plans and trials.expired():
            break
        with suppress(InfeasibleError):
            plans[each] = solve(each, model, brief, trials.part(0.5))
    best = max(plans, key=lambda each: _merit(plans[each], request), default=sites[0])
    stopped, new = plans and deadline.interrupted, site_ids(best) - site_ids(site)
    plan = plans[best] if stopped else cheapest_plan(best, model, request, deadline)
    if plans and deadline.interrupted:
        plan = max(plan, plans[best], key=lambda each: _merit(each, request))
    nodes = tuple(replace(node, pinned=node.id in new) for node in plan.nodes)
    return replace(plan, nodes=nodes, bound=None)


def _merit(plan: Plan, request: Request) -> tuple[float, float]:
    fewer = -len(plan.with_role("relay"))
    if goal_named(plan.goal).minimise or request.target_percent is not None:
        return fewer, plan.expected or 0.0
    return plan.promise or 0.0, fewer


def _antenna(site: Site) -> Antenna:
    """A new gateway's antenna: that of the site's first base, or else a relay's."""
    return site.bases.antenna(0) if len(site.bases) else relay_antenna(site)


def _with_gateways(site: Site, xy_m: FloatArray) -> Site:
    places = zip(fresh_ids("gateway", site_ids(site)), xy_m.tolist(), strict=False)
    new = Points.of([(name, x, y, _antenna(site)) for name, (x, y) in places])
    candidates = None if site.candidates is None else clear_of(site.candidates, xy_m)
    return replace(site, bases=site.bases.plus(new), candidates=candidates)


def _choices(task: Task, count: int) -> Iterator[FloatArray]:
    """Yield the positions of each distinct choice of gateways."""
    require_ground(task)
    site, antenna = task.site, _antenna(task.site)
    # With no base, the grid of candidates is not cut down to the ground that one can reach.
    places = candidates_of(replace(task, site=replace(site, bases=Points.at([], ""))))
    standing = Ends.join([site.bases.ends, site.existing.ends])
    places = places.take(spatial.KDTree(standing.xy_m).query(places.xy_m)[0] > 0.01)
    if len(places) > _MOST_PLACES:
        places = places.take(spread_rows(places.xy_m, _MOST_PLACES))
    if len(places) < count:
        raise InfeasibleError(f"{count} gateways need a place each, and there are {len(places)}.")
    users = task.users.take(np.sort(task.rng.permutation(len(task.users))[:_MOST_USERS]))
    sources = Ends.join([site.bases.ends, Ends.at(places.xy_m, antenna.height_m, antenna.gain_db)])
    relays = _relays_between(task, sources, Ends.join([site.existing.ends, places]), users.ends)
    distance_m = spatial.distance.cdist(sources.xy_m, users.xy_m)
    nearness = 1 - distance_m / (distance_m.max() or 1.0)
    worths = [*(discount**relays + 1e-6 * nearness for discount in _DISCOUNTS), nearness]
    bases = len(site.bases)
    for rows in dict.fromkeys(_located(each * users.weight, bases, count) for each in worths):
        yield sources.xy_m[list(rows)]


def _relays_between(task: Task, sources: Ends, places: Ends, users: Ends) -> FloatArray:
    """The fewest relays on a chain from each source (row) to each user; inf if that is too many."""
    rules, goal = task.rules, goal_named(str(task.request.goal))
    limits = (len(places), task.request.relays, task.site.plan.max_hops, goal.two_hop or None)
    most = min(limit for limit in limits if limit is not None)
    apart = csgraph.shortest_path(rules.link_table(places).matrix(), unweighted=True)
    serves = rules.service_table(places, users).matrix().toarray() > 0
    onward = np.column_stack([apart[:, each].min(axis=1, initial=np.inf) for each in serves.T])
    first = rules.link_table(sources, places).matrix().toarray() > 0
    relays = 1 + np.array([onward[each].min(axis=0, initial=np.inf) for each in first])
    if goal.bases_serve and not goal.two_hop:
        relays[rules.service_table(sources, users).matrix().toarray() > 0] = 0
    return np.where(relays <= most, relays, np.inf)


def _located(worth: FloatArray, fixed: int, count: int) -> tuple[int, ...]:
    """The `count` rows that, with the first `fixed`, give the columns the greatest total."""

    def best_beside(others: list[int]) -> int:
        rows = [*range(fixed), *others]
        totals = np.maximum(worth, worth[rows].max(axis=0, initial=0)).sum(axis=1)
        totals[rows] = -np.inf
        return int(totals.argmax())

    chosen: list[int] = []
    for _ in range(count):
        chosen.append(best_beside(chosen))
    seen: set[frozenset[int]] = set()
    while frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        for _ in range(count):
            chosen = [*chosen[1:], best_beside(chosen[1:])]
    return tuple(sorted(chosen))
