"""What service is worth to a user, which is all that tells satisfaction from coverage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.assembly import Preference, best_sources
from planner.checks import chain_problems, parent_problems
from planner.goals import Evaluation, Scorer
from planner.graph import NO_PARENT
from planner.nodes import ends_of, nodes_of
from planner.reliability import Stakes
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Node, Plan

_MOST_GRID_POINTS = 1200


@dataclass(frozen=True, eq=False)
class Utility:
    """The objective is the sum over users of weight × the most points that a source gives."""

    points: Preference
    weights: FloatArray
    assumptions: tuple[str, ...] = ()

    @property
    def ceiling(self) -> float:
        """The objective if everybody had 100 points."""
        return 100 * float(self.weights.sum())

    def of(self, task: Task, sources: Ends) -> float:
        table = task.rules.service_table(sources, ends_of(task.users))
        best = np.zeros(len(self.weights))
        np.maximum.at(best, table.column, self.points(table.quality))
        return float(best @ self.weights)


WorthOf = Callable[[Task], Utility]


def scorer(worth_of: WorthOf) -> Scorer:
    def score(task: Task, plan: Plan) -> Evaluation:
        objective = worth_of(task).of(task, ends_of(plan.with_role("base", "relay")))
        problems = [*chain_problems(task, plan), *parent_problems(task, plan)]
        for node in plan.with_role("access_point"):
            problems.append(f"'{node.id}' is an access point, which only a backbone has.")
        return Evaluation(objective=round(objective, 9), problems=tuple(problems))

    return score


def stakes(worth_of: WorthOf) -> Callable[[Task, Plan], Stakes]:
    def of(task: Task, plan: Plan) -> Stakes:
        worth, sources = worth_of(task), {n.id: n for n in plan.with_role("base", "relay")}
        if task.users.listed:
            weights = dict(zip(task.users.ids.tolist(), worth.weights.tolist(), strict=True))
            users = {n: weights[n.id] for n in plan.with_role("sensor") if n.id in weights}
        else:
            users = _sample_of_ground(task, plan, worth)
        parents = [sources[str(user.parent)] for user in users]
        points = worth.points(task.rules.service(ends_of(parents), ends_of(list(users))))
        return {user: users[user] * each for user, each in zip(users, points.tolist(), strict=True)}

    return of


def _sample_of_ground(task: Task, plan: Plan, worth: Utility) -> dict[Node, float]:
    """Some of the grid's served points as sensors, weighted to stand for all of them."""
    sources, links = plan.with_role("base", "relay"), {link.tx: link for link in plan.links}
    hop_costs = {name: -math.log(link.probability or 1) for name, link in links.items()}
    routes = plan.routes()
    costs = np.array([sum(hop_costs.get(name, 0) for name in routes[n.id]) for n in sources])
    table = task.rules.service_table(ends_of(sources), ends_of(task.users))
    parents = best_sources(table, costs, worth.points)
    served = np.flatnonzero(parents != NO_PARENT)
    some = np.unique(task.rng.permutation(served)[:_MOST_GRID_POINTS])
    scale, power_dbm = len(served) / max(len(some), 1), task.rules.terms.user_power_dbm
    return {
        replace(node, parent=sources[parents[row]].id, tx_power_dbm=power_dbm): scale
        * worth.weights[row]
        for node, row in zip(nodes_of(task.users.take(some), "sensor"), some, strict=True)
    }
