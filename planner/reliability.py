"""Monte Carlo estimates of what a plan will deliver, from futures that its search never saw.

A route works only if all its links do, both ways, and links that share ground or a node fail
together. So the links' levels are drawn jointly from the model and the site's `[change]`, and the
routes are followed in every draw. Users are drawn in blocks, each with all the relays' links, so
the cost is linear in them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from planner.assembly import Preference, with_levels
from planner.futures.routing import NumberedLinks, reached, sampled_margins_db, working
from planner.futures.sampling import Futures
from planner.nodes import ends_of, nodes_of
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.change import NO_CHANGE, SEASON
from sitemodel.errors import named
from sitemodel.geometry.paths import Paths
from sitemodel.mesh_routes import without_nodes
from sitemodel.plan import Node, Plan, PlannedLink, Shortfall

_DRAWS, _FEWEST_DRAWS = 2000, 200
_DRAWN_LEVELS = 4_000_000
_BLOCK_USERS = 400
_LEAST_CHANCE = 0.01
_MOST_SOURCES = 10
"""In a mesh, only this many of a user's links are followed: the likeliest."""
_LEAST_IN_A_MESH = 0.5
"""The availability for which a mesh promises a user, if the site asks for none."""
_LEAST_GAIN = 0.01
"""A spare link is listed if it raises the availability of its far end by at least this."""
MOST_GRID_POINTS = 1200

Contributions = Mapping[Node, float]
"""The users that a plan serves, each with its parent, and what each adds to the objective."""


class Stake(NamedTuple):
    """What users add to an objective that is a sum over them."""

    on_routes: Contributions
    points: Preference
    """A user's points from each source, for a mesh, where the source differs between futures."""
    weights: FloatArray


class _User(NamedTuple):
    node: Node
    sources: list[int]
    """The bases and relays that it may use, the one that gives most points first."""
    amounts: list[float]
    """What it adds to the objective through each of them."""


@dataclass
class _Outcomes:
    delivered: FloatArray
    """The objective in each draw, for three cases: with `[change]`, now, and after a season."""
    counts: FloatArray = field(default_factory=lambda: np.zeros(3))
    """In the same cases, how many are connected on average, of `nodes` users or else relays."""
    nodes: int = 0
    chances: dict[Node, float] = field(default_factory=dict)
    connected: float | None = None
    spares: list[tuple[Node, Node]] = field(default_factory=list)


def with_promise(task: Task, plan: Plan, stake: Stake | None) -> Plan:
    """Finish a new plan under the site's routing, availability and `[change]`.

    Users who miss the availability become unserved, and the spare links of a mesh are added.
    """
    settings, link_budget = task.site.plan, task.rules.link_budget
    plan = replace(
        plan,
        routing=settings.routing,
        hop_limit=settings.max_hops if settings.routing == "mesh" else None,
        availability=settings.availability,
        change=link_budget.change if task.site.change.is_given else None,
        fade_margin_db=link_budget.fade_margin_db,
    )
    return with_reliability(task, plan, stake, new=True)


def with_reliability(task: Task, plan: Plan, stake: Stake | None, *, new: bool = False) -> Plan:
    """Add each node's chance of being connected, and the expected objective if there is a `stake`.

    Only a `new` plan's users and links may be changed.
    """
    least = (plan.availability or _LEAST_IN_A_MESH * (plan.routing == "mesh")) * new
    found = _Simulation(task, plan, stake).estimate(least * bool(stake), spares=new)
    nodes = tuple(replace(node, probability=found.chances.get(node)) for node in plan.nodes)
    chances = {node.id: chance for node, chance in found.chances.items()}
    plan = _keeping_available(replace(plan, nodes=nodes), least, may_drop=bool(stake))
    if spares := [(a, b) for a, b in found.spares if a.id not in plan.unserved]:
        added = (PlannedLink(tx=a.id, rx=b.id, threshold=0.0) for a, b in spares)
        plan = with_levels(task, replace(plan, links=(*plan.links, *added)))
    measured = task.rules.model.measured(link_paths(plan.nodes_by_id(), plan.links)).tolist()
    plan = replace(
        plan,
        links=tuple(replace(k, measured=m) for k, m in zip(plan.links, measured, strict=True)),
        connected_probability=found.connected,
        unserved_probability={name: chances[name] for name in plan.unserved if name in chances},
    )
    if stake is None:
        _, now, after = (100 * found.counts / max(found.nodes, 1)).round(1).tolist()
        return replace(plan, connected_percent=(now, after) if found.nodes else None)
    expected, now, after = found.delivered.mean(axis=1).round(3).tolist()
    low, high = np.quantile(found.delivered[0], (0.05, 0.95), method="nearest").round(3).tolist()
    return replace(
        plan,
        expected=expected,
        expected_interval=(low, high),
        expected_now=now,
        expected_after_season=after,
    )


def link_paths(nodes: Mapping[str, Node], links: Sequence[PlannedLink]) -> Paths:
    tx, rx = [nodes[link.tx] for link in links], [nodes[link.rx] for link in links]
    return Paths.between(ends_of(tx), ends_of(rx))


def _keeping_available(plan: Plan, least: float, *, may_drop: bool) -> Plan:
    """Move the users who are less likely than `least` to be connected to the plan's `unserved`.

    A goal that must serve every user cannot drop any, and gets a warning instead.
    """
    unlikely = [n for n in plan.with_role("sensor") if (n.probability or 0.0) < least]
    if not (short := tuple(node.id for node in unlikely)):
        return plan
    reason = f"they are less than {100 * least:g} % likely to be connected"
    if not may_drop:
        warning = f"Not promised: {named(short)}, since {reason}. Raise --reliability."
        return replace(plan, warnings=(*plan.warnings, warning))
    return replace(
        without_nodes(plan, unlikely),
        unserved=(*plan.unserved, *short),
        shortfalls=(*plan.shortfalls, Shortfall(reason=reason, users=short)),
    )


class _Simulation:
    """A plan's bases and relays, numbered first, and its users, with the links that may carry."""

    def __init__(self, task: Task, plan: Plan, stake: Stake | None) -> None:
        self._task, self._plan, self._mesh = task, plan, plan.routing == "mesh"
        self._sources = plan.with_role("base", "access_point", "relay")
        self._number = {node.id: number for number, node in enumerate(self._sources)}
        self._roots = np.array([node.role != "relay" for node in self._sources])
        self._failing = {frozenset((link.tx, link.rx)) for link in plan.links if link.failing}
        self._trunks = self._relay_links()
        self._users = self._mesh_users(stake) if self._mesh else self._routed_users(stake)

    def estimate(self, least: float, *, spares: bool) -> _Outcomes:
        """`least` is the availability under which a user on a fixed route is not counted."""
        task, first = self._task, len(self._sources)
        nodes = [*self._sources, *(user.node for user in self._users)]
        draws = _DRAWN_LEVELS // (len(self._users) + len(self._plan.nodes))
        draws = int(np.clip(draws, _FEWEST_DRAWS, _DRAWS))
        quick = task.request.iterations is not None and not task.site.plans_for_futures
        draws = _FEWEST_DRAWS if quick else draws
        change, seed = task.rules.link_budget.change, task.request.seed
        season = replace(SEASON, link_db=math.hypot(SEASON.link_db, change.link_db))
        lasts = task.site.change.lasts_a_season
        cases = (change, NO_CHANGE, change) if lasts else (change, change, season)
        futures = {
            c: Futures(c, len(nodes), draws, np.random.default_rng([seed, 1])) for c in cases
        }
        found = _Outcomes(np.zeros((len(cases), draws)))
        for start in range(0, max(len(self._users), 1), _BLOCK_USERS):
            users = self._users[start : start + _BLOCK_USERS]
            links = self._with_last_hops(users, first + start)
            margins_db = sampled_margins_db(task, nodes, links, draws, task.rng)
            works = {case: working(margins_db, links, futures[case]) for case in futures}
            results = {case: self._delivered(users, works[case]) for case in futures}
            relays, served, _ = results[change]
            chances = np.vstack([relays, served]).mean(axis=1).round(4)
            block = [*self._sources, *(user.node for user in users)]
            found.chances |= dict(zip(block, chances.tolist(), strict=True))
            counted = self._mesh | (chances[first:] >= least)
            # Blocks share their relays, so one's bad draws are paired with another's.
            found.delivered += np.sort([results[case][2][counted].sum(axis=0) for case in cases])
            ends = [results[case][1] if users else results[case][0][~self._roots] for case in cases]
            found.counts += [connected.sum() / draws for connected in ends]
            found.nodes += len(ends[0])
            trunks = works[change][: len(self._trunks.a)]
            if len(trunks):
                whole = relays if self._mesh else reached(self._roots, self._trunks, trunks, None)
                found.connected = float(whole.all(axis=0).mean())
            if spares and self._mesh:
                found.spares += self._spare_trunks(trunks) if start == 0 else []
                found.spares += self._spare_last_hops(users, relays, works[change][len(trunks) :])
        return found

    def _delivered(
        self, users: Sequence[_User], works: BoolArray
    ) -> tuple[BoolArray, BoolArray, FloatArray]:
        """In each draw: which relays and which users are connected, and what each user adds."""
        used = np.arange(len(self._trunks.a)) if self._mesh else self._tree()
        relays, row = self._reached(used, works), len(self._trunks.a)
        served = np.zeros((len(users), works.shape[1]), bool)
        amounts = np.zeros(served.shape)
        for number, user in enumerate(users):
            for source, amount in zip(user.sources, user.amounts, strict=True):
                new = relays[source] & works[row] & ~served[number]
                served[number] |= new
                amounts[number] += amount * new
                row += 1
        return relays, served, amounts

    def _reached(self, used: IntArray, works: BoolArray) -> BoolArray:
        links = self._trunks.take(used)
        return reached(
            self._roots, links, works[used], self._plan.hop_limit if self._mesh else None
        )

    def _tree(self) -> IntArray:
        """The rows of the relays' links that join a relay to its parent."""
        parents = np.array([self._number.get(node.parent or "", -1) for node in self._sources])
        a, b, _ = self._trunks
        return np.flatnonzero((parents[a] == b) | (parents[b] == a))

    def _threshold(self, a: Node, b: Node, threshold: float | None) -> float:
        return np.inf if frozenset((a.id, b.id)) in self._failing else threshold or 0.0

    def _relay_links(self) -> NumberedLinks:
        """The planned links among bases and relays. In a mesh, also any other that may work."""
        number, sources, rules = self._number, self._sources, self._task.rules
        pairs = {
            (number[link.tx], number[link.rx]): link.threshold
            for link in self._plan.links
            if link.tx in number and link.rx in number and link.threshold is not None
        }
        if self._mesh:
            table = rules.at_reliability(_LEAST_CHANCE).link_table(ends_of(sources))
            for a, b in zip(table.row.tolist(), table.column.tolist(), strict=True):
                if (a, b) not in pairs and (b, a) not in pairs:
                    pairs[a, b] = rules.link_budget.threshold or 0.0
        return NumberedLinks.of(
            [(a, b, self._threshold(sources[a], sources[b], t)) for (a, b), t in pairs.items()]
        )

    def _with_last_hops(self, users: Sequence[_User], first: int) -> NumberedLinks:
        threshold = self._task.rules.link_budget.user_threshold
        hops = [
            (number, source, self._threshold(user.node, self._sources[source], threshold))
            for number, user in enumerate(users, first)
            for source in user.sources
        ]
        return NumberedLinks.of([*zip(*self._trunks, strict=True), *hops])

    def _routed_users(self, stake: Stake | None) -> list[_User]:
        amounts = stake.on_routes if stake else {}
        nodes = dict.fromkeys([*self._plan.with_role("sensor"), *amounts])
        return [
            _User(n, [self._number[n.parent]], [amounts.get(n, 0.0)]) for n in nodes if n.parent
        ]

    def _mesh_users(self, stake: Stake | None) -> list[_User]:
        """The plan's sensors and the site's other users, or a sample of a grid of users."""
        task, users = self._task, self._task.site.users
        rows = np.arange(len(users))
        if not users.listed:
            rows = np.unique(task.rng.permutation(rows)[: MOST_GRID_POINTS * bool(stake)])
        weights = stake.weights[rows] * len(users) / len(rows) if stake else np.zeros(len(rows))
        own = {node.id: node for node in self._plan.with_role("sensor")}
        power_dbm = task.rules.link_budget.user_power_dbm
        nodes = [
            own.pop(node.id, replace(node, tx_power_dbm=power_dbm))
            for node in nodes_of(users.take(rows), "sensor")
        ]
        found = [_User(node, [], []) for node in (*nodes, *own.values())]
        ends = ends_of(self._sources), ends_of([user.node for user in found])
        table = task.rules.at_reliability(_LEAST_CHANCE).service_table(*ends)
        order = np.lexsort((-table.quality.log_chance, table.column))
        rank = np.arange(len(order)) - np.searchsorted(table.column[order], table.column[order])
        table = table.take(order[rank < _MOST_SOURCES])
        points = stake.points(table.quality) if stake else np.ones(len(table))
        amounts = points * np.append(weights, np.zeros(len(own)))[table.column]
        for pair in np.argsort(-points, kind="stable")[: np.count_nonzero(points > 0)].tolist():
            found[table.column[pair]].sources.append(int(table.row[pair]))
            found[table.column[pair]].amounts.append(float(amounts[pair]))
        return found

    def _spare_trunks(self, works: BoolArray) -> list[tuple[Node, Node]]:
        """Add to the planned links among relays the most useful other link, while one matters."""
        planned = {frozenset((link.tx, link.rx)) for link in self._plan.links}
        pairs = [
            (self._sources[a], self._sources[b]) for a, b in zip(*self._trunks[:2], strict=True)
        ]
        used = [row for row, (a, b) in enumerate(pairs) if frozenset((a.id, b.id)) in planned]
        spares: list[tuple[Node, Node]] = []
        while len(used) < len(pairs):
            up = self._reached(np.array(used, np.int64), works)
            a_up, b_up = up[self._trunks.a], up[self._trunks.b]
            gains = (works & (a_up != b_up)).mean(axis=1)
            gains[used] = 0
            if gains[row := int(gains.argmax())] < _LEAST_GAIN:
                break
            used.append(row)
            a, b = pairs[row]
            spares.append((a, b) if a_up[row].sum() <= b_up[row].sum() else (b, a))
        return spares

    def _spare_last_hops(
        self, users: Sequence[_User], relays: BoolArray, works: BoolArray
    ) -> list[tuple[Node, Node]]:
        """For each user that has a parent, its most useful other links, while one matters."""
        spares, row = [], 0
        for node, sources, _ in users:
            options = relays[sources] & works[row : row + len(sources)]
            row += len(sources)
            if (parent := self._number.get(node.parent or "")) is None or parent not in sources:
                continue
            served = options[sources.index(parent)]
            while (gains := (options & ~served).mean(axis=1)).max() >= _LEAST_GAIN:
                served = served | options[gains.argmax()]
                spares.append((node, self._sources[sources[gains.argmax()]]))
        return spares
