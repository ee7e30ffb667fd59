"""The utility for coverage: each served user adds its share, by weight, of 100 %."""

import numpy as np

from planner.selection.utility import Utility
from planner.task import Task


def coverage_utility(task: Task) -> Utility:
    weights = task.users.weight
    shares = weights / (weights.sum() or 1.0)
    return Utility(lambda quality: np.full(len(quality.margin), 100.0), shares)
