from dataclasses import replace

import pytest

import relaybench
from sitemodel.goal_settings import BackboneSettings, FewestSettings
from sitemodel.plan import Node, Plan
from sitemodel.site import Battery
from tests.planner.sites import disk_site, planned

XBEE = Battery(capacity_mah=2640, listen_ma=55, sleep_ma=0.01, transmit_ma=215)
SITE = disk_site([(35, 10), (70, 0), (70, 10), (105, 0)], bases=[(0, 0)], size_m=(120, 40))


def node(name, x_m, y_m=0, role="relay", parent=None):
    return Node(id=name, role=role, x_m=x_m, y_m=y_m, parent=parent)


CHAIN = (node("a", 35), node("b", 70), node("c", 105))


@pytest.mark.parametrize(
    ("goal", "lost"),
    [("satisfaction", [387.5, 293.75, 100]), ("coverage", [100, 75, 25]), ("fewest", [4, 3, 1])],
)
def test_in_a_chain_each_relay_takes_all_behind_it(goal, lost):
    outages = relaybench.outages(SITE, Plan(goal=goal, nodes=CHAIN[::-1]))
    assert [each.node for each in outages] == ["a", "b", "c"]
    assert [each.lost for each in outages] == pytest.approx(lost)
    assert outages[0].remaining == 0
    assert (outages[1].cut_off, outages[1].users_lost) == (("c",), ("u2", "u3", "u4"))


def test_a_twin_takes_over_the_routes_and_as_many_users_as_it_has_room_for():
    site = replace(SITE, fewest=FewestSettings(load_limit=1))
    plan = Plan(goal="fewest", nodes=(*CHAIN, node("twin", 70, 5)))
    outage = next(each for each in relaybench.outages(site, plan) if each.node == "b")
    assert (outage.cut_off, outage.lost, outage.max_hops) == ((), 1, 3)


def test_the_sleeper_that_restores_the_most_wakes_and_no_other():
    working = (node("ap", 20, 20, "access_point"), node("a", 55, 20), node("b", 90, 20))
    sleepers = (node("poor", 55, 38, "backup"), node("twin", 55, 20, "backup"))
    site = disk_site([], bases=[], size_m=(120, 40), backbone=BackboneSettings(raster_m=2))
    plan = Plan(goal="backbone", nodes=(*working, *sleepers))
    outages = {each.node: each for each in relaybench.outages(site, plan)}
    assert (outages["a"].woken, outages["a"].lost, outages["a"].cut_off) == (("twin",), 0, ())
    assert (outages["ap"].remaining, outages["ap"].cut_off) == (0, ("a", "b"))
    assert list(outages) == ["ap", "b", "a"]


def test_a_lifetime_outage_is_the_score_of_the_plan_without_that_relay():
    site = disk_site([(40, 0), (40, 20), (20, 40)], bases=[(0, 0)], model=None, battery=XBEE)
    plan = planned(site, 3, goal="lifetime", iterations=2000)
    for outage in relaybench.outages(site, plan):
        rest = replace(plan, nodes=tuple(n for n in plan.nodes if n.id != outage.node))
        assert outage.remaining == pytest.approx(relaybench.evaluate(site, rest).objective)
        assert outage.lost == pytest.approx(plan.objective - outage.remaining)
    assert sum(life.packets for life in relaybench.battery(site, plan)) == pytest.approx(
        3, abs=0.05
    )


def test_listening_drains_a_battery_in_days_and_traffic_decides_only_for_sleepers():
    sensors = [node(f"u{n}", 70, role="sensor", parent="b") for n in range(3)]
    relays = (node("b", 70, parent="a"), node("a", 35), node("x", 35, role="sensor", parent="a"))
    plan = Plan(goal="coverage", nodes=(*relays, *sensors))
    always = relaybench.battery(replace(SITE, battery=XBEE), plan)
    assert [life.days for life in always] == pytest.approx([2, 2], rel=1e-3)

    asleep = relaybench.battery(replace(SITE, battery=replace(XBEE, awake=0)), plan)
    air_s = 4 * 0.0016  # four packets of 50 bytes, in and then out
    mean_ma = (air_s * 55 + air_s * 215 + (60 - 2 * air_s) * 0.01) / 60
    assert [(life.node, life.packets) for life in asleep] == [("a", 4), ("b", 3)]
    assert asleep[0].days == pytest.approx(2640 / mean_ma / 24)


@pytest.mark.parametrize(
    ("battery", "cause"),
    [(None, r"Add a \[battery\]"), (replace(XBEE, period_s=0.002), "period_s")],
)
def test_days_are_refused_without_a_battery_or_with_more_traffic_than_fits(battery, cause):
    with pytest.raises(relaybench.InputError, match=cause):
        relaybench.battery(replace(SITE, battery=battery), Plan(goal="coverage", nodes=CHAIN))
