from dataclasses import replace

import numpy as np
import pytest

import relaybench
from relaybench.verification.directions import direction_of, is_sure, level_verdict
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan, PlannedLink
from sitemodel.verification import Direction
from tests.relaybench.verification.plans import LOST, TREE, judged


def test_at_a_sigma_of_4_db_faults_are_flagged_and_healthy_links_are_not():
    """Each link has the least margin that a reliability of 0.9 allows, so faults often silence."""
    rng, users = np.random.default_rng(0), [f"u{number}" for number in range(2000)]
    promise = {"rx": "base", "predicted": -87.9, "link_sigma_db": 4, "threshold": -93}
    nodes = [Node(id=name, role="sensor", x_m=1, y_m=0, parent="base") for name in users]
    links = tuple(PlannedLink(tx=name, **promise) for name in users)
    plan = Plan(goal="coverage", nodes=(TREE.nodes[0], *nodes), links=links)
    truth = rng.normal(-87.9, 4, len(users)) - 15 * (np.arange(len(users)) % 2)
    packets = truth[:, None] + rng.normal(0, 1.5, (len(users), 50))
    heard = packets + rng.logistic(0, 0.7, packets.shape) > -95
    levels = np.where(heard, packets.round(), LOST).ravel()
    rows = Measurements.of(levels, tx=np.repeat(users, 50), rx="base")
    flags = [link.deviates for link in relaybench.verify(plan, measurements=rows).links]
    assert 0.015 < np.mean(flags[::2]) <= 0.06
    assert np.mean(flags[1::2]) >= 0.93


@pytest.mark.parametrize(
    ("down", "power_dbm", "deviates"),
    [(-52, None, False), (-62, None, False), (-77, None, True), (-52, 18, False), (-67, 18, True)],
)
def test_the_louder_direction_is_expected_to_be_louder(down, power_dbm, deviates):
    base, relay = TREE.nodes[:2]
    plan = replace(TREE, nodes=(base, replace(relay, tx_power_dbm=8)), links=TREE.links[:1])
    ends = {"tx": ["r1", "base"], "rx": ["base", "r1"], "tx_power_dbm": [8, power_dbm]}
    rows = Measurements.of([-62, down], sent=50, received=50, **ends)
    assert relaybench.verify(plan, measurements=rows).links[0].deviates == deviates


def test_a_saturated_reading_is_only_a_lower_limit():
    plan = replace(TREE, links=(replace(TREE.links[0], predicted=-5),))
    rows = Measurements.of([-20] * 5, tx="r1", rx="base", saturated=True)
    assert not relaybench.verify(plan, measurements=rows).links[0].deviates
    assert judged(lambda tx, rx: -20, plan).links[0].deviates


def test_stopping_when_sure_keeps_the_error_rate_of_the_interval():
    """At the threshold itself, pass and fail are both errors. Peeking at 95 % would give 13 %."""
    rng, errors = np.random.default_rng(1), []
    for levels in rng.normal(-85, 2, (2500, 200)):
        sure = (
            n for n in (25, 50, 100) if is_sure(Direction(sent=n, received=n), levels[:n], -85, 0.8)
        )
        rows = Measurements.of(levels[: next(sure, 200)])
        way = direction_of(rows, np.zeros(len(rows)), np.zeros(len(rows)))
        errors.append(level_verdict(way, -85) != "marginal")
    assert np.mean(errors) == pytest.approx(0.05, abs=0.012)
