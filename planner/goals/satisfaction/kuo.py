"""`kuo` (Kuo, Lin and Tsai): pick ⌊√k⌋ places greedily near a root, and join them to it.

k counts the base. It spends far less than its budget, which is the price of its guarantee. A fixed
base is the only root. These steps follow the method's usual description, not the article itself.
"""

import math

import numpy as np

from planner.selection.effort import Effort, Solution
from planner.selection.greedy import first_best
from planner.selection.instance import Instance
from planner.selection.skeleton import paths_from, skeleton, with_path
from sitemodel.arrays import IntArray


def kuo(instance: Instance, effort: Effort) -> Solution:
    best = _around(instance, skeleton(instance))
    for root in range(0 if instance.fixed else len(instance)):
        if effort.deadline.expired():
            break
        best = instance.better(best, _around(instance, np.array([root])))
    return Solution(best)


def _around(instance: Instance, roots: IntArray) -> IntArray:
    q = math.isqrt(instance.budget + 1)
    hops, before, _ = paths_from(instance, roots)
    near, picked, choice = hops <= min(q, instance.max_hops or q), roots, roots
    for _ in range(q - 1):
        picked = np.append(
            picked, first_best(instance, instance.gains(instance.best(picked)), near)
        )
        if instance.allows(joined := with_path(choice, before, int(picked[-1]))):
            choice = joined
    return choice
