"""The method `kuo` (Kuo, Lin and Tsai): pick ⌊√k⌋ places greedily near a root, and connect them.

k is the relay budget plus one for the base. The method spends far less than its budget, which is
the price of its approximation guarantee. A fixed base is the only root. These steps follow the
method's usual description, not the article itself.
"""

import math

import numpy as np

from planner.effort import Effort
from planner.graph import hop_tree
from planner.selection.greedy import first_best
from planner.selection.initial import initial_choice, with_path
from planner.selection.instance import Instance, Solution
from sitemodel.arrays import IntArray


def kuo(instance: Instance, effort: Effort) -> Solution:
    best = _around(instance, initial_choice(instance))
    for root in range(0 if instance.fixed else len(instance)):
        if effort.deadline.expired():
            break
        best = instance.better(best, _around(instance, np.array([root])))
    return Solution(best)


def _around(instance: Instance, roots: IntArray) -> IntArray:
    q = math.isqrt(instance.budget + 1)
    hops, before, _ = hop_tree(instance.links, roots)
    near, picked, choice = hops <= min(q, instance.max_hops or q), roots, roots
    for _ in range(q - 1):
        gains = instance.gains(instance.best(picked))
        picked = np.append(picked, first_best(instance, gains, near))
        if instance.allows(joined := with_path(choice, before, int(picked[-1]))):
            choice = joined
    return choice
