"""Measures of the service that a plan gives when only some of its nodes work."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, SparseMatrix
from sitemodel.plan import Node


class Service(NamedTuple):
    delivered: Callable[[BoolArray], tuple[float, BoolArray]]
    """Given which nodes work, returns the amount delivered and which users are served."""
    unit: str
    of_users: bool = True
    """False if those served are points of the ground, and not the site's users."""


ServiceOf = Callable[[Task, Sequence[Node]], Service]


def users_served(task: Task, nodes: Sequence[Node]) -> Service:
    table = task.rules.service_table(ends_of(nodes), ends_of(task.users))
    return Service(BestSource(table.matrix()), "users")


def weighted_points(utility_of: Callable[[Task], Any], unit: str) -> ServiceOf:
    """Measure service as the sum over users of weight × the utility from their best node."""

    def service(task: Task, nodes: Sequence[Node]) -> Service:
        table = task.rules.service_table(ends_of(nodes), ends_of(task.users))
        utility = utility_of(task)
        gives = utility.points(table.quality) * utility.weights[table.column]
        return Service(BestSource(table.matrix(gives)), unit)

    return service


class BestSource:
    """Sums each user's largest entry in the working rows of a sparse node × user matrix.

    Each call recomputes only the users of the nodes that changed since the last.
    """

    def __init__(self, gives: SparseMatrix) -> None:
        self._by_node, self._by_user = gives, gives.T.tocsr()
        self._working, self._best = np.zeros(gives.shape[0], bool), np.zeros(gives.shape[1])

    def __call__(self, working: BoolArray) -> tuple[float, BoolArray]:
        users = np.unique(self._by_node[working != self._working].indices)
        rows = self._by_user[users]
        gives: FloatArray = rows.data * working[rows.indices]
        self._best[users], self._working = np.maximum.reduceat(gives, rows.indptr[:-1]), working
        return float(self._best.sum()), self._best > 0
