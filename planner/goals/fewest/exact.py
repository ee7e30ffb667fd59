"""The optimum over few candidates, by an integer program that learns its connectivity rules.

It starts with the users' rules alone. Whenever the answer leaves a relay short of paths, the places
round that relay's side of the cut are made to hold enough relays, and it is solved again. Every
answer on the way is a lower bound.
"""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from planner.goals.fewest.paths import hops_from_bases
from planner.goals.fewest.pool import Pool
from sitemodel.arrays import BoolArray, FloatArray, IntArray

_MOST_PLACES = 64
_MOST_ARCS = 3000
_MOST_ROUNDS = 40
_MOST_NODES = 500


def is_small(pool: Pool) -> bool:
    listed = pool.task.candidates is not None
    return listed and len(pool.places) <= _MOST_PLACES and pool.serves.nnz <= _MOST_ARCS


def prove(pool: Pool, known: int) -> tuple[int, IntArray | None]:
    """A lower bound, and a choice that meets it if that beats `known` relays."""
    places, bound, deadline = len(pool.places), 0, pool.task.deadline
    rules, cuts = _seating(pool), [_cut(pool, i, np.array([i])) for i in range(pool.bases, places)]
    seats = np.zeros(rules.A.shape[1] - places)
    is_relay = np.append(np.arange(places) >= pool.bases, seats)
    lowest = np.append(np.arange(places) < pool.fixed, seats)
    bounds = Bounds(lowest, np.append(pool.usable, seats + 1))
    for _ in range(_MOST_ROUNDS):
        if deadline.expired():
            break
        learnt = LinearConstraint(np.pad(cuts, ((0, 0), (0, len(seats)))), lb=0)
        limits = {"node_limit": _MOST_NODES, "time_limit": deadline.remaining_s}
        result = milp(
            is_relay,
            integrality=is_relay,
            bounds=bounds,
            constraints=[rules, learnt],
            options=limits,
        )
        if not result.success:
            deadline.expired()
            break
        bound, chosen = math.ceil(result.fun - 1e-6), result.x[:places] > 0.5
        if bound >= known:
            break
        if not (broken := _broken(pool, chosen)):
            return bound, np.flatnonzero(chosen)
        cuts += broken
    return bound, None


def _seating(pool: Pool) -> LinearConstraint:
    """Over the places and then the seats: each user has a seat, at a relay that has room."""
    arcs, (places, users) = pool.serves.tocoo(), pool.serves.shape
    cover = sparse.csr_array(pool.serves.T)
    if np.diff(pool.serves.indptr).max() <= pool.load_limit:
        return LinearConstraint(cover, lb=1)
    ones, seat = np.ones(arcs.nnz), np.arange(arcs.nnz)
    of_user = sparse.csr_array((ones, (arcs.col, seat)), (users, arcs.nnz))
    at_place = sparse.csr_array((ones, (arcs.row, seat)), (places, arcs.nnz))
    room = pool.load_limit * sparse.eye_array(places)
    matrix = sparse.block_array([[cover, None], [None, of_user], [room, -at_place]], format="csr")
    return LinearConstraint(matrix, lb=np.append(np.ones(2 * users), np.zeros(places)))


def _broken(pool: Pool, chosen: BoolArray) -> list[FloatArray]:
    cuts = [_cut(pool, relay, side) for relay, side in pool.prover.shortfalls(chosen)]
    if pool.hop_limit is not None:
        hops = hops_from_bases(pool.links[chosen][:, chosen], pool.bases)
        for relay in np.flatnonzero(chosen)[hops > pool.hop_limit]:
            cuts.append(1.0 * ~chosen - (np.arange(len(chosen)) == relay))
    return cuts


def _cut(pool: Pool, relay: int, side: IntArray) -> FloatArray:
    """If the relay is chosen, so are as many places round its side as it needs indirect paths."""
    row = 1.0 * (pool.links[side].sum(axis=0) > 0)
    direct = row[: pool.bases].sum()
    row[: pool.bases] = row[side] = 0
    row[relay] = direct - pool.paths
    return np.asarray(row)
