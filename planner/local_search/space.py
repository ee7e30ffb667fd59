"""Where a node may move, and whom it reaches from there, in a form that compiled code can ask.

Where reach is a plain radius and nodes may stand anywhere, they move freely and distances decide.
Otherwise they hop between listed places, and tables decide. A spot is (x, y, place): the place is
ANYWHERE on open ground, and NOWHERE if the move that was asked for is not allowed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part

ANYWHERE, NOWHERE = -1, -2
Position = tuple[float, float, int]


class SparsePattern(NamedTuple):
    """Row r of a sparse table is `to[start[r] : start[r + 1]]`, in rising order."""

    start: IntArray
    to: IntArray


class SearchSpace(NamedTuple):
    is_open: bool
    service_m: float
    link_m: float
    """On open ground the two radii decide. Otherwise they only set the length of moves."""
    user_m: FloatArray
    most_served: int
    """No spot serves more users."""

    fences_m: FloatArray
    """The edges of the ground where nodes may stand, each as x, y, x, y."""
    walls_m: FloatArray
    """The edges of the obstacles."""
    corner_m: tuple[float, float]
    cell_m: float
    columns: int
    cells: SparsePattern
    """The users in each square cell, row by row from `corner_m`."""

    place_m: FloatArray
    nearby: IntArray
    """Each place's nearest places, nearest first."""
    links: SparsePattern
    serves: SparsePattern
    servers: SparsePattern


@inner_part
def served_from(ground: Any, spot: Position, users: Any) -> int:
    """Fill `users` with those that a node at the spot serves, and count them."""
    x, y, place = spot
    count = 0
    if place >= 0:
        for at in range(ground.serves.start[place], ground.serves.start[place + 1]):
            users[count] = ground.serves.to[at]
            count += 1
        return count
    radius, cell, start = ground.service_m, ground.cell_m, ground.cells.start
    east, north = x - ground.corner_m[0], y - ground.corner_m[1]
    first = min(max(int((east - radius) / cell), 0), ground.columns)
    last = min(max(int((east + radius) / cell) + 1, 0), ground.columns)
    rows = (len(start) - 1) // ground.columns
    for row in range(
        max(int((north - radius) / cell), 0), min(int((north + radius) / cell) + 1, rows)
    ):
        for at in range(start[row * ground.columns + first], start[row * ground.columns + last]):
            user = users[count] = ground.cells.to[at]
            dx, dy = ground.user_m[user, 0] - x, ground.user_m[user, 1] - y
            count += dx * dx + dy * dy <= radius * radius
    return _in_sight(ground, x, y, users, count)


@inner_part
def are_linked(ground: Any, a: Position, b: Position) -> bool:
    if a[2] >= 0:
        low, high = ground.links.start[a[2]], ground.links.start[a[2] + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if ground.links.to[middle] <= b[2] else (low, middle)
        return bool(low < high and ground.links.to[low] == b[2])
    if (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 > ground.link_m**2:
        return False
    for wall in range(len(ground.walls_m)):
        if _crosses(ground.walls_m, wall, a[0], a[1], b[0], b[1]):
            return False
    return True


@inner_part
def nudged(ground: Any, spot: Position, step_m: float, rng: Any) -> Position:
    """A random spot close by."""
    if ground.is_open:
        east, north = 2 * rng.random() - 1, 2 * rng.random() - 1
        return open_spot(ground, spot[0] + step_m * east, spot[1] + step_m * north)
    rank = int(rng.random() ** 2 * ground.nearby.shape[1])
    return listed_spot(ground, ground.nearby[spot[2], rank])


@inner_part
def serving(ground: Any, spot: Position, user: int, rng: Any) -> Position:
    """A spot that should serve the user, about as near to this one as can be."""
    if ground.is_open:
        x, y = ground.user_m[user, 0], ground.user_m[user, 1]
        scatter_m = ground.service_m * rng.random() ** 3
        dx = spot[0] - x + scatter_m * (2 * rng.random() - 1)
        dy = spot[1] - y + scatter_m * (2 * rng.random() - 1)
        share = ground.service_m * (1 - 1e-9 - rng.random() ** 16) / (math.hypot(dx, dy) + 1e-9)
        return open_spot(ground, x + dx * min(share, 1.0), y + dy * min(share, 1.0))
    first, choices = ground.servers.start[user], ground.servers.start[user + 1]
    choices -= first
    best, least = (0.0, 0.0, NOWHERE), np.inf
    for _ in range(min(choices, 1 + int(rng.random() * choices))):
        other = listed_spot(ground, ground.servers.to[first + int(rng.random() * choices)])
        apart = (other[0] - spot[0]) ** 2 + (other[1] - spot[1]) ** 2
        if apart < least:
            best, least = other, apart
    return best


@inner_part
def listed_spot(ground: Any, place: int) -> Position:
    return ground.place_m[place, 0], ground.place_m[place, 1], place


@inner_part
def open_spot(ground: Any, x: float, y: float) -> Position:
    """A point is inside if a ray from it crosses an odd number of fences."""
    inside, fences = False, ground.fences_m
    for at in range(len(fences)):
        if (fences[at, 1] > y) != (fences[at, 3] > y):
            along = (y - fences[at, 1]) / (fences[at, 3] - fences[at, 1])
            inside ^= x < fences[at, 0] + along * (fences[at, 2] - fences[at, 0])
    return x, y, ANYWHERE if inside else NOWHERE


@inner_part
def _in_sight(ground: Any, x: float, y: float, users: Any, count: int) -> int:
    walls, radius = ground.walls_m, ground.service_m
    for wall in range(len(walls)):
        ax, ay = walls[wall, 0] - x, walls[wall, 1] - y
        dx, dy = walls[wall, 2] - walls[wall, 0], walls[wall, 3] - walls[wall, 1]
        along = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (ax + along * dx) ** 2 + (ay + along * dy) ** 2 > radius * radius:
            continue
        kept = 0
        for at in range(count):
            user = users[kept] = users[at]
            kept += not _crosses(walls, wall, x, y, ground.user_m[user, 0], ground.user_m[user, 1])
        count = kept
    return count


@inner_part
def _crosses(walls: Any, wall: int, ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether a path crosses a wall. Ending on it is not crossing; grazing a corner is."""
    px, py, qx, qy = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
    a_side = (qx - px) * (ay - py) - (qy - py) * (ax - px)
    b_side = (qx - px) * (by - py) - (qy - py) * (bx - px)
    p_side = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    q_side = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
    return bool((a_side * b_side < -1e-6) & (p_side * q_side <= 0))
