"""A pass means that the planned link works: at the planned power and place, and now."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import relaybench
from relaybench.fieldwork.movers.simulated import SimulatedMover
from relaybench.files.plan import write_plan
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan, PlannedLink
from tests.relaybench.verification.plans import LOST, PLACES, TREE
from tests.relaybench.workspaces import IDEAL, write_site, write_testbed

FREE_SPACE = IDEAL + "exponent = 2\n"
PAIR = Plan(
    goal="coverage",
    nodes=(
        Node(id="base", role="base", x_m=0, y_m=0, tx_power_dbm=18),
        Node(id="u1", role="sensor", x_m=100, y_m=0, parent="base", tx_power_dbm=-5),
    ),
    links=(PlannedLink(tx="u1", rx="base", predicted=-70, link_sigma_db=3, threshold=-75),),
)
DISK = replace(PAIR, links=(PlannedLink(tx="u1", rx="base"),))
HOUR = 3600


def uplink(level, plan=PAIR, **columns):
    rows = Measurements.of(level, **{"tx": "u1", "rx": "base", **columns})
    return relaybench.verify(plan, measurements=rows).links[0]


def from_table(cli, header, *rows, plan=PAIR):
    """Each row is a count and the cells that follow `u1,base`."""
    write_plan(Path("plan.json"), plan)
    lines = [f"u1,base,{cells}\n" * count for count, cells in rows]
    Path("log.csv").write_text(f"tx,rx,{header}\n{''.join(lines)}")
    return cli("verify", "--measurements", "log.csv")


@pytest.mark.parametrize(
    ("received", "sent", "verdict"),
    [
        # Clopper-Pearson upper limits: 0.796 for 71 of 100, 0.805 for 72, and 0.933 for 7 of 10.
        (2, 100, "fail"),
        (71, 100, "fail"),
        (72, 100, "marginal"),
        (79, 100, "marginal"),
        (80, 100, "pass"),
        (7, 10, "marginal"),
        (4, 4, "marginal"),
        (5, 5, "pass"),
    ],
)
def test_delivery_counts_however_good_the_level(received, sent, verdict):
    assert uplink(-50, sent=sent, received=received).verdict == verdict


@pytest.mark.parametrize(
    ("retried", "received", "verdict"),
    # A round trip over two links of 80 % delivers 64 %. The upper limit for 53 of 100 is 0.631.
    [(False, 60, "pass"), (False, 53, "fail"), (True, 75, "pass"), (True, 71, "fail")],
)
def test_other_counts_matter_only_if_they_prove_the_link_bad(retried, received, verdict):
    link = uplink(-50, sent=100, received=received, raw_delivery=False, retried=retried)
    assert link.verdict == verdict


def test_the_site_sets_the_least_delivery_and_a_disk_keeps_its_own(cli):
    rows = ((85, "-50"), (15, ""))
    assert from_table(cli, "rssi_dbm", *rows).status == 0
    assert "0 marginal, 1 fail" in from_table(cli, "rssi_dbm", *rows, plan=DISK).out
    write_site("[model]\nmin_delivery = 0.95\n")
    assert "fail, delivers 85 %" in from_table(cli, "rssi_dbm", *rows).out


def test_live_links_that_lose_most_packets_fail_as_interference(cli):
    write_plan(Path("plan.json"), TREE)
    write_testbed(FREE_SPACE + '[[medium.faults]]\nradios = ["u4"]\ndrop = 0.5\n', PLACES)
    found = cli("verify", "--json")
    assert [link["verdict"] for link in found.json["links"]] == 6 * ["pass"] + ["fail"]
    assert [each["cause"] for each in found.json["diagnoses"]] == ["interference"]


@pytest.mark.parametrize(
    ("columns", "measured"),
    [
        ({"tx_power_dbm": 10}, -80),
        ({"tx_power_dbm": -15}, -55),
        ({"tx_gain_db": 8, "rx_gain_db": 5, "gains_stated": True}, -78),
        ({}, -65),
    ],
)
def test_a_level_is_corrected_to_the_planned_power_and_antennas(columns, measured):
    link = uplink([-65] * 10, **columns)
    assert (link.measured, link.verdict) == (measured, "pass" if measured > -75 else "fail")


def test_a_table_without_gains_is_taken_to_have_the_planned_antennas(cli):
    plan = replace(PAIR, nodes=tuple(replace(node, gain_db=6) for node in PAIR.nodes))
    assert from_table(cli, "rssi_dbm", (10, "-80"), plan=plan).status == 1
    corrected = from_table(cli, "rssi_dbm,tx_gain_db,rx_gain_db", (10, "-80,0,0"), plan=plan)
    assert corrected.status == 0
    assert "corrected by +12.0 dB" in corrected.out


def test_a_stand_in_that_cannot_send_so_quietly_does_not_pass_a_quiet_user(cli):
    write_plan(Path("plan.json"), PAIR)
    radios = "".join(f'[radios.{name}]\ndriver = "xbee"\nport = "{name}"\n' for name in "ab")
    Path("testbed.toml").write_text(f"{radios}[medium]\n{FREE_SPACE}")
    outcome = cli("verify", "--simulate", "--json", "--packets", 25)
    (link,) = outcome.json["links"]
    assert (outcome.status, link["forward"]["tx_power_dbm"]) == (1, 10)
    assert link["measured_dbm"] == pytest.approx(-5 - 80.05, abs=0.5)


@pytest.mark.parametrize(
    ("names", "gain_dbi", "measured"),
    [
        (("a", "b"), 9, -62),
        (("a", "b"), -9, -62),
        (("base", "r1"), 9, -62),
        (("base", "r1"), -9, -71),
    ],
)
def test_only_a_stand_in_gets_credit_for_a_poor_antenna(cli, names, gain_dbi, measured):
    write_plan(Path("plan.json"), replace(TREE, nodes=TREE.nodes[:2], links=TREE.links[:1]))
    write_testbed(FREE_SPACE, names)
    testbed = Path("testbed.toml")
    testbed.write_text(testbed.read_text().replace('"sim"', f'"sim"\ngain_dbi = {gain_dbi}', 1))
    assert cli("verify", "--json").json["links"][0]["measured_dbm"] == measured
    cli("export", "runs.db", "-o", "log.csv")
    again = cli("verify", "--measurements", "log.csv", "--json")
    assert again.json["links"][0]["measured_dbm"] == measured


def test_delivery_from_a_louder_radio_does_not_pass_a_plan_without_levels():
    assert uplink([-65] * 10, DISK, tx_power_dbm=-5).verdict == "pass"
    assert uplink([-65] * 10, DISK, tx_power_dbm=10).verdict == "marginal"


@pytest.mark.parametrize(
    ("column", "old", "new"),
    [("time", "2026-03-01 10:00:00", "2026-03-01 11:30:00"), ("run", "9", "10")],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_only_the_latest_occasion_is_judged(cli, column, old, new, newest_first):
    def judged(*rows):
        return from_table(cli, f"{column},rssi_dbm", *(rows[::-1] if newest_first else rows))

    broken = judged((900, f"{old},-60"), (20, f"{new},"))
    assert (broken.status, "0/20" in broken.out) == (1, True)
    mended = judged((100, f"{old},"), (24, f"{new},-60"))
    assert (mended.status, "24/24" in mended.out) == (0, True)
    assert "Only the latest was judged." in mended.out


@pytest.mark.parametrize("period_s", [10, 600, HOUR])
def test_a_log_that_never_pauses_is_judged_on_its_end(period_s):
    times_s = [period_s * n for n in range(5000)]
    dead = max(2 * HOUR // period_s, 10)
    assert uplink([-60] * (5000 - dead) + [LOST] * dead, time_s=times_s).verdict == "fail"
    assert uplink([LOST] * (5000 - dead) + [-60] * dead, time_s=times_s).verdict == "pass"


def test_an_older_pass_does_not_stand_in_for_a_link_that_the_last_run_missed():
    link = uplink([-60, LOST], sent=[50, 0], received=[50, 0], run=["1", "2"])
    assert link.verdict == "not measured"


@pytest.mark.parametrize(
    ("columns", "verdict"),
    [
        ({"tx_xy_m": (91, 0)}, "pass"),
        ({"tx_xy_m": (89, 0)}, "not measured"),
        ({"tx_xy_m": (85, 0), "accuracy_m": 6}, "pass"),
        ({"rx_xy_m": (70, 0), "accuracy_m": 6}, "not measured"),
        ({"taped_m": 5}, "not measured"),
        ({"rx_height_m": 10}, "not measured"),
    ],
)
def test_readings_taken_elsewhere_are_no_pass(columns, verdict):
    assert uplink([-60] * 10, **columns).verdict == verdict


def test_the_sheet_may_put_a_node_elsewhere(cli):
    assert from_table(cli, "tx_x_m,tx_y_m,rx_x_m,rx_y_m,rssi_dbm", (10, "40,0,0,0,-60")).status == 1
    Path("deployment.csv").write_text("id,x_m,y_m\nu1,40,0\n")
    assert from_table(cli, "tx_x_m,tx_y_m,rx_x_m,rx_y_m,rssi_dbm", (10, "40,0,0,0,-60")).status == 0


def test_a_walker_who_measures_somewhere_else_gets_no_pass(cli, monkeypatch):
    move = SimulatedMover.move

    def lazy(self, radio, spot, visit):
        return move(
            self, radio, replace(spot, xy_m=(0, 130)) if spot.label == "u4" else spot, visit
        )

    monkeypatch.setattr(SimulatedMover, "move", lazy)
    write_plan(Path("plan.json"), TREE)
    write_testbed(FREE_SPACE)
    outcome = cli("verify")
    assert (outcome.status, "6 pass, 0 marginal, 0 fail, 1 not measured" in outcome.out) == (
        1,
        True,
    )
    assert "Measured away from the planned place: 1 of 7 links." in outcome.out


def test_nodes_that_share_a_place_are_told_apart_in_an_exported_file(cli):
    twin = Node(id="u9", role="sensor", x_m=200, y_m=0, parent="r1", tx_power_dbm=18)
    link = replace(TREE.links[0], tx="u9", rx="r1")
    write_plan(
        Path("plan.json"), replace(TREE, nodes=(*TREE.nodes, twin), links=(*TREE.links, link))
    )
    write_testbed(FREE_SPACE + "gps_error_m = 3\n")
    assert cli("verify").status == 0
    cli("export", "runs.db", "-o", "log.csv")
    again = cli("verify", "--measurements", "log.csv")
    assert (again.status, "stand-in radios: 8 of 8" in again.out) == (0, True)


@pytest.mark.parametrize(
    "plan",
    [
        replace(TREE, links=TREE.links[1:]),
        replace(TREE, nodes=(*TREE.nodes, Node(id="r9", role="relay", x_m=9, y_m=9, parent="r1"))),
        replace(TREE, nodes=(*TREE.nodes, Node(id="u9", role="sensor", x_m=9, y_m=9))),
    ],
)
def test_a_plan_whose_links_omit_part_of_a_route_never_passes(cli, plan):
    write_plan(Path("plan.json"), plan)
    write_testbed(FREE_SPACE)
    outcome = cli("verify", "--junit", "out.xml")
    assert (outcome.status, "Not every route was tested" in outcome.out) == (1, True)
    assert ElementTree.parse("out.xml").find("testsuite").get("errors") == "1"
    cli("report")
    assert "Not confirmed" in Path("report.html").read_text("utf-8")


def test_a_level_that_may_be_a_routers_is_no_pass_but_silence_still_fails(cli):
    assert "not measured, the levels may be a router's" in (
        from_table(cli, "last_hop,rssi_dbm", (20, "1,-50")).out
    )
    assert uplink([LOST] * 20, last_hop=True).verdict == "fail"


def test_the_headline_gives_its_reservations(cli):
    assert from_table(cli, "rssi_dbm", (10, "-73")).status == 0
    cli("report")
    headline = Path("report.html").read_text("utf-8").partition('id="verdict"')[2]
    headline = headline.partition("</section>")[0]
    assert "under 3 dB to spare: 1 of 1" in headline
    assert "Measured one way only: 1 of 1" in headline


def test_resuming_a_finished_run_says_that_nothing_was_sent(cli):
    write_plan(Path("plan.json"), TREE)
    write_testbed(FREE_SPACE)
    assert "nothing was sent" not in cli("verify", "--resume").err
    assert "nothing was sent" in cli("verify", "--resume").err
