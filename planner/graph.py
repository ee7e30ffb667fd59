"""Routes over a table of links."""

import numpy as np
from scipy.sparse import csgraph

from planner.quality import QualityTable
from sitemodel.arrays import FloatArray, IntArray

NO_PARENT = -1


def hop_counts(links: QualityTable, roots: IntArray) -> FloatArray:
    """The fewest links from each node to a root; inf where there is no chain."""
    if not len(roots):
        return np.full(links.shape[0], np.inf)
    return np.asarray(csgraph.dijkstra(links.matrix(), indices=roots, min_only=True))


def likeliest_routes(
    links: QualityTable, roots: IntArray, max_hops: int | None = None
) -> tuple[IntArray, FloatArray]:
    """Each node's parent, and the cost of its route, on the routes most likely to work.

    If those break the hop limit, they are the likeliest among the routes of fewest hops.
    """
    parents, costs = _cheapest(links, roots)
    if max_hops is not None and depths(parents).max() > max_hops:
        hops = hop_counts(links, roots)
        return _cheapest(links.take(hops[links.column] > hops[links.row]), roots)
    return parents, costs


def depths(parents: IntArray) -> IntArray:
    """The links from each node up its parents, which must form no loop."""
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
