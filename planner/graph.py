"""Graph algorithms on sparse tables of links: hop counts, most reliable routes and tree depths."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from planner.quality import QualityTable
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix

NO_PARENT = -1


class SparseRows(NamedTuple):
    """A CSR matrix for compiled code. Row i is the entries from `start[i]` up to `start[i + 1]`."""

    start: IntArray
    to: IntArray
    value: FloatArray

    @classmethod
    def of(cls, matrix: SparseMatrix) -> "SparseRows":
        start, to = np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int64)
        return cls(start, to, matrix.data)

    def sorted_by_value(self, *, descending: bool = False) -> "SparseRows":
        rows = np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))
        order = np.lexsort((-self.value if descending else self.value, rows))
        return SparseRows(self.start, self.to[order], self.value[order])


class HopTree(NamedTuple):
    """Each node's route of fewest hops to a root. Without one, hops is inf and the rest are < 0."""

    hops: FloatArray
    parent: IntArray
    root: IntArray


def hop_tree(links: SparseMatrix, roots: IntArray | int) -> HopTree:
    """Breadth-first search from all the `roots` at once. A number n means the first n nodes."""
    indices = np.arange(roots) if isinstance(roots, int) else roots
    found = csgraph.dijkstra(
        links, indices=indices, unweighted=True, min_only=True, return_predecessors=True
    )
    return HopTree(*found)


def hop_counts(links: QualityTable, roots: IntArray) -> FloatArray:
    """The fewest links from each node to a root; inf where there is no route."""
    return hop_tree(links.matrix(), roots).hops


def likeliest_routes(
    links: QualityTable, roots: IntArray, max_hops: int | None = None
) -> tuple[IntArray, FloatArray]:
    """Each node's parent and route cost, on the route to a root most likely to work (Dijkstra).

    If those break the hop limit, they are the likeliest among the routes of fewest hops.
    """
    parents, costs = _cheapest(links, roots)
    if max_hops is not None and depths(parents).max() > max_hops:
        hops = hop_counts(links, roots)
        return _cheapest(links.take(hops[links.column] > hops[links.row]), roots)
    return parents, costs


def depths(parents: IntArray) -> IntArray:
    """Each node's depth in a forest, given each node's parent. The parents must form no loop."""
    depth, above = np.zeros(len(parents), np.int64), parents.copy()
    while (climbing := above != NO_PARENT).any():
        depth += climbing
        above[climbing] = parents[above[climbing]]
    return depth


def _cheapest(links: QualityTable, roots: IntArray) -> tuple[IntArray, FloatArray]:
    costs, parents, _ = csgraph.dijkstra(
        links.matrix(links.quality.cost), indices=roots, min_only=True, return_predecessors=True
    )
    return np.maximum(parents, NO_PARENT).astype(np.int64), costs
