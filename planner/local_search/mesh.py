"""The graph of links among moving nodes, with a local test that a move keeps it connected.

Any cut that a move opens separates the two ends of a link that the move broke. So it is enough to
look for paths between those ends, which are nearly always short. Where nodes are dense, each keeps
only some of its links: paths that exist in that subgraph exist in the whole graph too.
"""

from typing import NamedTuple

import numpy as np

from planner.local_search.disjoint import (
    ABSENT,
    OPEN,
    SINK,
    Adjacency,
    PathSearch,
    count_paths,
    empty_path_search,
)
from planner.local_search.space import NOWHERE, Position, SearchSpace, are_linked
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part
from sitemodel.geometry.paths import Ends
from sitemodel.site import Site

_ENOUGH_LINKS = 10
_SPARE_LINKS = 32
_MAX_VISITS = 400


class Mesh(NamedTuple):
    x_m: FloatArray
    y_m: FloatArray
    place: IntArray
    graph: Adjacency
    search: PathSearch
    former: IntArray
    """The number of neighbours that the last node to move had before, followed by their indices."""
    mark: IntArray
    roots: int
    hop_limit: int
    """The most hops allowed from a node to one of the first `roots` nodes; 0 for no limit."""


def mesh_of(
    xy_m: FloatArray,
    place: IntArray,
    state: IntArray,
    links: IntArray,
    roots: int,
    hop_limit: int | None,
) -> Mesh:
    """Build a mesh from pairs of nodes known to be linked. More links are found as nodes move."""
    nodes = len(xy_m)
    width = int(np.bincount(links.ravel()).max(initial=0)) + _SPARE_LINKS
    degree, mark = np.zeros((2, nodes), np.int64)
    to = np.zeros(nodes * width, np.int64)
    graph = Adjacency(np.arange(nodes) * width, degree, to, state.copy())
    for a, b in links.tolist():
        _link(graph, a, b)
    x_m, y_m = xy_m.T.copy()
    former, search = np.zeros(width + 1, np.int64), empty_path_search(nodes)
    return Mesh(x_m, y_m, place.copy(), graph, search, former, mark, roots, hop_limit or 0)


def antennas_of(mesh: Mesh, nodes: IntArray, places: Ends, site: Site) -> Ends:
    """The antennas of some nodes: those of their listed `places`, or else the site's usual one."""
    if (mesh.place[nodes] >= 0).all():
        return places.take(mesh.place[nodes])
    return site.relays_at(np.column_stack([mesh.x_m, mesh.y_m])[nodes])


@inner_part
def spot_of(mesh: Mesh, node: int) -> Position:
    return mesh.x_m[node], mesh.y_m[node], mesh.place[node]


@inner_part
def is_vacant(mesh: Mesh, spot: Position) -> bool:
    if spot[2] >= 0:
        for node in range(len(mesh.place)):
            if mesh.place[node] == spot[2] and mesh.graph.state[node] != ABSENT:
                return False
    return spot[2] != NOWHERE


@inner_part
def nearest_node(mesh: Mesh, first: int, x: float, y: float) -> int:
    """The index of the node nearest to (x, y), among those from `first` on; -1 if there is none."""
    best, least = -1, np.inf
    for node in range(first, len(mesh.place)):
        apart = (mesh.x_m[node] - x) ** 2 + (mesh.y_m[node] - y) ** 2
        if apart < least and mesh.graph.state[node] != ABSENT:
            best, least = node, apart
    return best


@inner_part
def move(space: SearchSpace, mesh: Mesh, node: int, spot: Position) -> None:
    """Move a node and update its links. `mesh.mark` is then set for the neighbours that it kept."""
    graph, former = mesh.graph, mesh.former
    _remember(mesh, node)
    mesh.x_m[node], mesh.y_m[node], mesh.place[node] = spot
    graph.state[node] = OPEN
    for at in range(1, former[0] + 1):
        if are_linked(space, spot, spot_of(mesh, former[at])):
            mesh.mark[former[at]] = 1
        else:
            _unlink(graph, node, former[at])
    reach = space.link_m**2 if space.is_continuous else np.inf
    for other in range(len(mesh.place)):
        if (mesh.x_m[other] - spot[0]) ** 2 + (mesh.y_m[other] - spot[1]) ** 2 > reach:
            continue
        if other == node or mesh.mark[other] or graph.state[other] == ABSENT:
            continue
        fewer = min(graph.degree[node], graph.degree[other])
        more = max(graph.degree[node], graph.degree[other])
        wanted = fewer < _ENOUGH_LINKS and more < len(former) - 1
        if wanted and are_linked(space, spot, spot_of(mesh, other)):
            _link(graph, node, other)


@inner_part
def remove(mesh: Mesh, node: int) -> None:
    _remember(mesh, node)
    _isolate(mesh.graph, node)
    mesh.graph.state[node] = ABSENT


@inner_part
def undo(mesh: Mesh, node: int, spot: Position) -> None:
    """Take back the last `move` or `remove`."""
    _isolate(mesh.graph, node)
    mesh.x_m[node], mesh.y_m[node], mesh.place[node] = spot
    mesh.graph.state[node] = OPEN
    for at in range(1, mesh.former[0] + 1):
        _link(mesh.graph, node, mesh.former[at])


@inner_part
def keeps_paths(mesh: Mesh, node: int, paths: int) -> bool:
    """Whether all nodes keep `paths` disjoint paths, and the hop limit, after `node` moved."""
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
        elif not _reaches(mesh, node, other, paths, _MAX_VISITS) or (
            not _all_end_at(mesh, other, paths)
            and not _reaches(mesh, other, node, paths, _MAX_VISITS)
        ):
            return False
    return not mesh.hop_limit or _within_hop_limit(mesh)


@inner_part
def count_islands(mesh: Mesh) -> int:
    """The number of connected components."""
    hops, islands = mesh.search.deferred, 0
    for node in range(len(hops)):
        hops[node] = 0 if mesh.graph.state[node] == ABSENT else -1
    for node in range(len(hops)):
        if hops[node] < 0:
            hops[node], mesh.search.queue[0] = 0, node
            _flood(mesh, hops, 1, len(hops))
            islands += 1
    return islands


@inner_part
def _within_hop_limit(mesh: Mesh) -> bool:
    graph, hops, queue = mesh.graph, mesh.search.deferred, mesh.search.queue
    present = 0
    for node in range(len(hops)):
        hops[node], queue[node] = 0 if node < mesh.roots else -1, node
        present += graph.state[node] != ABSENT
    return _flood(mesh, hops, mesh.roots, mesh.hop_limit) == present


@inner_part
def _flood(mesh: Mesh, hops: IntArray, tail: int, limit: int) -> int:
    """Search breadth first from the `tail` queued nodes, for `limit` hops. Count those found."""
    graph, queue, head = mesh.graph, mesh.search.queue, 0
    while head < tail and hops[queue[head]] < limit:
        node = queue[head]
        head += 1
        for at in range(graph.start[node], graph.start[node] + graph.degree[node]):
            if hops[graph.to[at]] < 0:
                hops[graph.to[at]], queue[tail] = hops[node] + 1, graph.to[at]
                tail += 1
    return tail


@inner_part
def _reaches(mesh: Mesh, source: int, target: int, paths: int, max_visits: int) -> bool:
    """Whether `paths` disjoint paths lead from `source` to `target` or to sinks."""
    state = mesh.graph.state
    if state[source] == SINK:
        return True
    was = state[target]
    state[target] = ABSENT if was == ABSENT else SINK
    found = count_paths(mesh.graph, mesh.search, source, paths, max_visits)
    state[target] = was
    return found == paths


@inner_part
def _all_end_at(mesh: Mesh, target: int, paths: int) -> bool:
    ending = 0
    for path in range(paths):
        ending += mesh.search.ends[path, 1] == target
    return ending == paths


@inner_part
def _remember(mesh: Mesh, node: int) -> None:
    graph, former = mesh.graph, mesh.former
    for at in range(1, former[0] + 1):
        mesh.mark[former[at]] = 0
    former[0] = graph.degree[node]
    for at in range(former[0]):
        former[at + 1] = graph.to[graph.start[node] + at]


@inner_part
def _isolate(graph: Adjacency, node: int) -> None:
    while graph.degree[node]:
        _unlink(graph, node, graph.to[graph.start[node]])


@inner_part
def _link(graph: Adjacency, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        graph.to[graph.start[node] + graph.degree[node]] = other
        graph.degree[node] += 1


@inner_part
def _unlink(graph: Adjacency, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        at = graph.start[node]
        while graph.to[at] != other:
            at += 1
        graph.degree[node] -= 1
        graph.to[at] = graph.to[graph.start[node] + graph.degree[node]]
