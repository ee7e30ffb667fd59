"""An upper bound from the LP relaxation, tightened by connectivity cuts.

The LP is solved approximately by restarted Halpern PDHG (primal-dual hybrid gradient), which takes
new cuts without starting over and may stop at any moment: every variable is bounded, so any dual
prices give a valid bound. An iteration costs two products with the matrix. The reduced costs also
show which columns no better plan can use.
"""

import numpy as np

from planner.deadline import Deadline
from planner.selection.cuts import with_cuts
from planner.selection.instance import Instance
from planner.selection.program import Program, service_program
from sitemodel.arrays import FloatArray

_ITERATIONS = 150


class Relaxation:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._rng = instance, np.random.default_rng(0)
        self.program, self._targets = service_program(instance)
        self._first_cut = len(self.program.limits)
        self._values, self._prices = self.program.lower.copy(), np.zeros(self._first_cut)
        self._step = 1 / max(self.program.objective.max(), instance.epsilon)
        self._best = (self.program, self._prices)
        self.bound, self.work, self.history = instance.ceiling, 0, [instance.ceiling]

    def tighten(self, deadline: Deadline) -> None:
        """Run one round: iterate, update the bound, drop slack cuts and add violated ones."""
        for _ in range(2):
            self._iterate(deadline)
            if (bound := self._bound_at(self.program, self._prices)[0]) < self.bound:
                self.bound, self._best = bound, (self.program, self._prices)
        self.history.append(self.bound)
        if self._instance.bases and deadline.remaining_s:
            self._renew_cuts(deadline)

    def narrowed(self, value: float) -> Program:
        """The programme after reduced-cost fixing: less columns that no plan above `value` uses."""
        program, prices = self._best
        bound, reduced = self._bound_at(program, prices)
        excluded = (bound + reduced < value) & (program.lower == 0)
        program = program.without_columns(excluded)
        return program.only_rows((np.arange(len(prices)) < self._first_cut) | (prices > 0))

    def _bound_at(self, program: Program, prices: FloatArray) -> tuple[float, FloatArray]:
        """The Lagrangian bound and reduced costs at `prices`, re-optimising the budget row's."""
        prices, n = np.append(0.0, prices[1:]), len(self._instance)
        reduced = program.objective - prices @ program.matrix
        free = np.sort(reduced[:n][program.lower[:n] < program.upper[:n]])[::-1]
        left = self._instance.size - self._instance.fixed
        prices[0] = max(free[left], 0.0) if left < len(free) else 0.0
        reduced[:n] -= prices[0]
        box = np.maximum(reduced * program.lower, reduced * program.upper).sum()
        return float(program.offset + prices @ program.limits + box), reduced

    def _iterate(self, deadline: Deadline) -> None:
        program, sizes = self.program, abs(self.program.matrix)
        matrix, transposed = program.matrix, program.matrix.T.tocsr()
        by_column, by_row = (np.maximum(sizes.sum(axis=axis), 1.0) for axis in (0, 1))
        tau, sigma = 0.99 * self._step / by_column, 0.99 / self._step / by_row
        values, prices = anchor = self._values, self._prices
        for k in range(1, _ITERATIONS + 1):
            if deadline.expired():
                return
            moved = values + tau * (program.objective - transposed @ prices)
            self._values = np.minimum(np.maximum(moved, program.lower), program.upper)
            mirrored = 2 * self._values - values
            self._prices = np.maximum(prices + sigma * (matrix @ mirrored - program.limits), 0)
            values = mirrored + (anchor[0] - mirrored) / (k + 1)
            mirrored = 2 * self._prices - prices
            prices = mirrored + (anchor[1] - mirrored) / (k + 1)
        primal = float(by_column @ (self._values - anchor[0]) ** 2)
        dual = float(by_row @ (self._prices - anchor[1]) ** 2)
        if primal > 1e-12 and dual > 0:  # keep the two sides moving at the same pace
            self._step = float(np.sqrt(self._step * np.sqrt(primal / dual)))
        self.work += _ITERATIONS * (matrix.nnz + 3 * sum(matrix.shape) + 20_000)

    def _renew_cuts(self, deadline: Deadline) -> None:
        slack = self.program.limits - self.program.matrix @ self._values
        keep = (np.arange(len(slack)) < self._first_cut) | (self._prices > 0) | (slack < 0.0)
        kept = self.program.only_rows(keep)
        self.program, self._values = with_cuts(
            kept, self._instance, self._targets, self._values, self._rng, deadline
        )
        added = len(self.program.limits) - keep.sum()
        self._prices = np.append(self._prices[keep], np.zeros(added))
