"""Proves a choice optimal, or bounds the gap: by the LP relaxation, and then branch and bound."""

import numpy as np

from planner.deadline import Deadline
from planner.selection.exact import solve_exactly
from planner.selection.instance import Instance
from planner.selection.program import Program
from planner.selection.relaxation import Relaxation
from sitemodel.arrays import IntArray

_MOST_PAIRS = 3_000_000
_RELAXATION_WORK = 1.5e9
_SHARE_OF_TIME = 0.6
_STALLED_ROUNDS = 5
_PROVED = 1e-7
# HiGHS is tried only where it has a chance: so many columns, without and with a time limit.
_MOST_COLUMNS, _MOST_COLUMNS_IF_LIMITED = 8000, 40_000
_COLUMNS_PER_ARC = 12
_NODE_WORK = 200_000


class BoundTightener:
    """Lowers an upper bound on an instance's objective, and keeps the best choice found."""

    def __init__(self, instance: Instance, choice: IntArray, deadline: Deadline) -> None:
        self._instance, self._deadline = instance, deadline
        self.choice, self._value = choice, instance.value(choice)
        self.bound, self._granularity = np.inf, _granularity(instance)
        self._lower(instance.simple_bound)

    @property
    def proved(self) -> bool:
        return self.meets_bound(self._value)

    def meets_bound(self, value: float) -> bool:
        return self.bound <= value * (1 + _PROVED)

    def prove(self) -> bool:
        if (relaxation := self.relax()) is None:
            return self.proved
        above = self._value + max(self._granularity / 2, _PROVED * self._value / 2)
        program = relaxation.narrowed(above)
        most = _MOST_COLUMNS_IF_LIMITED if self._deadline.limited else _MOST_COLUMNS
        for connect in (False, True):  # a solution is often connected without being made to be
            if not self.proved and self._columns(program, connect) <= most:
                self._branch(program, above, connect)
        return self.proved

    def relax(self) -> Relaxation | None:
        """Tighten the LP relaxation until it stalls, and return it; None if it was not tried."""
        if self.proved or self._instance.benefits.nnz > _MOST_PAIRS or self._deadline.expired():
            return None
        relaxation, deadline = Relaxation(self._instance), self._deadline
        spare_s = (1 - _SHARE_OF_TIME) * deadline.remaining_s if deadline.limited else 0.0
        while not self.proved and not self._stalled(relaxation.history):
            if deadline.expired(spare_s):
                break
            if relaxation.work > _RELAXATION_WORK and not deadline.limited:
                break
            relaxation.tighten(deadline)
            self._lower(relaxation.bound)
        return relaxation

    def _stalled(self, bounds: list[float]) -> bool:
        if len(bounds) <= 2 * _STALLED_ROUNDS:
            return False
        return bounds[-1 - _STALLED_ROUNDS] - bounds[-1] < 0.01 * (bounds[-1] - self._value)

    def _columns(self, program: Program, connect: bool) -> int:
        places = np.flatnonzero(program.upper[: len(self._instance)])
        arcs = self._instance.links[places][:, places].nnz if connect else 0
        return int(np.count_nonzero(program.upper) + _COLUMNS_PER_ARC * arcs) + 1

    def _branch(self, program: Program, above: float, connect: bool) -> None:
        instance, nodes = self._instance, _NODE_WORK // self._columns(program, connect)
        limit = None if self._deadline.limited and connect else nodes
        choice, bound = solve_exactly(
            instance, program, self._deadline, above=above, max_nodes=limit, connect=connect
        )
        if choice is not None and instance.allows(choice):
            self.choice = instance.better(self.choice, choice)
            self._value = instance.value(self.choice)
        self._lower(self._value if bound <= above else bound)

    def _lower(self, bound: float) -> None:
        if self._granularity and np.isfinite(bound):
            bound = self._granularity * np.floor(bound / self._granularity + 1e-4)
        self.bound = max(min(self.bound, float(bound)), self._value)


def _granularity(instance: Instance) -> float:
    """The amount of which every objective is a whole multiple, as in coverage; or else 0."""
    amounts = instance.benefits.data
    if not len(amounts):
        return 0.0
    multiples = amounts / amounts.min()
    return float(amounts.min()) if np.abs(multiples - multiples.round()).max() < 1e-9 else 0.0
