"""Choosing places for the most value over sampled futures: greedy paths, then ruin and recreate."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.deadline import Deadline
from planner.futures.kernels import (
    NO_LINK,
    SampledNetwork,
    best_extension,
    expected_points,
    routed,
    value,
)
from sitemodel.arrays import IntArray
from sitemodel.progress import counted

_HOP_COST = 0.3
"""What one more relay on a path costs, beside its links' −log(probability)."""
_ENDS_TRIED = 64
_MOST_REMOVED = 3
_TEMPERATURE = 0.01
"""The loss, as a share of the value, that is accepted with probability 1/e at the start."""


class FuturesSearch:
    """A choice lists the bases and existing relays, which are the first `fixed` places, first."""

    def __init__(
        self,
        net: SampledNetwork,
        fixed: int,
        rng: np.random.Generator,
        deadline: Deadline,
        show: Callable[[float], None] = lambda score: None,
    ) -> None:
        """`show` is told the expected objective of each new best choice."""
        self._show = show
        self.net, self._fixed, self._rng, self._deadline = net, fixed, rng, deadline
        a, b = np.nonzero(net.link_of != NO_LINK)
        cost = net.cost[net.link_of[a, b]] + _HOP_COST
        planned = np.isfinite(cost)
        self._graph = sparse.csr_array((cost[planned], (a[planned], b[planned])), net.link_of.shape)

    def first(self) -> IntArray:
        """The bases and existing relays, with the relays that are needed to connect them."""
        choice = np.arange(self._fixed)
        for relay in range(self.net.bases, self._fixed):
            before = self._paths_to(self._connected(choice))
            place = before[relay]
            while place >= 0 and before[place] >= 0:
                choice, place = np.union1d(choice, [place]), before[place]
        return choice

    def best(self, start: IntArray, relays: int, rounds: int) -> IntArray:
        """The whole search from `start`, for at most `relays` relays."""
        return self.polished(self.improved(self.filled(start, relays), relays, rounds), relays)

    def filled(self, choice: IntArray, relays: int, ends_tried: int | None = None) -> IntArray:
        """Add the best path again and again, while one gains and there are at most `relays`."""
        while (room := relays + self.net.bases - len(choice)) > 0:
            before = self._paths_to(choice)
            ends = np.flatnonzero(before >= 0)
            if ends_tried and len(ends) > ends_tried:
                ends = self._rng.choice(ends, ends_tried, replace=False)
            longer = best_extension(self.net, choice, ends, before, room)
            if len(longer) == len(choice):
                break
            choice = longer
            ends_tried = 4 if self._deadline.expired() else ends_tried
        return choice

    def improved(self, choice: IntArray, relays: int, rounds: int) -> IntArray:
        """Remove a few relays and fill up again, `rounds` times under annealing. Keep the best."""
        best, worth = choice, value(self.net, choice)
        best_worth = worth
        self._show(expected_points(self.net, best))
        for number in counted(range(rounds)):
            if len(choice) == self._fixed or self._deadline.expired():
                break
            trial = self._ruined(choice)
            if self._rng.random() < 0.5:  # a greedy first step would often undo the removal
                trial = self._with_random_path(trial, relays)
            trial = self.filled(trial, relays, _ENDS_TRIED)
            slack = _TEMPERATURE * best_worth * (1 - number / rounds) * self._rng.exponential()
            if (trial_worth := self._worth(trial)) >= worth - slack:
                choice, worth = trial, trial_worth
            if worth > best_worth:
                best, best_worth = choice, worth
                self._show(expected_points(self.net, best))
        return best

    def polished(self, choice: IntArray, relays: int) -> IntArray:
        """Replace each relay by the best of all places, until that gains nothing."""
        worth, before = value(self.net, choice), -np.inf
        while worth > before + 1e-9:
            before = worth
            for place in choice[self._fixed :]:
                if self._deadline.expired():
                    return choice
                trial = self._replaced(choice, place, relays)
                if (trial_worth := self._worth(trial)) > worth + 1e-9:
                    choice, worth = trial, trial_worth
        return self._without_idle(self._connected(choice))

    def without_least(self, choice: IntArray) -> IntArray:
        """The choice without the relay that is missed least."""
        options = (self._connected(choice[choice != place]) for place in choice[self._fixed :])
        return max(options, key=self._worth)

    def _replaced(self, choice: IntArray, place: int, relays: int) -> IntArray:
        """Relays that this cuts off stay, since the new place may connect them again."""
        return self._connected(self.filled(choice[choice != place], relays))

    def _without_idle(self, choice: IntArray) -> IntArray:
        for place in choice[self._fixed :]:
            fewer = self._connected(choice[choice != place])
            if self._worth(fewer) >= value(self.net, choice):
                choice = fewer
        return choice

    def _ruined(self, choice: IntArray) -> IntArray:
        movable = choice[self._fixed :]
        count = self._rng.integers(1, min(_MOST_REMOVED, len(movable)) + 1)
        return self._connected(choice[~np.isin(choice, self._rng.choice(movable, count, False))])

    def _with_random_path(self, choice: IntArray, relays: int) -> IntArray:
        before = self._paths_to(choice)
        if not len(ends := np.flatnonzero(before >= 0)):
            return choice
        path = [int(self._rng.choice(ends))]
        while before[before[path[-1]]] >= 0:
            path.append(int(before[path[-1]]))
        return np.append(choice, path[::-1])[: relays + self.net.bases]

    def _worth(self, choice: IntArray) -> float:
        """The choice's value, or −1 if it cuts off an existing relay."""
        keeps_existing = (
            self._fixed == self.net.bases or routed(self.net, choice)[: self._fixed].all()
        )
        return value(self.net, choice) if keeps_existing else -1.0

    def _connected(self, choice: IntArray) -> IntArray:
        """The choice without the new relays that have no route to a base."""
        return choice[routed(self.net, choice) | (choice < self._fixed)]

    def _paths_to(self, choice: IntArray) -> IntArray:
        """Each place's next step on its cheapest path to a routed place; negative if none."""
        roots = choice[routed(self.net, choice)]
        found = csgraph.dijkstra(
            self._graph, indices=roots, min_only=True, return_predecessors=True
        )
        before: IntArray = found[1].astype(np.int64)
        before[choice] = -1
        return before
