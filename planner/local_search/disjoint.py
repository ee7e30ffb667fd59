"""Paths from one node that share no other node, by augmenting paths (Menger's theorem).

Each search is breadth first and stops at the first sink, so it costs little when sinks are near.
"""

from typing import Any, NamedTuple

import numpy as np

from sitemodel.arrays import IntArray
from sitemodel.compiled import inner_kernel, inner_part

ABSENT, OPEN, FOR_SALE, PROVEN, SINK = range(5)
"""A path crosses OPEN nodes freely, and as few FOR_SALE as it can. One path may end at a PROVEN
node, and any number at a SINK."""


class Adjacency(NamedTuple):
    """Node v's neighbours are `to[start[v] : start[v] + degree[v]]`."""

    start: IntArray
    degree: IntArray
    to: IntArray
    state: IntArray


class PathSearch(NamedTuple):
    """Room to search in, and what the last search found."""

    before: IntArray
    """The node before each one on its path, or -1."""
    used: IntArray
    """The nodes that a path has crossed, some twice. `tally[USED]` counts them."""
    ends: IntArray
    """For each path, the node before its end, and its end."""
    queue: IntArray
    """After a failure, the nodes on the source's side of the cut. `tally[QUEUED]` counts them."""
    later: IntArray
    seen: IntArray
    origin: IntArray
    via: IntArray
    tally: IntArray


STAMP, USED, QUEUED = range(3)
MOST_PATHS = 3


def trail_for(nodes: int) -> PathSearch:
    def zeros(*shape: int) -> IntArray:
        return np.zeros(shape, np.int64)

    queue, later, seen, origin, via = zeros(5, nodes)
    used, ends = zeros(MOST_PATHS * nodes), zeros(MOST_PATHS, 2)
    return PathSearch(zeros(nodes) - 1, used, ends, queue, later, seen, origin, via, zeros(3))


@inner_kernel
def count_paths(graph: Any, trail: Any, source: int, wanted: int, patience: int) -> int:
    """How many paths, up to `wanted`, were found in searches of at most `patience` nodes each."""
    for at in range(trail.tally[USED]):
        trail.before[trail.used[at]] = -1
    trail.tally[USED] = found = 0
    for at in range(graph.start[source], graph.start[source] + graph.degree[source]):
        if graph.state[graph.to[at]] == SINK and found < wanted:
            trail.ends[found, 0], trail.ends[found, 1] = source, graph.to[at]
            found += 1
    while found < wanted and _search(graph, trail, source, found, patience):
        _augment(trail, source, trail.ends[found, 0])
        found += 1
    return found


@inner_part
def _search(graph: Any, trail: Any, source: int, path: int, patience: int) -> bool:
    """A node is queued when a path could leave it: it is unused, or its own path is diverted."""
    trail.tally[STAMP] += 1
    stamp, queue = trail.tally[STAMP], trail.queue
    trail.seen[source], queue[0] = stamp, source
    head, tail, postponed = 0, 1, 0
    while head < min(tail, patience):
        node = queue[head]
        head += 1
        last = graph.start[node] + graph.degree[node]
        for at in range(graph.start[node], last + 1):
            other = graph.to[at] if at < last else node  # a path may also give this node up
            state = graph.state[other]
            if state == SINK and node != source:
                trail.ends[path, 0], trail.ends[path, 1] = node, other
                return True
            leaves = other if trail.before[other] < 0 else trail.before[other]
            if state == ABSENT or state == SINK or trail.seen[leaves] == stamp:  # noqa: SIM109
                continue
            trail.seen[leaves], trail.origin[leaves], trail.via[leaves] = stamp, node, other
            if graph.state[leaves] == PROVEN:
                trail.ends[path, 0], trail.ends[path, 1] = leaves, leaves
                return True
            if leaves == other and state == FOR_SALE:
                trail.later[postponed] = leaves
                postponed += 1
            else:
                queue[tail] = leaves
                tail += 1
        if head == tail:
            for at in range(postponed):
                queue[tail + at] = trail.later[at]
            tail, postponed = tail + postponed, 0
    trail.tally[QUEUED] = tail
    return False


@inner_part
def _augment(trail: Any, source: int, node: int) -> None:
    while node != source:
        via, node = trail.via[node], trail.origin[node]
        trail.before[via] = -1 if via == node else node
        trail.used[trail.tally[USED]] = via
        trail.tally[USED] += 1
