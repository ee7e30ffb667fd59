"""What a set of a plan's nodes delivers, in the terms of the plan's goal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planner.goals.backbone.raster import raster_of
from planner.goals.coverage.utility import coverage_worth
from planner.goals.fewest.clusters import assign
from planner.goals.lifetime.channel import hop_model_of
from planner.goals.lifetime.placement import Placement
from planner.goals.satisfaction.utility import satisfaction_worth
from planner.graph import NO_PARENT
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Ends

UNITS = {
    "satisfaction": "points",
    "coverage": "%",
    "fewest": "users",
    "backbone": "%",
    "lifetime": "packets",
}
_HOPELESS = 0.01


class Delivered(NamedTuple):
    amount: float
    served: BoolArray
    """For each user. A backbone's are the points of its raster."""


Service = Callable[[BoolArray], Delivered]
"""Is told which of the nodes work."""


def service_of(task: Task, nodes: Ends, bases: int) -> Service:
    """The first `bases` of the nodes are bases."""
    goal = task.request.goal
    if goal == "lifetime":
        return _packets(task, nodes, bases)
    users = raster_of(task) if goal == "backbone" else ends_of(task.users)
    table = task.rules.service_table(nodes, users)
    if goal == "fewest":
        table = table.take(table.row >= bases)
        return _seats(table.matrix(table.quality.distance_m), task.site.fewest.load_limit)
    if goal == "backbone":
        return _BestSource(table.matrix() * 100 / len(users))
    worth = coverage_worth(task) if goal == "coverage" else satisfaction_worth(task)
    return _BestSource(table.matrix(worth.points(table.quality) * worth.weights[table.column]))


class _BestSource:
    """Each user takes its best source. Only those near a change are looked at again."""

    def __init__(self, gives: Any) -> None:
        self._by_node, self._by_user = gives, gives.T.tocsr()
        self._working, self._best = np.zeros(gives.shape[0], bool), np.zeros(gives.shape[1])

    def __call__(self, working: BoolArray) -> Delivered:
        users = np.unique(self._by_node[working != self._working].indices)
        rows = self._by_user[users]
        gives: FloatArray = rows.data * working[rows.indices]
        self._best[users], self._working = np.maximum.reduceat(gives, rows.indptr[:-1]), working
        return Delivered(float(self._best.sum()), self._best > 0)


def _seats(distance_m: Any, load_limit: int | None) -> Service:
    def delivered(working: BoolArray) -> Delivered:
        seated = assign(distance_m[working], load_limit).owner != NO_PARENT
        return Delivered(float(seated.sum()), seated)

    return delivered


def _packets(task: Task, nodes: Ends, bases: int) -> Service:
    channel, relays = hop_model_of(task, nodes.take(slice(bases))), nodes.take(slice(bases, None))

    def delivered(working: BoolArray) -> Delivered:
        if not working[bases:].any():
            return Delivered(0.0, np.zeros(len(task.users), bool))
        placement = Placement(channel, relays.take(working[bases:]))
        return Delivered(placement.packets, placement.delivery.max(axis=1) >= _HOPELESS)

    return delivered
