"""Finding places where a relay would have good links to given neighbours, its partners."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from planner.masts import takes_masts
from planner.nodes import ends_of
from planner.repair.power import loudest
from planner.repair.problem import Nodes, RepairProblem
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Node
from sitemodel.repairs import XY

_PLACES = 160
_SPANS = 1.5
"""How far from home places are sought, in distances to the farthest partner."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_TAKEN_M = 0.02
_CLEAR_SHARE, _LEAST_CLEAR_M = 0.04, 2.0
"""How far to keep from where a node failed, as a share of the distance to the farthest partner."""
_PULLS = (0.5, 8.0, 60.0)
"""Penalties for moving a relay, per distance to its farthest neighbour. Each is tried in turn."""
_SHORTLIST = 20
_MOST_USERS = 30


def best_places(
    problem: RepairProblem, nodes: Nodes, relay: Node, partners: Sequence[Node], home_m: XY
) -> list[Node]:
    """Return `relay` at a few places, which trade link quality against distance from `home_m`."""
    span_m = _span_m(home_m, partners)
    options = _options(problem, nodes, relay, home_m, span_m)
    if not options:
        return []
    costs = _total_costs(problem, options, partners)
    away = np.hypot(*(ends_of(options).xy_m - home_m).T) / span_m
    best = sorted({int(np.argmin(costs + pull * away)) for pull in _PULLS})
    return [each for i in best for each in _on_each_mast(problem, options[i])]


def _on_each_mast(problem: RepairProblem, relay: Node) -> list[Node]:
    """The relay as it is and, where masts have prices, on each lower one."""
    site = problem.task.site
    has_choice = site.costs and site.costs.masts and takes_masts(site, relay)
    lower_m = [mast_m for mast_m in site.masts_m if has_choice and mast_m < relay.height_m]
    return [relay, *(replace(relay, height_m=mast_m) for mast_m in lower_m)]


def best_chain(
    problem: RepairProblem, nodes: Nodes, relays: tuple[Node, Node], ends: tuple[Node, Node]
) -> list[tuple[Node, Node]]:
    """Place two relays in series between ends that one cannot join. Empty if there is no room."""
    middle_m, shortlists = middle(ends), []
    for relay, end in zip(relays, ends, strict=True):
        options = _options(problem, nodes, relay, middle_m, _span_m(middle_m, ends))
        costs = _costs(problem, options, [end])[:, 0]
        inwards = np.hypot(*(ends_of(options).xy_m - middle_m).T) / _span_m(middle_m, ends)
        best = np.argsort(costs + _PULLS[1] * inwards)[:_SHORTLIST]
        shortlists.append(([options[i] for i in best], costs[best]))
    (first, first_costs), (second, second_costs) = shortlists
    if len(first) < 2:
        return []
    total = first_costs[:, None] + _costs(problem, first, second) + second_costs
    total[(ends_of(first).xy_m[:, None] == ends_of(second).xy_m).all(axis=2)] = np.inf
    i, j = np.unravel_index(total.argmin(), total.shape)
    masts = (_on_each_mast(problem, relay) for relay in (first[i], second[j]))
    return list(zip(*masts, strict=False))


def middle(nodes: Sequence[Node]) -> XY:
    x_m, y_m = ends_of(nodes).xy_m.mean(axis=0).tolist()
    return x_m, y_m


def _span_m(home_m: XY, partners: Sequence[Node]) -> float:
    return max([1.0, *(math.dist(home_m, (node.x_m, node.y_m)) for node in partners)])


def _total_costs(
    problem: RepairProblem, options: Sequence[Node], partners: Sequence[Node]
) -> FloatArray:
    """The cost of each option's links to all the partners. Of many users, a sample is predicted."""
    users = [node for node in partners if node.role == "sensor"]
    some = users[:: len(users) // _MOST_USERS + 1]
    others = [node for node in partners if node.role != "sensor"]
    weights = np.repeat([1, len(users) / max(len(some), 1)], [len(others), len(some)])
    return np.asarray(_costs(problem, options, [*others, *some]) @ weights)


def _costs(problem: RepairProblem, options: Sequence[Node], partners: Sequence[Node]) -> FloatArray:
    """The cost of the link from each option (row) to each partner (column), at full power."""
    ours, theirs = ([loudest(problem, node) for node in group] for group in (options, partners))
    return problem.forecaster.costs_of_places(ours, theirs)


def _options(
    problem: RepairProblem, nodes: Nodes, relay: Node, home_m: XY, span_m: float
) -> list[Node]:
    places = _ground(problem, relay, home_m, span_m)
    standing = [node for node in (*nodes.values(), *problem.idle) if node.role != "sensor"]
    free = KDTree(ends_of(standing).xy_m).query(places.xy_m)[0] > _TAKEN_M
    for fault in problem.plan.faults:
        if len(fault.places_m) == 1:  # what failed the node may be the place: water, a cow, no sun
            away_m = np.hypot(*(places.xy_m - fault.places_m[0]).T)
            free &= away_m > max(_CLEAR_SHARE * span_m, _LEAST_CLEAR_M)
    places = places.take(free)
    away_m = np.hypot(*(places.xy_m - home_m).T)
    count = np.clip(np.count_nonzero(away_m <= _SPANS * span_m + 0.1), _PLACES // 2, 2 * _PLACES)
    places = places.take(np.argsort(away_m)[:count])
    spots = np.column_stack([places.xy_m, places.height_m, places.gain_db]).tolist()
    if problem.task.candidates is not None:  # it takes the candidate's antenna
        relay = replace(relay, cable_loss_db=None)
    return [replace(relay, x_m=x, y_m=y, height_m=h, gain_db=gain) for x, y, h, gain in spots]


def _ground(problem: RepairProblem, relay: Node, home_m: XY, span_m: float) -> Ends:
    """The places to try: the site's candidates, or else a spiral that is densest at `home_m`."""
    if problem.task.candidates is not None:
        return ends_of(problem.task.candidates)
    turns = np.arange(1, _PLACES + 1)
    spiral = _SPANS * span_m * (turns / _PLACES) ** 0.8 * np.exp(1j * _GOLDEN_ANGLE * turns)
    xy_m = (np.column_stack([spiral.real, spiral.imag]) + home_m).round(1)
    return Ends.at(xy_m[problem.task.site.area.allows(xy_m)], relay.height_m, relay.gain_db)
