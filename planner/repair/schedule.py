"""A lifetime plan's schedule, dealt again over the links that can be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np

from planner.goals.lifetime import assignment, formula
from planner.goals.lifetime.channel import hop_model_of, watts
from planner.goals.lifetime.placement import Placement
from planner.goals.lifetime.schedule import turns
from planner.nodes import ends_of
from planner.repair.problem import Draft, RepairProblem
from sitemodel.arrays import FloatArray
from sitemodel.plan import Node

_LEAST_CHANCE = 0.97
_UNTRIED = 0.95
"""What a new link counts for beside one in use, so that few are taken up."""


def rescheduled(situation: RepairProblem, draft: Draft) -> tuple[Draft, dict[str, Any]]:
    """The draft with every link that the schedule uses, and the plan's fields that tell of it."""
    task, nodes = situation.task, draft.nodes
    relays = [node for node in nodes.values() if node.role == "relay"]
    if not relays:
        return draft, {}
    placement = Placement(
        hop_model_of(task, ends_of(situation.plan.with_role("base"))), ends_of(relays)
    )
    buffer, users = np.floor(_buffer(placement, relays)), task.users.ids.tolist()
    periods = int(buffer.sum() // len(users))
    trust = np.array([_trust(situation, draft, user, relays) for user in users])
    worth = np.maximum(placement.delivery, 1e-3) * trust
    sent = assignment.exact(worth, placement.distance_m, buffer, float(periods or 1))
    sent = np.floor(sent + 1e-6) * (trust > 0) * bool(periods)
    schedule = turns(sent, placement.distance_m, users, [relay.id for relay in relays])
    pairs = [(turn.user, turn.relay) for turn in schedule if turn.user in nodes]
    forecasts = situation.outlook.of_all([(nodes[a], nodes[b]) for a, b in pairs])
    links = {**draft.links, **dict(zip(pairs, forecasts, strict=True))}
    packets = float((sent * placement.delivery).sum())
    fields = {"schedule": schedule, "periods": periods, "scheduled_packets": packets}
    return replace(draft, links=links), fields


def _buffer(placement: Placement, relays: list[Node]) -> FloatArray:
    """At the powers that the relays have, which may no longer be the best for their batteries."""
    best = zip(relays, placement.onward.power_w.tolist(), strict=True)
    powers_w = [w if relay.tx_power_dbm is None else watts(relay.tx_power_dbm) for relay, w in best]
    return formula.buffer(placement.channel.radio, np.array(powers_w))


def _trust(situation: RepairProblem, draft: Draft, user: str, relays: list[Node]) -> list[float]:
    if user not in draft.nodes:  # a point of a grid, or a user that the plan leaves out
        return [float(not situation.task.users.listed)] * len(relays)
    forecasts = situation.outlook.of_all([(draft.nodes[user], relay) for relay in relays])
    return [
        1.0 if (user, relay.id) in draft.links else _UNTRIED * (each.chance > _LEAST_CHANCE)
        for relay, each in zip(relays, forecasts, strict=True)
    ]
