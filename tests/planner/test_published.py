"""The figures of the two publications, as far as their settings can be rebuilt."""

from dataclasses import replace

import numpy as np
import pytest

from planner.goals.coverage.sensors import chosen_layout, layouts
from planner.goals.satisfaction.reda import frozen_weights
from planner.nodes import ends_of
from planner.rules import LinkRules
from planner.task import Task
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.goal_settings import CoverageSettings, PlanSettings
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.links.published import PublishedMap
from tests.planner.sites import disk_site, instance_of, map_site, planned, relays_m, uniform_site

AT_20_DBM = {"level_at_1m": 20 - 40.05, "conditions": Conditions(power_dbm=20)}


@pytest.mark.parametrize(("distance_m", "points"), [(0, 100), (10, 93.75), (20, 0), (25, 0)])
def test_the_published_satisfaction_curve(distance_m, points):
    plan = planned(disk_site([(50 + distance_m, 50)], [(0, 0)]), 0, method="greedy")
    assert plan.objective == pytest.approx(points)


def test_shares_of_the_optimum_with_twenty_candidates_and_a_free_base():
    shares = {"reda": [], "greedy": [], "kuo": []}
    for seed in range(10):
        site = uniform_site(seed, bases=[])
        best = planned(site, 6, method="exhaustive").objective
        for method, found in shares.items():
            found.append(planned(site, 6, method=method).objective / best)
    reda, greedy, kuo = (np.mean(each) for each in shares.values())
    assert 0.95 <= reda <= 1
    assert 0.97 <= greedy <= 1
    assert kuo < reda


@pytest.mark.parametrize(
    "series",
    [
        [(100, 20, 6), (200, 20, 6), (300, 20, 6)],
        [(200, 20, 2), (200, 20, 6), (200, 20, 9)],
        [(200, 20, 6), (200, 300, 6)],
    ],
    ids=["users", "relays", "candidates"],
)
def test_satisfaction_grows_with(series):
    means = [
        np.mean([planned(uniform_site(s, u, c), k, method="reda").objective for s in range(3)])
        for u, c, k in series
    ]
    assert np.all(np.diff(means) > 0)


def test_redas_weights_add_up_to_what_all_the_places_give():
    instance = instance_of(uniform_site(0), 6)
    weights = frozen_weights(instance)
    assert weights.sum() == pytest.approx(instance.ceiling)
    assert weights[0] == pytest.approx(instance.value(np.array([0])))


def test_gdba_climbs_to_a_lone_user_and_every_relay_moves():
    plan = planned(disk_site([(80, 50), (20, 50)]), 2, method="gdba")
    assert np.array(relays_m(plan)) == pytest.approx(np.array([(20, 50), (80, 50)]), abs=0.5)


def test_gdba_keeps_to_candidates_and_to_a_hop_limit():
    site = uniform_site(0, 30, 40, 160, plan=PlanSettings(max_hops=1))
    plan = planned(site, 3, method="gdba")
    assert set(relays_m(plan)) <= set(map(tuple, site.candidates.xy_m.tolist()))
    assert {node.parent for node in plan.with_role("relay")} == {"base1"}


def test_the_regular_layout_is_a_ring_whoever_the_users_are():
    one, other = (planned(uniform_site(seed, 12, None), 4, method="regular") for seed in range(2))
    radius_m = 20 * 3**0.5
    ring = [(50 - radius_m, 50), (50, 50 - radius_m), (50, 50 + radius_m), (50 + radius_m, 50)]
    assert relays_m(one) == relays_m(other)
    assert sorted(np.round(relays_m(one), 6).tolist()) == np.round(ring, 6).tolist()


def test_the_xbee_pros_ranges_in_free_space():
    rules = LinkRules(disk_site([]), SingleExponent(exponent=2, **AT_20_DBM))
    assert (rules.service_range_m, rules.link_range_m) == pytest.approx((99.5, 314.6), abs=0.3)


def test_the_worked_example_under_both_laws():
    lengths_m, exponents = [44, 51, 73, 60], [2.7, 2.2, 2.6, 2.3]
    # Cells 73 m wide and 200 m high, which a slanting path cuts into just those pieces.
    slope = np.array([73 / 124, np.sqrt(1 - (73 / 124) ** 2)])
    start_m = np.array([73 - 44 * slope[0], 200 - 95 * slope[1]])
    values = np.full((3, 3), 9.0)
    values[2, 0], values[2, 1], values[1, 1], values[1, 2] = exponents
    cells = CellMap(Bounds(0, 0, 219, 600), values)
    path = Paths.between(Ends.at(start_m), Ends.at(start_m + sum(lengths_m) * slope))
    published = PublishedMap(exponents=cells, **AT_20_DBM).level(path)[0]
    assert (published, published + 40.05) == pytest.approx((-191.3, -151.3), abs=0.1)
    assert ExponentMap(exponents=cells, **AT_20_DBM).level(path)[0] == pytest.approx(-77.8, abs=0.1)


@pytest.mark.parametrize(("pieces", "loss_db"), [(1, 40), (2, 68), (10, 200), (100, 0)])
def test_the_published_law_depends_on_the_size_of_the_cells(pieces, loss_db):
    cells = CellMap(Bounds(0, 0, 100, 1), np.full((1, pieces), 2.0))
    path = Paths.between(Ends.at([0, 0.5]), Ends.at([100, 0.5]))
    level = PublishedMap(exponents=cells, level_at_1m=0).level(path)[0]
    assert -level == pytest.approx(loss_db, abs=0.1)


def test_greedy_then_anneal_then_exhaustive_on_the_sizes_of_table_one():
    sizes = [((200, 300), (6, 8), 4), ((250, 250), (8, 8), 4), ((300, 300), (9, 9), 4)]
    scores = np.array(
        [
            [
                planned(map_site(seed, size_m, points), k, goal="coverage", method=m).objective
                for m in ("greedy", "anneal", "exhaustive")
            ]
            for seed in range(2)
            for size_m, points, k in sizes
        ]
    )
    assert (np.diff(scores) >= -1e-9).all()
    assert scores[:, 1].sum() > scores[:, 0].sum()


def test_exhaustive_refuses_what_it_could_not_finish():
    with pytest.raises(InputError, match="would not end"):
        planned(uniform_site(0, 20, 300), 9, method="exhaustive")


@pytest.fixture(scope="module")
def lattices():
    site = map_site(0, (1000, 1000), (25, 25), cells=10)
    plan = planned(site, 10, goal="coverage", method="greedy")
    settings = CoverageSettings(sensors=10_000, sensing_radius_m=10, spacings=3)
    return layouts(Task(site), ends_of(plan.nodes), settings), settings


def test_wider_spacing_takes_fewer_sensors_and_senses_less(lattices):
    options, settings = lattices
    assert np.all(np.diff([len(each.xy_m) for each in options]) < 0)
    assert np.all(np.diff([each.sensed_percent[-1] for each in options]) < 0)
    assert chosen_layout(options, settings).spacing_m == pytest.approx(10 * 3**0.5)


def test_with_the_same_sensors_wider_spacing_senses_more(lattices):
    options, settings = lattices
    count = len(options[-1].xy_m)
    assert options[-1].sensed_percent[count] > 1.05 * options[0].sensed_percent[count]
    assert chosen_layout(options, replace(settings, same_count=True)).spacing_m > 18


def test_the_fewest_sensors_for_a_share_are_disks_that_do_not_overlap(lattices):
    options, settings = lattices
    layout = chosen_layout(options, replace(settings, sensed_percent=2))
    assert len(layout.xy_m) == pytest.approx(0.02 * 1000**2 / (np.pi * 10**2), rel=0.03)
    with pytest.raises(InfeasibleError, match="sense at most"):
        chosen_layout(options, replace(settings, sensed_percent=99))
