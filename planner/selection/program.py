"""The linear programme of facility location, without connectivity, for bounds and exact solving.

Column y_p is 1 if place p is chosen. For each user, and each distinct benefit that places offer it
beyond the fixed places', a column x is 1 if it takes that benefit: x is at most the sum of those
places' y. Users with the same two best places form a group, and each user's x sum to at most its
group's column w, which is 1 if the group is served. Connectivity cuts constrain y and w.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planner.selection.instance import Instance
from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray, SparseMatrix

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""The rows, columns and values of sparse matrix entries. A single number is broadcast."""


@dataclass(frozen=True, eq=False)
class Program:
    """An LP: maximise offset + objective·v, where matrix·v ≤ limits and lower ≤ v ≤ upper.

    The first columns are the places, and the first row is the budget.
    """

    offset: float
    objective: FloatArray
    lower: FloatArray
    upper: FloatArray
    matrix: SparseMatrix
    limits: FloatArray

    @property
    def width(self) -> int:
        return len(self.objective)

    def with_columns(self, count: int, upper: ArrayLike = 1.0) -> "tuple[Program, IntArray]":
        """The programme with `count` more columns of zero objective, and their indices."""
        zeros, matrix = np.zeros(count), self.matrix.copy()
        matrix.resize((len(self.limits), self.width + count))
        wider = replace(
            self,
            objective=np.append(self.objective, zeros),
            lower=np.append(self.lower, zeros),
            upper=np.append(self.upper, zeros + np.asarray(upper)),
            matrix=matrix,
        )
        return wider, self.width + np.arange(count)

    def with_rows(self, count: int, *entries: Entries, limit: ArrayLike = 0.0) -> "Program":
        """The programme with `count` more constraints, whose rows `entries` numbers from 0."""
        parts = (np.broadcast_arrays(*map(np.atleast_1d, each)) for each in entries)
        rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
        added = sparse.csr_array((values.astype(float), (rows, columns)), (count, self.width))
        limits = np.append(self.limits, np.zeros(count) + np.asarray(limit))
        return replace(self, matrix=sparse.vstack([self.matrix, added], "csr"), limits=limits)

    def without_columns(self, columns: BoolArray) -> "Program":
        """The programme with these columns fixed at 0, and any that they then force to 0."""
        upper = np.where(columns, 0.0, self.upper)
        room = self.limits - self.matrix.minimum(0) @ upper
        upper[((room <= 0) @ self.matrix.maximum(0) > 0) & (self.lower == 0)] = 0.0
        return replace(self, upper=upper)

    def only_rows(self, rows: Index) -> "Program":
        return replace(self, matrix=self.matrix[rows], limits=self.limits[rows])


@dataclass(frozen=True, eq=False)
class Targets:
    """The columns that connectivity cuts constrain. Each needs one of its places to be chosen."""

    columns: IntArray
    places: SparseMatrix
    """Target × place: the places that can make each target column 1."""


def service_program(instance: Instance) -> tuple[Program, Targets]:
    n, given = len(instance), instance.best(np.arange(instance.fixed))
    place, user, amount = _offers(instance, given)
    new_user = np.diff(user, prepend=-1) != 0
    new_amount = new_user | (np.diff(amount, prepend=0.0) != 0)
    level, person = np.cumsum(new_amount) - 1, np.cumsum(new_user) - 1
    best = np.flatnonzero(new_user)
    second = best + ~np.append(new_user, True)[best + 1]
    low, high = np.sort([place[best], place[second]], axis=0).astype(np.int64)
    leaders, group = np.unique(low * n + high, return_inverse=True)

    program, x = _places_alone(instance, float(given.sum())).with_columns(int(new_amount.sum()))
    program.objective[x] = amount[new_amount]
    program, w = program.with_columns(len(leaders))
    program = program.with_rows(len(x), (x - n, x, 1), (level, place, -1))
    people = np.arange(len(group))
    program = program.with_rows(len(group), (person[new_amount], x, 1), (people, w[group], -1))

    serving = sparse.csr_array((np.ones(len(place)), (group[person], place)), (len(w), n))
    places = sparse.vstack([sparse.eye_array(n), serving], "csr")
    return program, Targets(np.append(np.arange(n), w), places)


def _offers(instance: Instance, given: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """The (place, user, extra benefit) beyond `given`, sorted by user and then falling benefit."""
    pairs = instance.benefits.tocoo()
    amount = pairs.data - given[pairs.col]
    order = np.lexsort((-amount, pairs.col))
    order = order[(amount[order] > 0) & instance.within_reach[pairs.row[order]]]
    return pairs.row[order], pairs.col[order], amount[order]


def _places_alone(instance: Instance, offset: float) -> Program:
    n = len(instance)
    fixed, budget = np.arange(n) < instance.fixed, sparse.csr_array(np.ones((1, n)))
    lower, upper = fixed.astype(float), (instance.within_reach | fixed).astype(float)
    return Program(offset, np.zeros(n), lower, upper, budget, np.array([1.0 * instance.size]))
