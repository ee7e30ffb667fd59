"""Access points and trees, against brute force and networkx."""

from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from planner.goals.backbone import centres, trees
from planner.goals.backbone.tree_power import BATCHES, minimise_tree_power
from planner.graph import depths

ROOTS = np.array([0, 1])


def scattered(seed, nodes):
    xy_m = np.random.default_rng(seed).uniform(0, 100, (nodes, 2))
    return cdist(xy_m, xy_m)


def every_tree(nodes):
    for parents in product(range(nodes), repeat=nodes - 2):
        parent = above = np.array([-1, -1, *parents])
        for _ in range(nodes):
            above = np.where(above >= 0, parent[above], -1)
        if (above < 0).all():
            yield parent


@pytest.mark.parametrize("seed", range(8))
def test_k_center_is_within_twice_the_optimum_which_the_exact_solver_finds(seed):
    distance_m, k = scattered(seed, 16), seed % 4 + 1
    best_m = min(distance_m[list(some)].min(axis=0).max() for some in combinations(range(16), k))
    rough = centres.approximate_centres(distance_m, k, np.random.default_rng(0))
    exact = centres.exact_centres(distance_m, rough)
    assert len(set(rough)) == len(set(exact)) == k
    assert centres.radius_of(distance_m, rough) <= 2 * best_m
    assert centres.radius_of(distance_m, exact) == best_m


def test_the_hop_limit_variant_covers_a_chain_with_the_fewest():
    hops = np.abs(np.arange(15.0)[:, None] - np.arange(15))
    assert sorted(centres.centres_within_hops(hops, 2, np.random.default_rng(0))) == [2, 7, 12]


@pytest.mark.parametrize("seed", range(3))
def test_hop_greedy_is_breadth_first_and_edmonds_is_the_mst_for_equal_needs(seed):
    distance_m = scattered(seed, 40)
    need = sparse.csr_array(distance_m**2 * (distance_m < 35))
    hops = nx.multi_source_dijkstra_path_length(nx.Graph(need), {0, 1}, weight=lambda *_: 1)
    parent = trees.hop_greedy(need, ROOTS)
    assert depths(parent).tolist() == [hops[node] for node in range(40)]
    for node in range(2, 40):
        nearer = [other for other in range(40) if hops[other] == hops[node] - 1]
        assert distance_m[node, parent[node]] == distance_m[node, nearer].min()
    assert trees.edmonds(need, ROOTS).tolist() == trees.mst(need, ROOTS).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_with_unequal_needs_edmonds_and_the_search_each_find_their_optimum(seed):
    rng = np.random.default_rng(seed)
    dense, children = scattered(seed, 6) ** 2 * rng.uniform(1, 9, 6), np.arange(2, 6)
    need, options = sparse.csr_array(dense), list(every_tree(6))

    def squares(parent):
        return (dense[parent[children], children] ** 2).sum()

    def power(parent):
        return sum(dense[node, parent == node].max(initial=0) for node in range(6))

    assert squares(trees.edmonds(need, ROOTS)) == pytest.approx(min(map(squares, options)))
    for limit in (None, 1):
        start, schedule = trees.hop_greedy(need, ROOTS), np.arange(BATCHES) / BATCHES
        found = minimise_tree_power(need, start, limit, 5000, rng, schedule)
        least = min(power(each) for each in options if depths(each).max() <= (limit or 9))
        assert trees.powers(need, found).sum() == pytest.approx(least)


def test_bip_raises_a_sender_where_the_mst_would_add_one():
    """Node 2 costs 144 − 100 more from the root, against 64 from node 1."""
    need = sparse.csr_array(np.array([[0, 100, 144], [100, 0, 64], [144, 64, 0]], float))
    assert trees.bip(need, ROOTS[:1]).tolist() == [-1, 0, 0]
    assert trees.mst(need, ROOTS[:1]).tolist() == [-1, 0, 1]
