"""Find, or buy, the disjoint paths from every relay to the bases.

A relay with k disjoint paths to bases and to relays that are already proven is proven itself (the
fan lemma). Taken outwards from the bases, nearly every search ends among the neighbours.

`links` is a sparse table of costs among places, of which the first `bases` are the bases.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from planner.local_search.disjoint import (
    ABSENT,
    FOR_SALE,
    OPEN,
    PROVEN,
    QUEUED,
    SINK,
    USED,
    Adjacency,
    count_paths,
    trail_for,
)
from sitemodel.arrays import BoolArray, FloatArray, IntArray


class DisjointPaths:
    def __init__(self, links: Any, bases: int, paths: int) -> None:
        start, to = links.indptr.astype(np.int64), links.indices.astype(np.int64)
        self.state = np.zeros(links.shape[0], np.int64)
        self._graph = Adjacency(start[:-1].copy(), np.diff(start), to, self.state)
        self._trail = trail_for(links.shape[0])
        self._links, self._bases, self._paths = links, bases, paths
        self._order = np.argsort(hops_from_bases(links, bases), kind="stable")

    def usable(self, among: BoolArray, hop_limit: int | None) -> BoolArray:
        """The largest set of these places in which each has its paths, within the hop limit."""
        while True:
            self._begin(among, ABSENT)
            for node in self._unproven():
                if self._prove(node) < self._paths:
                    self.state[self._cut_off()] = ABSENT
            kept: BoolArray = self.state != ABSENT
            if hop_limit is not None:
                kept[kept] = hops_from_bases(self._links[kept][:, kept], self._bases) <= hop_limit
            # One or two paths run only through places that have as many themselves.
            if (kept == among).all() or (self._paths < 3 and hop_limit is None):
                return kept
            among = kept

    def joined(self, chosen: BoolArray, usable: BoolArray) -> BoolArray:
        """The chosen places, and few of the usable ones besides, so that each has its paths."""
        self._begin(chosen, FOR_SALE)
        self.state[~usable] = ABSENT
        while (self.state == OPEN).any():
            for node in self._unproven():
                self._prove(node)
        return np.asarray(self.state >= PROVEN)

    def witnesses(self) -> IntArray:
        """Pairs of places: the links that the paths use, about k to a relay."""
        self._begin(np.ones(len(self.state), bool), ABSENT)
        pairs = [np.zeros((0, 2), np.int64)]
        for node in self._unproven():
            found, crossed = self._prove(node), self._crossed()
            pairs.append(np.column_stack([self._trail.before[crossed], crossed]))
            pairs.append(self._trail.ends[:found].copy())
        links = np.vstack(pairs)
        return np.asarray(links[links[:, 0] != links[:, 1]])

    def shortfalls(self, chosen: BoolArray) -> Iterator[tuple[int, IntArray]]:
        """Each chosen place that lacks its paths, with the places on its side of the cut."""
        self._begin(chosen, ABSENT)
        for node in self._unproven():
            if self._prove(node) < self._paths:
                yield node, self._cut_off()

    def _begin(self, chosen: BoolArray, others: int) -> None:
        self.state[:] = np.where(chosen, OPEN, others)
        self.state[: self._bases] = SINK

    def _unproven(self) -> Iterator[int]:
        waiting = self._order[self.state[self._order] == OPEN].tolist()
        return (node for node in waiting if self.state[node] == OPEN)

    def _prove(self, node: int) -> int:
        found = count_paths(self._graph, self._trail, node, self._paths, len(self.state))
        if found == self._paths:
            crossed = self._crossed()
            crossed = crossed[self.state[crossed] != PROVEN]
            self.state[crossed] = PROVEN if self._paths < 3 else OPEN
            self.state[node] = PROVEN
        return found

    def _crossed(self) -> IntArray:
        used = self._trail.used[: self._trail.tally[USED]]
        return np.asarray(used[self._trail.before[used] >= 0])

    def _cut_off(self) -> IntArray:
        return self._trail.queue[: self._trail.tally[QUEUED]].copy()


def hops_from_bases(links: Any, bases: int) -> FloatArray:
    hops = csgraph.dijkstra(links, indices=np.arange(bases), unweighted=True, min_only=True)
    return np.asarray(hops)


def shallowest_parents(links: Any, bases: int) -> IntArray:
    """Each place's next on a route of fewest hops; negative for none."""
    found = csgraph.dijkstra(
        links, indices=np.arange(bases), unweighted=True, min_only=True, return_predecessors=True
    )
    return np.asarray(found[1], np.int64)


def needed_links(links: Any, bases: int, paths: int, hop_limit: int | None = None) -> IntArray:
    """Pairs that alone give every relay its paths. Of equally short paths, the cheaper are used."""
    arcs, cheapest_first = links.tocoo(), links.copy()
    order = np.lexsort((arcs.data, arcs.row))
    cheapest_first.indices, cheapest_first.data = arcs.col[order], arcs.data[order]
    cheapest_first.has_sorted_indices = False
    pairs = DisjointPaths(cheapest_first, bases, paths).witnesses()
    if hop_limit is not None:
        parent = shallowest_parents(links, bases)
        pairs = np.vstack([pairs, np.column_stack([np.arange(len(parent)), parent])[parent >= 0]])
    return np.unique(np.sort(pairs, axis=1), axis=0)
