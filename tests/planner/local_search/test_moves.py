"""The searches' own geometry and path counting, against shapely and networkx."""

import networkx as nx
import numpy as np
from hypothesis import given, strategies as st

from planner.graph import has_paths
from planner.local_search.disjoint import DisjointPaths, needed_links
from planner.local_search.space import (
    ANYWHERE,
    are_linked,
    continuous_space,
    open_spot,
    served_from,
)
from tests.planner.goals.fewest.checks import paths_to_bases
from tests.planner.rough_sites import rough_site


@given(x=st.floats(-5, 125), y=st.floats(-5, 105))
def test_open_ground_agrees_with_the_area(x, y):
    site = rough_site(0, candidates=False, users=60)
    at_m, users_m = np.array([x + 0.00123, y + 0.00456]), site.users.xy_m
    space, found = continuous_space(site.area, users_m, 30, 45), np.zeros(61, int)
    spot = open_spot(space, *at_m)
    assert (spot[2] == ANYWHERE) == site.area.allows(at_m)[0]
    if spot[2] == ANYWHERE:
        clear = ~site.area.blocked(np.tile(at_m, (60, 1)), users_m)
        apart_m = np.hypot(*(users_m - at_m).T)
        served = found[: served_from(space, spot, found)]
        assert sorted(served) == np.flatnonzero(clear & (apart_m <= 30)).tolist()
        linked = [are_linked(space, spot, (*user_m, ANYWHERE)) for user_m in users_m]
        assert linked == (clear & (apart_m <= 45)).tolist()


@given(seed=st.integers(0, 10**6), bases=st.integers(1, 2), paths=st.integers(1, 3))
def test_paths_are_counted_as_networkx_counts_them(seed, bases, paths):
    graph = nx.gnp_random_graph(13, 0.12 + 0.08 * paths, seed)
    links = nx.to_scipy_sparse_array(graph, dtype=float)
    expected = [paths_to_bases(graph, range(bases), relay) >= paths for relay in range(bases, 13)]
    assert has_paths(links, bases, paths).tolist() == expected

    core = graph.copy()
    while weak := [n for n in core if n >= bases and paths_to_bases(core, range(bases), n) < paths]:
        core.remove_nodes_from(weak)
    usable = DisjointPaths(links, bases, paths).usable(np.ones(13, bool), None)
    assert np.flatnonzero(usable).tolist() == sorted(core)

    few = nx.empty_graph(usable.sum())
    few.add_edges_from(needed_links(links[usable][:, usable], bases, paths).tolist())
    assert all(paths_to_bases(few, range(bases), n) >= paths for n in few if n >= bases)
