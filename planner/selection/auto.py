"""The method `auto`: annealing finds the plan, an LP relaxation bounds it, and HiGHS proves it.

One thread anneals again and again, in runs of growing length. The other anneals briefly, tightens
the bound, rules out the places that no better plan can use, gives the rest to HiGHS if few remain,
and then anneals too. Work is counted in steps, not seconds, so that without a time limit the same
seed gives the same plan; and a proved plan never comes from the thread that races the proof.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.effort import Effort
from planner.history import History
from planner.selection.initial import initial_choice
from planner.selection.instance import Instance, Solution
from planner.selection.moves import MOST_SWAPS, SWAPS_PER_RELAY, anneal
from planner.selection.proving import BoundTightener
from planner.selection.state import COUNT, INCUMBENT_COUNT, VALUE, empty_state, graph_of
from sitemodel.arrays import IntArray
from sitemodel.compiled import compile_for
from sitemodel.progress import advance, stage

_BRIEF_WORK = 2e8
_FULL_WORK = 3e9
_ROUNDS_PER_RELAY = 30
_FULL_ROUNDS_PER_RELAY = 1000
HOT, WARM, COLD = 1.0, 0.1, 0.005
"""Annealing temperatures, as shares of the mean value of one relay. A hot run forgets its start."""
_WORK_PER_SLICE = 2e7


class Annealer:
    """Runs the compiled simulated annealing in slices, so that it can be stopped at any time."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._graph = instance, graph_of(instance)
        places, users = instance.benefits.shape
        degree, pairs = instance.links.nnz / places, instance.benefits.nnz
        update = pairs / places * (1 + pairs / users) + degree
        swaps = min(SWAPS_PER_RELAY * instance.size, MOST_SWAPS) * (60 + 5 * instance.size)
        self.round_work = 3 * places + 20 * instance.size * degree + 12 * update + swaps
        """The estimated operations in a round: a measure of time that is the same in every run."""
        compile_for(anneal, self._graph, empty_state(self._graph, 0), np.arange(1), np.zeros(0))

    def run(
        self,
        start: IntArray,
        rounds: int,
        rng: np.random.Generator,
        stop: Callable[[], bool],
        temperature: float = HOT,
        history: History | None = None,
    ) -> IntArray:
        """Fill up `start` greedily, anneal it for `rounds`, and return the best choice seen."""
        state = empty_state(self._graph, int(rng.integers(2**62)))
        anneal(self._graph, state, start, np.zeros(0))
        each = state.totals[VALUE] / state.counters[COUNT]
        temperatures = each * np.geomspace(temperature, min(COLD, temperature / 10), rounds)
        step = max(int(_WORK_PER_SLICE / self.round_work), 1)
        for first in range(0, rounds, step):
            if stop():
                break
            anneal(self._graph, state, start, temperatures[first : first + step])
            if history and history.wanted:
                best = state.incumbent[: state.counters[INCUMBENT_COUNT]]
                history.record(self._instance.value(best), min(step, rounds - first))
        return state.incumbent[: state.counters[INCUMBENT_COUNT]].copy()


def auto(instance: Instance, effort: Effort) -> Solution:
    start = initial_choice(instance)
    if effort.iterations is not None:
        return Solution(anneal_once(instance, effort, start), instance.simple_bound)
    annealer, deadline, over = Annealer(instance), effort.deadline, threading.Event()
    ours = _Restarts(instance, annealer, start, [effort.seed, 0], effort.history)
    theirs = _Restarts(instance, annealer, start, [effort.seed, 1], History())
    brief = _brief_rounds(instance, annealer)
    full = min(_FULL_ROUNDS_PER_RELAY * instance.size, _FULL_WORK / annealer.round_work)
    full = math.inf if deadline.limited else full
    with ThreadPoolExecutor(1) as pool:
        try:
            helper = pool.submit(
                theirs.repeat, brief, full, lambda: over.is_set() or not deadline.remaining_s
            )
            # On a grid, refining follows, so it is enough to reach the bound once.
            enough = math.inf if effort.prove else instance.simple_bound - instance.epsilon
            ours.once(brief, lambda: deadline.expired() or ours.value >= enough)
            prover = BoundTightener(instance, ours.best, deadline)
            if effort.prove:
                with stage("bounding"):
                    prover.prove()
            ours.offer(prover.choice)

            def settled() -> bool:
                proved = prover.meets_bound(ours.value)
                if deadline.limited and not proved and prover.meets_bound(theirs.value):
                    deadline.cut_short = True  # which thread got there first is a matter of timing
                    ours.offer(theirs.best)
                return prover.meets_bound(ours.value) or deadline.expired()

            ours.repeat(brief, full / 2 if effort.prove else full, settled)
            if not prover.meets_bound(ours.value):
                ours.offer(helper.result())
        finally:
            over.set()
    return Solution(ours.best, prover.bound)


def anneal_once(
    instance: Instance, effort: Effort, start: IntArray, temperature: float = HOT
) -> IntArray:
    """Anneal once from `start`, for the requested iterations or else briefly, with no proof."""
    annealer, rng = Annealer(instance), np.random.default_rng(effort.seed)
    rounds = _brief_rounds(instance, annealer) if effort.iterations is None else effort.iterations
    return annealer.run(start, rounds, rng, effort.deadline.expired, temperature, effort.history)


def _brief_rounds(instance: Instance, annealer: Annealer) -> int:
    return min(_ROUNDS_PER_RELAY * instance.size, int(_BRIEF_WORK / annealer.round_work))


class _Restarts:
    """One thread's repeated annealing runs, and the best choice that they have found."""

    def __init__(
        self,
        instance: Instance,
        annealer: Annealer,
        start: IntArray,
        seed: list[int],
        history: History,
    ) -> None:
        self._instance, self._annealer, self._history = instance, annealer, history
        self._rng = np.random.default_rng(seed)
        self.best, self.value = start, instance.value(start)

    def offer(self, choice: IntArray) -> None:
        self.best = self._instance.better(self.best, choice)
        self.value = self._instance.value(self.best)
        self._history.show(self.value)

    def once(self, rounds: int, stop: Callable[[], bool]) -> None:
        """Anneal once from a high temperature, and once more from the best choice at a low one."""
        start = self.best
        if not self._instance.fixed:  # a free base may do better on another island of links
            start = self._rng.integers(len(self._instance), size=1)
        self.offer(self._annealer.run(start, rounds, self._rng, stop))
        if not stop():
            self.offer(self._annealer.run(self.best, rounds, self._rng, stop, WARM))
        self._history.record(self.value, 2 * rounds)

    def repeat(self, rounds: int, total: float, stop: Callable[[], bool]) -> IntArray:
        whole = total
        while total > 0 and not stop():
            rounds = int(min(1.4 * rounds + 1, total / 2 + 1))
            self.once(rounds, stop)
            total -= 2 * rounds
            if math.isfinite(whole) and threading.current_thread() is threading.main_thread():
                advance(whole - total, whole)
        return self.best
