"""What service is worth to a user, which is all that tells satisfaction from coverage."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.assembly import Preference
from planner.checks import chain_problems, parent_problems
from planner.goals import Evaluation, Scorer
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan


@dataclass(frozen=True, eq=False)
class Worth:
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


WorthOf = Callable[[Task], Worth]


def scorer(worth_of: WorthOf) -> Scorer:
    def score(task: Task, plan: Plan) -> Evaluation:
        objective = worth_of(task).of(task, ends_of(plan.with_role("base", "relay")))
        problems = [*chain_problems(task, plan), *parent_problems(task, plan)]
        for node in plan.with_role("access_point"):
            problems.append(f"'{node.id}' is an access point, which only a backbone has.")
        return Evaluation(objective=round(objective, 9), problems=tuple(problems))

    return score
