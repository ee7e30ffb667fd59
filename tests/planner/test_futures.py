from collections import Counter
from dataclasses import replace
from itertools import combinations, compress

import networkx
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import relaybench
from planner.futures.kernels import NO_LINK, value
from planner.futures.method import search_for
from planner.futures.sampling import Futures, share
from planner.goals.coverage.goal import coverage_utility
from planner.request import Request
from planner.task import Task
from relaybench.reporting.coverage import coverage_map
from sitemodel.change import ChangeSettings, LinkChange
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import PlanSettings
from sitemodel.links.exponent import SingleExponent
from sitemodel.mesh_routes import routes_over, spare_links
from sitemodel.site import Site, StatedBudget

LINK_DB = 4


def site_of(candidates, users, change=None, **plan):
    """A link of 100 m has 6 dB to spare, and one of 200 m none."""
    return Site(
        area=Area.within(-600, -600, 600, 600),
        bases=Points.at([(0, 0)], "base"),
        candidates=Points.at(candidates, "c"),
        users=Points.at(users, "u"),
        model=SingleExponent(level_at_1m=-24, exponent=2),
        budget=StatedBudget(threshold_dbm=-70),
        plan=PlanSettings(goal="coverage", **plan),
        change=change or ChangeSettings(link_db=LINK_DB),
    )


def chance(distance_m, mean_db=0):
    return ndtr((46 + mean_db - 20 * np.log10(distance_m)) / LINK_DB)


def test_links_share_the_terms_of_their_site_and_nodes():
    change = LinkChange(mean_db=-3, site_db=1, node_db=2, link_db=3)
    futures = Futures(change, 4, 40_000, np.random.default_rng(0))
    draws = futures.change_db(np.array([0, 0, 2]), np.array([1, 2, 3]))
    assert draws.mean(axis=1) == pytest.approx([-3] * 3, abs=0.1)
    assert np.cov(draws) == pytest.approx(np.array([[18, 5, 1], [5, 18, 5], [1, 5, 18]]), abs=0.4)


def test_a_mesh_counts_any_route_and_fixed_routing_only_the_planned_one():
    site = site_of([(120, 0)], [(240, 0)], relays=1)
    relayed = chance(120) ** 2
    assert relaybench.plan(site).expected == pytest.approx(100 * relayed, abs=3)
    plan = relaybench.plan(replace(site, plan=replace(site.plan, routing="mesh")))
    either = 1 - (1 - relayed) * (1 - chance(240))
    assert plan.expected == pytest.approx(100 * either, abs=3)
    assert plan.with_role("sensor")[0].probability == pytest.approx(either, abs=0.03)
    assert {link.rx for link in plan.links if link.tx.startswith("u")} == {"r1", plan.nodes[0].id}


def test_a_plan_says_what_it_expects_now_and_after_a_season():
    change = ChangeSettings(mean_db=-3, link_db=LINK_DB)
    plan = relaybench.plan(site_of([(500, 500)], [(100, 0)], change, relays=0))
    assert plan.expected_now == 100
    assert plan.expected_after_season == plan.expected
    assert plan.expected == pytest.approx(100 * chance(100, -3), abs=3)


def test_a_spare_relay_is_spent_on_a_user_who_is_already_served():
    site = site_of([(85, 0)], [(170, 0)], relays=1)
    assert not relaybench.plan(replace(site, change=ChangeSettings())).with_role("relay")
    assert relaybench.plan(site).expected == pytest.approx(100 * chance(85) ** 2, abs=3)


def test_only_users_who_reach_the_availability_are_promised():
    site = site_of([(500, 500)], [(50, 0), (0, 150)], relays=0, availability=0.9)
    plan = relaybench.plan(site)
    near, far = site.users.ids.tolist()
    assert [node.id for node in plan.with_role("sensor")] == [near]
    assert plan.unserved_probability == {far: pytest.approx(chance(150), abs=0.03)}
    assert plan.objective == relaybench.evaluate(site, plan).objective == 50


def test_a_target_gives_the_fewest_relays_that_promise_everyone():
    line = [(x, 0) for x in range(20, 240, 20)]
    site = site_of(line, [(240, 0)], availability=0.9)
    assert chance(120) ** 2 < 0.9 < chance(80) ** 3
    plan = relaybench.plan(site, target_percent=100)
    assert len(plan.with_role("relay")) == 2
    assert not plan.unserved
    with pytest.raises(InfeasibleError, match="1 relays"):
        relaybench.plan(site, target_percent=100, relays=1)


@pytest.mark.parametrize("goal", ["satisfaction", "coverage", "fewest"])
def test_links_are_admitted_after_the_change_and_the_fade_margin(goal):
    grid = [(x, y) for x in range(0, 200, 20) for y in (-20, 20)]
    site = site_of(grid, [(180, 0)], ChangeSettings(mean_db=-2, link_db=2), relays=8)
    site = replace(site, budget=replace(site.budget, fade_margin_db=3))
    plan = relaybench.plan(site, goal=goal, reliability=ndtr(1))
    assert not plan.unserved
    assert min(link.predicted for link in plan.links) >= -70 + 2 + 2 + 3 - 1e-6


def test_a_goal_with_no_expected_objective_says_how_many_stay_connected():
    change = ChangeSettings(mean_db=-3, link_db=LINK_DB)
    plan = relaybench.plan(
        site_of([(80, 20), (80, -20)], [(160, 0)], change), goal="fewest", reliability=0.5
    )
    assert plan.connected_percent == pytest.approx((100, 100 * chance(82.5, -3) ** 2), abs=3)


@pytest.mark.parametrize("shadowing_db", [0, 3, 8])
def test_a_level_with_multipath_works_as_often_as_one_with_rayleigh_fading(shadowing_db):
    rng = np.random.default_rng(0)
    fades_db = 10 * np.log10(rng.exponential(size=400_000))
    levels = fades_db + rng.normal(0, shadowing_db, len(fades_db))
    change = LinkChange(link_db=fades_db.std(), multipath_db=fades_db.std())
    after = change.after(levels.mean(), shadowing_db)
    shares = np.array([0.1, 0.5, 0.9, 0.99])
    thresholds = np.quantile(levels, 1 - shares)
    assert after.probability(thresholds) == pytest.approx(shares, abs=0.015)
    assert [after.reached_with(z) for z in ndtri(shares)] == pytest.approx(thresholds, abs=0.4)
    futures, ends = Futures(change, 2, 80_000, rng), np.zeros(4, int)
    works = futures.works(ends, ends + 1, levels.mean() - thresholds, np.full(4, shadowing_db))
    assert share(works) == pytest.approx(shares, abs=0.02)


def test_a_link_whose_mean_is_at_its_threshold_survives_most_reinstallations():
    """Rayleigh fading leaves 57 % of levels above their mean in dB."""
    site = site_of([(500, 500)], [(199.5, 0)], ChangeSettings(kind="reinstall"), relays=0)
    assert relaybench.plan(site).expected == pytest.approx(57, abs=3)


@pytest.mark.parametrize("routing", ["fixed", "mesh"])
def test_an_outage_counts_a_doubtful_way_round_only_as_often_as_it_works(routing):
    site = site_of([(120, 0)], [(240, 0)], relays=1, routing=routing)
    plan = relaybench.plan(site)
    (outage,) = relaybench.outages(site, plan)
    relayed, direct = chance(120) ** 2, chance(240)
    assert outage.lost == pytest.approx(100 * relayed * (1 - direct), abs=3)
    assert outage.lost + outage.remaining == pytest.approx(plan.expected, abs=3)
    assert outage.users_lost == tuple(site.users.ids)


@pytest.mark.parametrize(("availability", "least"), [(None, 0.9), (0.7, 0.7)])
def test_the_map_of_a_mesh_shows_no_doubtful_ground_as_served(availability, least):
    site = site_of([(500, 500)], [(50, 0)], relays=0, routing="mesh", availability=availability)
    found = coverage_map(site, site.model, relaybench.plan(site), 10)
    assert found.chance[found.margin >= 0].min() == pytest.approx(least, abs=0.01)


@pytest.mark.parametrize("routing", ["fixed", "mesh"])
def test_a_grid_of_users_is_promised_its_mean_chance(routing):
    site = site_of([(500, 500)], [(x, 0) for x in range(20, 180, 10)], relays=0, routing=routing)
    site = replace(site, users=replace(site.users, listed=False))
    mean = chance(np.arange(20, 180, 10)).mean()
    assert relaybench.plan(site).expected == pytest.approx(100 * mean, abs=2)


def test_an_existing_relay_stays_and_is_joined_to_the_base():
    site = site_of([(150, 0), (0, 150)], [(400, 0), (0, 200)], relays=2)
    plan = relaybench.plan(replace(site, existing=Points.at([(300, 0)], "e")))
    assert {(node.x_m, node.y_m) for node in plan.with_role("relay")} == {(150, 0), (300, 0)}


def test_a_site_with_no_base_gets_one_among_its_users():
    site = site_of([(0, 0), (300, 300)], [(280, 300), (320, 300)], relays=0, routing="mesh")
    assert relaybench.plan(replace(site, bases=Points.at([], "base"))).expected > 95


def test_the_curve_counts_the_users_who_reach_the_availability():
    line = [(x, 0) for x in range(20, 240, 20)]
    site = site_of(line, [(0, 50), (240, 0)], relays=2, availability=0.9)
    assert relaybench.plan(site, curve=True).curve == (50, 50, 100)


@pytest.mark.parametrize("routing", ["fixed", "mesh"])
def test_a_low_reliability_does_not_use_up_the_fade_margin(routing):
    line = [(x, 0) for x in range(20, 240, 10)]
    site = site_of(line, [(240, 0)], ChangeSettings(kind="season"), relays=6, routing=routing)
    plan = relaybench.plan(replace(site, budget=replace(site.budget, fade_margin_db=10)))
    on_routes = set(plan.links) - set(spare_links(plan))
    assert not plan.unserved
    assert min(link.predicted for link in on_routes) >= -70 + 2.7 + 10 - 1e-6


@pytest.mark.parametrize("routing", ["fixed", "mesh"])
def test_grid_points_count_towards_a_target_only_if_they_reach_the_availability(routing):
    site = site_of([(100, 0)], [(50, 0), (150, 0)], availability=0.9, routing=routing)
    site = replace(site, users=replace(site.users, listed=False))
    assert "likely to be connected give 50." in relaybench.plan(site, relays=0).warnings[-1]
    assert len(relaybench.plan(site, target_percent=100).with_role("relay")) == 1


def test_a_target_is_not_reached_by_a_user_who_is_unlikely_to_be_connected():
    site = site_of([(120, 0)], [(240, 0)])
    assert 0.25 < chance(240) < 0.5
    assert len(relaybench.plan(site, target_percent=100).with_role("relay")) == 1


def test_the_listed_links_of_a_mesh_alone_reach_the_availability():
    rng = np.random.default_rng(1)
    site = site_of(*rng.uniform(-170, 170, (2, 12, 2)), routing="mesh", availability=0.99, relays=7)
    plan = relaybench.plan(site)
    works = rng.random((4000, len(plan.links))) < [ndtr((k.predicted + 70) / 4) for k in plan.links]
    pairs = [(link.tx, link.rx) for link in plan.links]
    routed = Counter(name for each in works for name in routes_over(plan, compress(pairs, each)))
    assert min(routed[user.id] for user in plan.with_role("sensor")) / len(works) > 0.984


def test_a_hop_limit_keeps_the_likeliest_routes_that_fit():
    site = site_of([(90, 0), (180, 0), (270, 0)], [(90, 99), (180, 99), (370, 0)], relays=3)
    plan = relaybench.plan(replace(site, plan=replace(site.plan, routing="mesh", max_hops=2)))
    x_m = {node.id: node.x_m for node in plan.nodes}
    assert {n.x_m: x_m[n.parent] for n in plan.with_role("relay")} == {90: 0, 180: 90, 270: 90}


def test_a_season_comes_on_top_of_the_repeatability_of_a_written_model():
    site = site_of([(500, 500)], [(100, 0)], ChangeSettings(kind="season"), relays=0)
    plan = relaybench.plan(replace(site, budget=replace(site.budget, repeatability_db=10)))
    assert plan.expected == pytest.approx(100 * ndtr(3.3 / np.sqrt(1 + 12.5 + 16 + 100)), abs=3)


def test_the_goal_lifetime_plans_on_the_model_of_a_site_with_a_change_or_warns():
    site = site_of([(100, 0)], [(200, 0)], relays=1)
    plan = relaybench.plan(site, goal="lifetime", iterations=1)
    assert plan.with_role("sensor")[0].probability == pytest.approx(chance(100) ** 2, abs=0.03)
    near = site_of([(10, 0)], [(20, 0)], relays=1)
    plan = relaybench.plan(replace(near, model=None), goal="lifetime", iterations=1)
    assert any("[change] is not used" in warning for warning in plan.warnings)


def connected_users(net, choice, future):
    """How many users have a chain of working links to the base, by networkx."""
    works = np.unpackbits(net.works.view(np.uint8), axis=1, bitorder="little")[:, future]
    graph = networkx.empty_graph(choice)
    links = ((a, b, net.link_of[a, b]) for a, b in combinations(choice, 2))
    graph.add_edges_from((a, b) for a, b, link in links if link != NO_LINK and works[link])
    reached = networkx.node_connected_component(graph, 0)
    rows = [link for a in reached for link in range(net.start[a], net.start[a + 1]) if works[link]]
    return len(set(net.user[rows]))


def random_search(seed, routing, spread_m, count=None):
    rng = np.random.default_rng(seed)
    places = (rng.uniform(-spread_m, spread_m, (n, 2)) for n in (14, 20))
    site = site_of(*places, ChangeSettings(kind="season"), routing=routing)
    task = Task(site, None, Request(relays=4, reliability=0.5, seed=seed))
    return search_for(task, coverage_utility(task), count)[1]


def test_the_compiled_score_of_a_mesh_agrees_with_a_graph_search():
    search = random_search(0, "mesh", 200, count=64)
    choice = search.filled(search.first(), 4)
    assert len(choice) == 5
    counts = [connected_users(search.net, choice.tolist(), future) for future in range(64)]
    assert value(search.net, choice) == pytest.approx(100 * np.mean(counts) / 20)


@pytest.mark.parametrize("routing", ["fixed", "mesh"])
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_brute_force_optimum_over_the_same_futures(seed, routing):
    search = random_search(seed, routing, 260)
    choices = (np.array([0, *c]) for size in range(5) for c in combinations(range(1, 15), size))
    best = max(value(search.net, choice) for choice in choices)
    assert value(search.net, search.best(search.first(), 4, 400)) == pytest.approx(best)


def test_links_that_read_one_sequence_of_draws_fail_as_often_as_they_should_and_apart():
    futures, ends = (
        Futures(LinkChange(link_db=3), 2, 1024, np.random.default_rng(0)),
        np.arange(600),
    )
    margin_db = np.tile([-5.0, 0.0, 5.0], 200)
    works = np.unpackbits(
        futures.works(ends * 0, ends * 0 + 1, margin_db, margin_db * 0 + 4), axis=1
    )
    assert works.reshape(200, 3, -1).mean(axis=(0, 2)) == pytest.approx(ndtr([-1, 0, 1]), abs=0.01)
    assert np.abs(np.corrcoef(works) - np.eye(600)).max() < 0.2
