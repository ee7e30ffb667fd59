"""The links beyond the tree, which give each relay a second or third path to a base."""

from collections.abc import Collection, Iterable
from itertools import combinations

import numpy as np
from scipy import sparse

from planner.graph import has_paths
from planner.repair.forecast import HOPELESS, Forecast
from planner.repair.problem import ROOTS, Draft, Nodes, Pair, RepairProblem

_MOST_TRIED = 24


def with_spare_links(problem: RepairProblem, tree: Draft) -> Draft:
    """Add to a tree the planned spare links that are still good, and new ones that paths need."""
    nodes, links = tree.nodes, dict(tree.links)
    kept = problem.spare_links if problem.paths == 1 else _among_relays(nodes, problem.pairs)
    links |= _good(problem, nodes, kept, links)
    if problem.paths == 1 or not _exposed(problem, nodes, links):
        return Draft(nodes, links)
    new = _good(problem, nodes, combinations(_disturbed(problem, nodes, links), 2), links)
    tried = sorted(new, key=lambda pair: new[pair].cost)[:_MOST_TRIED]
    links |= {pair: new[pair] for pair in tried}
    exposed = _exposed(problem, nodes, links)
    for pair in reversed(tried):
        if len(_exposed(problem, nodes, links.keys() - {pair})) <= len(exposed):
            del links[pair]
    return Draft(nodes, links, exposed)


def _good(
    problem: RepairProblem, nodes: Nodes, pairs: Iterable[Pair], used: Collection[Pair]
) -> dict[Pair, Forecast]:
    present = [(a, b) for a, b in pairs if a in nodes and b in nodes]
    wanted = [(a, b) for a, b in present if (a, b) not in used and (b, a) not in used]
    return {p: k for p, k in problem.forecasts(nodes, wanted).items() if k.cost < HOPELESS / 2}


def _among_relays(nodes: Nodes, pairs: Iterable[Pair]) -> list[Pair]:
    return [(a, b) for a, b in pairs if a in nodes and b in nodes and nodes[a].role != "sensor"]


def _disturbed(problem: RepairProblem, nodes: Nodes, links: Collection[Pair]) -> list[str]:
    """List the ends of the links that were lost or gained, and their neighbours."""
    before = _among_relays(problem.built, problem.pairs)
    now = _among_relays(nodes, links)
    ends = set[str]().union(*set(map(frozenset, before)) ^ set(map(frozenset, now)))
    near = ends.union(*(pair for pair in now if not ends.isdisjoint(pair)))
    return [name for name in reversed(list(nodes)) if name in near]


def _exposed(problem: RepairProblem, nodes: Nodes, links: Iterable[Pair]) -> tuple[str, ...]:
    roots = [name for name, node in nodes.items() if node.role in ROOTS]
    relays = [name for name, node in nodes.items() if node.role == "relay"]
    index = {name: number for number, name in enumerate([*roots, *relays])}
    pairs = [(index[a], index[b]) for a, b in _among_relays(nodes, links)]
    a, b = np.array(pairs, np.int64).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), (len(index),) * 2)
    safe = has_paths(graph, len(roots), problem.paths)
    return tuple(name for name, enough in zip(relays, safe, strict=True) if not enough)
