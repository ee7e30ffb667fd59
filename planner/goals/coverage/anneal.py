"""`anneal` (Mortazavi, Salehe and MacGregor): from greedy, nudge one relay at a time.

The energy is the number of points covered and the temperature c / (1 + ln(1 + t)), with c = 10. A
move that cuts a relay off is refused. Unlike the printed listing, a worse move is taken with chance
exp(ΔE / T), and the energy changes exactly when a move is taken. A place's neighbours are the eight
around it on a grid, and the eight nearest otherwise.
"""

import numpy as np
from scipy import spatial

from planner.selection.effort import Effort, Solution
from planner.selection.greedy import connected_greedy
from planner.selection.instance import Instance
from planner.selection.rows import SparseRows
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel

_C = 10.0
_ITERATIONS_PER_RELAY = 10_000
_SLICE = 5000


def anneal(instance: Instance, effort: Effort) -> Solution:
    choice = connected_greedy(instance, effort).choice
    movable, gives, links = np.flatnonzero(choice >= instance.fixed), instance.gives, instance.links
    if not len(movable) or not gives.nnz:
        return Solution(choice)
    rng, best, neighbours = np.random.default_rng(effort.seed), choice.copy(), _neighbours(instance)
    iterations = (
        _ITERATIONS_PER_RELAY * len(movable) if effort.iterations is None else effort.iterations
    )
    rules = (max(instance.bases, 1), instance.max_hops or len(instance))
    rows = (SparseRows.of(links), SparseRows.of(gives))
    point = gives.data.mean()
    for first in range(0, iterations, _SLICE):
        if effort.deadline.expired() or instance.value(best) >= instance.ceiling:
            break
        t = np.arange(first, min(first + _SLICE, iterations))
        allowances = point * _C / (1 + np.log1p(t)) * rng.exponential(size=len(t))
        draws = (rng.choice(movable, len(t)), rng.integers(8, size=len(t)), allowances)
        covers = np.bincount(gives[choice].indices, minlength=gives.shape[1])
        lead = instance.value(best) - instance.value(choice)
        _anneal(choice, best, lead, covers, neighbours, *draws, *rules, *rows)
    return Solution(best)


def _neighbours(instance: Instance) -> IntArray:
    """Eight for each place. Where a grid lacks one, the place itself stands in."""
    points, fixed, within = instance.places.xy_m, instance.fixed, np.inf
    steps_m = [np.diff(np.unique(axis)).min(initial=1e9) for axis in points[fixed:].T]
    cells = (points - points[fixed]) / steps_m
    if np.abs(cells - cells.round())[fixed:].max() < 1e-3 and np.abs(cells).max() < len(cells):
        points, within = cells, 1.5
    nearest = (
        fixed + spatial.KDTree(points[fixed:]).query(points, 9, distance_upper_bound=within)[1]
    )
    return np.where(nearest < len(points), nearest, np.arange(len(points))[:, None])[:, 1:].copy()


@kernel
def _anneal(
    choice: IntArray,
    best: IntArray,
    lead: float,
    covers: IntArray,
    neighbours: IntArray,
    relays: IntArray,
    directions: IntArray,
    allowances: FloatArray,
    roots: int,
    max_hops: int,
    links: SparseRows,
    gives: SparseRows,
) -> None:
    """Advance `choice`, and keep `best`, which is ahead of it by `lead`, up to date."""
    for t in range(len(relays)):
        old = choice[relays[t]]
        new = neighbours[old, directions[t]]
        if new in choice:
            continue
        change = _shift(covers, old, new, gives)
        choice[relays[t]] = new
        if change < -allowances[t] or not _connected(choice, roots, max_hops, links):
            _shift(covers, new, old, gives)
            choice[relays[t]] = old
        elif (lead := lead - change) < -1e-12:
            lead = 0.0
            for i in range(len(choice)):
                best[i] = choice[i]


@kernel
def _shift(covers: IntArray, old: int, new: int, gives: SparseRows) -> float:
    change, (start, user, give) = 0.0, gives
    for place, step in ((old, -1), (new, 1)):
        for i in range(start[place], start[place + 1]):
            change += give[i] * ((covers[user[i]] + step > 0) - (covers[user[i]] > 0))
            covers[user[i]] += step
    return change


@kernel
def _connected(choice: IntArray, roots: int, max_hops: int, links: SparseRows) -> bool:
    start, to, _ = links
    waiting, queue = np.zeros(len(start), np.int64), [(choice[i], 0) for i in range(roots)]
    for i in range(roots, len(choice)):
        waiting[choice[i]] = 1
    at = 0
    while at < len(queue) < len(choice) and queue[at][1] < max_hops:
        (place, hops), at = queue[at], at + 1
        for i in range(start[place], start[place + 1]):
            if waiting[to[i]]:
                waiting[to[i]] = 0
                queue.append((to[i], hops + 1))
    return len(queue) == len(choice)
