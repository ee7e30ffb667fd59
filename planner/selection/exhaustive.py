"""`exhaustive` (Mortazavi, Salehe and MacGregor): backtracking over the connected sets.

Exponential in the budget. Unlike the published search, it leaves a branch when even the best
remaining gains, added up, cannot beat the best set so far; the result is the same.
"""

import math

import numpy as np

from planner.selection.effort import Effort, Solution
from planner.selection.greedy import frontier, grown
from planner.selection.instance import Instance
from planner.selection.skeleton import skeleton
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.errors import InputError

_MOST_SETS = 10**12


def exhaustive(instance: Instance, effort: Effort) -> Solution:
    places = int(instance.within_reach.sum()) - instance.fixed
    sets = math.comb(max(places, 0), min(instance.size - instance.fixed, places // 2))
    if sets > _MOST_SETS and not effort.deadline.limited:
        raise InputError(
            f"An exhaustive search for {instance.budget} relays among {places:,} places would not "
            "end. Use the method 'auto', which proves its plan where it can, or give a time limit."
        )
    search = _Backtracking(instance, effort)
    if instance.bases:
        search.extend(np.arange(instance.bases), instance.within_reach.copy())
    for root in range(instance.fixed, 0 if instance.bases else len(instance)):
        search.extend(np.array([root]), np.ones(len(instance), bool))
    return Solution(search.best, None if effort.deadline.cut_short else search.value)


class _Backtracking:
    def __init__(self, instance: Instance, effort: Effort) -> None:
        self._instance, self._deadline = instance, effort.deadline
        self.best = grown(instance, skeleton(instance), effort)
        self.value = instance.value(self.best)

    def extend(self, choice: IntArray, open_: BoolArray) -> None:
        """Visit the connected supersets of `choice` that add only open places."""
        instance, left = self._instance, self._instance.size - len(choice)
        best = instance.best(choice)
        value, gains = float(best.sum()), instance.gains(best)
        if value > self.value + instance.tiny and instance.allows(choice):
            self.best, self.value = choice, value
        # A later place may shorten an earlier one's chain, so the hop limit waits until the end.
        next_ = np.flatnonzero(frontier(instance, choice, any_hops=True) & open_)
        for place in next_[np.argsort(-gains[next_], kind="stable")] if left else ():
            hope = value + np.sort(gains[open_])[-left:].sum()
            if hope <= self.value + instance.tiny or self._deadline.expired():
                return
            open_[place] = False
            self.extend(np.append(choice, place), open_.copy())
