"""The compiled steps of `auto`: anneal the nodes' positions for the raster points that they serve.

Most moves are small. Some jump to a point that nobody serves. None may leave more islands of
linked nodes than there are access points.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planner.local_search.disjoint import ABSENT, OPEN, STAMP
from planner.local_search.mesh import (
    Mesh,
    is_vacant,
    mesh_of,
    move,
    nearest_node,
    remove,
    spot_of,
    still_holds,
    undo,
)
from planner.local_search.space import Position, SearchSpace, nudged, served_from, serving
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

_JUMPS = 0.03


class Cover(NamedTuple):
    """Nodes that have yet to be placed are ABSENT from the mesh."""

    stays: BoolArray
    most_islands: int
    mesh: Mesh
    servers: IntArray
    """How many nodes serve each point."""
    points: IntArray
    size: IntArray
    """Node v serves `points[v, : size[v]]`. The last row is for trials."""


def cover_of(
    ground: SearchSpace,
    xy_m: FloatArray,
    place: IntArray,
    links: IntArray,
    *,
    nodes: int,
    stays: BoolArray,
    most_islands: int,
    hop_limit: int | None,
) -> Cover:
    """The given nodes must not form too many islands. The search places the rest of `nodes`.

    With a hop limit, the first `most_islands` nodes are the access points.
    """
    state = np.where(np.arange(nodes) < len(xy_m), OPEN, ABSENT)
    xy_m, place = np.resize(xy_m, (nodes, 2)), np.resize(place, nodes)
    mesh = mesh_of(xy_m, place, state, links, min(most_islands, len(xy_m)), hop_limit)
    points = np.zeros((nodes + 1, ground.most_served + 1), np.int64)
    servers = np.zeros(len(ground.user_m), np.int64)
    return Cover(
        np.append(stays, np.zeros(nodes - len(stays), bool)),
        most_islands,
        mesh,
        servers,
        points,
        np.zeros(nodes + 1, np.int64) - 1,
    )


@inner_kernel
def anneal(ground: Any, cover: Any, heat: float, step_m: float, steps: int, rng: Any) -> None:
    """`heat` is in raster points."""
    mesh, nodes = cover.mesh, len(cover.mesh.place)
    for node in range(nodes):
        if cover.size[node] < 0:
            cover.size[node] = 0
            if mesh.graph.state[node] != ABSENT:
                _gain(ground, cover, node, spot_of(mesh, node))
                _commit(cover, node)
    for _ in range(steps):
        node = int(rng.random() * nodes)
        if cover.stays[node]:
            continue
        if mesh.graph.state[node] == ABSENT or rng.random() < _JUMPS:
            spot = _into_a_gap(ground, cover, rng)
        else:
            spot = nudged(ground, spot_of(mesh, node), step_m * math.exp(-2 * rng.random()), rng)
        least = heat * math.log(1 - rng.random())
        good = is_vacant(mesh, spot) and _gain(ground, cover, node, spot) >= least
        if good and _relink(ground, cover, node, spot):
            _commit(cover, node)


@inner_part
def _into_a_gap(ground: Any, cover: Any, rng: Any) -> Position:
    """A spot that serves an unserved point, or else one beside the node nearest to that point."""
    point = 0
    for _ in range(50):
        point = int(rng.random() * len(cover.servers))
        if not cover.servers[point]:
            break
    x, y = ground.user_m[point, 0], ground.user_m[point, 1]
    beside = spot_of(cover.mesh, nearest_node(cover.mesh, 0, x, y))
    if rng.random() < 0.5:
        return nudged(ground, beside, ground.link_m, rng)
    return serving(ground, beside if rng.random() < 0.5 else (x, y, beside[2]), point, rng)


@inner_part
def _gain(ground: Any, cover: Any, node: int, spot: Position) -> int:
    servers, old, new = cover.servers, cover.points[node], cover.points[-1]
    cover.size[-1] = served_from(ground, spot, new)
    gain = 0
    for at in range(cover.size[node]):
        servers[old[at]] -= 1
        gain -= servers[old[at]] == 0
    for at in range(cover.size[-1]):
        gain += servers[new[at]] == 0
    for at in range(cover.size[node]):
        servers[old[at]] += 1
    return gain


@inner_part
def _commit(cover: Any, node: int) -> None:
    servers, old, new = cover.servers, cover.points[node], cover.points[-1]
    for at in range(cover.size[node]):
        servers[old[at]] -= 1
    cover.size[node] = cover.size[-1]
    for at in range(cover.size[node]):
        old[at] = new[at]
        servers[new[at]] += 1


@inner_part
def _relink(ground: Any, cover: Any, node: int, spot: Position) -> bool:
    mesh = cover.mesh
    origin, is_new = spot_of(mesh, node), mesh.graph.state[node] == ABSENT
    move(ground, mesh, node, spot)
    if (mesh.graph.degree[node] or mesh.hop_limit) and still_holds(mesh, node, 1):
        return True
    if not mesh.hop_limit and _islands(mesh) <= cover.most_islands:
        return True
    undo(mesh, node, origin)
    if is_new:
        remove(mesh, node)
    return False


@inner_part
def _islands(mesh: Any) -> int:
    graph, trail = mesh.graph, mesh.trail
    trail.tally[STAMP] += 1
    stamp, islands = trail.tally[STAMP], 0
    for first in range(len(mesh.place)):
        if graph.state[first] == ABSENT or trail.seen[first] == stamp:
            continue
        islands += 1
        trail.seen[first], trail.queue[0], waiting = stamp, first, 1
        while waiting:
            waiting -= 1
            node = trail.queue[waiting]
            for at in range(graph.start[node], graph.start[node] + graph.degree[node]):
                if trail.seen[graph.to[at]] != stamp:
                    trail.seen[graph.to[at]], trail.queue[waiting] = stamp, graph.to[at]
                    waiting += 1
    return islands
