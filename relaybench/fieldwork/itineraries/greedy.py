"""A greedy order for three or more radios, several pairs of which can be measured at once.

Each step makes the move that measures the most new pairs per second. Cost: pairs × places × radios.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from relaybench.fieldwork.itineraries.stops import Setup
from relaybench.fieldwork.itineraries.walker import Walker
from sitemodel.antenna import Spot
from sitemodel.arrays import FloatArray


class GreedyOrder:
    def __init__(self, pairs: Sequence[tuple[Spot, Spot]], walker: Walker) -> None:
        crew, standing = walker.crew, walker.now.standing
        index: dict[Spot, int] = {}
        ends = [[index.setdefault(spot, len(index)) for spot in pair] for pair in pairs]
        self._radios, self._laptop = crew.carried, crew.laptop if crew.people == 1 else None
        up = {radio: standing[radio] for radio in self._radios if radio in standing}
        self._places = {radio: index.setdefault(spot, len(index)) for radio, spot in up.items()}
        self._here = index.setdefault(walker.now.people[-1], len(index))
        self._wanted = np.zeros((len(index), len(index)), bool)
        for a, b in ends:
            self._wanted[a, b] = self._wanted[b, a] = a != b
        self._partners, self._spots = self._wanted.sum(axis=1), list(index)
        self._travel_s = walker.travel.rough_seconds(np.array([spot.xy_m for spot in index]))
        self._raising_s = np.array([walker.travel.settings.raising_s(s.height_m) for s in index])

    def setups(self) -> Iterator[Setup]:
        while self._wanted.any():
            while self._worth_moving():
                self._move()
            pairs = self._measurable()
            for a, b in pairs:
                ends = [self._places[a], self._places[b]]
                self._wanted[ends, ends[::-1]] = False
                self._partners[ends] -= 1
            used = {radio for pair in pairs for radio in pair}
            yield Setup({r: self._spots[p] for r, p in self._places.items() if r in used}, pairs)

    def _measurable(self) -> tuple[tuple[str, str], ...]:
        placed = combinations(self._places.items(), 2)
        return tuple((a, b) for (a, i), (b, j) in placed if self._wanted[i, j])

    def _worth_moving(self) -> bool:
        """Whether to move a radio first: no pair is ready, or an unplaced radio would add one."""
        if len(self._places) < len(self._radios):
            taken = list(self._places.values())
            if np.delete(self._wanted[taken].any(axis=0), taken).any():
                return True
        return not self._measurable()

    def _move(self) -> None:
        spare = [radio for radio in self._radios if radio not in self._places]
        radios = spare[:1] or list(self._radios)
        seconds = np.array([self._seconds_to_each_place(radio) for radio in radios])
        gains = self._new_pairs_at_each_place(radios)
        if not gains.any():  # start afresh, where there is much to measure from
            may_stay = np.array([radio != self._laptop or bool(spare) for radio in radios])
            gains = np.outer(may_stay, np.sqrt(self._partners))
            gains[:, list(self._places.values())] = 0
        best, place = np.unravel_index(np.argmax(gains / seconds), gains.shape)
        self._places.pop(radios[best], None)  # so that a setup lists its moves in order
        self._places[radios[best]] = self._here = int(place)

    def _seconds_to_each_place(self, radio: str) -> FloatArray:
        """The time to fetch a radio and put it up, and to take the laptop back to its place."""
        stands = self._here if radio == self._laptop else self._places.get(radio, self._here)
        seconds = self._travel_s[self._here, stands] + self._travel_s[stands] + self._raising_s
        if radio != self._laptop and self._laptop in self._places:
            seconds += self._travel_s[self._places[self._laptop]]
        return np.asarray(seconds)

    def _new_pairs_at_each_place(self, radios: Sequence[str]) -> FloatArray:
        """Radio × place: the pairs that each of `radios` would add there, with the others."""
        taken = list(self._places.values())
        gains = np.tile(self._wanted[taken].sum(axis=0, dtype=float), (len(radios), 1))
        for row, radio in enumerate(radios):
            if radio in self._places:
                gains[row] -= self._wanted[self._places[radio]]
        gains[:, taken] = 0
        return gains
