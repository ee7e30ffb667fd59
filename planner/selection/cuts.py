"""Cutting planes for the LP relaxation: vertex-separator inequalities that enforce connectivity.

Let y(N) be the sum of the LP's values y over a set of places N. If every route from a base to a
region crosses N, its *ring*, then no variable in the region may exceed y(N). A region starts from
one target and absorbs its neighbour of largest y until the ring violates this; then it absorbs the
whole ring and goes on, which gives nested, disjoint rings. Each ring gets a column s ≤ y(N), at
least that of the ring inside it, so that a target needs one row for them all.
"""

from collections.abc import Iterator

import numpy as np

from planner.deadline import Deadline
from planner.graph import SparseRows
from planner.selection.instance import Instance
from planner.selection.program import Program, Targets
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import kernel

_OUTSIDE, _RING, _INSIDE = 0, 1, 2
_SLACK = 0.01
_SEEDS = 400
_RINGS_PER_SEED = 8


def with_cuts(
    program: Program,
    instance: Instance,
    targets: Targets,
    values: FloatArray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[Program, FloatArray]:
    """The programme with cuts that `values` violates, and `values` extended to the new columns."""
    rows: list[tuple[int, IntArray]] = []  # a column, and those whose sum it may not exceed
    starts: list[float] = []
    for chain in _chains(instance, targets, values, rng):
        if deadline.expired():
            break
        for number, (ring, breakers) in enumerate(chain):
            column = program.width + len(starts)
            starts.append(float(values[ring].sum()))
            below = [*breakers.tolist(), *[column - 1] * (number > 0)]
            rows += [(column, ring), *((each, np.array([column])) for each in below)]
    if not rows:
        return program, values
    program, _ = program.with_columns(len(starts))
    numbers, (small, large) = np.arange(len(rows)), zip(*rows, strict=True)
    sums = (np.repeat(numbers, [len(each) for each in large]), np.concatenate(large), -1)
    return program.with_rows(len(rows), (numbers, small, 1), sums), np.append(values, starts)


def _chains(
    instance: Instance, targets: Targets, values: FloatArray, rng: np.random.Generator
) -> Iterator[list[tuple[IntArray, IntArray]]]:
    """For sampled targets, yield nested vertex separators, each with the columns it first cuts."""
    links, y = SparseRows.of(instance.links), np.ascontiguousarray(values[: len(instance)])
    by_base = instance.distances <= 1
    active = np.flatnonzero(values[targets.columns] > 2 * _SLACK)
    active = active[targets.places[active] @ (instance.distances == 0) == 0]
    places, columns = targets.places[active], targets.columns[active]
    demands, done = values[columns], np.zeros(len(active), bool)
    for seed in np.argsort(rng.exponential(size=len(active)) / demands)[:_SEEDS]:
        chain: list[tuple[IntArray, IntArray]] = []
        side = np.zeros(len(y), np.int64)
        side[places.indices[places.indptr[seed] : places.indptr[seed + 1]]] = _RING
        demand, bound = 0.0 if done[seed] else demands[seed], np.zeros(len(active), bool)
        while demand and len(chain) < _RINGS_PER_SEED:
            if not _next_ring(links, by_base, y, side, 0.95 * demand - _SLACK, len(chain) > 0):
                break
            ring = np.flatnonzero(side == _RING)
            inside = places @ (side == _OUTSIDE) == 0
            breakers = inside & ~bound & (demands > y[ring].sum() + _SLACK / 2)
            done |= breakers & (not chain)
            chain.append((ring, columns[breakers]))
            demand, bound = demands[inside].max(), bound | breakers
        yield chain


@kernel
def _next_ring(
    links: SparseRows, by_base: BoolArray, y: FloatArray, side: IntArray, demand: float, skip: bool
) -> bool:
    """Grow the region in `side` until its neighbours' y sum to under `demand`; False if never."""
    start, to, _ = links
    ring, count, weight, stuck = np.empty(len(y), np.int64), 0, 0.0, 0.0
    for place in range(len(y)):
        if side[place] == _RING:
            ring[count], count, weight = place, count + 1, weight + y[place]
    forced, swallowed = count if skip else 0, 0
    while forced or weight >= demand:
        at = max(forced - 1, 0)
        for i in range(0 if forced else count):
            at = i if y[ring[i]] > y[ring[at]] else at
        if not count or stuck >= demand:
            return False
        place, forced, count = ring[at], max(forced - 1, 0), count - 1
        ring[at] = ring[count]
        if by_base[place]:
            stuck += y[place]
            continue
        side[place], weight, swallowed = _INSIDE, weight - y[place], swallowed + 1
        for i in range(start[place], start[place + 1]):
            if side[to[i]] == _OUTSIDE:
                side[to[i]], ring[count], count = _RING, to[i], count + 1
                weight += y[to[i]]
    _close_holes(links, by_base, side, ring)
    return swallowed > 0 or not skip


@kernel
def _close_holes(links: SparseRows, by_base: BoolArray, side: IntArray, queue: IntArray) -> None:
    """Add to the region in `side` every place that its boundary cuts off from the bases."""
    start, to, _ = links
    seen, end, at = by_base.copy(), 0, 0
    for place in range(len(side)):
        if seen[place]:
            queue[end], end = place, end + 1
    while at < end:
        place, at = queue[at], at + 1
        for i in range(start[place], start[place + 1] if side[place] == _OUTSIDE else 0):
            if not seen[to[i]]:
                seen[to[i]], queue[end], end = True, to[i], end + 1
    for place in range(len(side)):
        side[place] = side[place] if seen[place] else _INSIDE
