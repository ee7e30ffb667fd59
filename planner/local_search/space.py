"""The search space of the compiled searches: where a node may move, and whom it reaches there.

If range is a plain radius and nodes may stand anywhere, the space is continuous and distances
decide. Otherwise it is a list of places, and tables decide. A spot is (x, y, place): place is an
index in that list, ANYWHERE in a continuous space, or NOWHERE if the spot is not allowed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from planner.graph import SparseRows
from planner.ranges import Radii
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix
from sitemodel.compiled import inner_part
from sitemodel.geometry.area import Area

ANYWHERE, NOWHERE = -1, -2
Position = tuple[float, float, int]
_NO_ROWS = SparseRows(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))


_NEARBY = 16


class SearchSpace(NamedTuple):
    """Where nodes may stand and what they reach: continuous ground, or else listed places."""

    is_continuous: bool
    service_m: float
    link_m: float
    """On continuous ground the two radii decide reach. Otherwise they only scale the moves."""
    user_m: FloatArray
    most_served: int
    """An upper bound on the users that one position serves."""
    fences_m: FloatArray = np.zeros((0, 4))
    """The edges of the ground where nodes may stand, each as x, y, x, y."""
    walls_m: FloatArray = np.zeros((0, 4))
    """The edges of the obstacles, each as x, y, x, y."""
    corner_m: tuple[float, float] = (0.0, 0.0)
    cell_m: float = 1.0
    columns: int = 1
    cells: SparseRows = _NO_ROWS
    """A spatial index: the users in each square cell, row by row from `corner_m`."""
    place_m: FloatArray = np.zeros((0, 2))
    nearby: IntArray = np.zeros((0, 0), np.int64)
    """Each place's nearest places, nearest first."""
    links: SparseRows = _NO_ROWS
    serves: SparseRows = _NO_ROWS
    servers: SparseRows = _NO_ROWS


def continuous_space(
    area: Area, user_m: FloatArray, service_m: float, link_m: float
) -> SearchSpace:
    corner_m, extent_m = user_m.min(axis=0), np.ptp(user_m, axis=0)
    # About two users to a cell, but never so fine that a disk spans many rows.
    cell_m = float(max(service_m / 6, extent_m.max() * (2 / len(user_m)) ** 0.5))
    column, row = ((user_m - corner_m) // cell_m).astype(np.int64).T
    columns = int(column.max()) + 1
    cell = row * columns + column
    order = np.argsort(cell, kind="stable")
    start = np.searchsorted(cell[order], np.arange((row.max() + 1) * columns + 1))
    solid = shapely.union_all([shapely.Polygon(ring) for ring in area.obstacles])
    return SearchSpace(
        is_continuous=True,
        service_m=float(service_m),
        link_m=float(link_m),
        user_m=np.array(user_m, float, order="C"),
        most_served=min(len(user_m), int(np.diff(start).max() * (2 * service_m / cell_m + 2) ** 2)),
        fences_m=edges_of(area.allowed),
        walls_m=edges_of(solid),
        corner_m=(float(corner_m[0]), float(corner_m[1])),
        cell_m=cell_m,
        columns=columns,
        cells=SparseRows(start, order, np.ones(len(order))),
    )


def discrete_space(
    place_m: FloatArray, user_m: FloatArray, links: SparseMatrix, serves: SparseMatrix, radii: Radii
) -> SearchSpace:
    """A space of listed places. `links` is place × place, and `serves` is place × user."""
    ranks = np.arange(min(2, len(place_m)), min(_NEARBY, len(place_m)) + 1)
    return SearchSpace(
        is_continuous=False,
        service_m=float(radii.service_m),
        link_m=float(radii.link_m),
        user_m=np.array(user_m, float, order="C"),
        most_served=int(np.diff(serves.indptr).max()),
        place_m=np.array(place_m, float, order="C"),
        nearby=np.ascontiguousarray(cKDTree(place_m).query(place_m, ranks)[1], np.int64),
        links=SparseRows.of(links.sorted_indices()),
        serves=SparseRows.of(serves.sorted_indices()),
        servers=SparseRows.of(serves.T.tocsr()),
    )


def edges_of(polygons: Any) -> FloatArray:
    """Each edge of a shapely geometry's rings, holes included, as x, y, x, y."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    edges = np.vstack([np.zeros((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in corners)])
    return np.ascontiguousarray(edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)])


@inner_part
def served_from(space: SearchSpace, spot: Position, users: IntArray) -> int:
    """Write into `users` the users that a node at the spot serves, and return their number."""
    x, y, place = spot
    count = 0
    if place >= 0:
        for at in range(space.serves.start[place], space.serves.start[place + 1]):
            users[count] = space.serves.to[at]
            count += 1
        return count
    radius, cell, start = space.service_m, space.cell_m, space.cells.start
    east, north = x - space.corner_m[0], y - space.corner_m[1]
    first = min(max(int((east - radius) / cell), 0), space.columns)
    last = min(max(int((east + radius) / cell) + 1, 0), space.columns)
    rows = (len(start) - 1) // space.columns
    for row in range(
        max(int((north - radius) / cell), 0), min(int((north + radius) / cell) + 1, rows)
    ):
        for at in range(start[row * space.columns + first], start[row * space.columns + last]):
            user = users[count] = space.cells.to[at]
            dx, dy = space.user_m[user, 0] - x, space.user_m[user, 1] - y
            count += dx * dx + dy * dy <= radius * radius
    return _in_sight(space, x, y, users, count)


@inner_part
def are_linked(space: SearchSpace, a: Position, b: Position) -> bool:
    if a[2] >= 0:
        low, high = space.links.start[a[2]], space.links.start[a[2] + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if space.links.to[middle] <= b[2] else (low, middle)
        return bool(low < high and space.links.to[low] == b[2])
    if (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 > space.link_m**2:
        return False
    for wall in range(len(space.walls_m)):
        if _crosses(space.walls_m, wall, a[0], a[1], b[0], b[1]):
            return False
    return True


@inner_part
def nudged(space: SearchSpace, spot: Position, step_m: float, rng: np.random.Generator) -> Position:
    """A random spot near `spot`: within `step_m` on each axis, or else a nearby listed place."""
    if space.is_continuous:
        east, north = 2 * rng.random() - 1, 2 * rng.random() - 1
        return open_spot(space, spot[0] + step_m * east, spot[1] + step_m * north)
    rank = int(rng.random() ** 2 * space.nearby.shape[1])
    return listed_spot(space, space.nearby[spot[2], rank])


@inner_part
def serving(space: SearchSpace, spot: Position, user: int, rng: np.random.Generator) -> Position:
    """A random spot in range of the user, biased to be as near to `spot` as it can."""
    if space.is_continuous:
        x, y = space.user_m[user, 0], space.user_m[user, 1]
        scatter_m = space.service_m * rng.random() ** 3
        dx = spot[0] - x + scatter_m * (2 * rng.random() - 1)
        dy = spot[1] - y + scatter_m * (2 * rng.random() - 1)
        share = space.service_m * (1 - 1e-9 - rng.random() ** 16) / (math.hypot(dx, dy) + 1e-9)
        return open_spot(space, x + dx * min(share, 1.0), y + dy * min(share, 1.0))
    first, choices = space.servers.start[user], space.servers.start[user + 1]
    choices -= first
    best, least = (0.0, 0.0, NOWHERE), np.inf
    for _ in range(min(choices, 1 + int(rng.random() * choices))):
        other = listed_spot(space, space.servers.to[first + int(rng.random() * choices)])
        apart = (other[0] - spot[0]) ** 2 + (other[1] - spot[1]) ** 2
        if apart < least:
            best, least = other, apart
    return best


@inner_part
def listed_spot(space: SearchSpace, place: int) -> Position:
    return space.place_m[place, 0], space.place_m[place, 1], place


@inner_part
def open_spot(space: SearchSpace, x: float, y: float) -> Position:
    """The spot at (x, y), marked NOWHERE if it is off the allowed ground (by ray casting)."""
    inside, fences = False, space.fences_m
    for at in range(len(fences)):
        if (fences[at, 1] > y) != (fences[at, 3] > y):
            along = (y - fences[at, 1]) / (fences[at, 3] - fences[at, 1])
            inside ^= x < fences[at, 0] + along * (fences[at, 2] - fences[at, 0])
    return x, y, ANYWHERE if inside else NOWHERE


@inner_part
def _in_sight(space: SearchSpace, x: float, y: float, users: IntArray, count: int) -> int:
    walls, radius = space.walls_m, space.service_m
    for wall in range(len(walls)):
        ax, ay = walls[wall, 0] - x, walls[wall, 1] - y
        dx, dy = walls[wall, 2] - walls[wall, 0], walls[wall, 3] - walls[wall, 1]
        along = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (ax + along * dx) ** 2 + (ay + along * dy) ** 2 > radius * radius:
            continue
        kept = 0
        for at in range(count):
            user = users[kept] = users[at]
            kept += not _crosses(walls, wall, x, y, space.user_m[user, 0], space.user_m[user, 1])
        count = kept
    return count


@inner_part
def _crosses(walls: FloatArray, wall: int, ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether the segment a–b crosses a wall. Grazing a corner counts; ending on it does not."""
    px, py, qx, qy = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
    a_side = (qx - px) * (ay - py) - (qy - py) * (ax - px)
    b_side = (qx - px) * (by - py) - (qy - py) * (bx - px)
    p_side = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    q_side = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
    return bool((a_side * b_side < -1e-6) & (p_side * q_side <= 0))
