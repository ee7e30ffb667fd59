"""With the count settled, move relays so that clusters become short and even."""

import math
from typing import Any

from planner.goals.fewest.layout import try_move
from planner.goals.fewest.matching import seat
from planner.goals.fewest.moves import any_relay, stirred
from planner.local_search.disjoint import OPEN
from planner.local_search.mesh import spot_of
from planner.local_search.space import served_from
from sitemodel.compiled import inner_kernel, inner_part


@inner_kernel
def polish(ground: Any, layout: Any, steps: int, rng: Any) -> None:
    """Hill climbing on u·t: a share off either counts the same, as in the tie-break."""
    for user in range(len(layout.seats.owner)):
        _prefer_nearest(ground, layout, user)
    cost = _cost(ground, layout)
    for _ in range(steps):
        relay = any_relay(layout, rng)
        origin = spot_of(layout.mesh, relay)
        for spot in (stirred(ground, origin, rng), origin):
            before = spot_of(layout.mesh, relay)
            try_move(ground, layout, relay, spot, 0.0, 1e-9)
            if spot_of(layout.mesh, relay) == before:
                break
            for at in range(served_from(ground, spot, layout.new)):
                _prefer_nearest(ground, layout, layout.new[at])
            after = _cost(ground, layout)
            if after <= cost or spot == origin:
                cost = after
                break


@inner_part
def _prefer_nearest(ground: Any, layout: Any, user: int) -> None:
    seats = layout.seats
    for at in range(seats.server_count[user]):
        relay, owner = seats.servers[user, at], seats.owner[user]
        nearer = _apart_m(ground, layout, relay, user) < _apart_m(ground, layout, owner, user)
        if nearer and seats.load[relay] < seats.limit:
            seat(seats, user, relay)


@inner_part
def _cost(ground: Any, layout: Any) -> float:
    seats, users = layout.seats, len(layout.seats.owner)
    total_m, squares, relays = 0.0, 0.0, 0
    for user in range(users):
        total_m += _apart_m(ground, layout, seats.owner[user], user)
    for relay in range(seats.waiting):
        squares += seats.load[relay] ** 2
        relays += layout.mesh.graph.state[relay] == OPEN
    return total_m * (squares - users**2 / relays + 1)


@inner_part
def _apart_m(ground: Any, layout: Any, relay: int, user: int) -> float:
    east = layout.mesh.x_m[relay] - ground.user_m[user, 0]
    north = layout.mesh.y_m[relay] - ground.user_m[user, 1]
    return math.sqrt(east * east + north * north)
