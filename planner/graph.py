"""Graph algorithms on sparse tables of links: hop counts, reliable routes and disjoint paths."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.quality import QualityTable
from sitemodel.arrays import BoolArray, FloatArray, IntArray, SparseMatrix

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

    If those break the hop limit, the routes of fewest hops are made likelier within it.
    """
    parents, costs = _cheapest(links, roots)
    if max_hops is not None and depths(parents).max() > max_hops:
        from planner.hop_limit import cheapen_tree  # numba is slow to load

        hops = hop_counts(links, roots)
        parents, costs = _cheapest(links.take(hops[links.column] > hops[links.row]), roots)
        near, far = links.row.astype(np.int64), links.column.astype(np.int64)
        space = np.empty((2, len(parents)), np.int64)
        cheapen_tree(parents, costs, near, far, links.quality.cost, max_hops, space[0], space[1])
    return parents, costs


def depths(parents: IntArray) -> IntArray:
    """Each node's depth in a forest, given each node's parent. The parents must form no loop."""
    depth, above = np.zeros(len(parents), np.int64), parents.copy()
    while (climbing := above != NO_PARENT).any():
        depth += climbing
        above[climbing] = parents[above[climbing]]
    return depth


def has_paths(links: SparseMatrix, bases: int, paths: int) -> BoolArray:
    """For each relay, whether it has `paths` vertex-disjoint paths to the bases."""
    arcs, nodes = links.tocoo(), links.shape[0]
    if paths == 2:
        return _on_a_cycle(arcs, bases)[bases:]
    # Each relay is split in two, joined by an arc of capacity 1. Paths end at `sink`.
    relay, sink, out = np.arange(bases, nodes), 2 * nodes, arcs.row >= bases
    heads = np.where(arcs.col[out] < bases, sink, arcs.col[out])
    ends = (np.append(relay, arcs.row[out] + nodes), np.append(relay + nodes, heads))
    network = sparse.csr_array((np.ones(len(ends[0]), np.int32), ends), (sink + 1, sink + 1))
    flows = [csgraph.maximum_flow(network, each + nodes, sink).flow_value for each in relay]
    return np.array(flows) >= paths


def _on_a_cycle(arcs: SparseMatrix, bases: int) -> BoolArray:
    """Which nodes have two disjoint paths to the bases: those in a biconnected block with them."""
    import networkx

    graph, result = networkx.Graph(), np.zeros(arcs.shape[0], bool)
    for a, b in zip(arcs.row.tolist(), arcs.col.tolist(), strict=True):
        if bases <= a < b:
            graph.add_edge(a, b)
        elif a < bases <= b:  # a node on the link keeps links to two bases apart
            graph.add_edges_from([("bases", (a, b)), ((a, b), b)])
    for block in networkx.biconnected_components(graph):
        if "bases" in block:
            result[[node for node in block if isinstance(node, int)]] = True
    return result


def _cheapest(links: QualityTable, roots: IntArray) -> tuple[IntArray, FloatArray]:
    costs, parents, _ = csgraph.dijkstra(
        links.matrix(links.quality.cost), indices=roots, min_only=True, return_predecessors=True
    )
    return np.maximum(parents, NO_PARENT).astype(np.int64), costs
