"""Monte Carlo estimates of what a plan will deliver, given the uncertainty of its links.

A route works only if all its links do, both ways, and links that share ground fail together. So
the links' levels are drawn jointly from the model, and every route is followed in every draw.
Sensors are drawn in blocks, each with all the relays' links, so the cost is linear in them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.nodes import ends_of
from planner.quality import TOLERANCE
from planner.task import Task
from sitemodel.arrays import BoolArray
from sitemodel.geometry.paths import Paths
from sitemodel.plan import Node, Plan, PlannedLink

_DRAWS, _FEWEST_DRAWS = 2000, 200
_DRAWN_LEVELS = 4_000_000
_BLOCK_SENSORS = 400

Contributions = Mapping[Node, float]
"""The users that a plan serves, each with its parent, and what each adds to the objective."""


class _RandomLink(NamedTuple):
    a: Node
    b: Node
    threshold: float


def with_reliability(task: Task, plan: Plan, contributions: Contributions | None) -> Plan:
    """Add the chances that each route and all relays connect, and any expected objective."""
    network = _RelayGraph(task, plan)
    sensors = [
        n for n in dict.fromkeys([*plan.with_role("sensor"), *(contributions or ())]) if n.parent
    ]
    draws = int(np.clip(_DRAWN_LEVELS // (len(sensors) + len(plan.nodes)), _FEWEST_DRAWS, _DRAWS))
    draws = draws if task.request.iterations is None else _FEWEST_DRAWS
    chances: dict[Node, float] = {}
    delivered = np.zeros(draws)
    for start in range(0, max(len(sensors), 1), _BLOCK_SENSORS):
        routes, connected = network.draw(sensors[start : start + _BLOCK_SENSORS], draws)
        chances |= {node: round(float(works.mean()), 4) for node, works in routes.items()}
        # Blocks share their relays, so one's bad draws are paired with another's.
        earned = (
            contributions[n] * works
            for n, works in routes.items()
            if contributions and n in contributions
        )
        delivered += np.sort(sum(earned, np.zeros(draws)))
    nodes = tuple(replace(node, probability=chances.get(node)) for node in plan.nodes)
    measured = task.rules.model.measured(link_paths(plan.nodes_by_id(), plan.links)).tolist()
    links = tuple(replace(k, measured=m) for k, m in zip(plan.links, measured, strict=True))
    plan = replace(plan, nodes=nodes, links=links, connected_probability=connected)
    if contributions is None:
        return plan
    low, high = np.quantile(delivered, (0.05, 0.95), method="nearest").round(3).tolist()
    return replace(plan, expected=round(float(delivered.mean()), 3), expected_interval=(low, high))


def link_paths(nodes: Mapping[str, Node], links: Sequence[PlannedLink]) -> Paths:
    tx, rx = [nodes[link.tx] for link in links], [nodes[link.rx] for link in links]
    return Paths.between(ends_of(tx), ends_of(rx))


class _RelayGraph:
    """A plan's bases and relays, and the links between them."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self._task, self._routes = task, plan.routes()
        self._nodes = {node.id: node for node in plan.with_role("base", "access_point", "relay")}
        self._failing = {(link.tx, link.rx) for link in plan.links if link.failing}
        self._trunks = [
            _RandomLink(self._nodes[link.tx], self._nodes[link.rx], link.threshold)
            for link in plan.links
            if link.tx in self._nodes and link.rx in self._nodes and link.threshold is not None
        ]

    def draw(
        self, sensors: Sequence[Node], draws: int
    ) -> tuple[dict[Node, BoolArray], float | None]:
        """Whether each node's route works in each draw, and the chance that all relays connect."""
        threshold = self._task.rules.link_budget.user_threshold or 0.0
        last_hops = [
            _RandomLink(node, self._nodes[str(node.parent)], threshold) for node in sensors
        ]
        works = self._works([*self._trunks, *last_hops], draws)
        trunks = dict(zip(self._trunks, works, strict=False))
        routes = self._routes_working(trunks, draws)
        for (sensor, parent, _), last in zip(last_hops, works[len(self._trunks) :], strict=True):
            routes[sensor] = routes[parent] & last
        return routes, self._connected(trunks, draws) if trunks else None

    def _works(self, links: Sequence[_RandomLink], draws: int) -> BoolArray:
        """Sample whether each link (row) works in both directions, in each draw (column)."""
        if not links:
            return np.zeros((0, draws), bool)
        a, b, thresholds = (list(column) for column in zip(*links, strict=True))
        paths = Paths.between(ends_of(a + b), ends_of(b + a))
        powers_dbm = np.array([node.tx_power_dbm for node in a + b], float)
        levels = self._task.rules.model.sample(paths, powers_dbm, draws, self._task.rng)
        weaker = np.minimum(*np.hsplit(levels, 2))
        sound = np.array([(link.a.id, link.b.id) not in self._failing for link in links])
        return np.asarray((weaker >= np.array(thresholds) - TOLERANCE) & sound).T

    def _routes_working(
        self, trunks: Mapping[_RandomLink, BoolArray], draws: int
    ) -> dict[Node, BoolArray]:
        hops = {frozenset((link.a.id, link.b.id)): works for link, works in trunks.items()}
        never = np.zeros(draws, bool)
        routes: dict[Node, BoolArray] = {}
        for node in sorted(self._nodes.values(), key=lambda each: len(self._routes[each.id])):
            hop = hops.get(frozenset((node.id, str(node.parent))), never)
            above = routes.get(self._nodes.get(node.parent or "", node), never)
            routes[node] = hop & above if node.role == "relay" else ~never
        return routes

    def _connected(self, trunks: Mapping[_RandomLink, BoolArray], draws: int) -> float:
        """The share of draws in which all relays reach a base over planned links, spares too."""
        reached = {name: np.full(draws, n.role != "relay") for name, n in self._nodes.items()}
        count = -1
        while count != (count := int(np.sum(list(reached.values())))):
            for (a, b, _), works in trunks.items():
                joined = works & (reached[a.id] | reached[b.id])
                reached[a.id] |= joined
                reached[b.id] |= joined
        return float(np.all(list(reached.values()), axis=0).mean())
