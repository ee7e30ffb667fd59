"""Scores a plan for `fewest`. Libraries check its paths and loads, independently of the search."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.checks import chain_problems, parent_problems
from planner.goals import Evaluation
from planner.goals.fewest.clusters import assign
from planner.graph import has_paths
from planner.nodes import ends_of
from planner.quality import QualityTable
from planner.task import Task
from sitemodel.arrays import SparseMatrix
from sitemodel.plan import Plan


def score(task: Task, plan: Plan) -> Evaluation:
    relays = plan.with_role("relay")
    service = task.rules.service_table(ends_of(relays), ends_of(task.users))
    problems = [*_user_problems(task, service), *chain_problems(task, plan)]
    problems += [*_path_problems(task, plan), *parent_problems(task, plan)]
    clusters = assign(service.matrix(service.quality.distance_m), task.site.fewest.load_limit)
    figures = {"cluster_length_m": clusters.u_m, "load_variance": clusters.t}
    return Evaluation(objective=len(relays), problems=tuple(problems), figures=figures)


def most_matched(serves: SparseMatrix, limit: int) -> int:
    """The most users that relays of capacity `limit` can serve, given a relay × user table."""
    (relays, users), arcs = serves.shape, serves.tocoo()
    source, sink = relays + users, relays + users + 1
    tails = np.concatenate([np.full(relays, source), arcs.row, relays + np.arange(users)])
    heads = np.concatenate([np.arange(relays), relays + arcs.col, np.full(users, sink)])
    room = np.append(np.full(relays, min(limit, users)), np.ones(arcs.nnz + users)).astype(np.int32)
    network = sparse.csr_array((room, (tails, heads)), (sink + 1, sink + 1))
    return int(csgraph.maximum_flow(network, source, sink).flow_value)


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
