"""The k-center problem: choose k access points to minimise any node's distance to its nearest.

`distance_m` is a full table. It is infinite between nodes that no chain of links joins, so that
each island gets an access point; there must be no more islands than k.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.sampling import farthest_points

_ORDERS = 100
_HARD_PER_ROUND = 5


def radius_of(distance_m: FloatArray, centres: IntArray) -> float:
    return float(distance_m[centres].min(axis=0).max())


def approximate_centres(distance_m: FloatArray, k: int, rng: np.random.Generator) -> IntArray:
    """The OR-Play paper's k-center 2-approximation, in O(n³ log n) for n nodes, by matrix products.

    It bisects on the length d of the pairs that count as near, and looks for a maximal set of at
    most k nodes of which no two are near, or near a common node. Departures: the bisection spans
    all the pairs and returns its last feasible set, and farthest nodes make up the count.
    """

    def fitting(length_m: float) -> IntArray | None:
        near = (distance_m <= length_m).astype(np.float32)
        centres = _smallest_independent_set(near @ near > 0, rng)
        return centres if len(centres) <= k else None

    start = with_farthest(distance_m, np.zeros(1, np.int64), k)
    return with_farthest(distance_m, _bisect(_lengths(distance_m), fitting, start), k)


def exact_centres(
    distance_m: FloatArray, start: IntArray, stop: Callable[[], bool] = lambda: False
) -> IntArray:
    """Solve k-center exactly for k = len(start), or return the best so far when told to stop.

    It bisects on the radius. Each step solves a set cover of a subset of the nodes, and adds the
    nodes that the cover misses to that subset until it misses none.
    """
    k, start = len(start), recentred(distance_m, start)
    hard = with_farthest(distance_m, start, k + _HARD_PER_ROUND)

    def fitting(radius_m: float) -> IntArray | None:
        nonlocal hard
        while not stop() and (cover := _cover(distance_m[hard] <= radius_m, k)) is not None:
            centres = recentred(distance_m, with_farthest(distance_m, cover, k))
            if radius_of(distance_m, centres) <= radius_m:
                return centres
            missed = with_farthest(distance_m, cover, len(cover) + _HARD_PER_ROUND)[len(cover) :]
            hard = np.union1d(hard, missed)
        return None

    lengths_m = _lengths(distance_m)
    return _bisect(lengths_m[lengths_m < radius_of(distance_m, start)], fitting, start)


def centres_within_hops(hops: FloatArray, limit: int, rng: np.random.Generator) -> IntArray:
    """A small set of centres with every node within `limit` hops of one (a dominating set).

    The OR-Play paper takes a maximal independent set. A greedy set cover is often smaller, so both
    are tried.
    """
    near = hops <= limit
    waiting, greedy = np.ones(len(near), bool), []
    while waiting.any():
        greedy.append(int(near[:, waiting].sum(axis=1).argmax()))
        waiting &= ~near[greedy[-1]]
    return min(np.array(greedy), _smallest_independent_set(near, rng), key=len)


def with_farthest(distance_m: FloatArray, centres: IntArray, k: int) -> IntArray:
    """Extend `centres` to k by farthest-point sampling."""
    gap_m, nodes = distance_m[centres].min(axis=0), np.arange(len(distance_m))
    gap_m[centres] = -1
    count = min(k, len(nodes)) - len(centres)
    added = farthest_points(gap_m, count, lambda n: np.where(nodes == n, -1, distance_m[n]))
    return np.array([*centres, *added])


def recentred(distance_m: FloatArray, centres: IntArray) -> IntArray:
    """Move each centre to the 1-center of its cluster, while the largest radius shrinks."""
    while True:
        owner = distance_m[centres].argmin(axis=0)
        owner[centres] = np.arange(len(centres))
        groups = [np.flatnonzero(owner == centre) for centre in range(len(centres))]
        moved = np.array([own[distance_m[np.ix_(own, own)].max(axis=1).argmin()] for own in groups])
        if radius_of(distance_m, moved) >= radius_of(distance_m, centres):
            return centres
        centres = moved


def _lengths(distance_m: FloatArray) -> FloatArray:
    return np.unique(distance_m[np.isfinite(distance_m)])


def _bisect(
    lengths_m: FloatArray, fitting: Callable[[float], IntArray | None], best: IntArray
) -> IntArray:
    low, high = 0, len(lengths_m)
    while low < high:
        middle = (low + high) // 2
        if (centres := fitting(lengths_m[middle])) is None:
            low = middle + 1
        else:
            best, high = centres, middle
    return best


def _smallest_independent_set(near: BoolArray, rng: np.random.Generator) -> IntArray:
    """The smallest of many maximal independent sets of `near`, built greedily in random orders."""
    rank = rng.random((_ORDERS, len(near)))
    chosen = []
    while (rank.max(axis=1) >= 0).all():
        chosen.append(rank.argmax(axis=1))
        rank[near[chosen[-1]]] = -1
    return np.array(chosen)[:, rank.max(axis=1).argmin()]


def _cover(reaches: BoolArray, k: int) -> IntArray | None:
    """Solve set cover: at most k columns that together reach every row, or None if impossible."""
    patterns, column = np.unique(reaches, axis=1, return_index=True)
    ones = np.ones(len(column))
    limits = [LinearConstraint(sparse.csr_array(patterns), lb=1), LinearConstraint(ones, ub=k)]
    result = milp(ones, constraints=limits, integrality=ones, bounds=Bounds(0, 1))
    return None if result.x is None else column[result.x > 0.5]
