import math
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from planner.solving import evaluate
from radios.medium.settings import MediumSettings
from radios.radio import Settings
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.errors import InfeasibleError
from sitemodel.goal_settings import LifetimeSettings
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.plan import Node, Plan
from sitemodel.site import StatedBudget
from tests.planner.rough_sites import LEVELS_DBM, fitted, rough_site
from tests.planner.sites import disk_site, planned
from tests.radios.rigs import sim_testbed

RADIO = LifetimeSettings(battery_j=5e-4, starts=1)


def lifetime(site, relays, model=None, **request):
    return planned(site, relays, model, goal="lifetime", **{"iterations": 20_000, **request})


def sector(seed=0, **keys):
    users_m = np.random.default_rng(seed).uniform((30, 0), (50, 35), (12, 2))
    return disk_site(users_m, bases=[(0, 0)], model=None, lifetime=RADIO, **keys)


def watts(node):
    return 10 ** (node.tx_power_dbm / 10 - 3)


def assert_near(delivered, plan):
    """Within three standard deviations, of which a binomial's is the largest."""
    sent = sum(turn.periods for turn in plan.schedule)
    share = plan.scheduled_packets / sent
    assert 0.5 < share < 0.98
    assert abs(delivered - plan.scheduled_packets) <= 3 * math.sqrt(sent * share * (1 - share))


@pytest.mark.parametrize("method", ["auto", "nearest", "cluster"])
def test_a_schedule_fits_the_batteries_and_delivers_its_count_bit_by_bit(method):
    plan = lifetime(sector(), 3, method=method)
    nodes, rng = {node.id: node for node in plan.nodes}, np.random.default_rng(0)

    def crosses(tx, rx, packets):
        snr = 2 * 230108 * watts(tx) / math.dist((tx.x_m, tx.y_m), (rx.x_m, rx.y_m)) ** 2
        return (rng.random((packets, 80)) > 0.5 * math.exp(-snr / 2)).all(axis=1)

    delivered, spent_j, busy_until = 0, Counter(), Counter()
    for turn in plan.schedule:
        user, relay, count = nodes[turn.user], nodes[turn.relay], turn.periods
        assert turn.first_period == busy_until[turn.user] + 1
        busy_until[turn.user] += count
        spent_j[turn.relay] += count * (watts(relay) + 0.0253) * 80 / 11e6
        delivered += (crosses(user, relay, count) & crosses(relay, nodes["base1"], count)).sum()
    assert max(busy_until.values()) == plan.periods
    assert 0.98 * 5e-4 < max(spent_j.values()) <= 5e-4
    assert_near(delivered, plan)
    assert {(turn.user, turn.relay) for turn in plan.schedule} <= {(k.tx, k.rx) for k in plan.links}


def test_played_on_the_simulator_a_schedule_delivers_its_count():
    model = SingleExponent(
        exponent=4.5,
        level_at_1m=10 - 40.05,
        delivery=DeliveryCurve(-95, 0.7),
        conditions=Conditions(power_dbm=10),
    )
    budget = StatedBudget(relay_power_dbm=18, user_power_dbm=0, threshold_dbm=-99)
    plan = lifetime(sector(budget=budget), 3, model)
    at, delivered = {node.id: (node.x_m, node.y_m) for node in plan.nodes}, 0
    with sim_testbed(at, MediumSettings.ideal(exponent=4.5)).open() as rig:
        for node in plan.nodes:
            rig.radio(node.id).apply(Settings(power_dbm=node.tx_power_dbm))
        for turn in plan.schedule:
            user, relay, base = rig.radios(turn.user, turn.relay, "base1")
            for period in range(turn.first_period, turn.first_period + turn.periods):
                user.send(f"{turn.user} {period}".encode(), turn.relay)
                if packet := relay.receive(0):
                    relay.send(packet.payload, "base1")
                    delivered += base.receive(0) is not None
    assert_near(delivered, plan)


@pytest.mark.parametrize("seed", range(3))
def test_auto_equals_brute_force_on_candidates(seed):
    places = np.random.default_rng(seed).uniform(5, (40, 30), (9, 2)).tolist()
    site = sector(seed, candidates=places)
    nodes = [Node(id=f"c{n}", role="relay", x_m=x, y_m=y) for n, (x, y) in enumerate(places)]
    plans = (Plan(goal="lifetime", nodes=chosen) for chosen in combinations(nodes, 3))
    best = max(evaluate(site, plan).objective for plan in plans)
    assert lifetime(site, 3, iterations=60_000).objective == pytest.approx(best)


@pytest.mark.parametrize("candidates", [False, True])
@pytest.mark.parametrize("kind", ["line", "map"])
def test_with_a_model_every_link_is_reliable_at_one_of_the_radios_levels(kind, candidates):
    site = rough_site(1, candidates=candidates, bases=[(20, 20), (95, 40)], lifetime=RADIO)
    model = fitted(kind, site.area)
    auto, published = (lifetime(site, 4, model, method=method) for method in ("auto", "wcbip"))
    assert auto.objective >= published.objective
    assert auto == lifetime(site, 4, model)
    assert {node.tx_power_dbm for node in auto.with_role("relay")} <= set(LEVELS_DBM)
    assert len(auto.with_role("sensor")) + len(auto.unserved) == 25
    for link in (*auto.links, *published.links):
        assert link.predicted - 1.2815 * link.link_sigma_db >= link.threshold - 1e-4


def test_a_link_beyond_the_top_power_is_named():
    site = disk_site([(400, 10)], bases=[(0, 0)], size_m=(400, 20))
    capped = replace(site, lifetime=LifetimeSettings(max_power_w=0.01))
    for place, model in ((capped, None), (site, fitted("line", site.area))):
        with pytest.raises(InfeasibleError, match="beyond the top power"):
            lifetime(place, 2, model)
    assert lifetime(site, 2).objective > 0
