"""Bases on roofs, bases that reach nothing, and sites with no ground for a relay."""

from dataclasses import replace

import numpy as np
import pytest

from planner.acquisition.places import MeasurementPlaces
from planner.goals import goal_named
from planner.request import Request
from planner.selection.anywhere import grid_candidates
from planner.solving import evaluate
from planner.task import Task
from relaybench.fieldwork.walk_design import design_walk
from relaybench.reporting.coverage import coverage_map
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.geometry.area import Area
from sitemodel.goal_settings import BackboneSettings, LifetimeSettings
from sitemodel.site import StatedBudget
from tests.planner.sites import DISK, disk_site, fitted_line, planned


def box(west, south, east, north):
    return Area.within(west, south, east, north).outline


GROUND, HOUSE, BARN = box(0, 0, 100, 100), box(40, 40, 60, 60), box(70, 40, 75, 60)
COURTYARD = (box(40, 40, 60, 42), box(40, 58, 60, 60), box(40, 40, 42, 60), box(58, 40, 60, 60))
GRID = Area(GROUND).grid(7, 7)
METHODS = [
    (goal, method)
    for goal in ("satisfaction", "coverage", "fewest", "lifetime", "backbone")
    for method in goal_named(goal).methods
]


def test_a_building_blocks_every_path_but_those_of_its_own_base():
    site = disk_site([], bases=[(50, 50), (72, 45)], area=Area(GROUND, (HOUSE, BARN)))
    paths = {
        ((50, 50), (10, 50)): False,
        ((50, 50), (45, 45)): False,
        ((50, 50), (72, 45)): False,  # from roof to roof
        ((50, 50), (90, 50)): True,  # through the barn
        ((72, 45), (10, 45)): True,  # through the house
        ((10, 50), (65, 50)): True,  # right past the base
        ((45, 45), (10, 45)): True,  # from indoors
    }
    a_m, b_m = np.array(list(paths), float).transpose(1, 0, 2)
    assert site.area.blocked(a_m, b_m).tolist() == list(paths.values())
    assert site.area.blocked(b_m, a_m).tolist() == list(paths.values())
    moved = replace(site, bases=site.bases.take(np.array([1])))
    assert moved.area.blocked(a_m[:1], b_m[:1]).all()


@pytest.mark.parametrize("candidates", [None, GRID], ids=["anywhere", "candidates"])
@pytest.mark.parametrize(("goal", "method"), [each for each in METHODS if each[0] != "backbone"])
def test_every_method_plans_from_a_roof_and_says_so(goal, method, candidates):
    site = disk_site([(15, 50)], candidates, area=Area(GROUND, (HOUSE,)))
    site = replace(site, lifetime=LifetimeSettings(starts=1))
    relays = None if goal == "fewest" else 3
    plan = planned(site, relays, goal=goal, method=method, iterations=20)
    assert evaluate(site, plan).feasible
    assert sum("roof" in each for each in plan.assumptions) == 1
    assert any(node.parent == "base1" for node in plan.with_role("relay"))
    assert plan.objective > 0 or method == "regular"


@pytest.mark.parametrize("goal", ["coverage", "fewest", "backbone"])
def test_an_existing_relay_may_stand_on_a_roof(goal):
    keys = {"area": Area(GROUND, (HOUSE,)), "backbone": BackboneSettings(raster_m=5)}
    site = disk_site([(65, 50)], bases=[(20, 50)], existing=[(50, 50)], **keys)
    plan = planned(site, 4, goal=goal, iterations=20)
    assert not plan.unserved or goal == "backbone"
    assert any(each.startswith("'e1' stands inside") for each in plan.assumptions)
    assert any("e1" in (link.tx, link.rx) for link in plan.links)


def test_a_user_indoors_is_served_only_from_its_own_roof():
    plan = planned(disk_site([(45, 45), (72, 50)], area=Area(GROUND, (HOUSE, BARN))), 3)
    assert [(each.users, "inside an obstacle" in each.reason) for each in plan.shortfalls] == [
        (("u2",), True)
    ]


def test_maps_walks_and_scouts_see_out_from_a_roof():
    site = disk_site([(15, 50)], area=Area(GROUND, (HOUSE,)))
    clear = coverage_map(replace(site, area=Area(GROUND)), DISK, None, 5).margin
    margin = coverage_map(site, DISK, None, 5).margin
    outdoors = ~np.isnan(margin)
    assert outdoors.sum() == 400 - 16
    assert margin[outdoors] == pytest.approx(clear[outdoors])
    assert len(design_walk(site.area, site.bases.xy_m, 10, 0, lambda pairs: 60 * len(pairs))) > 5
    places = MeasurementPlaces(site, 3)
    assert np.isin(places.pairs, places.bases).any(axis=1).sum() == len(places) - 1


def test_a_walk_with_nothing_to_measure_is_refused():
    with pytest.raises(InputError, match="no walk can be laid out"):
        design_walk(Area(GROUND), np.array([[5000.0, 0]]), 10, 0, lambda pairs: 60 * len(pairs))


def test_a_courtyard_does_not_make_the_grid_finer_and_is_named():
    site = disk_site([(15, 50)], model=fitted_line(), budget=StatedBudget(threshold_dbm=-70))
    walled = replace(site, area=Area(GROUND, COURTYARD))
    counts = [len(grid_candidates(Task(each, None, Request(relays=3)))) for each in (site, walled)]
    assert counts[1] <= 1.1 * counts[0]
    plan = planned(walled, 3, iterations=20)
    assert plan.unserved == ("u1",)
    assert any("wall 'base1' in" in each for each in plan.warnings)


def test_a_hopeless_threshold_leaves_few_places_to_try():
    site = disk_site([(15, 50)], model=fitted_line(), budget=StatedBudget(threshold_dbm=-5))
    assert len(grid_candidates(Task(site, None, Request(relays=3)))) < 5000
    assert "is linked to a base" in planned(site, 3, iterations=20).warnings[-1]
    with pytest.raises(InfeasibleError, match=r"among the \d\d? places"):
        planned(site, None, goal="fewest")


@pytest.mark.parametrize("north_m", [100, 99.9999], ids=["all", "all but a sliver"])
@pytest.mark.parametrize("candidates", [None, GRID], ids=["anywhere", "candidates"])
@pytest.mark.parametrize(("goal", "method"), METHODS)
def test_with_all_ground_forbidden_only_a_base_serves(goal, method, candidates, north_m):
    area = Area(GROUND, (), (box(0, 0, 100, north_m),))
    site = disk_site([(55, 50), (15, 50)], candidates, area=area)
    with pytest.raises(InfeasibleError, match=r"nowhere for a relay|no allowed place"):
        planned(disk_site([(55, 50)], candidates, area=area, bases=[]), 3, goal=goal, method=method)
    if goal in ("satisfaction", "coverage"):
        plan = planned(site, 3, goal=goal, method=method)
        assert plan.unserved == ("u2",)
        assert "nowhere for a relay" in plan.warnings[-1]
    else:
        with pytest.raises(InfeasibleError, match="nowhere for a relay"):
            planned(site, 3, goal=goal, method=method)
