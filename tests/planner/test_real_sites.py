"""What real sites need, and what a plan promises."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import promise_real, promise_simulated
from benchmarks.mercator import Trials
from planner.solving import evaluate
from sitemodel.curves.satisfaction import TableCurve
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.area import Area
from sitemodel.goal_settings import PlanSettings
from sitemodel.plan import Node, Plan
from sitemodel.site import StatedBudget
from tests.planner.sites import brute_force, disk_site, fitted_line, planned, relays_m, uniform_site

AT_70 = StatedBudget(threshold_dbm=-70)
SQUARE = np.array([(70, 40), (90, 40), (90, 60), (70, 60)], float)


def test_no_relay_stands_on_forbidden_ground_but_users_there_are_served():
    site = disk_site([(80, 50)], area=Area(Area.rectangle(100, 100).outline, (), (SQUARE,)))
    assert planned(site, 1).objective == pytest.approx(93.75, abs=0.1)


def test_each_user_left_out_is_told_why():
    chain = [(40, 5), (80, 5), (120, 5), (160, 5), (0, 45), (0, 85), (300, 5)]
    users = [(80, 5), (80, 6), (0, 85), (160, 5), (300, 5), (230, 90)]
    site = disk_site(users, chain, bases=[(0, 5)], size_m=(300, 100))
    reasons = {each.users: each.reason for each in planned(site, 2).shortfalls}
    assert "budget gains more" in reasons[("u3",)]
    assert "more relays than the budget" in reasons[("u4",)]
    assert "chain of links" in reasons[("u5",)]
    assert "serves them" in reasons[("u6",)]
    limited = planned(replace(site, plan=PlanSettings(max_hops=2)), 6)
    assert "hop limit" in {each.users: each.reason for each in limited.shortfalls}[("u4",)]


def test_the_curve_and_the_target_agree_with_brute_force():
    site = uniform_site(3, 40, 10)
    best = [brute_force(site, relays) for relays in range(5)]
    assert planned(site, 4, curve=True).curve == pytest.approx(best)
    percent = (best[2] + 1) / 40
    assert len(planned(site, None, target_percent=percent).with_role("relay")) == 3
    with pytest.raises(InfeasibleError, match="with 2 relays"):
        planned(site, 2, target_percent=percent)
    with pytest.raises(InfeasibleError, match="Every place within reach"):
        planned(site, None, target_percent=100)


def test_of_equal_plans_the_one_likeliest_to_work_is_taken():
    site = disk_site([(80, 5)], [(x, 5) for x in (27, 40, 53)], bases=[(0, 5)], budget=AT_70)
    assert relays_m(planned(site, 1, fitted_line())) == [(40, 5)]


def test_a_measured_curve_of_level_is_used():
    curve = TableCurve(against="level", x=np.array([-70.0, -30]), points=np.array([0.0, 100]))
    site = disk_site([(60, 50)], [(0, 0)], budget=AT_70)
    assert planned(site, 0, replace(fitted_line(), satisfaction=curve)).objective == 50


def relay(name, x_m, y_m=50, parent=None):
    return Node(id=name, role="relay", x_m=x_m, y_m=y_m, parent=parent)


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([relay("a", 65.009), relay("b", 100, parent="a")], None),
        ([relay("a", 65.02)], "no candidate"),
        ([relay("a", 65), relay("b", 65)], "no candidate"),
        ([relay("b", 100)], "no chain"),
        ([relay("a", 65), relay("b", 100, parent="base1")], "not linked to its parent"),
        ([relay("a", 65, parent="b"), relay("b", 100, parent="a")], "loop"),
        ([relay("a", 65, parent="z")], "is no base or relay"),
        ([relay("a", 65), relay("b", 100), relay("c", 20)], "budget is 2"),
        ([relay("a", 65), relay("d", 80)], "forbidden ground"),
        ([Node(id="x", role="base", x_m=1, y_m=1)], "none of the site's bases"),
    ],
)
def test_evaluate_names_the_rule_that_a_plan_breaks(nodes, words):
    area = Area(Area.rectangle(100, 100).outline, (), (SQUARE,))
    site = disk_site([(100, 50)], [(x, 50) for x in (20, 65, 80, 100)], area=area)
    result = evaluate(site, Plan(goal="satisfaction", relays=2, nodes=tuple(nodes)))
    assert result.feasible == (words is None)
    assert words in " ".join(result.problems) if words else result.objective == 100


def test_plans_keep_their_promise_better_than_the_line_on_hidden_ground():
    tallies = promise_simulated.study(range(2, 5), range(1))
    ours, line = tallies[promise_simulated.OURS], tallies[0]
    assert ours.percent_working >= 90 > line.percent_working
    assert ours.delivered > 0.75 * ours.promised > 0


def test_plans_keep_their_promise_on_real_links(shared):
    tally = promise_real.whole_plans(Trials(shared / "field-data/mercator_hall"), which=slice(4))
    assert tally.percent_working >= 90
    assert tally.delivered > 23  # what the line with a safe margin delivers in all twelve trials
