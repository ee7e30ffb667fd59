"""The compiled moves of `auto` for `fewest`: rematch users after a removal, and even out loads."""

import math
from typing import NamedTuple

import numpy as np

from planner.goals.fewest.layout import RelayLayout, sole_weight, try_move
from planner.goals.fewest.matching import Matching, match, maximise, nth_user
from planner.local_search.disjoint import ABSENT, OPEN
from planner.local_search.mesh import nearest_node, spot_of
from planner.local_search.space import (
    NOWHERE,
    Position,
    SearchSpace,
    listed_spot,
    nudged,
    served_from,
    serving,
)
from sitemodel.arrays import BoolArray
from sitemodel.compiled import inner_kernel, inner_part

_REACHING, _NEAR = 0.35, 0.6
"""Cumulative shares of moves: into range of an unmatched user, then of any relay near that user."""
_TEMPERATURE = 0.1
_REWEIGHT_CHANCE, _WEIGHT_STEP = 0.15, 0.2
"""The chance, per step, that an unmatched user's weight is raised, and the amount added."""


class Attractors(NamedTuple):
    """Points that a relay's random step may not move away from, so chains straighten and shrink."""

    is_global: bool
    x_m: float
    y_m: float
    """With `x_m`, the one point that attracts every relay if `is_global`."""
    local: BoolArray
    """Which nodes attract their own neighbours, unless `is_global`."""


@inner_kernel
def move_until_matched(
    space: SearchSpace,
    layout: RelayLayout,
    attractors: Attractors,
    steps: int,
    rng: np.random.Generator,
) -> int:
    """Move relays until every user is matched, and return the steps taken.

    An unmatched user's weight rises until it pays to unmatch another instead (the breakout method).
    If all users are matched at the start, it makes `steps` random moves that keep them so.
    """
    matching = layout.matching
    left = maximise(matching)
    shuffling = not matching.load[matching.unmatched]
    for step in range(steps):
        if not shuffling and not matching.load[matching.unmatched]:
            return step
        rank = int(rng.random() * matching.load[matching.unmatched])
        user = nth_user(matching, matching.unmatched, rank)
        relay, spot = _propose(space, layout, attractors, user, rng)
        slack = 0.0 if shuffling else -_TEMPERATURE * math.log(1 - rng.random())
        left = try_move(space, layout, relay, spot, left, left + slack + 1e-9)
        if (
            user >= 0
            and rng.random() < _REWEIGHT_CHANCE
            and matching.owner[user] == matching.unmatched
        ):
            matching.weight[user] += _WEIGHT_STEP
            _displace(matching, user, rng)
            left = maximise(matching)
    return steps


@inner_part
def _propose(
    space: SearchSpace,
    layout: RelayLayout,
    attractors: Attractors,
    user: int,
    rng: np.random.Generator,
) -> tuple[int, Position]:
    """Propose a relay and its new spot: in range of the unmatched `user`, or a random step away."""
    draw = rng.random() if user >= 0 else 1.0
    if draw < _NEAR:
        radii = 2 * rng.random() if draw < _REACHING else 4.0
        relay = _relay_near(space, layout, user, radii, rng)
    else:
        relay = any_relay(layout, rng)
    spot = spot_of(layout.mesh, relay)
    if user < 0 and not space.is_continuous and rng.random() < 0.2:
        return relay, listed_spot(space, int(rng.random() * len(space.place_m)))
    if draw < _REACHING or (
        user >= 0 and rng.random() < 0.2 and sole_weight(layout.matching, relay) == 0
    ):
        return relay, serving(space, spot, user, rng)
    spot = perturbed(space, spot, rng)
    return relay, (0.0, 0.0, NOWHERE) if _moves_away(layout, attractors, relay, spot) else spot


@inner_part
def _moves_away(layout: RelayLayout, attractors: Attractors, relay: int, spot: Position) -> bool:
    """Whether moving to `spot` would take the relay farther from its attractor, if it has one."""
    mesh, graph = layout.mesh, layout.mesh.graph
    attracted, x, y = attractors.is_global, attractors.x_m, attractors.y_m
    for at in range(graph.start[relay], graph.start[relay] + graph.degree[relay]):
        if not attracted and attractors.local[graph.to[at]]:
            attracted, x, y = True, mesh.x_m[graph.to[at]], mesh.y_m[graph.to[at]]
    now = (mesh.x_m[relay] - x) ** 2 + (mesh.y_m[relay] - y) ** 2
    return bool(attracted and (spot[0] - x) ** 2 + (spot[1] - y) ** 2 > now)


@inner_part
def _displace(matching: Matching, user: int, rng: np.random.Generator) -> None:
    """Match the user to one of its full relays, in place of a random user of no greater weight."""
    if matching.server_count[user]:
        relay = matching.servers[user, int(rng.random() * matching.server_count[user])]
        other = nth_user(matching, relay, int(rng.random() * matching.load[relay]))
        if other >= 0 and matching.weight[other] <= matching.weight[user]:
            match(matching, other, matching.unmatched)
            match(matching, user, relay)


@inner_part
def perturbed(space: SearchSpace, spot: Position, rng: np.random.Generator) -> Position:
    step_m = min(space.service_m, space.link_m) * math.exp(-4 * rng.random())
    return nudged(space, spot, step_m, rng)


@inner_part
def _relay_near(
    space: SearchSpace, layout: RelayLayout, user: int, radii: float, rng: np.random.Generator
) -> int:
    x = space.user_m[user, 0] + radii * space.service_m * (2 * rng.random() - 1)
    y = space.user_m[user, 1] + radii * space.service_m * (2 * rng.random() - 1)
    return nearest_node(layout.mesh, layout.fixed, x, y)


@inner_part
def any_relay(layout: RelayLayout, rng: np.random.Generator) -> int:
    state = layout.mesh.graph.state
    while True:
        relay: int = layout.fixed + int(rng.random() * (len(state) - layout.fixed))
        if state[relay] != ABSENT:
            return relay


@inner_kernel
def polish(space: SearchSpace, layout: RelayLayout, steps: int, rng: np.random.Generator) -> None:
    """Move relays by hill climbing, to lower the users' total distance × the loads' variance."""
    for user in range(len(layout.matching.owner)):
        _prefer_nearest(space, layout, user)
    cost = _cost(space, layout)
    for _ in range(steps):
        relay = any_relay(layout, rng)
        origin = spot_of(layout.mesh, relay)
        for spot in (perturbed(space, origin, rng), origin):
            before = spot_of(layout.mesh, relay)
            try_move(space, layout, relay, spot, 0.0, 1e-9)
            if spot_of(layout.mesh, relay) == before:
                break
            for at in range(served_from(space, spot, layout.new)):
                _prefer_nearest(space, layout, layout.new[at])
            after = _cost(space, layout)
            if after <= cost or spot == origin:
                cost = after
                break


@inner_part
def _prefer_nearest(space: SearchSpace, layout: RelayLayout, user: int) -> None:
    matching = layout.matching
    for at in range(matching.server_count[user]):
        relay, owner = matching.servers[user, at], matching.owner[user]
        nearer = _apart_m(space, layout, relay, user) < _apart_m(space, layout, owner, user)
        if nearer and matching.load[relay] < matching.limit:
            match(matching, user, relay)


@inner_part
def _cost(space: SearchSpace, layout: RelayLayout) -> float:
    matching, users = layout.matching, len(layout.matching.owner)
    total_m, squares, relays = 0.0, 0.0, 0
    for user in range(users):
        total_m += _apart_m(space, layout, matching.owner[user], user)
    for relay in range(matching.unmatched):
        squares += matching.load[relay] ** 2
        relays += layout.mesh.graph.state[relay] == OPEN
    return total_m * (squares - users**2 / relays + 1)


@inner_part
def _apart_m(space: SearchSpace, layout: RelayLayout, relay: int, user: int) -> float:
    east = layout.mesh.x_m[relay] - space.user_m[user, 0]
    north = layout.mesh.y_m[relay] - space.user_m[user, 1]
    return math.sqrt(east * east + north * north)
