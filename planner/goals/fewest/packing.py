"""The dual of the covering LP that bounds `fewest`, solved by multiplicative weights.

Every user needs a relay, and every *separator* (a set of places that cuts some user off from the
bases) needs one for each disjoint path. The dual gives each user and separator a weight. A place's
*load* is the weight of its separators and of the heaviest users that one relay there could take.
If no load exceeds 1, no plan has fewer relays than the weights times their needs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from planner.graph import SparseRows
from sitemodel.arrays import FloatArray, Index, IntArray, SparseMatrix
from sitemodel.compiled import inner_kernel

_CHECK_EVERY = 20
_LEAST_WEIGHT, _MOST_MET = 1e-7, 30
_STEP, _DAMPING = 0.035, 28
"""The exponents by which a weight answers its unmet need, and a place a change in its load."""


class Weights(NamedTuple):
    """The state of the iteration."""

    dual: FloatArray
    """The weight of each user, and then of each separator."""
    primal: FloatArray
    """The fraction of a relay on each place."""


@dataclass(frozen=True, eq=False)
class Packing:
    serves: SparseMatrix
    """Place × user."""
    separators: SparseMatrix
    """Place × separator."""
    load_limit: int
    paths: int

    def take(self, places: Index) -> "Packing":
        return replace(self, serves=self.serves[places], separators=self.separators[places])

    def plus(self, other: "Packing") -> "Packing":
        serves = sparse.vstack([self.serves, other.serves], "csr")
        separators = sparse.vstack([self.separators, other.separators], "csr")
        return replace(self, serves=serves, separators=separators)

    def loads(self, dual: FloatArray) -> FloatArray:
        return self._products(dual, np.zeros(self.serves.shape[0]))[0]

    def bound(self, dual: FloatArray) -> float:
        """The bound that any weights prove, once each is divided by the worst load it is in."""
        loads, rows = self.loads(dual), self._rows
        held = np.flatnonzero(np.diff(rows.start))
        worst = np.maximum.reduceat(loads[rows.to], rows.start[held])
        return float((self._needs * dual)[held] @ (1 / worst))

    def start(self) -> Weights:
        dual, primal = np.ones(len(self._needs)), np.ones(self.serves.shape[0])
        loads, met = self._products(dual, primal)
        return Weights(dual / loads.max(), primal / met.mean())

    def improved(self, start: Weights, rounds: int, stop: Callable[[], bool]) -> Weights:
        """Iterate, and return the running average, which oscillates less than the last step."""
        (dual, primal), mean, before = start, start, None
        for count in range(rounds):
            if count % _CHECK_EVERY == 0 and stop():
                break
            loads, met = self._products(dual, primal)
            rise = 1 if before is None else np.clip(loads / before, 0.8, 1.25) ** _DAMPING
            primal = np.clip(primal * np.clip(loads, 0.3, 3) * rise, 1e-12, 1e6)
            met, before = self._products(dual, primal)[1], np.maximum(loads, 1e-12)
            dual = np.clip(
                dual * np.exp(_STEP * (1 - np.minimum(met, _MOST_MET))), _LEAST_WEIGHT, 2
            )
            new = 4 / (count + 4)
            mean = Weights(
                *(old + new * (now - old) for old, now in zip(mean, (dual, primal), strict=True))
            )
        return mean

    def _products(self, dual: FloatArray, primal: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each place's load, and the share of each need that `primal` meets."""
        places, users = self.serves.shape
        order = np.append(np.argsort(-dual[:users]), np.arange(users, len(dual)))
        loads, met, room = np.zeros(places), np.zeros(len(dual)), np.full(places, self.load_limit)
        _add_heaviest(self._rows, order, users, dual, primal, room, loads, met)
        return loads, met / self._needs

    @cached_property
    def _needs(self) -> FloatArray:
        return np.repeat([1.0, self.paths], [self.serves.shape[1], self.separators.shape[1]])

    @cached_property
    def _rows(self) -> SparseRows:
        return SparseRows.of(sparse.hstack([self.serves, self.separators], "csr").T.tocsr())


@inner_kernel
def _add_heaviest(
    rows: SparseRows,
    order: IntArray,
    users: int,
    dual: FloatArray,
    primal: FloatArray,
    room: IntArray,
    loads: FloatArray,
    met: FloatArray,
) -> None:
    """Add each row's weight to its places, in `order`. A place takes users while it has `room`."""
    for row in order:
        weight, is_user, total = dual[row], row < users, 0.0
        for at in range(rows.start[row], rows.start[row + 1]):
            place = rows.to[at]
            taken = not is_user or room[place] > 0
            room[place] -= 1
            loads[place] += weight * taken
            total += primal[place] * taken
        met[row] = total
