"""Assigns users to relays, and breaks ties between plans in favour of compact, even clusters.

Let u be the users' total distance to their relays ÷ the number of relays, and t the variance of the
relays' loads. The best plan maximises t_min/t + u_min/u, with the minima taken over all the plans.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph import NO_PARENT
from planner.nodes import ends_of
from planner.task import Task
from planner.transport import ship
from sitemodel.arrays import IntArray, SparseMatrix
from sitemodel.geometry.paths import Ends

_EPSILON = 1e-9


class Clusters(NamedTuple):
    owner: IntArray
    """Each user's relay, or NO_PARENT."""
    u_m: float
    t: float


def clusters_of(task: Task, relays: Ends) -> Clusters:
    table = task.rules.service_table(relays, ends_of(task.users))
    return assign(table.matrix(table.quality.distance_m), task.site.fewest.load_limit)


def assign(distance_m: SparseMatrix, load_limit: int | None) -> Clusters:
    """A maximum matching of users to relays at least total distance, from a relay × user table."""
    (relays, users), arcs = distance_m.shape, distance_m.T.tocsr().tocoo()
    room = np.full(relays, load_limit or users)
    taken = ship(arcs.row, arcs.col, arcs.data, np.ones(users), room).flow > 0.5
    owner = np.full(users, NO_PARENT)
    owner[arcs.row[taken]] = arcs.col[taken]
    loads = np.bincount(arcs.col[taken], minlength=max(relays, 1))
    return Clusters(owner, math.fsum(arcs.data[taken]) / len(loads), float(loads.var()))


def best_of(options: Sequence[Clusters]) -> int:
    figures = np.array([(each.u_m, each.t) for each in options]) + _EPSILON
    return int((figures.min(axis=0) / figures).sum(axis=1).argmax())


def best_relays(task: Task, options: Sequence[Ends]) -> Ends:
    """The set of new relays that, with the existing ones, has the most compact, even clusters."""
    existing = task.site.existing.ends
    return options[best_of([clusters_of(task, Ends.join([existing, each])) for each in options])]
