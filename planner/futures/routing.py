"""Which of a plan's links work, and which of its nodes are connected, in each of many futures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.futures.sampling import Flags
from planner.quality import TOLERANCE
from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.model import LinkModel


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

    def take(self, rows: Index) -> "NumberedLinks":
        return NumberedLinks(self.a[rows], self.b[rows], self.threshold[rows])


def sampled_levels(
    model: LinkModel,
    ends: Ends,
    powers_dbm: FloatArray,
    links: NumberedLinks,
    count: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Draw the model's errors jointly: each link's weaker direction (row), before any change."""
    if not len(links.a):
        return np.zeros((0, count))
    tx, rx = np.append(links.a, links.b), np.append(links.b, links.a)
    paths = Paths.between(ends.take(tx), ends.take(rx))
    levels = model.sample(paths, powers_dbm[tx], count, rng)
    return np.asarray(np.minimum(*np.hsplit(levels, 2)).T + TOLERANCE)


def reached(roots: BoolArray, links: NumberedLinks, works: Flags, hop_limit: int | None) -> Flags:
    """The futures in which each node has a chain of working links to a root."""
    now = np.zeros((len(roots), works.shape[1]), np.uint8)
    now[roots] = 0xFF
    order = np.argsort(np.append(links.a, links.b))
    near, works = np.append(links.b, links.a)[order], np.vstack([works, works])[order]
    far, starts = np.unique(np.append(links.a, links.b)[order], return_index=True)
    for _ in range(hop_limit or len(roots)):
        new = np.bitwise_or.reduceat(now[near] & works, starts) & ~now[far]
        if not new.any():
            break
        now[far] |= new
    return now
