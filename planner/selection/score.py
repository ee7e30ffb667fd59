"""Scoring a plan under a goal whose objective is the sum of its users' utilities."""

import numpy as np

from planner.checks import chain_problems, parent_problems
from planner.goals import Evaluation, Scorer
from planner.nodes import ends_of
from planner.selection.utility import UtilityOf
from planner.task import Task
from sitemodel.plan import Plan


def scorer(utility_of: UtilityOf) -> Scorer:
    def score(task: Task, plan: Plan) -> Evaluation:
        utility, sources = utility_of(task), ends_of(plan.with_role("base", "relay"))
        table, best = task.rules.service_table(sources, task.users.ends), np.zeros(len(task.users))
        np.maximum.at(best, table.column, utility.points(table.quality))
        if plan.availability or plan.routing == "mesh":  # unlikely users are not promised
            best[np.isin(task.users.ids, plan.unserved)] = 0
        objective = float(best @ utility.weights)
        problems = [*chain_problems(task, plan), *parent_problems(task, plan)]
        return Evaluation(objective=round(objective, 9), problems=tuple(problems))

    return score
