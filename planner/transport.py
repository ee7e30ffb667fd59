"""The transportation problem: send each user's supply to relays of limited capacity, at least cost.

Successive shortest paths, one user at a time, with a price on each full relay. Dijkstra runs over
the relays alone and stops at the first with room, so most users cost one pass over their own row.
A search solves thousands of these, too many for a general LP solver.
Whole supplies and capacities give whole flows.
"""

from typing import Any, NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel


class Shipment(NamedTuple):
    flow: FloatArray
    """Along each arc. A user that cannot be placed in full sends less than its supply."""
    price: FloatArray
    """What one more unit of each relay's capacity would save."""


class _Arcs(NamedTuple):
    user: IntArray
    relay: IntArray
    cost: FloatArray
    row_start: IntArray
    by_relay: IntArray
    column_start: IntArray


class _Tree(NamedTuple):
    """Each relay was reached by adding to one arc and, unless it is the first, easing another."""

    distance: FloatArray
    added: IntArray
    eased: IntArray
    reached: IntArray


def ship(
    user: IntArray,
    relay: IntArray,
    cost: FloatArray,
    supply: FloatArray,
    capacity: FloatArray,
    likely_price: FloatArray | None = None,
) -> Shipment:
    """The arcs run from user[a] to relay[a], and are sorted by user.

    The prices of a similar problem save most of the work, but suit only one that fills every relay.
    """
    user, relay = user.astype(np.int64), relay.astype(np.int64)
    by_relay = np.argsort(relay, kind="stable")
    row_start = np.searchsorted(user, np.arange(len(supply) + 1))
    column_start = np.searchsorted(relay[by_relay], np.arange(len(capacity) + 1))
    arcs = _Arcs(user, relay, cost.astype(float), row_start, by_relay, column_start)
    tree = _Tree(np.full(len(capacity), np.inf), *np.zeros((3, len(capacity)), np.int64))
    price = np.zeros(len(capacity)) if likely_price is None else likely_price - likely_price.min()
    shipment = Shipment(np.zeros(len(user)), price)
    dust = 1e-13 * float(supply.max(initial=0))
    _ship(arcs, tree, shipment, supply.astype(float), capacity.astype(float), dust)
    return shipment


@kernel
def _ship(arcs: Any, tree: Any, shipment: Any, supply: Any, room: Any, dust: float) -> None:
    for user in range(len(supply)):
        while supply[user] > dust:
            end = _cheapest_room(arcs, tree, shipment, room, user, dust)
            if end < 0:
                break
            amount = _push(arcs, tree, shipment.flow, end, min(supply[user], room[end]))
            supply[user] -= amount
            room[end] -= amount


@kernel
def _cheapest_room(arcs: Any, tree: Any, shipment: Any, room: Any, user: int, dust: float) -> int:
    """The relay with room at the end of the cheapest chain of displacements, or -1."""
    price, distance, reached = shipment.price, tree.distance, tree.reached
    count, settled, end = _offer(arcs, tree, price, user, -1, 0.0, -np.inf, 0), 0, -1
    while settled < count and end < 0:
        nearest = settled
        for at in range(settled + 1, count):
            if distance[reached[at]] < distance[reached[nearest]]:
                nearest = at
        relay = reached[nearest]
        reached[nearest], reached[settled] = reached[settled], relay
        settled += 1
        if room[relay] > dust:
            end = relay
            break
        for at in range(arcs.column_start[relay], arcs.column_start[relay + 1]):
            arc = arcs.by_relay[at]
            if shipment.flow[arc] > dust:
                so_far = distance[relay] - arcs.cost[arc] - price[relay]
                count = _offer(
                    arcs, tree, price, arcs.user[arc], arc, so_far, distance[relay], count
                )
    farthest = distance[end]
    for at in range(count):
        if at < settled and end >= 0:
            price[reached[at]] += farthest - distance[reached[at]]
        distance[reached[at]] = np.inf
    return end


@kernel
def _offer(
    arcs: Any, tree: Any, price: Any, user: int, eased: int, so_far: float, floor: float, count: int
) -> int:
    """Relax a user's arcs. Nothing falls below `floor`, so rounding cannot reopen a relay."""
    for arc in range(arcs.row_start[user], arcs.row_start[user + 1]):
        relay = arcs.relay[arc]
        distance = max(so_far + arcs.cost[arc] + price[relay], floor)
        if distance < tree.distance[relay]:
            if tree.distance[relay] == np.inf:
                tree.reached[count] = relay
                count += 1
            tree.distance[relay], tree.added[relay], tree.eased[relay] = distance, arc, eased
    return count


@kernel
def _push(arcs: Any, tree: Any, flow: Any, end: int, amount: float) -> float:
    relay = end
    while tree.eased[relay] >= 0:
        amount = min(amount, flow[tree.eased[relay]])
        relay = arcs.relay[tree.eased[relay]]
    relay = end
    while tree.eased[relay] >= 0:
        flow[tree.added[relay]] += amount
        flow[tree.eased[relay]] -= amount
        relay = arcs.relay[tree.eased[relay]]
    flow[tree.added[relay]] += amount
    return amount
