from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from planner.goals.fewest.clusters import Clusters, best_of
from planner.solving import evaluate
from radios.medium.settings import Fault, MediumSettings
from radios.traffic.transfer import transfer_bytes
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.area import Area
from sitemodel.goal_settings import FewestSettings, PlanSettings
from sitemodel.links.disk import Disk
from tests.planner.goals.fewest.checks import brute_force, is_feasible, paths_to_bases
from tests.planner.rough_sites import box, fitted, rough_site
from tests.planner.sites import disk_site, planned, relays_m, uniform_site
from tests.radios.rigs import sim_testbed

DISK = Disk(service_radius_m=30, link_radius_m=50)


def fewest(site, model=None, relays=None, **request):
    return planned(site, relays, model, goal="fewest", **{"iterations": 20_000, **request})


def planned_graph(plan):
    graph = nx.Graph((link.tx, link.rx) for link in plan.links)
    return graph.subgraph(node.id for node in plan.with_role("base", "relay"))


@pytest.mark.parametrize("seed", range(18))
def test_auto_equals_brute_force_on_a_small_grid(seed):
    rng, paths = np.random.default_rng(seed), seed % 3 + 1
    site = disk_site(
        rng.uniform(0, (120, 90), (7, 2)),
        Area.rectangle(120, 90).grid(4, 3) + rng.uniform(-4, 4, (12, 2)),
        bases=rng.uniform(20, 70, (1 + seed % 2, 2)),
        size_m=(120, 90),
        model=DISK,
        fewest=FewestSettings(load_limit=[None, 2][seed % 4 > 1], paths=paths),
        plan=PlanSettings(max_hops=2 if seed % 5 == 0 else None),
    )
    if (best := brute_force(site)) is None:
        with pytest.raises(InfeasibleError):
            fewest(site)
        return
    proved, quick = fewest(site, iterations=None), fewest(site, iterations=200)
    assert proved.objective == proved.bound == best
    assert quick.bound <= best <= quick.objective
    assert is_feasible(site, relays_m(proved))
    assert is_feasible(site, relays_m(quick))


@pytest.mark.parametrize("candidates", [False, True])
@pytest.mark.parametrize(
    ("method", "kind", "paths"),
    [
        ("auto", "disk", 3),
        ("auto", "line", 2),
        ("auto", "map", 1),
        ("mpchp", "map", 2),
        ("pruned_lattice", "line", 3),
    ],
)
def test_the_planned_links_alone_hold_the_paths_on_any_model(method, kind, paths, candidates):
    site = rough_site(
        paths, candidates=candidates, fewest=FewestSettings(load_limit=4, paths=paths)
    )
    plan = fewest(site, fitted(kind, site.area), method=method, iterations=3000)
    graph, relays = planned_graph(plan), [node.id for node in plan.with_role("relay")]
    assert all(paths_to_bases(graph, ["base1"], relay) >= paths for relay in relays)
    assert len({frozenset((link.tx, link.rx)) for link in plan.links}) == len(plan.links)
    loads = Counter(node.parent for node in plan.with_role("sensor"))
    assert loads.total() == 25
    assert max(loads.values()) <= 4
    assert set(loads) <= set(relays)
    assert "e1" in relays
    assert 7 <= plan.bound <= plan.objective
    for link in plan.links if kind != "disk" else ():
        assert link.predicted - 1.2815 * link.link_sigma_db >= link.threshold - 1e-4


@pytest.mark.parametrize(("paths", "expected"), [(1, 10), (2, 19), (3, 28)])
def test_a_far_user_gets_taut_chains(paths, expected):
    """Ten hops of 50 m and a last 30 m reach 530 m, and nine reach 480 m."""
    site = disk_site([(510, 50)], bases=[(10, 50)], size_m=(520, 100), model=DISK)
    plan = fewest(replace(site, fewest=FewestSettings(paths=paths)), iterations=200_000)
    assert plan.objective == plan.bound == expected


def test_a_crowd_at_one_point_is_shared_out():
    site = disk_site([(60, 60)] * 40, model=DISK, fewest=FewestSettings(load_limit=3))
    assert fewest(site).objective == 14


@pytest.mark.parametrize("candidates", [False, True])
def test_a_site_without_a_base_gets_one_and_a_hop_limit_is_kept(candidates):
    site = rough_site(3, candidates=candidates, bases=[], plan=PlanSettings(max_hops=3))
    plan = fewest(site)
    (base,) = plan.with_role("base")
    assert max(nx.shortest_path_length(planned_graph(plan), base.id).values()) <= 3


def test_the_same_seed_gives_the_same_plan():
    site = uniform_site(1, users=12, candidates=0, model=DISK)
    first, second = (fewest(site, iterations=None, seed=3) for _ in range(2))
    assert first == second
    assert not first.time_limited


def test_relays_end_amid_their_clusters():
    users = [(x + dx, 50 + dy) for x in (25, 85) for dx, dy in ((-3, 0), (3, 0), (0, 3), (0, -3))]
    site = disk_site(
        users, bases=[(55, 50)], model=DISK, fewest=FewestSettings(load_limit=4, paths=1)
    )
    assert np.array(relays_m(fewest(site))) == pytest.approx(np.array([(25, 50), (85, 50)]), abs=1)


def test_the_tie_break_weighs_evenness_and_length_alike():
    def options(*figures):
        return [Clusters(None, u_m, t) for u_m, t in figures]

    assert best_of(options((10, 4), (12, 2), (30, 1.9))) == 1
    assert best_of(options((10, 4), (15, 0))) == 1
    assert best_of(options((11, 0), (10, 0))) == 1


def arrives(rig, route):
    return transfer_bytes(b"alive", rig.radios(*route), rig.clock, token=1).intact


def test_on_the_simulator_every_relay_reaches_the_base_without_any_one_other():
    """At 18 dBm this ground carries 74 m, so the plan's 50 m links work and few others do."""
    plan = fewest(uniform_site(2, users=14, candidates=0, side_m=170, model=DISK))
    graph, at = planned_graph(plan), {n.id: (n.x_m, n.y_m) for n in plan.with_role("base", "relay")}
    rerouted = 0
    for dead in (node.id for node in plan.with_role("relay")):
        medium = MediumSettings.ideal(exponent=3.9, faults=(Fault(radios=(dead,), drop=1),))
        routes = nx.shortest_path(graph.subgraph(set(graph) - {dead}), target="base1")
        broken = [route for name in graph if dead in (route := plan.routes()[name])[1:]]
        assert len(routes) == len(graph) - 1
        with sim_testbed(at, medium).open() as rig:
            assert all(arrives(rig, route) for route in routes.values() if len(route) > 1)
            assert not any(arrives(rig, route) for route in broken)
        rerouted += len(broken)
    assert rerouted > 0


WALLS = (box(70, 70, 90, 72), box(70, 88, 90, 90), box(70, 70, 72, 90), box(88, 70, 90, 90))
ONE_EACH = FewestSettings(load_limit=1, paths=1)


@pytest.mark.parametrize("method", ["auto", "mpchp", "pruned_lattice"])
@pytest.mark.parametrize(
    ("keys", "relays", "cause"),
    [
        ({"area": Area(box(0, 0, 100, 100), WALLS)}, None, "user 'u2'.*wall it in"),
        ({"area": Area(box(0, 0, 100, 100), (box(70, 70, 90, 90),))}, None, "'u2'.*walled in"),
        ({"fewest": ONE_EACH}, 2, "load limit is too low for the budget"),
        ({"candidates": [(10, 20), (20, 10), (80, 75)]}, None, "'u2'.*beyond the range at top"),
        ({"candidates": [(20, 20), (60, 60), (50, 30)], "fewest": ONE_EACH}, None, "limit of 1 is"),
        ({}, 2, "budget"),
    ],
)
def test_an_impossible_request_names_its_cause(method, keys, relays, cause):
    site = disk_site([(5, 5), (80, 80), (6, 6)], bases=[(10, 10)], model=DISK, **keys)
    with pytest.raises(InfeasibleError, match=cause):
        fewest(site, relays=relays, method=method)


def test_a_broken_plan_is_told_what_it_breaks():
    site = uniform_site(4, users=30, candidates=0, side_m=200, model=DISK)
    plan = fewest(replace(site, fewest=FewestSettings(paths=1)))
    assert "lacks 2 paths" in evaluate(site, plan).problems[0]
    assert (
        evaluate(replace(site, fewest=ONE_EACH), plan)
        .problems[0]
        .startswith("The load limit of 1 leaves no room for")
    )
