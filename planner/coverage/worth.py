"""Coverage as a worth: every user served adds its share of 100 %."""

import numpy as np

from planner.selection.worth import Worth
from planner.task import Task


def coverage_worth(task: Task) -> Worth:
    weights = task.users.weight
    shares = weights / (weights.sum() or 1.0)
    return Worth(lambda quality: np.full(len(quality.margin), 100.0), shares)
