"""Relays that can be moved and removed one by one. Every change keeps each relay's paths."""

from typing import Any, NamedTuple

import numpy as np

from planner.goals.fewest.matching import Matching, empty_seating, offer, seat_all, withdraw
from planner.goals.fewest.paths import needed_links
from planner.goals.fewest.pool import Pool
from planner.local_search.disjoint import ABSENT, OPEN, SINK
from planner.local_search.mesh import (
    Mesh,
    is_vacant,
    mesh_of,
    move,
    remove,
    spot_of,
    still_holds,
    undo,
)
from planner.local_search.space import ANYWHERE, Position, SearchSpace, served_from
from sitemodel.arrays import IntArray
from sitemodel.compiled import inner_kernel, inner_part
from sitemodel.geometry.paths import Ends

_SPARE_SERVERS = 16


class RelayLayout(NamedTuple):
    """The nodes are the bases, then the relays that must stay, then those that may move."""

    bases: int
    fixed: int
    paths: int
    mesh: Mesh
    seats: Matching
    old: IntArray
    new: IntArray
    """The users of the spots that a relay is leaving and going to."""
    side: IntArray


def layout_of(ground: SearchSpace, pool: Pool, chosen: IntArray) -> RelayLayout:
    """The chosen places must give every relay its paths."""
    nodes, users = len(chosen), len(ground.user_m)
    place = np.full(nodes, ANYWHERE) if ground.is_open else chosen
    state = np.where(np.arange(nodes) < pool.bases, SINK, OPEN)
    links = needed_links(pool.links[chosen][:, chosen], pool.bases, pool.paths, pool.hop_limit)
    mesh = mesh_of(pool.places.xy_m[chosen], place, state, links, pool.bases, pool.hop_limit)
    crowd = int(pool.serves[chosen].sum(axis=0).max())
    seats = empty_seating(users, nodes, pool.load_limit, crowd + _SPARE_SERVERS)
    old, new, side = np.zeros((3, users + 1), np.int64)
    layout = RelayLayout(pool.bases, pool.fixed, pool.paths, mesh, seats, old, new, side)
    _open(ground, layout)
    return layout


def present(layout: RelayLayout) -> IntArray:
    return np.flatnonzero(layout.mesh.graph.state != ABSENT)


def movable(layout: RelayLayout) -> IntArray:
    return present(layout)[layout.fixed :]


def new_relays(layout: RelayLayout, pool: Pool) -> Ends:
    mesh, relays = layout.mesh, movable(layout)
    if (mesh.place[relays] >= 0).all():
        return pool.places.take(mesh.place[relays])
    return pool.task.site.relays_at(np.column_stack([mesh.x_m, mesh.y_m])[relays])


@inner_kernel
def prune(ground: Any, layout: Any, order: Any, most: float, wanted: int) -> int:
    """Remove up to `wanted` relays, in order, while the waiting users weigh no more than `most`."""
    removed = 0
    for relay in order:
        if removed < wanted and _try_remove(ground, layout, relay, most):
            removed += 1
    return removed


@inner_part
def try_move(
    ground: Any, layout: Any, relay: int, spot: Position, left: float, most: float
) -> float:
    """Move a relay if the users then waiting weigh no more than `most`. Returns their weight.

    `left` is what they weigh now.
    """
    mesh, seats, origin = layout.mesh, layout.seats, spot_of(layout.mesh, relay)
    if not is_vacant(mesh, spot):
        return left
    leaving = served_from(ground, origin, layout.old)
    joining = served_from(ground, spot, layout.new)
    leaving, joining = _drop_common(layout, leaving, joining)
    if _at_best(layout, relay, leaving, joining) > most:
        return left
    move(ground, mesh, relay, spot)
    if not still_holds(mesh, relay, layout.paths):
        undo(mesh, relay, origin)
        return left
    left = _exchange(seats, relay, layout.old, leaving, layout.new, joining)
    if left <= most:
        return left
    undo(mesh, relay, origin)
    return _exchange(seats, relay, layout.new, joining, layout.old, leaving)


@inner_part
def _try_remove(ground: Any, layout: Any, relay: int, most: float) -> bool:
    mesh, origin = layout.mesh, spot_of(layout.mesh, relay)
    if mesh.graph.state[relay] == ABSENT or sole_weight(layout.seats, relay) > most:
        return False
    remove(mesh, relay)
    if still_holds(mesh, relay, layout.paths):
        served = served_from(ground, origin, layout.old)
        if _exchange(layout.seats, relay, layout.old, served, layout.old, 0) <= most:
            return True
        _exchange(layout.seats, relay, layout.old, 0, layout.old, served)
    undo(mesh, relay, origin)
    return False


@inner_part
def sole_weight(seats: Any, relay: int) -> float:
    """The weight of the users that no other relay serves."""
    user, weight = seats.first[relay], 0.0
    while user >= 0:
        weight += seats.weight[user] * (seats.server_count[user] == 1)
        user = seats.after[user]
    return weight


@inner_kernel
def _open(ground: Any, layout: Any) -> None:
    for relay in range(layout.bases, len(layout.mesh.place)):
        spot = spot_of(layout.mesh, relay)
        move(ground, layout.mesh, relay, spot)
        for at in range(served_from(ground, spot, layout.new)):
            offer(layout.seats, relay, layout.new[at])
    seat_all(layout.seats)


@inner_part
def _drop_common(layout: Any, olds: int, news: int) -> tuple[int, int]:
    old, new, side = layout.old, layout.new, layout.side
    leaving = joining = 0
    for at in range(olds):
        side[old[at]] = 1
    for at in range(news):
        user = new[joining] = new[at]
        joining += side[user] == 0
        side[user] = 0
    for at in range(olds):
        user = old[leaving] = old[at]
        leaving += side[user]
        side[user] = 0
    return leaving, joining


@inner_part
def _at_best(layout: Any, relay: int, leaving: int, joining: int) -> float:
    """The weight of the users that nobody would serve, were there no load limit."""
    seats, weight = layout.seats, 0.0
    user = seats.first[seats.waiting]
    while user >= 0:
        weight += seats.weight[user] * (seats.server_count[user] == 0)
        user = seats.after[user]
    for at in range(leaving):
        weight += seats.weight[layout.old[at]] * (seats.server_count[layout.old[at]] == 1)
    for at in range(joining):
        weight -= seats.weight[layout.new[at]] * (seats.server_count[layout.new[at]] == 0)
    return weight


@inner_part
def _exchange(seats: Any, relay: int, old: Any, leaving: int, new: Any, joining: int) -> float:
    for at in range(joining):
        offer(seats, relay, new[at])
    for at in range(leaving):
        withdraw(seats, relay, old[at])
    return seat_all(seats)
