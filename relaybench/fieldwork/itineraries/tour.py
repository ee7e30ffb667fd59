"""A tour of links for two radios, built and improved by the searches in `annealing`."""

from collections.abc import Sequence

import numpy as np

from relaybench.fieldwork.itineraries.annealing import (
    TourCosts,
    anneal,
    legs_s,
    order_by_nearest,
    steps_s,
)
from relaybench.fieldwork.itineraries.walker import Walker
from sitemodel.antenna import Spot
from sitemodel.arrays import FloatArray, IntArray

_MOVES_PER_PAIR_OF_LINKS = 400
_MOST_MOVES = 3_000_000
_HEAT = 0.25
"""The first temperature of a full search, as a share of the mean time between two links."""


class Tour:
    """Some of the given links in order, from where the walker is. It starts with none of them.

    A link whose ends are the same spot is a visit for which no radio is left anywhere.
    """

    def __init__(self, links: Sequence[tuple[Spot, Spot]], walker: Walker) -> None:
        crew, now, pace = walker.crew, walker.now, walker.travel.settings
        index: dict[Spot, int] = {}
        ends = [[index.setdefault(spot, len(index)) for spot in link] for link in links]
        home, other = crew.homes.get(crew.laptop), now.standing.get(crew.carried[0])
        left = len(index) if other is None else index.get(other, len(index))
        self._spots = [*index, other or now.people[-1], now.people[0], home or now.people[0]]
        travel_s = walker.travel.rough_seconds(np.array([spot.xy_m for spot in self._spots]))
        if home is None:  # the tour may end anywhere
            travel_s[-1] = travel_s[:, -1] = 0
        mast_s = [pace.raising_s(spot.height_m) + pace.lowering_s(spot.height_m) for spot in index]
        self._costs = TourCosts(travel_s, np.array([*mast_s, 0.0, 0.0, 0.0]), crew.people > 1)
        self._links = np.column_stack([ends, np.arange(len(ends))])
        start, end = len(index) + 1, len(index) + 2
        self._rows: IntArray = np.array([[left, start, -1], [end, end, -1]])

    @property
    def ordered(self) -> list[tuple[Spot, Spot]]:
        """For each link in turn, where a radio is left and where the laptop goes."""
        return [(self._spots[a], self._spots[b]) for a, b, _ in self._rows[1:-1].tolist()]

    @property
    def seconds(self) -> float:
        return float(self._legs_s().sum())

    def take_all(self) -> None:
        self._rows = np.vstack([self._rows[:1], self._links, self._rows[-1:]])
        order_by_nearest(self._costs, self._rows)

    def improve(self, effort: float = 1.0) -> None:
        """Anneal, with this share of the full effort. A shorter search starts cooler."""
        links = len(self._rows) - 2
        full = _MOVES_PER_PAIR_OF_LINKS * links**2
        moves = max(round(effort * min(full, _MOST_MOVES)), 100)
        heat_s = _HEAT * self.seconds / (links + 1) * min(moves / full * 10, 1) ** 0.5
        anneal(self._costs, self._rows.copy(), self._rows, moves, heat_s)

    def insertion_s(self) -> FloatArray:
        """For each link, the least time that it would add to the tour."""
        return np.asarray(self._detours_s(self._links).min(axis=(0, 1)))

    def insert(self, link: int) -> None:
        """Add a link where it adds the least time."""
        detours_s = self._detours_s(self._links[[link]])
        turned, after, _ = np.unravel_index(detours_s.argmin(), detours_s.shape)
        row = self._links[link, [1, 0, 2] if turned else [0, 1, 2]]
        self._rows = np.insert(self._rows, after + 1, row, axis=0)

    def _detours_s(self, links: IntArray) -> FloatArray:
        """The time that each link adds, indexed by its way round, the row before it, and itself."""
        both_s = np.array([self._steps_s(way) for way in (links, links[:, [1, 0, 2]])])
        return np.asarray(both_s[:, :-1] + both_s[:, 1:] - self._legs_s()[:, None])

    def _legs_s(self) -> FloatArray:
        seconds = np.empty(len(self._rows) - 1)
        legs_s(self._costs, self._rows, seconds)
        return seconds

    def _steps_s(self, rows: IntArray) -> FloatArray:
        seconds = np.empty((len(self._rows), len(rows)))
        steps_s(self._costs, self._rows, np.ascontiguousarray(rows), seconds)
        return seconds
