"""Verifying with radios: installed, carried, repeated and resumed."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import relaybench
from relaybench.fieldwork.movers.simulated import SimulatedMover
from relaybench.files.plan import write_plan
from relaybench.files.testbed import read_testbed
from relaybench.files.verification import read_verification
from relaybench.workflows.report import report
from sitemodel.plan import PlannedLink
from tests.relaybench.verification.plans import PLACES, TREE
from tests.relaybench.workspaces import IDEAL, write_testbed

FREE_SPACE = IDEAL + "exponent = 2\n"
FADING = FREE_SPACE.replace("fading_db = 0", "fading_db = 2")


def fault(**keys):
    return "[[medium.faults]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def links(outcome, key):
    return {f"{link['tx']}-{link['rx']}": link[key] for link in outcome.json["links"]}


@pytest.fixture
def cli(cli):
    write_plan(Path("plan.json"), TREE)
    return cli


def test_only_a_doubtful_link_takes_the_whole_budget(cli):
    close = replace(TREE.links[0], threshold=-62.05)
    write_plan(Path("plan.json"), replace(TREE, links=(close, *TREE.links[1:])))
    write_testbed(FADING, PLACES)
    sent = links(cli("verify", "--json", "--packets", 300), "sent")
    assert (sent.pop("r1-base"), set(sent.values())) == (600, {50})


def test_a_disk_link_is_sure_only_after_enough_packets(cli):
    write_plan(Path("plan.json"), replace(TREE, links=(PlannedLink(tx="r1", rx="base"),)))
    write_testbed(FREE_SPACE)
    # 0.9 ** 100 is 3e-5: still too likely for a link at the limit.
    assert links(cli("verify", "--json", "--packets", 1000), "sent") == {"r1-base": 400}


def test_each_route_carries_a_file_and_loses_what_its_hops_lose(cli):
    write_testbed(
        FREE_SPACE + fault(radios=["r2"], drop=0.3) + fault(radios=["u4"], drop=1), PLACES
    )
    routes = {">".join(each["nodes"]): each for each in cli("verify", "--json").json["routes"]}
    assert (len(routes), routes["u1>r1>base"]["satisfaction"]) == (7, 100)
    assert routes["u3>r2>r1>base"]["verdict"] == "pass"
    assert routes["u3>r2>r1>base"]["satisfaction"] == pytest.approx(49, abs=25)
    assert routes["u4>r3>base"]["verdict"] == "fail"


@pytest.mark.parametrize(
    ("radios", "installed"),
    [
        (["a", "b"], set()),
        (["base", "rover"], set()),
        (["base", "r1", "r2", "r3", "rover"], {"r1-base", "r2-r1", "r3-base"}),
        (["base", "r1", "r2", "r3"], {"r1-base", "r2-r1", "r3-base"}),
    ],
)
def test_carried_radios_are_labelled_as_stand_ins(cli, radios, installed):
    write_testbed(FREE_SPACE, radios)
    outcome = cli("verify", "--json")
    assert set(links(outcome, "measured_dbm").values()) == {-62}
    assert {name for name, is_so in links(outcome, "stand_in").items() if not is_so} == installed
    assert len(outcome.json["routes"]) == len(installed)
    assert "not the radios installed there" in cli("verify").out


def test_the_sheet_binds_radios_and_places_and_the_rest_is_not_measured(cli):
    write_testbed(FREE_SPACE, ["a", "b"])
    Path("deployment.csv").write_text("id,radio,x_m,y_m\nbase,a,,\nr1,b,1000,0\n")
    outcome = cli("verify", "--json")
    assert (outcome.status, links(outcome, "measured_dbm")["r1-base"]) == (1, -82)
    assert list(links(outcome, "verdict").values()) == ["pass"] + 6 * ["not measured"]
    assert "r1 stands 900 m from its planned place" in outcome.json["diagnoses"][0]["evidence"]


def test_modules_given_by_address_are_measured_from_one_computer(cli):
    write_plan(Path("plan.json"), replace(TREE, links=TREE.links[:3]))
    radio = '[radios.pc]\ndriver = "xbee"\nport = "COM3"\nbaud = 115200\n'
    Path("testbed.toml").write_text(f"{radio}[medium]\n{FREE_SPACE}{fault(radios=['r3'], drop=1)}")
    rows = "".join(f"r{n},,0013A200 41527E1{n}\n" for n in (1, 2, 3))
    Path("deployment.csv").write_text(f"id,radio,address\nbase,pc,\n{rows}")
    outcome = cli("verify", "--simulate", "--json", "--packets", 5)
    assert outcome.status == 1
    assert links(outcome, "measured_dbm") == {"r1-base": -62, "r2-r1": -62, "r3-base": None}
    assert links(outcome, "stand_in") == {"r1-base": False, "r2-r1": True, "r3-base": False}
    assert links(outcome, "verdict")["r3-base"] == "fail"


def test_each_seed_is_another_installation_and_repeats_keep_it(cli):
    write_testbed(FREE_SPACE.replace("repeatability_db = 0", "repeatability_db = 4"), PLACES)
    first, second = (links(cli("verify", "--json", "--seed", n), "measured_dbm") for n in (0, 2))
    repeated = relaybench.verify(TREE, "testbed.toml", seed=2, every_s=60, times=2)
    assert {f"{link.tx}-{link.rx}": link.measured for link in repeated.links} == second
    assert 2 < math.dist(first.values(), second.values()) / math.sqrt(len(first)) < 7
    assert len(set(first.values())) > 3


def test_a_walk_resumes_where_it_stopped(cli, monkeypatch):
    write_testbed("seed = 3")
    whole = relaybench.verify(TREE, "testbed.toml")
    moves, move = [], SimulatedMover.move

    def tiring(self, radio, spot, visit):
        moves.append(spot.label)
        if len(moves) == 7:
            raise KeyboardInterrupt
        return move(self, radio, spot, visit)

    monkeypatch.setattr(SimulatedMover, "move", tiring)
    assert cli("verify").status == 130
    cli("verify", "--resume")
    assert read_verification(Path("verification.json")).links == whole.links
    assert set(moves[7:]) < set(PLACES)


def test_repeats_show_the_drift_of_a_link_that_fades(cli, monkeypatch):
    write_testbed(FREE_SPACE + fault(radios=["u4"], loss_db=0), PLACES)
    testbed, rigs = read_testbed(Path("testbed.toml")), []
    opening = type(testbed).open
    monkeypatch.setattr(
        type(testbed), "open", lambda *a, **k: rigs.append(opening(*a, **k)) or rigs[0]
    )
    rain = replace(testbed.medium.faults[0], loss_db=4)
    last = relaybench.verify(
        TREE,
        testbed,
        every_s=600,
        times=3,
        on_result=lambda _: rigs[0].medium.plant(rain),
        output="verification.json",
    )
    assert [link.drift_db for link in last.links] == 6 * [0] + [-8]
    assert [each.elapsed_s for each in last.history] == [0, 600, 1200]
    assert read_verification(Path("verification.json")) == last
    page = report(TREE, verification=last)
    assert "The largest drift is -8.0 dB, on u4 - r3." in page
    assert "u3 › r2 › r1 › base" in page


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--every", "soon"], "not a time"),
        (["--every", "0"], "more than 0"),
        (["--times", "2"], "Give both"),
        (["--every", "1m", "--measurements", "log.csv"], "needs --testbed"),
    ],
)
def test_a_repeat_that_makes_no_sense_is_refused(cli, arguments, complaint):
    outcome = cli("verify", *arguments)
    assert outcome.status == 2
    assert complaint in outcome.err


def test_junit_fails_what_does_not_pass_and_keeps_names_as_text(cli):
    odd = "<a&b>\x01"
    nodes = (*TREE.nodes[:3], replace(TREE.nodes[-1], id=odd, parent="r2"))
    write_plan(
        Path("plan.json"),
        replace(
            TREE, nodes=nodes, links=(*TREE.links[:2], replace(TREE.links[-1], tx=odd, rx="r2"))
        ),
    )
    Path("log.csv").write_text("tx,rx,rssi_dbm\n" + 5 * "r1,base,-60\n" + "r2,r1,\n")
    assert cli("verify", "--measurements", "log.csv", "--junit", "out.xml").status == 1
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    cases = {case.get("name"): case[0].tag for case in suite.iter("testcase")}
    assert cases == {"r1 - base": "system-out", "r2 - r1": "failure", "<a&b>\ufffd - r2": "error"}
