"""`auto`: annealing for the plan, a relaxation for the bound, and HiGHS for what is left between.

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

from planner.selection.annealing import HOT, WARM, Annealer
from planner.selection.effort import Effort, Solution
from planner.selection.instance import Instance
from planner.selection.proving import BoundTightener
from planner.selection.skeleton import skeleton
from sitemodel.arrays import IntArray

_BRIEF_WORK = 2e8
_FULL_WORK = 3e9
_ROUNDS_PER_RELAY = 30
_FULL_ROUNDS_PER_RELAY = 1000


def auto(instance: Instance, effort: Effort) -> Solution:
    start = skeleton(instance)
    if effort.iterations is not None:
        return Solution(quickly(instance, effort, start), instance.simple_bound)
    annealer, deadline, over = Annealer(instance), effort.deadline, threading.Event()
    ours, theirs = (_AnnealAndProve(instance, annealer, start, [effort.seed, i]) for i in range(2))
    brief = _brief_rounds(instance, annealer)
    full = min(_FULL_ROUNDS_PER_RELAY * instance.size, _FULL_WORK / annealer.round_work)
    full = math.inf if deadline.limited else full
    with ThreadPoolExecutor(1) as pool:
        try:
            helper = pool.submit(
                theirs.keep_on, brief, full, lambda: over.is_set() or not deadline.remaining_s
            )
            ours.once(brief, deadline.expired)
            prover = BoundTightener(instance, ours.best, deadline)
            if effort.prove:
                prover.prove()
            ours.offer(prover.choice)

            def settled() -> bool:
                if (
                    deadline.limited
                    and not prover.meets_bound(ours.value)
                    and prover.meets_bound(theirs.value)
                ):
                    deadline.cut_short = True  # which thread got there first is a matter of timing
                    ours.offer(theirs.best)
                return prover.meets_bound(ours.value) or deadline.expired()

            ours.keep_on(brief, full / 2 if effort.prove else full, settled)
            if not prover.meets_bound(ours.value):
                ours.offer(helper.result())
        finally:
            over.set()
    return Solution(ours.best, prover.bound)


def quickly(instance: Instance, effort: Effort, start: IntArray, heat: float = HOT) -> IntArray:
    """One run of annealing and no proof: of the given iterations, or else brief."""
    annealer, rng = Annealer(instance), np.random.default_rng(effort.seed)
    rounds = _brief_rounds(instance, annealer) if effort.iterations is None else effort.iterations
    return annealer.run(start, rounds, rng, effort.deadline.expired, heat)


def _brief_rounds(instance: Instance, annealer: Annealer) -> int:
    return min(_ROUNDS_PER_RELAY * instance.size, int(_BRIEF_WORK / annealer.round_work))


class _AnnealAndProve:
    def __init__(
        self, instance: Instance, annealer: Annealer, start: IntArray, seed: list[int]
    ) -> None:
        self._instance, self._annealer = instance, annealer
        self._rng = np.random.default_rng(seed)
        self.best, self.value = start, instance.value(start)

    def offer(self, choice: IntArray) -> None:
        self.best = self._instance.better(self.best, choice)
        self.value = self._instance.value(self.best)

    def once(self, rounds: int, stop: Callable[[], bool]) -> None:
        """A hot run, and a warm one from the best so far."""
        start = self.best
        if not self._instance.fixed:  # a free base may do better on another island of links
            start = self._rng.integers(len(self._instance), size=1)
        found = self._annealer.run(start, rounds, self._rng, stop)
        self.offer(found)
        if not stop():
            self.offer(self._annealer.run(self.best, rounds, self._rng, stop, WARM))

    def keep_on(self, rounds: int, total: float, stop: Callable[[], bool]) -> IntArray:
        while total > 0 and not stop():
            rounds = int(min(1.4 * rounds + 1, total / 2 + 1))
            self.once(rounds, stop)
            total -= 2 * rounds
        return self.best
