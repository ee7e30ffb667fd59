"""Spends the relays that a search left unused on users that are still unserved."""

import numpy as np

from planner.deadline import Deadline
from planner.selection.anywhere import places_towards
from planner.selection.instance import Instance, with_other_candidates
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import IntArray


def relays_left(instance: Instance, choice: IntArray) -> int:
    return instance.roots + instance.budget - len(choice)


class Extensions:
    """For each place, `added` is the fewest new relays that connect it to a choice.

    Bellman–Ford, one hop a round, so that it is exact under a hop limit too. Chosen places cost
    nothing to pass. `added` is infinite where the relays left in the budget do not suffice.
    """

    def __init__(self, instance: Instance, choice: IntArray) -> None:
        self._choice, left = choice, relays_left(instance, choice)
        price, self.added = np.ones(len(instance)), np.full(len(instance), np.inf)
        reached = choice[: instance.roots] if instance.max_hops else choice
        price[choice] = self.added[reached] = 0
        self._rounds: list[dict[int, int]] = []
        while len(reached) and len(self._rounds) < (instance.max_hops or len(instance)):
            links = instance.links[reached].tocoo()
            before, to = reached[links.row], links.col
            cost = self.added[before] + price[to]
            better = np.flatnonzero((cost < self.added[to]) & (cost <= left))
            better = better[np.lexsort((links.data[better], cost[better]))]
            reached, first = np.unique(to[better], return_index=True)
            taken = better[first]
            self.added[reached] = cost[taken]
            self._rounds.append(dict(zip(reached.tolist(), before[taken].tolist(), strict=True)))

    def to(self, place: int) -> IntArray:
        """The choice, with the relays that join this place to it."""
        path = [place]
        for before in reversed(self._rounds):
            if path[-1] in before:
                path.append(before[path[-1]])
        new = [each for each in reversed(path) if each not in self._choice]
        return np.append(self._choice, new).astype(np.int64)


def spend_leftover(instance: Instance, choice: IntArray, deadline: Deadline) -> IntArray:
    """Repeatedly add the chain of relays that gives unserved users the most benefit per relay."""
    while relays_left(instance, choice):
        best, extensions = instance.best(choice), Extensions(instance, choice)
        gains = instance.gains(np.where(best > 0, np.inf, 0)) / np.maximum(extensions.added, 1)
        if not gains.any():
            break
        choice = extensions.to(int(gains.argmax()))
        if deadline.expired():
            break
    return choice


def widened(
    task: Task, utility: Utility, instance: Instance, choice: IntArray
) -> tuple[Instance, IntArray]:
    """If relays may stand anywhere, a new instance with candidates towards the unserved users."""
    left = relays_left(instance, choice)
    unserved = (instance.best(choice) == 0) & (utility.weights > 0)
    if task.candidates is not None or not left or not unserved.any() or task.deadline.expired():
        return instance, choice
    more = places_towards(task, instance.places.take(choice), task.users.xy_m[unserved], left)
    return with_other_candidates(task, utility, instance, choice, more)
