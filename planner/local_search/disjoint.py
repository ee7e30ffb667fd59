"""Counts vertex-disjoint paths from a node to sinks, by augmenting paths (Menger's theorem).

Each search is breadth first and stops at the first sink, so it costs little when sinks are near.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.graph import SparseRows, hop_tree
from sitemodel.arrays import BoolArray, IntArray, SparseMatrix
from sitemodel.compiled import inner_kernel, inner_part

ABSENT, OPEN, OPTIONAL, PROVEN, SINK = range(5)
"""Node states. A path may cross OPEN nodes freely, and crosses as few OPTIONAL ones as it can.

Any number of paths may end at a SINK, and one at each PROVEN node, which has paths of its own.
"""


class Adjacency(NamedTuple):
    """Node v's neighbours are `to[start[v] : start[v] + degree[v]]`."""

    start: IntArray
    degree: IntArray
    to: IntArray
    state: IntArray


class PathSearch(NamedTuple):
    """The working arrays of `count_paths`, which also hold the result of its last call."""

    before: IntArray
    """The node before each one on its path, or -1."""
    used: IntArray
    """The nodes that paths have crossed, some twice. `counters[USED]` is their number."""
    ends: IntArray
    """For each path, the node before its end, and its end."""
    queue: IntArray
    """The search queue. After a failure, `queue[: counters[QUEUED]]` is the cut's source side."""
    deferred: IntArray
    seen: IntArray
    origin: IntArray
    via: IntArray
    counters: IntArray


STAMP, USED, QUEUED = range(3)
MOST_PATHS = 3


def empty_path_search(nodes: int) -> PathSearch:
    def zeros(*shape: int) -> IntArray:
        return np.zeros(shape, np.int64)

    queue, deferred, seen, origin, via = zeros(5, nodes)
    used, ends = zeros(MOST_PATHS * nodes), zeros(MOST_PATHS, 2)
    return PathSearch(zeros(nodes) - 1, used, ends, queue, deferred, seen, origin, via, zeros(3))


@inner_kernel
def count_paths(
    graph: Adjacency, search: PathSearch, source: int, wanted: int, max_visits: int
) -> int:
    """Count disjoint paths from `source`, up to `wanted`, visiting `max_visits` nodes for each."""
    for at in range(search.counters[USED]):
        search.before[search.used[at]] = -1
    search.counters[USED] = found = 0
    for at in range(graph.start[source], graph.start[source] + graph.degree[source]):
        if graph.state[graph.to[at]] == SINK and found < wanted:
            search.ends[found, 0], search.ends[found, 1] = source, graph.to[at]
            found += 1
    while found < wanted and _find_path(graph, search, source, found, max_visits):
        _augment(search, source, search.ends[found, 0])
        found += 1
    return found


@inner_part
def _find_path(
    graph: Adjacency, search: PathSearch, source: int, path: int, max_visits: int
) -> bool:
    """Search breadth first for one more augmenting path, which may divert the earlier paths."""
    search.counters[STAMP] += 1
    stamp, queue = search.counters[STAMP], search.queue
    search.seen[source], queue[0] = stamp, source
    head, tail, postponed = 0, 1, 0
    while head < min(tail, max_visits):
        node = queue[head]
        head += 1
        last = graph.start[node] + graph.degree[node]
        for at in range(graph.start[node], last + 1):
            other = graph.to[at] if at < last else node  # a path may also give this node up
            state = graph.state[other]
            if state == SINK and node != source:
                search.ends[path, 0], search.ends[path, 1] = node, other
                return True
            leaves = other if search.before[other] < 0 else search.before[other]
            if state == ABSENT or state == SINK or search.seen[leaves] == stamp:  # noqa: SIM109
                continue
            search.seen[leaves], search.origin[leaves], search.via[leaves] = stamp, node, other
            if graph.state[leaves] == PROVEN:
                search.ends[path, 0], search.ends[path, 1] = leaves, leaves
                return True
            if leaves == other and state == OPTIONAL:
                search.deferred[postponed] = leaves
                postponed += 1
            else:
                queue[tail] = leaves
                tail += 1
        if head == tail:
            for at in range(postponed):
                queue[tail + at] = search.deferred[at]
            tail, postponed = tail + postponed, 0
    search.counters[QUEUED] = tail
    return False


@inner_part
def _augment(search: PathSearch, source: int, node: int) -> None:
    while node != source:
        via, node = search.via[node], search.origin[node]
        search.before[via] = -1 if via == node else node
        search.used[search.counters[USED]] = via
        search.counters[USED] += 1


class DisjointPaths:
    """Finds k = `paths` vertex-disjoint paths from each relay to the bases, the first nodes.

    A relay is *proven* once it is known to have its paths. One with k disjoint paths to bases and
    to proven relays is proven itself (the fan lemma). So, working outwards from the bases, nearly
    every search ends among the neighbours.
    """

    def __init__(
        self, links: SparseMatrix, bases: int, paths: int, *, by_cost: bool = False
    ) -> None:
        start, to, _ = SparseRows.of(links).sorted_by_value() if by_cost else SparseRows.of(links)
        self.state = np.zeros(links.shape[0], np.int64)
        self._graph = Adjacency(start[:-1].copy(), np.diff(start), to, self.state)
        self._trail = empty_path_search(links.shape[0])
        self._links, self._bases, self._paths = links, bases, paths
        self._order = np.argsort(hop_tree(links, bases).hops, kind="stable")

    def usable(self, among: BoolArray, hop_limit: int | None) -> BoolArray:
        """The largest subset of `among` in which every place has its paths and the hop limit."""
        while True:
            self._begin(among, ABSENT)
            for node in self._unproven():
                if self._prove(node) < self._paths:
                    self.state[self._cut_off()] = ABSENT
            kept: BoolArray = self.state != ABSENT
            if hop_limit is not None:
                kept[kept] = hop_tree(self._links[kept][:, kept], self._bases).hops <= hop_limit
            # One or two paths run only through places that have as many themselves.
            if (kept == among).all() or (self._paths < 3 and hop_limit is None):
                return kept
            among = kept

    def joined(self, chosen: BoolArray, usable: BoolArray) -> BoolArray:
        """The chosen places, plus a few usable ones, so that each has its disjoint paths."""
        self._begin(chosen, OPTIONAL)
        self.state[~usable] = ABSENT
        while (self.state == OPEN).any():
            for node in self._unproven():
                self._prove(node)
        return np.asarray(self.state >= PROVEN)

    def used_links(self) -> IntArray:
        """The links that the disjoint paths use, as pairs of places: about one per path."""
        self._begin(np.ones(len(self.state), bool), ABSENT)
        pairs = [np.zeros((0, 2), np.int64)]
        for node in self._unproven():
            found, crossed = self._prove(node), self._crossed()
            pairs.append(np.column_stack([self._trail.before[crossed], crossed]))
            pairs.append(self._trail.ends[:found].copy())
        links = np.vstack(pairs)
        return np.asarray(links[links[:, 0] != links[:, 1]])

    def shortfalls(self, chosen: BoolArray) -> Iterator[tuple[int, IntArray]]:
        """Yield each chosen place that lacks its paths, and the places on its side of the cut."""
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
        used = self._trail.used[: self._trail.counters[USED]]
        return np.asarray(used[self._trail.before[used] >= 0])

    def _cut_off(self) -> IntArray:
        return self._trail.queue[: self._trail.counters[QUEUED]].copy()


def needed_links(
    links: SparseMatrix, bases: int, paths: int, hop_limit: int | None = None
) -> IntArray:
    """A small set of links that gives every relay its disjoint paths, preferring cheaper links."""
    pairs = DisjointPaths(links, bases, paths, by_cost=True).used_links()
    if hop_limit is not None:
        parent = hop_tree(links, bases).parent
        pairs = np.vstack([pairs, np.column_stack([np.arange(len(parent)), parent])[parent >= 0]])
    return np.unique(np.sort(pairs, axis=1), axis=0)
