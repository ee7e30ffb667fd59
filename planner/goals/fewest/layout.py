"""A layout of relays that can be moved or removed singly, while each keeps its disjoint paths."""

from typing import NamedTuple

import numpy as np

from planner.goals.fewest.matching import Matching, add_edge, empty_matching, maximise, remove_edge
from planner.goals.fewest.pool import Pool
from planner.local_search.disjoint import ABSENT, OPEN, SINK, needed_links
from planner.local_search.mesh import (
    Mesh,
    antennas_of,
    is_vacant,
    keeps_paths,
    mesh_of,
    move,
    remove,
    spot_of,
    undo,
)
from planner.local_search.space import ANYWHERE, Position, SearchSpace, served_from
from sitemodel.arrays import IntArray
from sitemodel.compiled import inner_kernel, inner_part
from sitemodel.geometry.paths import Ends

_SPARE_SERVERS = 16


class RelayLayout(NamedTuple):
    """The local search's state. Nodes are the bases, the existing relays, then the movable ones."""

    bases: int
    fixed: int
    paths: int
    mesh: Mesh
    matching: Matching
    old: IntArray
    new: IntArray
    """Scratch arrays: the users in range of a relay before a move (`old`) and after it (`new`)."""
    side: IntArray


def layout_of(space: SearchSpace, pool: Pool, chosen: IntArray) -> RelayLayout:
    """A layout with nodes at the chosen places, which must already give every relay its paths."""
    nodes, users = len(chosen), len(space.user_m)
    place = np.full(nodes, ANYWHERE) if space.is_continuous else chosen
    state = np.where(np.arange(nodes) < pool.bases, SINK, OPEN)
    links = needed_links(pool.links[chosen][:, chosen], pool.bases, pool.paths, pool.hop_limit)
    mesh = mesh_of(pool.places.xy_m[chosen], place, state, links, pool.bases, pool.hop_limit)
    crowd = int(pool.serves[chosen].sum(axis=0).max())
    matching = empty_matching(users, nodes, pool.load_limit, crowd + _SPARE_SERVERS)
    old, new, side = np.zeros((3, users + 1), np.int64)
    layout = RelayLayout(pool.bases, pool.fixed, pool.paths, mesh, matching, old, new, side)
    _initialise(space, layout)
    return layout


def present(layout: RelayLayout) -> IntArray:
    return np.flatnonzero(layout.mesh.graph.state != ABSENT)


def movable(layout: RelayLayout) -> IntArray:
    return present(layout)[layout.fixed :]


def new_relays(layout: RelayLayout, pool: Pool) -> Ends:
    return antennas_of(layout.mesh, movable(layout), pool.places, pool.task.site)


@inner_kernel
def prune(
    space: SearchSpace, layout: RelayLayout, order: IntArray, most: float, wanted: int
) -> int:
    """Remove up to `wanted` relays, in `order`, while unmatched users weigh at most `most`."""
    removed = 0
    for relay in order:
        if removed < wanted and _try_remove(space, layout, relay, most):
            removed += 1
    return removed


@inner_part
def try_move(
    space: SearchSpace, layout: RelayLayout, relay: int, spot: Position, left: float, most: float
) -> float:
    """Move a relay, unless that breaks a path or the unmatched users would weigh over `most`.

    `left` is the unmatched users' weight before the move. Returns their weight after it.
    """
    mesh, matching, origin = layout.mesh, layout.matching, spot_of(layout.mesh, relay)
    if not is_vacant(mesh, spot):
        return left
    leaving = served_from(space, origin, layout.old)
    joining = served_from(space, spot, layout.new)
    leaving, joining = _drop_common(layout, leaving, joining)
    if _uncovered_weight(layout, relay, leaving, joining) > most:
        return left
    move(space, mesh, relay, spot)
    if not keeps_paths(mesh, relay, layout.paths):
        undo(mesh, relay, origin)
        return left
    left = _exchange(matching, relay, layout.old, leaving, layout.new, joining)
    if left <= most:
        return left
    undo(mesh, relay, origin)
    return _exchange(matching, relay, layout.new, joining, layout.old, leaving)


@inner_part
def _try_remove(space: SearchSpace, layout: RelayLayout, relay: int, most: float) -> bool:
    mesh, origin = layout.mesh, spot_of(layout.mesh, relay)
    if mesh.graph.state[relay] == ABSENT or sole_weight(layout.matching, relay) > most:
        return False
    remove(mesh, relay)
    if keeps_paths(mesh, relay, layout.paths):
        served = served_from(space, origin, layout.old)
        if _exchange(layout.matching, relay, layout.old, served, layout.old, 0) <= most:
            return True
        _exchange(layout.matching, relay, layout.old, 0, layout.old, served)
    undo(mesh, relay, origin)
    return False


@inner_part
def sole_weight(matching: Matching, relay: int) -> float:
    """The total weight of the relay's users that no other relay can serve."""
    user, weight = matching.first[relay], 0.0
    while user >= 0:
        weight += matching.weight[user] * (matching.server_count[user] == 1)
        user = matching.after[user]
    return weight


@inner_kernel
def _initialise(space: SearchSpace, layout: RelayLayout) -> None:
    for relay in range(layout.bases, len(layout.mesh.place)):
        spot = spot_of(layout.mesh, relay)
        move(space, layout.mesh, relay, spot)
        for at in range(served_from(space, spot, layout.new)):
            add_edge(layout.matching, relay, layout.new[at])
    maximise(layout.matching)


@inner_part
def _drop_common(layout: RelayLayout, olds: int, news: int) -> tuple[int, int]:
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
def _uncovered_weight(layout: RelayLayout, relay: int, leaving: int, joining: int) -> float:
    """The weight of the users in range of no relay after a move: a lower bound on the unmatched."""
    matching, weight = layout.matching, 0.0
    user = matching.first[matching.unmatched]
    while user >= 0:
        weight += matching.weight[user] * (matching.server_count[user] == 0)
        user = matching.after[user]
    for at in range(leaving):
        weight += matching.weight[layout.old[at]] * (matching.server_count[layout.old[at]] == 1)
    for at in range(joining):
        weight -= matching.weight[layout.new[at]] * (matching.server_count[layout.new[at]] == 0)
    return weight


@inner_part
def _exchange(
    matching: Matching, relay: int, old: IntArray, leaving: int, new: IntArray, joining: int
) -> float:
    for at in range(joining):
        add_edge(matching, relay, new[at])
    for at in range(leaving):
        remove_edge(matching, relay, old[at])
    return maximise(matching)
