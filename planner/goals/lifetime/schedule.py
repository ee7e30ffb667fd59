"""Whole packets: who sends through which relay in each period."""

from collections.abc import Sequence

import numpy as np

from planner.goals.lifetime.assignment import Assigner
from planner.goals.lifetime.placement import Placement
from sitemodel.arrays import FloatArray
from sitemodel.plan import Turn


def whole_packets(placement: Placement, assigner: Assigner) -> tuple[FloatArray, int]:
    """User × relay, from buffers that are rounded down, and the periods that these last."""
    buffer = np.floor(placement.onward.buffer)
    periods = int(buffer.sum() // len(placement.delivery))
    if not periods:
        return np.zeros(placement.delivery.shape), 0
    sent = assigner(placement.delivery, placement.distance_m, buffer, float(periods))
    return np.floor(sent + 1e-6), periods


def turns(
    sent: FloatArray, distance_m: FloatArray, users: Sequence[str], relays: Sequence[str]
) -> tuple[Turn, ...]:
    """Each user changes relay as seldom as it can, and uses the nearest first."""
    result = []
    for user, name in enumerate(users):
        first, used = 1, np.flatnonzero(sent[user])
        for relay in used[np.argsort(distance_m[user, used], kind="stable")].tolist():
            periods = int(sent[user, relay])
            result.append(Turn(user=name, relay=relays[relay], first_period=first, periods=periods))
            first += periods
    return tuple(result)
