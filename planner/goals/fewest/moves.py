"""The compiled steps of `auto`: take a relay away, then move the rest until every user fits."""

import math
from typing import Any, NamedTuple

from planner.goals.fewest.layout import sole_weight, try_move
from planner.goals.fewest.matching import nth_user, seat, seat_all
from planner.local_search.disjoint import ABSENT
from planner.local_search.mesh import nearest_node, spot_of
from planner.local_search.space import NOWHERE, Position, listed_spot, nudged, serving
from sitemodel.arrays import BoolArray
from sitemodel.compiled import inner_kernel, inner_part

_REACHING, _NEAR = 0.35, 0.6
"""The shares of moves that reach for a waiting user, and that are made near one."""
_HEAT = 0.1
_BURDENING, _BURDEN = 0.15, 0.2
"""How often a waiting user grows heavier, and by how much."""


class Pulls(NamedTuple):
    focused: bool
    x_m: float
    y_m: float
    """If focused, the point that draws every relay."""
    local: BoolArray
    """Otherwise, the nodes that draw their neighbours."""


@inner_kernel
def refit(ground: Any, layout: Any, pulls: Any, steps: int, rng: Any) -> int:
    """Move relays until no user waits, and return the steps taken. If none does, just shuffle.

    A waiting user grows heavier, until it pays to strand another instead. So the shortfall
    wanders until it finds slack.
    """
    seats = layout.seats
    left = seat_all(seats)
    shuffling = not seats.load[seats.waiting]
    for step in range(steps):
        if not shuffling and not seats.load[seats.waiting]:
            return step
        user = nth_user(seats, seats.waiting, int(rng.random() * seats.load[seats.waiting]))
        relay, spot = _propose(ground, layout, pulls, user, rng)
        slack = 0.0 if shuffling else -_HEAT * math.log(1 - rng.random())
        left = try_move(ground, layout, relay, spot, left, left + slack + 1e-9)
        if user >= 0 and rng.random() < _BURDENING and seats.owner[user] == seats.waiting:
            seats.weight[user] += _BURDEN
            _displace(seats, user, rng)
            left = seat_all(seats)
    return steps


@inner_part
def _propose(ground: Any, layout: Any, pulls: Any, user: int, rng: Any) -> tuple[int, Position]:
    """A neighbour reaches for the waiting user, an idle relay jumps to it, or any relay stirs."""
    draw = rng.random() if user >= 0 else 1.0
    if draw < _NEAR:
        radii = 2 * rng.random() if draw < _REACHING else 4.0
        relay = _relay_near(ground, layout, user, radii, rng)
    else:
        relay = any_relay(layout, rng)
    spot = spot_of(layout.mesh, relay)
    if user < 0 and not ground.is_open and rng.random() < 0.2:
        return relay, listed_spot(ground, int(rng.random() * len(ground.place_m)))
    if draw < _REACHING or (
        user >= 0 and rng.random() < 0.2 and sole_weight(layout.seats, relay) == 0
    ):
        return relay, serving(ground, spot, user, rng)
    spot = stirred(ground, spot, rng)
    return relay, (0.0, 0.0, NOWHERE) if _resists(layout, pulls, relay, spot) else spot


@inner_part
def _resists(layout: Any, pulls: Any, relay: int, spot: Position) -> bool:
    """Relays stir only towards what draws them. Chains go taut, and their slack is put to use."""
    mesh, graph = layout.mesh, layout.mesh.graph
    drawn, x, y = pulls.focused, pulls.x_m, pulls.y_m
    for at in range(graph.start[relay], graph.start[relay] + graph.degree[relay]):
        if not drawn and pulls.local[graph.to[at]]:
            drawn, x, y = True, mesh.x_m[graph.to[at]], mesh.y_m[graph.to[at]]
    now = (mesh.x_m[relay] - x) ** 2 + (mesh.y_m[relay] - y) ** 2
    return bool(drawn and (spot[0] - x) ** 2 + (spot[1] - y) ** 2 > now)


@inner_part
def _displace(seats: Any, user: int, rng: Any) -> None:
    """Where the user's relays are all full, let it take the seat of a lighter one."""
    if seats.server_count[user]:
        relay = seats.servers[user, int(rng.random() * seats.server_count[user])]
        other = nth_user(seats, relay, int(rng.random() * seats.load[relay]))
        if other >= 0 and seats.weight[other] <= seats.weight[user]:
            seat(seats, other, seats.waiting)
            seat(seats, user, relay)


@inner_part
def stirred(ground: Any, spot: Position, rng: Any) -> Position:
    step_m = min(ground.service_m, ground.link_m) * math.exp(-4 * rng.random())
    return nudged(ground, spot, step_m, rng)


@inner_part
def _relay_near(ground: Any, layout: Any, user: int, radii: float, rng: Any) -> int:
    x = ground.user_m[user, 0] + radii * ground.service_m * (2 * rng.random() - 1)
    y = ground.user_m[user, 1] + radii * ground.service_m * (2 * rng.random() - 1)
    return nearest_node(layout.mesh, layout.fixed, x, y)


@inner_part
def any_relay(layout: Any, rng: Any) -> int:
    state = layout.mesh.graph.state
    while True:
        relay: int = layout.fixed + int(rng.random() * (len(state) - layout.fixed))
        if state[relay] != ABSENT:
            return relay
