"""The helpers that all searches share, against networkx and direct counts."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

from planner.graph import hop_tree
from planner.ranges import Radii, affordable_pitch_m
from sitemodel.geometry.area import Area


@pytest.mark.parametrize("seed", range(3))
def test_hops_ignore_link_costs_and_each_parent_is_one_hop_nearer(seed):
    graph = nx.gnp_random_graph(30, 0.07, seed)
    expected = nx.multi_source_dijkstra_path_length(graph, {0, 1})
    hops, parent, _ = hop_tree(0.3 * nx.to_scipy_sparse_array(graph), 2)
    assert hops.tolist() == [expected.get(node, np.inf) for node in graph]
    for node in expected.keys() - {0, 1}:
        assert graph.has_edge(node, parent[node])
        assert expected[parent[node]] == expected[node] - 1


@pytest.mark.parametrize("users", [10, 40_000])
def test_the_larger_table_of_an_affordable_grid_has_about_the_pairs_allowed(users):
    side = round(1000 / affordable_pitch_m(1000**2, Radii(30, 50), 500_000, users))
    grid = KDTree(Area.rectangle(1000, 1000).grid(side, side))
    people = KDTree(np.random.default_rng(0).uniform(0, 1000, (users, 2)))
    pairs = max(grid.count_neighbors(grid, 50), grid.count_neighbors(people, 30))
    assert pairs == pytest.approx(500_000, rel=0.15)
