"""The schedule in whole packets: which relay each user sends through in each period."""

from collections.abc import Sequence

import numpy as np

from planner.goals.lifetime.assignment import Assigner
from planner.goals.lifetime.placement import Placement
from sitemodel.arrays import FloatArray
from sitemodel.plan import Turn


def whole_packets(placement: Placement, assigner: Assigner) -> tuple[FloatArray, int]:
    """The whole packets that each user sends through each relay, and the periods that they last."""
    buffer = np.floor(placement.onward.buffer)
    periods = int(buffer.sum() // len(placement.delivery))
    if not periods:
        return np.zeros(placement.delivery.shape), 0
    sent = assigner(placement.delivery, placement.distance_m, buffer, float(periods))
    return np.floor(sent + 1e-6), periods


def turns(
    sent: FloatArray, distance_m: FloatArray, users: Sequence[str], relays: Sequence[str]
) -> tuple[Turn, ...]:
    """A schedule in which each user uses each of its relays in one stretch, the nearest first."""
    result = []
    for user, name in enumerate(users):
        first, used = 1, np.flatnonzero(sent[user])
        for relay in used[np.argsort(distance_m[user, used], kind="stable")].tolist():
            periods = int(sent[user, relay])
            result.append(Turn(user=name, relay=relays[relay], first_period=first, periods=periods))
            first += periods
    return tuple(result)
