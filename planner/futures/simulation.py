"""A finished plan's network, followed through futures that its search never saw.

A route works only if all its links do, both ways, and links that share ground or a node fail
together. So the links' levels are drawn jointly from the model and the site's `[change]`, and the
routes are followed in every future. Users are drawn in blocks, each with all the relays' links, so
the cost is linear in them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.assembly import Preference
from planner.futures.routing import NumberedLinks, reached, sampled_levels
from planner.futures.sampling import Flags, Futures
from planner.nodes import ends_of, nodes_of
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.change import LinkChange
from sitemodel.plan import Node, Plan
from sitemodel.progress import counted
from sitemodel.threads import in_threads

_FUTURES, _FEWEST_FUTURES = 2000, 200
_DRAWN_LEVELS = 4_000_000
_BLOCK_USERS = 400
_LEAST_CHANCE = 0.01
_MOST_SOURCES = 10
"""In a mesh, only this many of a user's links are followed: the likeliest."""
MOST_GRID_POINTS = 1200


class Stake(NamedTuple):
    """What users add to an objective that is a sum over them."""

    on_routes: Mapping[Node, float]
    """The users that a plan serves, each with its parent, and what each adds to the objective."""
    points: Preference
    """A user's points from each source, for a mesh, where the source differs between futures."""
    weights: FloatArray


class _User(NamedTuple):
    node: Node
    sources: list[int]
    """The bases and relays that it may use, the one that gives most points first."""
    amounts: list[float]
    """What it adds to the objective through each of them."""


@dataclass(frozen=True, eq=False)
class UserBlock:
    """Some users in every future. `user` to `last_hops` have a row for each of their links."""

    users: Sequence[Node]
    user: IntArray
    source: IntArray
    amount: FloatArray
    """What the user adds to the objective through this link. Its best link comes first."""
    last_hops: Flags
    trunks: Flags
    """When each of the simulation's `trunks` works."""

    def carrying(self, sources: Flags) -> tuple[Flags, Flags]:
        """When each user is connected, and when each link is the best that its user has.

        `sources` says when each base and relay is connected.
        """
        rank = np.arange(len(self.user)) - np.searchsorted(self.user, self.user)
        served = np.zeros((len(self.users), sources.shape[1]), np.uint8)
        carries = sources[self.source] & self.last_hops
        for number in range(rank.max(initial=-1) + 1):
            rows = rank == number
            carries[rows] &= ~served[self.user[rows]]
            served[self.user[rows]] |= carries[rows]
        return served, carries


class PlanSimulation:
    """A plan's bases and relays (`sources`), its users, and the links that may carry traffic.

    With `any_route` those are all links that may work, and otherwise the planned ones.
    """

    def __init__(self, task: Task, plan: Plan, stake: Stake | None, *, any_route: bool) -> None:
        self._task, self.plan, self._any_route = task, plan, any_route
        self.sources = plan.with_role("base", "access_point", "relay")
        self.number = {node.id: number for number, node in enumerate(self.sources)}
        self.roots = np.array([node.role != "relay" for node in self.sources])
        self._failing = {frozenset((link.tx, link.rx)) for link in plan.links if link.failing}
        self.trunks = self._relay_links()
        self._users = self._users_of_mesh(stake) if any_route else self._routed_users(stake)
        affordable = _DRAWN_LEVELS // (len(self._users) + len(plan.nodes)) // 8 * 8
        quick = task.request.iterations is not None and not task.site.plans_for_futures
        self.futures = _FEWEST_FUTURES if quick else max(min(affordable, _FUTURES), _FEWEST_FUTURES)

    def blocks(self, changes: Sequence[LinkChange]) -> Iterator[list[UserBlock]]:
        """Yield each block of users under each of the changes. There is at least one block."""
        task, first, trunks = self._task, len(self.sources), len(self.trunks.a)
        nodes = [*self.sources, *(user.node for user in self._users)]
        seed = [task.request.seed, 1]
        futures = {
            change: Futures(change, len(nodes), self.futures, np.random.default_rng(seed))
            for change in changes
        }
        model, ends = task.rules.model, ends_of(nodes)
        powers_dbm = np.array([node.tx_power_dbm for node in nodes], float)
        starts = range(0, max(len(self._users), 1), _BLOCK_USERS)
        rngs = [task.rng, *task.rng.spawn(len(starts) - 1)]

        def drawn(start: int) -> tuple[NumberedLinks, FloatArray]:
            links = self._with_last_hops(self._users[start : start + _BLOCK_USERS], first + start)
            rng = rngs[start // _BLOCK_USERS]
            return links, sampled_levels(model, ends, powers_dbm, links, self.futures, rng)

        draws = (in_threads if model.is_thread_safe else map)(drawn, starts)
        for start, ((a, b, threshold), levels) in zip(counted(starts), draws, strict=True):
            users = self._users[start : start + _BLOCK_USERS]
            works = {key: each.works_from(a, b, levels, threshold) for key, each in futures.items()}
            block = [user.node for user in users], a[trunks:] - first - start, b[trunks:]
            amount = np.array([each for user in users for each in user.amounts])
            yield [UserBlock(*block, amount, works[c][trunks:], works[c][:trunks]) for c in changes]

    def connected(self, trunks: Flags, used: IntArray | None = None) -> Flags:
        """When each source is connected over the `used` trunks, by default the routing's."""
        mesh = self.plan.routing == "mesh"
        if used is None:
            used = np.arange(len(trunks)) if mesh else self._tree()
        hop_limit = self.plan.hop_limit if mesh else None
        return reached(self.roots, self.trunks.take(used), trunks[used], hop_limit)

    def _tree(self) -> IntArray:
        """The rows of the trunks that join a relay to its parent."""
        parents = np.array([self.number.get(node.parent or "", -1) for node in self.sources])
        a, b, _ = self.trunks
        return np.flatnonzero((parents[a] == b) | (parents[b] == a))

    def _threshold(self, a: Node, b: Node, threshold: float | None) -> float:
        return np.inf if frozenset((a.id, b.id)) in self._failing else threshold or 0.0

    def _relay_links(self) -> NumberedLinks:
        number, sources, rules = self.number, self.sources, self._task.rules
        pairs = {
            (number[link.tx], number[link.rx]): link.threshold
            for link in self.plan.links
            if link.tx in number and link.rx in number and link.threshold is not None
        }
        if self._any_route:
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
            (number, source, self._threshold(user.node, self.sources[source], threshold))
            for number, user in enumerate(users, first)
            for source in user.sources
        ]
        return NumberedLinks.of([*zip(*self.trunks, strict=True), *hops])

    def _routed_users(self, stake: Stake | None) -> list[_User]:
        amounts = stake.on_routes if stake else {}
        nodes = dict.fromkeys([*self.plan.with_role("sensor"), *amounts])
        return [_User(n, [self.number[n.parent]], [amounts.get(n, 0.0)]) for n in nodes if n.parent]

    def _users_of_mesh(self, stake: Stake | None) -> list[_User]:
        """The plan's sensors and the site's other users, or a sample of a grid of users."""
        task, users = self._task, self._task.site.users
        rows = np.arange(len(users))
        if not users.listed:
            rows = np.unique(task.rng.permutation(rows)[: MOST_GRID_POINTS * bool(stake)])
        weights = stake.weights[rows] * len(users) / len(rows) if stake else np.zeros(len(rows))
        own = {node.id: node for node in self.plan.with_role("sensor")}
        power_dbm = task.rules.link_budget.user_power_dbm
        nodes = [
            own.pop(node.id, replace(node, tx_power_dbm=power_dbm))
            for node in nodes_of(users.take(rows), "sensor")
        ]
        found = [_User(node, [], []) for node in (*nodes, *own.values())]
        ends = ends_of(self.sources), ends_of([user.node for user in found])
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
