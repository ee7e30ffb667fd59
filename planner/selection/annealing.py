"""Runs of the compiled annealing, cut into slices so that a run can stop at any time."""

from collections.abc import Callable

import numpy as np

from planner.selection.instance import Instance
from planner.selection.moves import MOST_SWAPS, SWAPS_PER_RELAY, anneal
from planner.selection.state import CHAMPION_COUNT, COUNT, VALUE, empty_state, graph_of
from sitemodel.arrays import IntArray

HOT, WARM, COLD = 1.0, 0.1, 0.005
"""Temperatures, as shares of what one relay adds. A hot run forgets where it started."""
_WORK_PER_SLICE = 2e7


class Annealer:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._graph = instance, graph_of(instance)
        places, users = instance.gives.shape
        degree, pairs = instance.links.nnz / places, instance.gives.nnz
        update = pairs / places * (1 + pairs / users) + degree
        swaps = min(SWAPS_PER_RELAY * instance.size, MOST_SWAPS) * (60 + 5 * instance.size)
        self.round_work = 3 * places + 20 * instance.size * degree + 12 * update + swaps
        """About how many elementary steps a round takes: a clock that is the same in every run."""

    def run(
        self,
        start: IntArray,
        rounds: int,
        rng: np.random.Generator,
        stop: Callable[[], bool],
        heat: float = HOT,
    ) -> IntArray:
        """The best choice seen while cooling from `start`, which is first filled up greedily."""
        state = empty_state(self._graph, int(rng.integers(2**62)))
        anneal(self._graph, state, start, np.zeros(0))
        each = state.totals[VALUE] / state.counters[COUNT]
        temperatures = each * np.geomspace(heat, min(COLD, heat / 10), rounds)
        step = max(int(_WORK_PER_SLICE / self.round_work), 1)
        for first in range(0, rounds, step):
            if stop():
                break
            anneal(self._graph, state, start, temperatures[first : first + step])
        return state.champion[: state.counters[CHAMPION_COUNT]].copy()
