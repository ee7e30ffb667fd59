"""Broadcast trees from the access points: hop-greedy, MST, Edmonds and BIP.

`need[i, j]` is a sparse table of the power at which node j hears node i: in OR-Play's paper,
T_j·d²/κ for a threshold T_j, a distance d and a constant κ. It holds only the links that work at
top power, and every node must be able to reach a root. A tree is an array of each node's parent, or
-1 for a root. Its cost is the sum, over the nodes, of the most power that any child needs.
"""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.graph import hop_tree
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix


def powers(need: SparseMatrix, parent: IntArray) -> FloatArray:
    child = np.flatnonzero(parent >= 0)
    power = np.zeros(len(parent))
    if len(child):
        np.maximum.at(power, parent[child], need[parent[child], child])
    return power


def hop_greedy(need: SparseMatrix, roots: IntArray) -> IntArray:
    """A breadth-first tree in which each node takes its cheapest parent one hop nearer a root."""
    hops = hop_tree(need, roots).hops
    arcs = need.tocoo()
    down = np.flatnonzero(hops[arcs.col] == hops[arcs.row] + 1)
    down = down[np.argsort(arcs.data[down], kind="stable")]
    child, cheapest = np.unique(arcs.col[down], return_index=True)
    parent = np.full(len(hops), -1)
    parent[child] = arcs.row[down[cheapest]]
    return parent


def mst(need: SparseMatrix, roots: IntArray) -> IntArray:
    """The minimum spanning tree, with all roots merged into one. It takes links to be symmetric."""
    nodes = need.shape[0]
    ties = np.zeros((1, nodes))
    ties[0, roots] = need.data.min(initial=1) / 2
    tied = sparse.block_array([[need.maximum(need.T), ties.T], [ties, None]], format="csr")
    parent = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(tied), nodes, False)[1]
    return np.where(parent[:-1] == nodes, -1, parent[:-1]).astype(np.int64)


def edmonds(need: SparseMatrix, roots: IntArray) -> IntArray:
    """Edmonds' minimum arborescence on the weights need², for links that differ by direction."""
    import networkx

    nodes, arcs = need.shape[0], need.tocoo()
    free = ~np.isin(arcs.col, roots)
    weight = (arcs.data[free] / arcs.data.max(initial=0)) ** 2
    graph = networkx.DiGraph()
    graph.add_weighted_edges_from((-1, root, 0.0) for root in roots.tolist())
    graph.add_weighted_edges_from(
        zip(arcs.row[free].tolist(), arcs.col[free].tolist(), weight.tolist(), strict=True)
    )
    parent = np.full(nodes, -1)
    for above, node in networkx.minimum_spanning_arborescence(graph).edges:
        parent[node] = above
    return parent


def bip(need: SparseMatrix, roots: IntArray) -> IntArray:
    """Broadcast incremental power (BIP): repeatedly attach the node of least extra power.

    The method is by Wieselthier, Nguyen and Ephremides.
    """
    parent, power = np.full(need.shape[0], -2), np.zeros(need.shape[0])
    offers: list[tuple[float, int, int, float]] = []

    def offer_from(node: int) -> None:
        row = slice(need.indptr[node], need.indptr[node + 1])
        for other, cost in zip(need.indices[row].tolist(), need.data[row].tolist(), strict=True):
            if parent[other] == -2:
                heapq.heappush(offers, (cost - power[node], node, other, cost))

    parent[roots] = -1
    for root in roots.tolist():
        offer_from(root)
    while offers:
        _, node, other, cost = heapq.heappop(offers)
        if parent[other] == -2:
            parent[other], power[node] = node, max(power[node], cost)
            offer_from(node)
            offer_from(other)
    return parent
