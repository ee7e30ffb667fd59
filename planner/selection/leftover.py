"""The relays that a search left unused, and the users that they could still serve."""

import numpy as np

from planner.deadline import Deadline
from planner.selection.anywhere import places_towards
from planner.selection.instance import Instance, build_instance
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import IntArray
from sitemodel.geometry.paths import Ends


def relays_left(instance: Instance, choice: IntArray) -> int:
    return max(instance.bases, 1) + instance.budget - len(choice)


class Extensions:
    """The fewest relays that must be added to a choice so that it holds each place.

    Bellman and Ford's method, one hop a round, so that it is exact under a hop limit too. A chosen
    place costs nothing to pass. `added` is infinite where the relays that are left do not suffice.
    """

    def __init__(self, instance: Instance, choice: IntArray) -> None:
        self._choice, left = choice, relays_left(instance, choice)
        price, self.added = np.ones(len(instance)), np.full(len(instance), np.inf)
        reached = choice[: max(instance.bases, 1)] if instance.max_hops else choice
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


def spent(instance: Instance, choice: IntArray, deadline: Deadline) -> IntArray:
    """Add the chain that gives unserved users the most for each relay, while there is one."""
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
    task: Task, worth: Utility, instance: Instance, choice: IntArray
) -> tuple[Instance, IntArray]:
    """Where relays may stand anywhere, the same choice among places that lead to unserved users."""
    left, unserved = (
        relays_left(instance, choice),
        (instance.best(choice) == 0) & (worth.weights > 0),
    )
    if task.candidates is not None or not left or not unserved.any() or task.deadline.expired():
        return instance, choice
    more = places_towards(task, instance.places.take(choice), task.users.xy_m[unserved], left)
    free = choice >= instance.fixed
    places = Ends.join([instance.places.take(choice[free]), more])
    wider = build_instance(task, worth, places, instance.budget)
    return wider, np.where(free, instance.fixed + np.cumsum(free) - 1, choice)
