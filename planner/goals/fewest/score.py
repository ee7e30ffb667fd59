"""Scores a plan for `fewest`. Libraries check its paths and loads, independently of the search."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.checks import chain_problems, parent_problems
from planner.goals import Evaluation
from planner.goals.fewest.clusters import assign
from planner.nodes import ends_of
from planner.quality import QualityTable
from planner.task import Task
from sitemodel.arrays import BoolArray, SparseMatrix
from sitemodel.plan import Plan


def score(task: Task, plan: Plan) -> Evaluation:
    relays = plan.with_role("relay")
    service = task.rules.service_table(ends_of(relays), ends_of(task.users))
    problems = [*_user_problems(task, service), *chain_problems(task, plan)]
    problems += [*_path_problems(task, plan), *parent_problems(task, plan)]
    for node in plan.with_role("access_point"):
        problems.append(f"'{node.id}' is an access point, which only a backbone has.")
    clusters = assign(service.matrix(service.quality.distance_m), task.site.fewest.load_limit)
    figures = {"cluster_length_m": clusters.u_m, "load_variance": clusters.t}
    return Evaluation(objective=len(relays), problems=tuple(problems), figures=figures)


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


def most_matched(serves: SparseMatrix, limit: int) -> int:
    """The most users that relays of capacity `limit` can serve, given a relay × user table."""
    (relays, users), arcs = serves.shape, serves.tocoo()
    source, sink = relays + users, relays + users + 1
    tails = np.concatenate([np.full(relays, source), arcs.row, relays + np.arange(users)])
    heads = np.concatenate([np.arange(relays), relays + arcs.col, np.full(users, sink)])
    room = np.append(np.full(relays, min(limit, users)), np.ones(arcs.nnz + users)).astype(np.int32)
    network = sparse.csr_array((room, (tails, heads)), (sink + 1, sink + 1))
    return int(csgraph.maximum_flow(network, source, sink).flow_value)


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


def _path_problems(task: Task, plan: Plan) -> Iterator[str]:
    bases, relays, paths = plan.with_role("base"), plan.with_role("relay"), task.site.fewest.paths
    if paths > 1:
        links = task.rules.link_table(ends_of([*bases, *relays])).matrix()
        for index in np.flatnonzero(~has_paths(links, len(bases), paths)).tolist():
            yield f"'{relays[index].id}' lacks {paths} paths to a base that share no other relay."


def _user_problems(task: Task, service: QualityTable) -> Iterator[str]:
    served, limit = np.unique(service.column), task.site.fewest.load_limit
    for name in np.delete(task.users.ids, served).tolist():
        yield f"No relay serves the user '{name}'."
    if limit is not None and (left := len(served) - most_matched(service.matrix(), limit)):
        yield f"The load limit of {limit} leaves no room for {left:,} of the users."
