"""The transportation problem: send each user's supply to relays of limited capacity, at least cost.

It is solved exactly by successive shortest paths, one user at a time, with a dual price on each
full relay. Dijkstra's search runs over the relays alone and stops at the first with room, so most
users cost one pass over their own arcs. A search solves thousands of these problems, too many for a
general LP solver. Whole supplies and capacities give whole flows.
"""

from typing import NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel


class Shipment(NamedTuple):
    flow: FloatArray
    """The amount sent along each arc. A user that does not fit sends less than its supply."""
    price: FloatArray
    """Each relay's dual price: what one more unit of its capacity would save."""


class _Network(NamedTuple):
    """The arcs, indexed by user and by relay; the flow so far; and Dijkstra's tree."""

    user: IntArray
    relay: IntArray
    cost: FloatArray
    row_start: IntArray
    by_relay: IntArray
    column_start: IntArray
    flow: FloatArray
    price: FloatArray
    distance: FloatArray
    added: IntArray
    reduced: IntArray
    """For each relay, the arc that loses flow when Dijkstra's path enters it by `added`, or -1."""
    reached: IntArray


def ship(
    user: IntArray,
    relay: IntArray,
    cost: FloatArray,
    supply: FloatArray,
    capacity: FloatArray,
    initial_price: FloatArray | None = None,
) -> Shipment:
    """Solve the transportation problem over the arcs user[a] → relay[a], sorted by user.

    `initial_price` is a warm start from a similar problem. Use it only if every relay will be full.
    """
    user, relay = user.astype(np.int64), relay.astype(np.int64)
    by_relay = np.argsort(relay, kind="stable")
    row_start = np.searchsorted(user, np.arange(len(supply) + 1))
    column_start = np.searchsorted(relay[by_relay], np.arange(len(capacity) + 1))
    arcs = (user, relay, cost.astype(float), row_start, by_relay, column_start)
    price = np.zeros(len(capacity)) if initial_price is None else initial_price
    shipment = Shipment(np.zeros(len(user)), price - price.min(initial=np.inf))
    distance = np.full(len(capacity), np.inf)
    added, reduced, reached = np.zeros((3, len(capacity)), np.int64)
    net = _Network(*arcs, *shipment, distance, added, reduced, reached)
    _ship(net, supply.astype(float), capacity.astype(float), 1e-13 * float(supply.max(initial=0)))
    return shipment


@kernel
def _ship(net: _Network, supply: FloatArray, room: FloatArray, epsilon: float) -> None:
    for user in range(len(supply)):
        while supply[user] > epsilon:
            end = _cheapest_room(net, room, user, epsilon)
            if end < 0:
                break
            amount = _push(net, end, min(supply[user], room[end]))
            supply[user] -= amount
            room[end] -= amount


@kernel
def _cheapest_room(net: _Network, room: FloatArray, user: int, epsilon: float) -> int:
    """The relay with spare capacity at the end of the user's shortest augmenting path, or -1."""
    price, distance, reached = net.price, net.distance, net.reached
    count, settled, end = _offer(net, user, -1, 0.0, -np.inf, 0), 0, -1
    while settled < count and end < 0:
        nearest = settled
        for at in range(settled + 1, count):
            if distance[reached[at]] < distance[reached[nearest]]:
                nearest = at
        relay = reached[nearest]
        reached[nearest], reached[settled] = reached[settled], relay
        settled += 1
        if room[relay] > epsilon:
            end = relay
            break
        for at in range(net.column_start[relay], net.column_start[relay + 1]):
            arc = net.by_relay[at]
            if net.flow[arc] > epsilon:
                so_far = distance[relay] - net.cost[arc] - price[relay]
                count = _offer(net, net.user[arc], arc, so_far, distance[relay], count)
    farthest = distance[end]
    for at in range(count):
        if at < settled and end >= 0:
            price[reached[at]] += farthest - distance[reached[at]]
        distance[reached[at]] = np.inf
    return end


@kernel
def _offer(net: _Network, user: int, reduced: int, so_far: float, floor: float, count: int) -> int:
    """Relax a user's arcs in Dijkstra's search. `floor` stops rounding from reopening a relay."""
    for arc in range(net.row_start[user], net.row_start[user + 1]):
        relay = net.relay[arc]
        distance = max(so_far + net.cost[arc] + net.price[relay], floor)
        if distance < net.distance[relay]:
            if net.distance[relay] == np.inf:
                net.reached[count] = relay
                count += 1
            net.distance[relay], net.added[relay], net.reduced[relay] = distance, arc, reduced
    return count


@kernel
def _push(net: _Network, end: int, amount: float) -> float:
    relay = end
    while net.reduced[relay] >= 0:
        amount = min(amount, net.flow[net.reduced[relay]])
        relay = net.relay[net.reduced[relay]]
    relay = end
    while net.reduced[relay] >= 0:
        net.flow[net.added[relay]] += amount
        net.flow[net.reduced[relay]] -= amount
        relay = net.relay[net.reduced[relay]]
    net.flow[net.added[relay]] += amount
    return amount
