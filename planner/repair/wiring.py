"""Routes for nodes whose places and powers are given, with as few new parents as will do.

The tree grows from the bases by Prim's method. A sound link to the planned parent is free, so only
the nodes behind a doubtful link look for another parent, among their nearest neighbours.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import spatial

from planner.nodes import ends_of
from planner.repair.forecast import HOPELESS
from planner.repair.problem import ROOTS, Draft, Nodes, RepairProblem
from planner.repair.spare import with_spare_links
from sitemodel.plan import Node, Role

REROUTING = 1.0
_NEIGHBOURS = 12

_Offer = tuple[float, str, str]
"""A possible link: its cost, the child's id and the parent's id."""


def wire(problem: RepairProblem, nodes: Nodes) -> Draft:
    planned = _planned_offers(problem, nodes)
    parents = _relay_parents(problem, nodes, planned) | _user_parents(problem, nodes, planned)
    wired = {
        name: node if node.parent == parents.get(name) else replace(node, parent=parents.get(name))
        for name, node in nodes.items()
    }
    pairs = [(name, parents[name]) for name in nodes if name in parents]
    return with_spare_links(problem, Draft(wired, problem.forecasts(nodes, pairs)))


def nearest(node: Node, nodes: Nodes, roles: Sequence[Role], count: int) -> list[Node]:
    return _nearest_to_each(
        [node], [other for other in nodes.values() if other.role in roles], count
    )[0]


def _nearest_to_each(nodes: Sequence[Node], others: Sequence[Node], count: int) -> list[list[Node]]:
    distance_m = spatial.distance.cdist(ends_of(nodes).xy_m, ends_of(others).xy_m)
    ranked = np.argsort(distance_m, kind="stable")[:, : count + 1].tolist()
    return [
        [others[index] for index in row if others[index].id != node.id][:count]
        for node, row in zip(nodes, ranked, strict=True)
    ]


def _planned_offers(problem: RepairProblem, nodes: Nodes) -> dict[str, _Offer]:
    kept = [
        (n.id, p) for n in problem.plan.nodes if n.id in nodes and (p := n.parent or "") in nodes
    ]
    return {a: (link.cost, a, b) for (a, b), link in problem.forecasts(nodes, kept).items()}


def _other_offers(problem: RepairProblem, nodes: Nodes, children: Sequence[Node]) -> list[_Offer]:
    """Offer each child its nearest parents, and its nearest base so that no group is cut off.

    The children must be all relays, or all users.
    """
    if not children:
        return []
    roles = problem.parent_roles(children[0])
    parents = [node for node in nodes.values() if node.role in roles]
    near = _nearest_to_each(children, parents, _NEIGHBOURS)
    roots = _nearest_to_each(children, [node for node in parents if node.role in ROOTS], 1)
    pairs = [
        (child, parent)
        for child, some, root in zip(children, near, roots, strict=True)
        for parent in (*some, *root)
    ]
    costs = (forecast.cost + REROUTING for forecast in problem.forecaster.of_all(pairs))
    return [(cost, a.id, b.id) for (a, b), cost in zip(pairs, costs, strict=True)]


def _relay_parents(
    problem: RepairProblem, nodes: Nodes, planned: dict[str, _Offer]
) -> dict[str, str]:
    own = [offer for name, offer in planned.items() if nodes[name].role == "relay"]
    max_hops = problem.task.site.plan.max_hops or math.inf
    sound = _grow(nodes, [offer for offer in own if offer[0] < REROUTING], max_hops)
    loose = [node for node in nodes.values() if node.role == "relay" and node.id not in sound]
    offers = own + _other_offers(problem, nodes, loose)
    return _grow(nodes, offers, max_hops)


def _grow(nodes: Nodes, offers: Sequence[_Offer], max_hops: float) -> dict[str, str]:
    by_parent: dict[str, list[_Offer]] = defaultdict(list)
    for offer in offers:
        by_parent[offer[2]].append(offer)
    hops = {name: 0 for name, node in nodes.items() if node.role in ROOTS}
    frontier, parents = sorted(offer for root in hops for offer in by_parent[root]), {}
    while frontier:
        _, child, parent = heapq.heappop(frontier)
        if child not in hops:
            parents[child], hops[child] = parent, hops[parent] + 1
            for offer in by_parent[child] if hops[child] < max_hops else ():
                heapq.heappush(frontier, offer)
    return parents


def _user_parents(
    problem: RepairProblem, nodes: Nodes, planned: dict[str, _Offer]
) -> dict[str, str]:
    """Assign users to parents. Those with the fewest good choices go first, as relays may fill."""
    users = [node for node in nodes.values() if node.role == "sensor"]
    staying = [planned[user.id] for user in users if user.id in planned]
    parents = {child: parent for cost, child, parent in staying if cost < REROUTING}
    loose = [user for user in users if user.id not in parents]
    choices: dict[str, list[_Offer]] = defaultdict(list)
    for offer in sorted(staying + _other_offers(problem, nodes, loose)):
        if offer[1] not in parents:
            choices[offer[1]].append(offer)
    load, limit = Counter[str | None](parents.values()), problem.load_limit or math.inf
    load.update(problem.other_users)
    for offers in sorted(choices.values(), key=lambda o: sum(c < HOPELESS / 2 for c, _, _ in o)):
        _, child, parent = next((each for each in offers if load[each[2]] < limit), offers[0])
        parents[child] = parent
        load[parent] += 1
    return parents
