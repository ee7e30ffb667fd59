"""Assigns each user's packets to relays, for the goal `lifetime`.

A relay's *buffer* is the packets that its battery can forward. Every user sends one packet a period
until the relays are spent, which takes Σ buffer / users periods. `delivery` is user × relay: the
probability that a packet crosses both hops. Each assigner returns the packets sent, user × relay.

Departures from Guo, Huang, Lou and Liang: they have a binary variable for each user, relay and
period. Periods are interchangeable, so it is a transportation problem. Their cluster baseline gives
relays more than they can send, and is capped here.
"""

from collections.abc import Callable

import numpy as np

from planner.transport import Shipment, ship
from sitemodel.arrays import FloatArray

Assigner = Callable[[FloatArray, FloatArray, FloatArray, float], FloatArray]
"""Maps (delivery, distances, buffers, periods) to the packets each user sends via each relay."""


def transport(
    delivery: FloatArray,
    buffer: FloatArray,
    periods: float,
    initial_price: FloatArray | None = None,
) -> Shipment:
    users, relays = delivery.shape
    user, relay = np.divmod(np.arange(delivery.size), relays)
    supply = np.full(users, periods)
    flow, price = ship(user, relay, -delivery.ravel(), supply, buffer, initial_price)
    return Shipment(flow.reshape(users, relays), price)


def exact(delivery: FloatArray, _: FloatArray, buffer: FloatArray, periods: float) -> FloatArray:
    return transport(delivery, buffer, periods).flow


def nearest(
    _: FloatArray, distance_m: FloatArray, buffer: FloatArray, periods: float
) -> FloatArray:
    """Assign each user's packets to the nearest relay that has energy left."""
    sent, left, users = np.zeros(distance_m.shape), buffer.copy(), np.arange(len(distance_m))
    epsilon = 1e-12 * buffer.sum()
    while periods > epsilon and (alive := left > epsilon).any():
        chosen = np.where(alive, distance_m, np.inf).argmin(axis=1)
        load = np.bincount(chosen, minlength=len(buffer))
        stretch = min(periods, (left[load > 0] / load[load > 0]).min())
        sent[users, chosen] += stretch
        left, periods = left - stretch * load, periods - stretch
    return sent


def cluster(
    _: FloatArray, distance_m: FloatArray, buffer: FloatArray, periods: float
) -> FloatArray:
    """Assign users to fixed, compact clusters, sized by the packets each battery can forward."""
    due = len(distance_m) * buffer / buffer.sum()
    size = np.floor(due)
    size[np.argsort(size - due, kind="stable")[: len(distance_m) - int(size.sum())]] += 1
    member = transport(-(distance_m**2), size, 1.0).flow
    return np.asarray(member * np.minimum(periods, buffer / np.maximum(size, 1)))
