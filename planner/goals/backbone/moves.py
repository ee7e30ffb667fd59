"""Compiled annealing for the goal `backbone`: move nodes to serve the most points of a raster.

Most moves are small, and some jump to an unserved point. No move may leave more islands (connected
components) than there are access points.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.local_search.disjoint import ABSENT
from planner.local_search.mesh import (
    Mesh,
    count_islands,
    is_vacant,
    keeps_paths,
    move,
    nearest_node,
    remove,
    spot_of,
    undo,
)
from planner.local_search.space import Position, SearchSpace, nudged, served_from, serving
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

_JUMPS = 0.03


class Cover(NamedTuple):
    """The annealing's state: the nodes and the points they serve. Unplaced nodes are ABSENT."""

    stays: BoolArray
    most_islands: int
    mesh: Mesh
    servers: IntArray
    """How many nodes serve each point."""
    points: IntArray
    size: IntArray
    """Node v serves `points[v, : size[v]]`. The last row is scratch space for a trial move."""


@inner_kernel
def anneal(
    space: SearchSpace,
    cover: Cover,
    temperature: float,
    step_m: float,
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Try `steps` random moves under the Metropolis rule. `temperature` is in raster points."""
    mesh, nodes = cover.mesh, len(cover.mesh.place)
    for node in range(nodes):
        if cover.size[node] < 0:
            cover.size[node] = 0
            if mesh.graph.state[node] != ABSENT:
                _gain(space, cover, node, spot_of(mesh, node))
                _commit(cover, node)
    for _ in range(steps):
        node = int(rng.random() * nodes)
        if cover.stays[node]:
            continue
        if mesh.graph.state[node] == ABSENT or rng.random() < _JUMPS:
            spot = _into_a_gap(space, cover, rng)
        else:
            spot = nudged(space, spot_of(mesh, node), step_m * math.exp(-2 * rng.random()), rng)
        least = temperature * math.log(1 - rng.random())
        good = is_vacant(mesh, spot) and _gain(space, cover, node, spot) >= least
        if good and _relink(space, cover, node, spot):
            _commit(cover, node)


@inner_part
def _into_a_gap(space: SearchSpace, cover: Cover, rng: np.random.Generator) -> Position:
    """A random spot that serves an unserved point, or lies beside that point's nearest node."""
    point = 0
    for _ in range(50):
        point = int(rng.random() * len(cover.servers))
        if not cover.servers[point]:
            break
    x, y = space.user_m[point, 0], space.user_m[point, 1]
    beside = spot_of(cover.mesh, nearest_node(cover.mesh, 0, x, y))
    if rng.random() < 0.5:
        return nudged(space, beside, space.link_m, rng)
    return serving(space, beside if rng.random() < 0.5 else (x, y, beside[2]), point, rng)


@inner_part
def _gain(space: SearchSpace, cover: Cover, node: int, spot: Position) -> int:
    servers, old, new = cover.servers, cover.points[node], cover.points[-1]
    cover.size[-1] = served_from(space, spot, new)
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
def _commit(cover: Cover, node: int) -> None:
    servers, old, new = cover.servers, cover.points[node], cover.points[-1]
    for at in range(cover.size[node]):
        servers[old[at]] -= 1
    cover.size[node] = cover.size[-1]
    for at in range(cover.size[node]):
        old[at] = new[at]
        servers[new[at]] += 1


@inner_part
def _relink(space: SearchSpace, cover: Cover, node: int, spot: Position) -> bool:
    mesh = cover.mesh
    origin, is_new = spot_of(mesh, node), mesh.graph.state[node] == ABSENT
    move(space, mesh, node, spot)
    if (mesh.graph.degree[node] or mesh.hop_limit) and keeps_paths(mesh, node, 1):
        return True
    if not mesh.hop_limit and count_islands(mesh) <= cover.most_islands:
        return True
    undo(mesh, node, origin)
    if is_new:
        remove(mesh, node)
    return False
