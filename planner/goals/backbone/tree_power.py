"""Lower a broadcast tree's total power, by ruin and repair under annealing.

The state is each node's power. A step silences a node and some of its neighbours, perhaps makes
one neighbour louder, and floods from the roots. Whoever is left out is attached by BIP's rule, and
each node then keeps only the power that its children need. A step costs O(links).
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from planner.goals.backbone.trees import powers
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

BATCHES = 50
_HOTTEST = 0.15
"""As a share of a sender's mean power."""


class _Links(NamedTuple):
    """Each node's links, cheapest first."""

    start: IntArray
    to: IntArray
    need: FloatArray
    roots: IntArray
    hop_limit: int


class _TreeState(NamedTuple):
    allowed: FloatArray
    power: FloatArray
    parent: IntArray
    hops: IntArray
    order: IntArray
    cursor: IntArray
    edge: IntArray


def minimise_tree_power(
    need: Any,
    parent: IntArray,
    hop_limit: int | None,
    steps: int,
    rng: np.random.Generator,
    schedule: Iterable[float],
) -> IntArray:
    """A tree from the same roots that costs no more. `schedule` rises from 0 to 1 in BATCHES."""
    nodes, arcs = len(parent), need.tocoo()
    order = np.lexsort((arcs.data, arcs.row))
    start, to = need.indptr.astype(np.int64), arcs.col[order].astype(np.int64)
    links = _Links(start, to, arcs.data[order], np.flatnonzero(parent < 0), hop_limit or nodes)
    trial = _TreeState(np.zeros(nodes), np.zeros(nodes), *np.zeros((5, nodes), np.int64))
    power, best = powers(need, parent), parent.astype(np.int64)
    least, hottest = power.sum(), _HOTTEST * power.sum() / max(np.count_nonzero(power), 1)
    for progress in schedule:
        heat = hottest * (1 - progress)
        least = _anneal(links, trial, power, best, least, heat, steps // BATCHES, rng)
    return best


@inner_kernel
def _anneal(
    links: Any, trial: Any, power: Any, best: Any, least: float, heat: float, steps: int, rng: Any
) -> float:
    total = 0.0
    for node in range(len(power)):
        total += power[node]
    for _ in range(steps):
        _ruin(links, trial.allowed, power, rng)
        cost = _repair(links, trial)
        if cost <= total - heat * math.log(1 - rng.random()):
            for node in range(len(power)):
                power[node] = trial.power[node]
                if cost < least:
                    best[node] = trial.parent[node]
            total, least = cost, min(least, cost)
    return least


@inner_part
def _ruin(links: Any, allowed: Any, power: Any, rng: Any) -> None:
    for node in range(len(power)):
        allowed[node] = power[node]
    node = int(rng.random() * len(power))
    allowed[node] = 0
    for _ in range(1 + int(rng.random() * 4)):
        degree = links.start[node + 1] - links.start[node]
        if degree:
            link = links.start[node] + int(rng.random() * min(degree, 10))
            allowed[node] = links.need[link] if rng.random() < 0.4 else 0.0
            node = links.to[link]


@inner_part
def _repair(links: Any, trial: Any) -> float:
    """The total power; infinite if the hop limit leaves a node out."""
    nodes = len(trial.power)
    for node in range(nodes):
        trial.power[node], trial.parent[node], trial.cursor[node] = 0, -2, links.start[node]
    for at in range(len(links.roots)):
        root = trial.order[at] = links.roots[at]
        trial.parent[root], trial.hops[root] = -1, 0
    head, tail, edges = 0, len(links.roots), 0
    while tail < nodes:
        if head < tail:
            node = trial.edge[edges] = trial.order[head]
            head += 1
            if trial.hops[node] == links.hop_limit:
                continue
            edges += 1
        else:
            node, edges = _cheapest_raise(links, trial, edges)
            if node < 0:
                return np.inf
        tail = _send(links, trial, node, tail)
    total = 0.0
    for node in range(nodes):
        total += trial.power[node]
    return total


@inner_part
def _send(links: Any, trial: Any, node: int, tail: int) -> int:
    """Attach all that hear the node at the power that it is allowed."""
    link = trial.cursor[node]
    while link < links.start[node + 1] and links.need[link] <= trial.allowed[node]:
        other = links.to[link]
        if trial.parent[other] == -2:
            trial.parent[other], trial.hops[other] = node, trial.hops[node] + 1
            trial.power[node], trial.order[tail] = links.need[link], other
            tail += 1
        link += 1
    trial.cursor[node] = link
    return tail


@inner_part
def _cheapest_raise(links: Any, trial: Any, edges: int) -> tuple[int, int]:
    """Among the nodes on the tree's edge, which are thinned to those with someone left to reach."""
    best, least, kept = -1, np.inf, 0
    for at in range(edges):
        node = trial.edge[kept] = trial.edge[at]
        link = trial.cursor[node]
        while link < links.start[node + 1] and trial.parent[links.to[link]] != -2:
            link += 1
        trial.cursor[node] = link
        if link < links.start[node + 1]:
            kept += 1
            if links.need[link] - trial.power[node] < least:
                best, least = node, links.need[link] - trial.power[node]
    if best >= 0:
        trial.allowed[best] = links.need[trial.cursor[best]]
    return best, kept
