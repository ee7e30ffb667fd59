"""The minimum-energy broadcast tree problem, by ruin and recreate under simulated annealing.

The state is each node's power. A step silences a node and some of its neighbours, perhaps raises
one's power, and floods from the roots. Nodes left out are attached at the least incremental power,
as in BIP, and each node then keeps only the power that its children need. A step costs O(links).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planner.goals.backbone.trees import powers
from planner.graph import SparseRows
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix
from sitemodel.compiled import inner_kernel, inner_part

BATCHES = 50
_HOTTEST = 0.15
"""The first temperature, as a share of the mean power of the nodes that transmit."""


class _Links(NamedTuple):
    """Each node's links in CSR form, by rising power needed, with the roots and the hop limit."""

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
    need: SparseMatrix,
    parent: IntArray,
    hop_limit: int | None,
    steps: int,
    rng: np.random.Generator,
    schedule: Iterable[float],
) -> IntArray:
    """Lower the power of the tree `parent`. `schedule` rises from 0 to 1 in BATCHES steps."""
    nodes, roots = len(parent), np.flatnonzero(parent < 0)
    links = _Links(*SparseRows.of(need).sorted_by_value(), roots, hop_limit or nodes)
    trial = _TreeState(np.zeros(nodes), np.zeros(nodes), *np.zeros((5, nodes), np.int64))
    power, best = powers(need, parent), parent.astype(np.int64)
    least, hottest = power.sum(), _HOTTEST * power.sum() / max(np.count_nonzero(power), 1)
    for progress in schedule:
        temperature = hottest * (1 - progress)
        least = _anneal(links, trial, power, best, least, temperature, steps // BATCHES, rng)
    return best


@inner_kernel
def _anneal(
    links: _Links,
    trial: _TreeState,
    power: FloatArray,
    best: IntArray,
    least: float,
    temperature: float,
    steps: int,
    rng: np.random.Generator,
) -> float:
    total = 0.0
    for node in range(len(power)):
        total += power[node]
    for _ in range(steps):
        _ruin(links, trial.allowed, power, rng)
        cost = _repair(links, trial)
        if cost <= total - temperature * math.log(1 - rng.random()):
            for node in range(len(power)):
                power[node] = trial.power[node]
                if cost < least:
                    best[node] = trial.parent[node]
            total, least = cost, min(least, cost)
    return least


@inner_part
def _ruin(links: _Links, allowed: FloatArray, power: FloatArray, rng: np.random.Generator) -> None:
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
def _repair(links: _Links, trial: _TreeState) -> float:
    """Rebuild the tree from the allowed powers. Returns its power; inf if over the hop limit."""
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
def _send(links: _Links, trial: _TreeState, node: int, tail: int) -> int:
    """Attach every unattached node that hears `node` at its allowed power."""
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
def _cheapest_raise(links: _Links, trial: _TreeState, edges: int) -> tuple[int, int]:
    """Raise the power of the tree node that can reach an unattached one most cheaply (BIP's step).

    Returns that node, or -1, and how many nodes still have an unattached neighbour.
    """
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
