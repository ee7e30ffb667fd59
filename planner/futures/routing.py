"""Which of a plan's nodes are connected in each of many futures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.futures.sampling import Futures
from planner.nodes import ends_of
from planner.quality import TOLERANCE
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.paths import Paths
from sitemodel.plan import Node


class NumberedLinks(NamedTuple):
    """Links between numbered nodes, from a[i] to b[i]."""

    a: IntArray
    b: IntArray
    threshold: FloatArray
    """The level that the link needs in both directions. Infinite if it is known to fail."""

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, float]]) -> "NumberedLinks":
        a, b, threshold = np.array(rows, float).reshape(-1, 3).T
        return cls(a.astype(np.int64), b.astype(np.int64), threshold)

    def take(self, rows: IntArray) -> "NumberedLinks":
        return NumberedLinks(self.a[rows], self.b[rows], self.threshold[rows])


def sampled_margins_db(
    task: Task, nodes: Sequence[Node], links: NumberedLinks, count: int, rng: np.random.Generator
) -> FloatArray:
    """Draw the model's errors jointly: each link's margin (row) in each draw, before any change."""
    if not len(links.a):
        return np.zeros((0, count))
    tx, rx = np.append(links.a, links.b), np.append(links.b, links.a)
    ends, powers_dbm = ends_of(nodes), np.array([node.tx_power_dbm for node in nodes], float)
    paths = Paths.between(ends.take(tx), ends.take(rx))
    levels = task.rules.model.sample(paths, powers_dbm[tx], count, rng)
    return np.asarray((np.minimum(*np.hsplit(levels, 2)) - links.threshold + TOLERANCE).T)


def working(margins_db: FloatArray, links: NumberedLinks, futures: Futures) -> BoolArray:
    return np.asarray(margins_db + futures.change_db(links.a, links.b) >= 0)


def reached(
    roots: BoolArray, links: NumberedLinks, works: BoolArray, hop_limit: int | None
) -> BoolArray:
    """Whether each node (row) has a chain of working links to a root, in each future (column)."""
    now = np.repeat(roots[:, None], works.shape[1], axis=1)
    for _ in range(hop_limit or len(roots)):
        before = now.copy()
        for a, b, up in zip(links.a.tolist(), links.b.tolist(), works, strict=True):
            now[a] |= before[b] & up
            now[b] |= before[a] & up
        if (now == before).all():
            break
    return now
