"""The linear programme that the bound and the exact solver share, less connectivity.

Column y_p is 1 if place p is chosen. For each user and each distinct amount that places give it
beyond what the fixed places do, a column x says that it takes that amount: x is at most the sum of
those places' y. Users with the same best place form a group, and each user's x add up to at most
its group's column w, "the group is reached", on which connectivity cuts then bear.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planner.selection.instance import Instance
from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values of a sparse matrix. One number stands for all."""


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise offset + worth·v, where matrix·v ≤ limits and lower ≤ v ≤ upper.

    The first columns are the places, and the first row is the budget.
    """

    offset: float
    worth: FloatArray
    lower: FloatArray
    upper: FloatArray
    matrix: Any
    limits: FloatArray

    @property
    def width(self) -> int:
        return len(self.worth)

    def with_columns(self, count: int, upper: ArrayLike = 1.0) -> "tuple[Program, IntArray]":
        """The programme with more columns of no worth, and their numbers."""
        zeros, matrix = np.zeros(count), self.matrix.copy()
        matrix.resize((len(self.limits), self.width + count))
        wider = replace(
            self,
            worth=np.append(self.worth, zeros),
            lower=np.append(self.lower, zeros),
            upper=np.append(self.upper, zeros + np.asarray(upper)),
            matrix=matrix,
        )
        return wider, self.width + np.arange(count)

    def with_rows(self, count: int, *entries: Entries, limit: ArrayLike = 0.0) -> "Program":
        """`entries` number the new rows from 0."""
        parts = (np.broadcast_arrays(*map(np.atleast_1d, each)) for each in entries)
        rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
        added = sparse.csr_array((values.astype(float), (rows, columns)), (count, self.width))
        limits = np.append(self.limits, np.zeros(count) + np.asarray(limit))
        return replace(self, matrix=sparse.vstack([self.matrix, added], "csr"), limits=limits)

    def without_columns(self, columns: BoolArray) -> "Program":
        """Hold these at 0, and with them each column that was at most a sum of them."""
        upper = np.where(columns, 0.0, self.upper)
        room = self.limits - self.matrix.minimum(0) @ upper
        upper[((room <= 0) @ self.matrix.maximum(0) > 0) & (self.lower == 0)] = 0.0
        return replace(self, upper=upper)

    def only_rows(self, rows: Index) -> "Program":
        return replace(self, matrix=self.matrix[rows], limits=self.limits[rows])


@dataclass(frozen=True, eq=False)
class Targets:
    """Columns that can be 1 only if one of their places is chosen: the y, and then the w."""

    columns: IntArray
    places: Any
    """Target × place, CSR."""


def service_program(instance: Instance) -> tuple[Program, Targets]:
    n, given = len(instance), instance.best(np.arange(instance.fixed))
    place, user, amount = _offers(instance, given)
    new_user = np.diff(user, prepend=-1) != 0
    new_amount = new_user | (np.diff(amount, prepend=0.0) != 0)
    level, person = np.cumsum(new_amount) - 1, np.cumsum(new_user) - 1
    leaders, group = np.unique(place[new_user], return_inverse=True)

    program, x = _places_alone(instance, float(given.sum())).with_columns(int(new_amount.sum()))
    program.worth[x] = amount[new_amount]
    program, w = program.with_columns(len(leaders))
    program = program.with_rows(len(x), (x - n, x, 1), (level, place, -1))
    people = np.arange(len(group))
    program = program.with_rows(len(group), (person[new_amount], x, 1), (people, w[group], -1))

    serving = sparse.csr_array((np.ones(len(place)), (group[person], place)), (len(w), n))
    places = sparse.vstack([sparse.eye_array(n), serving], "csr")
    return program, Targets(np.append(np.arange(n), w), places)


def _offers(instance: Instance, given: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """What places within reach would add to `given`: by user, from the most down."""
    pairs = instance.gives.tocoo()
    amount = pairs.data - given[pairs.col]
    order = np.lexsort((-amount, pairs.col))
    order = order[(amount[order] > 0) & instance.within_reach[pairs.row[order]]]
    return pairs.row[order], pairs.col[order], amount[order]


def _places_alone(instance: Instance, offset: float) -> Program:
    n = len(instance)
    fixed, budget = np.arange(n) < instance.fixed, sparse.csr_array(np.ones((1, n)))
    lower, upper = fixed.astype(float), (instance.within_reach | fixed).astype(float)
    return Program(offset, np.zeros(n), lower, upper, budget, np.array([1.0 * instance.size]))
