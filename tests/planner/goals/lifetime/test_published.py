"""The figures of Guo, Huang, Lou and Liang, and those that their model gives."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.papers import ARC
from planner.goals.lifetime import assignment, formula
from planner.goals.lifetime.placement import Placement, channel_for, fanned_out
from planner.goals.lifetime.schedule import whole_packets
from planner.goals.lifetime.wcbip import rounds
from planner.request import Request
from planner.task import Task
from sitemodel.goal_settings import LifetimeSettings
from tests.planner.sites import disk_site, planned, relays_m

RADIO = LifetimeSettings(starts=1)


def polar(radius_m, degrees):
    turned = radius_m * np.exp(1j * np.radians(degrees))
    return np.column_stack([turned.real, turned.imag])


def arc(radius_m=50, width=60, **settings):
    users = polar(radius_m, np.arange(20) * width / 20)
    return disk_site(users, bases=[(0, 0)], model=None, lifetime=replace(RADIO, **settings))


def lifetime(site, relays=5, method="wcbip"):
    return planned(site, relays, goal="lifetime", method=method, iterations=12_000)


def first_experiment(users, seed=0):
    rng = np.random.default_rng(seed)
    site = disk_site(polar(rng.uniform(40, 50, users), rng.uniform(0, 60, users)), bases=[(10, 0)])
    channel = channel_for(Task(site, request=Request(relays=5)))
    return Placement.near(channel, polar(30, np.arange(6, 60, 12)))


def test_the_optimal_powers_the_buffers_and_the_periods():
    placement = first_experiment(10)
    milliwatts, buffers = 1000 * placement.onward.power_w, placement.onward.buffer
    assert formula.gain(RADIO, np.array([0.5]))[0] == pytest.approx(230108, abs=1)
    assert milliwatts == pytest.approx([11.817, 12.498, 13.821, 15.712, 18.075], abs=0.002)
    assert buffers == pytest.approx([185.23, 181.89, 175.74, 167.63, 158.50], abs=0.02)
    assert whole_packets(placement, assignment.exact)[1] == 86


@pytest.mark.parametrize("bits", [1, 2, 8, 80, 1000])
@pytest.mark.parametrize("limits_w", [(0, None), (0.002, 0.02)])
def test_no_power_within_the_limits_delivers_more(bits, limits_w):
    radio = replace(RADIO, packet_bits=bits, min_power_w=limits_w[0], max_power_w=limits_w[1])
    distance_m = np.geomspace(0.5, 500, 30)
    tried_w = np.clip(np.geomspace(1e-9, 100, 3000), *limits_w)[:, None]

    def delivered(power_w):
        return formula.reception(radio, power_w, distance_m) * formula.buffer(radio, power_w)

    best_w = formula.optimal_power_w(radio, distance_m)
    assert (np.clip(best_w, *limits_w) == best_w).all()
    assert (delivered(best_w) >= delivered(tried_w).max(axis=0) * (1 - 1e-6)).all()


@pytest.mark.parametrize("users", [10, 20, 30, 40])
def test_the_exact_assignment_beats_both_baselines(users):
    placement = first_experiment(users, seed=users)
    for baseline in (assignment.nearest, assignment.cluster):
        sent = placement.assigned(baseline)
        assert (sent.sum(axis=0) <= placement.onward.buffer + 1e-9).all()
        assert (sent.sum(axis=1) <= placement.periods + 1e-9).all()
        assert 0.7 * placement.packets < (sent * placement.delivery).sum() < placement.packets
    assert ((placement.assigned(assignment.cluster) > 0).sum(axis=1) == 1).all()


@pytest.mark.parametrize("power_w", ARC)
@pytest.mark.parametrize("column", range(8))
def test_the_optimum_for_users_on_an_arc(power_w, column):
    packets, radius_m = (row[column] for row in ARC[power_w])
    plan = lifetime(arc(35 + 5 * column, user_power_w=power_w))
    found_m = np.array(sorted(relays_m(plan), key=lambda xy: xy[1]))
    assert plan.objective == pytest.approx(packets, rel=1e-3)
    assert found_m == pytest.approx(polar(radius_m, np.arange(4.5, 60, 12)), abs=0.2)
    if (power_w, column) == (0.0292, 3):
        printed_m = [(17.0, 1.4), (16.5, 4.9), (15.2, 8.1), (13.1, 11.1), (10.5, 13.6)]
        assert found_m == pytest.approx(np.array(printed_m), abs=0.4)


def test_most_of_the_gain_comes_in_the_first_round():
    channel = channel_for(Task(arc(battery_j=2e-5), request=Request(relays=5)))
    start = Placement.near(channel, fanned_out(channel.task, 0.5))
    packets = [record[0] for record in rounds(start, assignment.exact)]
    assert packets[1] - packets[0] > 0.5 * (packets[-1] - packets[0]) > 0


def test_the_trends_in_relays_sector_and_distance():
    more = [lifetime(arc(), relays, "auto").objective for relays in (3, 5, 7)]
    assert more == sorted(more)
    wider = [lifetime(arc(width=width), method="auto").objective for width in (30, 60, 90)]
    assert wider[0] > wider[1] > wider[2] > 0.9 * wider[0]
    near, far = (lifetime(arc(d_m, user_power_w=0.0292), method="direct") for d_m in (35, 50))
    assert far.objective / near.objective > 3 * far.scheduled_packets / near.scheduled_packets
    assert {turn.relay for turn in near.schedule} == {"base1"}
    reception = (1 - 0.5 * np.exp(-230108 * 0.0292 / 35**2)) ** 80
    assert near.scheduled_packets == pytest.approx(20 * near.periods * reception, rel=1e-3)
