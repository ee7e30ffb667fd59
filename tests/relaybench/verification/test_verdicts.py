import math
from dataclasses import replace
from pathlib import Path

import pytest

import relaybench
from relaybench.files.plan import write_plan
from relaybench.files.verification import read_verification
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan, PlannedLink
from sitemodel.verification import UserCounts
from tests.relaybench.verification.plans import TREE
from tests.relaybench.workspaces import IDEAL, write_testbed

LOST = math.nan
PROMISE = {"predicted": -62.0, "link_sigma_db": 3.0, "threshold": -70.0}
PLAN = Plan(
    goal="satisfaction",
    nodes=(
        Node(id="base", role="base", x_m=0, y_m=0, tx_power_dbm=18),
        Node(id="r1", role="relay", x_m=100, y_m=0, parent="base", tx_power_dbm=18),
        Node(id="u1", role="sensor", x_m=100, y_m=10, parent="r1", tx_power_dbm=0),
    ),
    links=(PlannedLink(tx="r1", rx="base", **PROMISE), PlannedLink(tx="u1", rx="r1", **PROMISE)),
    unserved=("u2",),
)


def verify(up, down=(), plan=PLAN):
    """Verify with these levels on the relay's link, and a good link to the user."""
    ends = [("r1", "base")] * len(up) + [("base", "r1")] * len(down) + [("u1", "r1")] * 6
    tx, rx = zip(*ends, strict=True)
    return relaybench.verify(
        plan, measurements=Measurements.of([*up, *down, *[-60, -61] * 3], tx=tx, rx=rx)
    )


@pytest.mark.parametrize(
    ("up", "down", "verdict", "users"),
    [
        # Six readings with a standard deviation of 1.095: the interval is ± 2.571 × 0.447 = 1.15.
        ([-67, -69] * 3, [], "pass", UserCounts(served=1, unserved=1)),
        ([-68, -70] * 3, [], "marginal", UserCounts(marginal=1, unserved=1)),
        ([-71, -73] * 3, [], "fail", UserCounts(unserved=2)),
        ([-60, -61] * 3, [-80, -81], "fail", UserCounts(unserved=2)),
        ([-60, -61] * 3, [LOST, LOST], "fail", UserCounts(unserved=2)),
        ([-69], [], "marginal", UserCounts(marginal=1, unserved=1)),
        ([], [], "not measured", UserCounts(unmeasured=1, unserved=1)),
    ],
)
def test_the_interval_of_the_worse_direction_decides(up, down, verdict, users):
    verification = verify(up, down)
    assert verification.links[0].verdict == verdict
    assert verification.users == users
    assert verification.passed == (verdict == "pass")


@pytest.mark.parametrize(
    ("level", "deviates"), [(-62, False), (-66, False), (-48, True), (-75, True)]
)
def test_deviating_is_apart_from_passing(level, deviates):
    assert verify([level] * 20).links[0].deviates == deviates


@pytest.mark.parametrize(("lost", "verdict"), [(1, "pass"), (2, "fail")])
def test_a_disk_plan_is_judged_on_delivery(lost, verdict):
    disk = replace(PLAN, links=tuple(PlannedLink(tx=link.tx, rx=link.rx) for link in PLAN.links))
    assert verify([LOST] * lost + [-90] * (10 - lost), plan=disk).links[0].verdict == verdict


@pytest.mark.parametrize("radios", [("a", "b"), ("base", "r1", "u1")])
def test_radios_measure_each_link_at_the_planned_powers(cli, radios):
    write_plan(Path("plan.json"), PLAN)
    write_testbed(IDEAL + "exponent = 2", radios)
    outcome = cli("verify", "--json")
    assert outcome.status == 0
    assert [link["measured_dbm"] for link in outcome.json["links"]] == [-62, -60]
    assert read_verification(Path("verification.json")).simulated


def test_a_link_missing_from_the_file_is_no_pass(cli):
    write_plan(Path("plan.json"), PLAN)
    Path("log.csv").write_text("tx,rx,rssi_dbm\n" + 3 * "r1,base,-60\nr1,base,-61\n")
    outcome = cli("verify", "--measurements", "log.csv")
    assert outcome.status == 1
    assert "1 pass, 0 marginal, 0 fail, 1 not measured" in outcome.out


def test_ends_with_other_names_are_matched_by_position():
    rows = Measurements.of([-60, -61] * 3, tx="x", rx="y", tx_xy_m=(100, 0), rx_xy_m=(0, 0.1))
    assert relaybench.verify(PLAN, measurements=rows).links[0].verdict == "pass"


def test_rows_that_match_no_node_are_named_in_a_warning(caplog):
    rows = Measurements.of([-60, -60], tx=["r1", "shed"], rx=["base", "base"], sent=50, received=50)
    relaybench.verify(TREE, measurements=rows)
    assert "rows that end at 'shed' are not used" in caplog.text
