"""A user's utility from service, which is all that differs between satisfaction and coverage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.assembly import Preference, best_sources
from planner.graph import NO_PARENT
from planner.nodes import ends_of, nodes_of
from planner.quality import QualityTable
from planner.reliability import MOST_GRID_POINTS, Stake
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.plan import Node, Plan


@dataclass(frozen=True, eq=False)
class Utility:
    """The objective: the sum over users of weight × a 0–100 score from the best relay or base."""

    points: Preference
    weights: FloatArray
    assumptions: tuple[str, ...] = ()

    @property
    def ceiling(self) -> float:
        """The objective if every user had the full 100 points."""
        return 100 * float(self.weights.sum())

    def amounts(self, service: QualityTable) -> FloatArray:
        """Weight × points, for each pair of a source × user table."""
        return self.points(service.quality) * self.weights[service.column]


UtilityOf = Callable[[Task], Utility]


def stake_of(task: Task, plan: Plan, utility: Utility) -> Stake:
    """What each served user adds to the plan's objective, and would add through other sources."""
    sources = plan.nodes_by_id()
    if task.users.listed:
        weights = dict(zip(task.users.ids.tolist(), utility.weights.tolist(), strict=True))
        users = {n: weights[n.id] for n in plan.with_role("sensor") if n.id in weights}
    else:
        users = _sample_of_ground(task, plan, utility)
    parents = [sources[str(user.parent)] for user in users]
    points = utility.points(task.rules.service(ends_of(parents), ends_of(list(users)))).tolist()
    on_routes = {user: users[user] * each for user, each in zip(users, points, strict=True)}
    return Stake(on_routes, utility.points, utility.weights)


def _sample_of_ground(task: Task, plan: Plan, utility: Utility) -> dict[Node, float]:
    """A random sample of the served grid points as sensors, weighted to stand for all of them."""
    sources, links = plan.with_role("base", "relay"), {link.tx: link for link in plan.links}
    hop_costs = {name: -math.log(link.probability or 1) for name, link in links.items()}
    routes = plan.routes()
    costs = np.array([sum(hop_costs.get(name, 0) for name in routes[n.id]) for n in sources])
    table = task.rules.service_table(ends_of(sources), ends_of(task.users))
    parents = best_sources(table, costs, utility.points)
    served = np.flatnonzero(parents != NO_PARENT)
    some = np.unique(task.rng.permutation(served)[:MOST_GRID_POINTS])
    scale, power_dbm = len(served) / max(len(some), 1), task.rules.link_budget.user_power_dbm
    return {
        replace(node, parent=sources[parents[row]].id, tx_power_dbm=power_dbm): scale
        * utility.weights[row]
        for node, row in zip(nodes_of(task.users.take(some), "sensor"), some, strict=True)
    }
