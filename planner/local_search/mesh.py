"""The links between nodes that move, with a local test that a move has cut nothing that matters.

A cut that a move opens must part the two ends of a link that it broke. So it is enough to look for
paths between those ends, and these are nearly always short. In a crowd, a node keeps only some of
its links: whatever holds for those holds for them all.
"""

from typing import Any, NamedTuple

import numpy as np

from planner.local_search.disjoint import (
    ABSENT,
    OPEN,
    SINK,
    Adjacency,
    PathSearch,
    count_paths,
    trail_for,
)
from planner.local_search.space import NOWHERE, Position, are_linked
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part

_ENOUGH_LINKS = 10
_SPARE_LINKS = 32
_PATIENCE = 400


class Mesh(NamedTuple):
    x_m: FloatArray
    y_m: FloatArray
    place: IntArray
    graph: Adjacency
    trail: PathSearch
    former: IntArray
    """How many neighbours the node last moved had, and then who they were."""
    mark: IntArray
    roots: int
    hop_limit: int
    """The most links from any node to one of the first `roots`; 0 for no limit."""


def mesh_of(
    xy_m: FloatArray,
    place: IntArray,
    state: IntArray,
    links: IntArray,
    roots: int,
    hop_limit: int | None,
) -> Mesh:
    """`links` are pairs of nodes that are known to be linked. Others are found as nodes move."""
    nodes = len(xy_m)
    width = int(np.bincount(links.ravel()).max(initial=0)) + _SPARE_LINKS
    degree, mark = np.zeros((2, nodes), np.int64)
    graph = Adjacency(
        np.arange(nodes) * width, degree, np.zeros(nodes * width, np.int64), state.copy()
    )
    for a, b in links.tolist():
        _link(graph, a, b)
    x_m, y_m = xy_m.T.copy()
    former = np.zeros(width + 1, np.int64)
    return Mesh(
        x_m, y_m, place.copy(), graph, trail_for(nodes), former, mark, roots, hop_limit or 0
    )


@inner_part
def spot_of(mesh: Any, node: int) -> Position:
    return mesh.x_m[node], mesh.y_m[node], mesh.place[node]


@inner_part
def is_vacant(mesh: Any, spot: Position) -> bool:
    if spot[2] >= 0:
        for node in range(len(mesh.place)):
            if mesh.place[node] == spot[2] and mesh.graph.state[node] != ABSENT:
                return False
    return spot[2] != NOWHERE


@inner_part
def nearest_node(mesh: Any, first: int, x: float, y: float) -> int:
    """Among the nodes from `first` on; -1 if there are none."""
    best, least = -1, np.inf
    for node in range(first, len(mesh.place)):
        apart = (mesh.x_m[node] - x) ** 2 + (mesh.y_m[node] - y) ** 2
        if apart < least and mesh.graph.state[node] != ABSENT:
            best, least = node, apart
    return best


@inner_part
def move(ground: Any, mesh: Any, node: int, spot: Position) -> None:
    """Put a node at a spot. Afterwards, `mesh.mark` is set for those that it is still linked to."""
    graph, former = mesh.graph, mesh.former
    _remember(mesh, node)
    mesh.x_m[node], mesh.y_m[node], mesh.place[node] = spot
    graph.state[node] = OPEN
    for at in range(1, former[0] + 1):
        if are_linked(ground, spot, spot_of(mesh, former[at])):
            mesh.mark[former[at]] = 1
        else:
            _unlink(graph, node, former[at])
    reach = ground.link_m**2 if ground.is_open else np.inf
    for other in range(len(mesh.place)):
        if (mesh.x_m[other] - spot[0]) ** 2 + (mesh.y_m[other] - spot[1]) ** 2 > reach:
            continue
        if other == node or mesh.mark[other] or graph.state[other] == ABSENT:
            continue
        fewer = min(graph.degree[node], graph.degree[other])
        more = max(graph.degree[node], graph.degree[other])
        wanted = fewer < _ENOUGH_LINKS and more < len(former) - 1
        if wanted and are_linked(ground, spot, spot_of(mesh, other)):
            _link(graph, node, other)


@inner_part
def remove(mesh: Any, node: int) -> None:
    _remember(mesh, node)
    _isolate(mesh.graph, node)
    mesh.graph.state[node] = ABSENT


@inner_part
def undo(mesh: Any, node: int, spot: Position) -> None:
    """Take back the last `move` or `remove`."""
    _isolate(mesh.graph, node)
    mesh.x_m[node], mesh.y_m[node], mesh.place[node] = spot
    mesh.graph.state[node] = OPEN
    for at in range(1, mesh.former[0] + 1):
        _link(mesh.graph, node, mesh.former[at])


@inner_part
def still_holds(mesh: Any, node: int, paths: int) -> bool:
    """Whether the last change left every node its paths to the sinks, within the hop limit."""
    graph = mesh.graph
    gone = graph.state[node] == ABSENT
    for at in range(1, mesh.former[0] + 1):
        other = mesh.former[at]
        if not mesh.mark[other] and graph.state[other] != SINK and graph.degree[other] < paths:
            return False
    for at in range(1, mesh.former[0] + 1):
        other = mesh.former[at]
        if mesh.mark[other]:
            continue
        if gone:
            if not _reaches(mesh, other, node, paths, len(mesh.place)):
                return False
        elif not _reaches(mesh, node, other, paths, _PATIENCE) or (
            not _all_end_at(mesh, other, paths)
            and not _reaches(mesh, other, node, paths, _PATIENCE)
        ):
            return False
    return not mesh.hop_limit or _is_shallow(mesh)


@inner_part
def _is_shallow(mesh: Any) -> bool:
    graph, hops, queue = mesh.graph, mesh.trail.later, mesh.trail.queue
    present = 0
    for node in range(len(hops)):
        hops[node], queue[node] = 0 if node < mesh.roots else -1, node
        present += graph.state[node] != ABSENT
    head, tail = 0, mesh.roots
    while head < tail and hops[queue[head]] < mesh.hop_limit:
        node = queue[head]
        head += 1
        for at in range(graph.start[node], graph.start[node] + graph.degree[node]):
            if hops[graph.to[at]] < 0:
                hops[graph.to[at]], queue[tail] = hops[node] + 1, graph.to[at]
                tail += 1
    return bool(tail == present)


@inner_part
def _reaches(mesh: Any, source: int, target: int, paths: int, patience: int) -> bool:
    """Whether so many paths lead to the target or to sinks."""
    state = mesh.graph.state
    if state[source] == SINK:
        return True
    was = state[target]
    state[target] = ABSENT if was == ABSENT else SINK
    found = count_paths(mesh.graph, mesh.trail, source, paths, patience)
    state[target] = was
    return found == paths


@inner_part
def _all_end_at(mesh: Any, target: int, paths: int) -> bool:
    ending = 0
    for path in range(paths):
        ending += mesh.trail.ends[path, 1] == target
    return ending == paths


@inner_part
def _remember(mesh: Any, node: int) -> None:
    graph, former = mesh.graph, mesh.former
    for at in range(1, former[0] + 1):
        mesh.mark[former[at]] = 0
    former[0] = graph.degree[node]
    for at in range(former[0]):
        former[at + 1] = graph.to[graph.start[node] + at]


@inner_part
def _isolate(graph: Any, node: int) -> None:
    while graph.degree[node]:
        _unlink(graph, node, graph.to[graph.start[node]])


@inner_part
def _link(graph: Any, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        graph.to[graph.start[node] + graph.degree[node]] = other
        graph.degree[node] += 1


@inner_part
def _unlink(graph: Any, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        at = graph.start[node]
        while graph.to[at] != other:
            at += 1
        graph.degree[node] -= 1
        graph.to[at] = graph.to[graph.start[node] + graph.degree[node]]
