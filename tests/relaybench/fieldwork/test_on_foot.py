"""Fieldwork as a person does it: the prompts, the dry run and a limit on the time."""

import io
import json
import math
import re
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import gpxpy
import pytest

import relaybench
from relaybench.files.plan import write_plan
from relaybench.store.reading import read_store
from sitemodel.geometry.origin import Origin
from sitemodel.plan import PlannedLink
from tests.radios.drivers.xbee.benches import XBees
from tests.relaybench.fieldwork.person import Person
from tests.relaybench.verification.plans import PLACES, TREE
from tests.relaybench.workspaces import IDEAL, POINTS, write_site, write_testbed

FREE_SPACE = IDEAL + "exponent = 2\n"
ORIGIN = Origin(46.5, 7.5)
PLUGGED_IN = '[radios.pc]\ndriver = "xbee"\nport = "COM3"\n'
ON_A_BATTERY = '[radios.far]\ndriver = "xbee"\nvia = "pc"\naddress = "0013A20041527E11"\n'


@pytest.fixture
def cli(cli):
    write_plan(Path("plan.json"), replace(TREE, origin=ORIGIN))
    write_testbed(FREE_SPACE, ["far", "pc"])
    return cli


@pytest.fixture
def hire(capsys, monkeypatch):
    def person(medium=None, answers=None):
        monkeypatch.setattr(sys, "stdin", hired := Person(capsys, "pc", medium, answers))
        return hired

    return person


def verdicts(outcome):
    return {link["tx"]: link["verdict"] for link in outcome.json["links"]}


def stop_numbers(person):
    found = (re.findall(r"stop (\d+) of (\d+)", prompt)[-1] for prompt in person.prompts)
    return [(int(number), int(total)) for number, total in found]


def test_one_person_scouts_and_verifies_with_one_xbee_plugged_in_and_one_on_a_battery(cli, hire):
    Path("site.toml").write_text(
        "[area]\nsize_m = [500, 300]\n[nodes]\nbases = [[0, 0]]\n"
        "users = [[60, 40], [330, 20], [350, 90], [90, 280]]\n"
        "candidates = [[170, 30], [50, 150], [200, 200]]\n"
        "[model]\nthreshold_dbm = -71\nrepeatability_db = 0\n[plan]\nrelays = 2"
    )
    with XBees() as xbees:
        xbees.add("pc")
        xbees.add("far", via="pc")
        xbees.write()
        scout = hire(xbees.medium)
        scouted = cli("scout", "--links", 9, "--packets", 2)
        estimate = cli("verify", "--dry-run", "--json", "--packets", 5).json
        verifier = hire(xbees.medium)
        verified = cli("verify", "--json", "--packets", 5)
    stops, km = re.search(r"In all: (\d+) stops, ([\d.]+) km", scouted.err).groups()
    assert (len(scout.prompts), scout.walked_m) == (
        int(stops),
        pytest.approx(1e3 * float(km), 0.05),
    )
    assert verifier.walked_m == pytest.approx(estimate["walked_m"], rel=0.05)
    total = len(estimate["stops"])
    assert stop_numbers(verifier) == [(n + 1, total) for n in range(total)]
    assert f"{total} stops, " in verifier.prompts[0]
    assert scout.standing == verifier.standing == {}
    assert [link["received"] for link in verified.json["links"]] == [10] * estimate["links"]
    rows = read_store(Path("runs.db"))
    free_space_dbm = [-22.05 - 20 * math.log10(distance_m) for distance_m in rows.distance_m]
    assert rows.level == pytest.approx(free_space_dbm, abs=0.6)


def test_the_ranch_is_verified_in_under_1_75_times_its_links(cli, shared):
    Path("testbed.toml").write_text(PLUGGED_IN + ON_A_BATTERY)
    plan = json.loads((ranch := shared / "cases/ranch/plan.json").read_text())
    at = {node["id"]: (node["x_m"], node["y_m"]) for node in plan["nodes"]}
    links = {frozenset((at[link["tx"]], at[link["rx"]])) for link in plan["links"]}
    found = cli("verify", ranch, "--testbed", "testbed.toml", "--dry-run", "--json").json
    route, left, measured = [at["Gateway"]], None, set()
    for stop in found["stops"]:
        route.append(here := (stop["x_m"], stop["y_m"]))
        assert stop["radio"] == ("pc" if stop["action"] == "measure" else "far")
        if stop["action"] == "measure":
            measured.add(frozenset((left, here)))
        else:
            assert left == (here if stop["action"] == "fetch" else None)
            left = None if left else here
    assert (measured, left) == (links, None)
    assert found["walked_m"] == pytest.approx(sum(math.dist(*leg) for leg in pairwise(route)), 1e-4)
    assert found["walked_m"] <= 1.75 * sum(math.dist(*link) for link in links)


@pytest.mark.parametrize("command", ["survey", "verify"])
def test_a_dry_run_needs_no_radio_and_writes_only_its_gpx(cli, command):
    Path("site.toml").write_text(
        f"[area]\nsize_m = [300, 200]\norigin = {{ lat = 46.5, lon = 7.5 }}\n{POINTS}"
    )
    Path("testbed.toml").write_text(PLUGGED_IN + ON_A_BATTERY)
    before = set(Path().iterdir())
    stops = cli(command, "--dry-run", "--gpx", "walk.gpx", "--json").json["stops"]
    assert set(Path().iterdir()) - before == {Path("walk.gpx")}
    gpx = gpxpy.parse(Path("walk.gpx").read_text())
    for point, stop in zip(gpx.waypoints, stops, strict=True):
        xy_m = ORIGIN.to_metres(point.latitude, point.longitude)[0]
        assert xy_m == pytest.approx((stop["x_m"], stop["y_m"]), abs=0.01)
        assert stop["action"] in point.name
    assert len(gpx.routes) == 1
    assert f"{len(stops)} stops" in cli(command, "--dry-run").out


def test_the_site_gives_the_speed_and_the_tracks(cli):
    write_plan(Path("plan.json"), replace(TREE, origin=ORIGIN, links=TREE.links[:1]))
    corners = ORIGIN.to_degrees([(0, 0), (0, 50), (100, 50), (100, 0)])[:, ::-1].tolist()
    Path("roads.geojson").write_text(json.dumps({"type": "LineString", "coordinates": corners}))
    Path("site.toml").write_text(
        "[area]\nsize_m = [300, 200]\norigin = { lat = 46.5, lon = 7.5 }\n"
        'tracks = "roads.geojson"\n[walking]\nspeed_m_s = 0.5\nsetup_s = 60'
    )
    found = cli("verify", "--dry-run", "--json", "--packets", 5).json
    assert (found["walked_m"], found["minutes"]) == pytest.approx((400, 400 / 30 + 2), rel=0.03)


def test_a_rehearsal_measures_what_a_simulation_does(cli, hire):
    write_testbed("seed = 3", ["far", "pc"])
    simulated = cli("verify", "--simulate", "--json").json["links"]
    person = hire()
    assert cli("verify", "--rehearse", "--json").json["links"] == simulated
    assert re.search(r"-\d+ dBm at its weakest, \d+ dB (to spare|short)", person.prompts[2])


@pytest.mark.parametrize("answer", ["r", "s", "104,3", KeyboardInterrupt()])
@pytest.mark.parametrize("prompt", [3, 4, 5])
def test_directions_hold_after_a_redo_a_skip_another_place_or_a_pause(cli, hire, answer, prompt):
    stop = cli("verify", "--dry-run", "--json").json["stops"][prompt - 1]
    if stop["action"] == "fetch" and answer in ("s", "104,3"):
        answer = ""
    elif answer == "104,3":
        answer = f"{stop['x_m'] + 4},{stop['y_m'] + 3}"
    person = hire(answers={prompt: answer})
    outcome = cli("verify", "--rehearse", "--json", "--packets", 5)
    if outcome.status == 130:
        assert ("'far' still stands" in outcome.err) == bool(person.standing)
        outcome = cli("verify", "--rehearse", "--json", "--packets", 5, "--resume")
    unmeasured = {name for name, verdict in verdicts(outcome).items() if verdict != "pass"}
    skipped = [stop["place"]] if answer == "s" else []
    assert unmeasured == {k.tx for k in TREE.links if {k.tx, k.rx}.intersection(skipped)}
    number, total = stop_numbers(person)[-1]
    assert (number, person.standing) == (total, {})


def test_a_run_resumes_in_its_own_order_when_the_best_order_has_changed(cli, hire):
    write_site(POINTS)
    hire(answers={6: KeyboardInterrupt()})
    assert cli("survey", "--rehearse").status == 130
    write_site(POINTS + "[walking]\nsetup_s = 5000")
    write_testbed(FREE_SPACE + '[crew]\nlaptop = "far"', ["far", "pc"])
    cli("survey", "--resume")
    assert len(set(read_store(Path("runs.db")).distance_m)) == 6


def test_a_run_that_kept_no_order_resumes_with_the_links_that_it_lacks(cli):
    write_site(POINTS)
    cli("survey")
    with closing(sqlite3.connect("runs.db", isolation_level=None)) as store:
        store.execute("PRAGMA foreign_keys = ON")
        store.execute("DELETE FROM notes")
        store.execute("DELETE FROM links WHERE stop < 2")
        store.execute("UPDATE links SET stop = stop - 2")
    assert cli("survey", "--resume", "--json").json["links"] == 12
    assert len(set(read_store(Path("runs.db")).distance_m)) == 6


def test_a_helper_moves_the_far_radio_while_the_laptop_is_moved(cli, monkeypatch):
    alone = cli("verify", "--dry-run", "--json").json
    write_testbed(FREE_SPACE + "[crew]\npeople = 2", ["far", "pc"])
    both = cli("verify", "--dry-run", "--json").json
    assert {(stop["radio"], stop["person"]) for stop in both["stops"]} == {("pc", 1), ("far", 2)}
    assert both["minutes"] < 0.7 * alone["minutes"]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n" * 20))
    outcome = cli("verify", "--rehearse")
    assert (outcome.status, "Meanwhile, take the laptop to" in outcome.err) == (0, True)


def test_installed_radios_need_no_walk_and_a_borrowed_one_is_put_back(cli):
    write_testbed(FREE_SPACE, PLACES)
    assert cli("verify", "--dry-run", "--json").json["stops"] == []
    assert cli("verify", "--rehearse").status == 0  # standard input is never read
    write_testbed(FREE_SPACE, ["base", "r1", "r2", "r3"])
    last = cli("verify", "--dry-run", "--json").json["stops"][-1]
    assert (last["action"], last["radio"]) == ("put", last["place"])


def test_a_guide_is_given_each_stop_and_each_result_as_values(cli):
    class Page:
        def move(self, radio, spot, visit):
            raise AssertionError("a guide is given stops, and no moves")

        def lead(self, step):
            steps.append(step)
            return step.stop.spot

        def show(self, levels):
            margins_db.extend(level.margin_db for level in levels)

    steps, margins_db = [], []
    assert relaybench.verify("plan.json", "testbed.toml", mover=Page()).passed
    assert margins_db == [-62 + 85] * 14
    assert steps[0].stop.carrying == ("far", "pc")
    assert steps[0].left_m == pytest.approx(sum(step.stop.distance_m for step in steps))
    assert all(a.left_minutes > b.left_minutes for a, b in pairwise(steps))


@pytest.mark.parametrize(
    ("doubtful", "routing", "first"),
    [(["r3"], "fixed", "r3"), (["r1", "r3"], "fixed", "r1"), (["r1", "r3"], "mesh", "r3")],
)
def test_short_of_time_the_likeliest_and_costliest_failure_is_sought(cli, doubtful, routing, first):
    links = [replace(k, predicted=-84) if k.tx in doubtful else k for k in TREE.links]
    if routing == "mesh":
        links.append(PlannedLink(tx="r2", rx="base", predicted=-60, link_sigma_db=3, threshold=-85))
    write_plan(Path("plan.json"), replace(TREE, links=tuple(links), routing=routing))
    assert cli("verify", "--minutes", 4, "--dry-run", "--json").json["minutes"] <= 4
    found = cli("verify", "--minutes", 4, "--json").json["links"]
    measured = [link["tx"] for link in found if link["verdict"] != "not measured"]
    assert measured == [first]


def test_links_far_beyond_the_time_are_ranked_at_once_and_the_same_are_chosen(cli, monkeypatch):
    links = [replace(k, predicted=-84) if k.tx == "r3" else k for k in TREE.links]
    write_plan(Path("plan.json"), replace(TREE, links=tuple(links)))
    one_by_one = cli("verify", "--minutes", 4, "--dry-run", "--json").json
    monkeypatch.setattr("relaybench.fieldwork.verifying.priorities._FULLY_RANKED", 0)
    assert cli("verify", "--minutes", 4, "--dry-run", "--json").json == one_by_one


@pytest.mark.parametrize(
    ("arguments", "site", "testbed", "complaint"),
    [
        (["--minutes", 0.1], "", "", "no link can be measured within"),
        (["--minutes", "nan"], "", "", "more than 0"),
        (["--gpx", "a.gpx"], "", "", "Add --dry-run"),
        (["--dry-run", "--gpx", "a.kml"], "", "", "ends in .gpx"),
        (["--dry-run", "--gpx", "plan.json"], "", "", "left alone"),
        (["--dry-run", "--resume"], "", "", "whole new run"),
        (["--dry-run", "--measurements", "a.csv"], "", "", "Leave out --measurements"),
        ([], "[walking]\nspeed_m_s = 0", "", "speed_m_s"),
        ([], "tracks = [[[0, 0]]]", "", "two or more positions"),
        ([], "tracks = 'roads.kml'", "", "no latitude and longitude"),
        ([], "", "[crew]\npeople = 3", "1 or 2"),
        ([], "", "[crew]\nlaptop = 'pcc'", "no radio"),
    ],
)
def test_a_walk_that_makes_no_sense_is_refused(cli, arguments, site, testbed, complaint):
    Path("site.toml").write_text(f"[area]\nsize_m = [300, 200]\n{site}")
    write_testbed(FREE_SPACE + testbed, ["far", "pc"])
    outcome = cli("verify", "--site", "site.toml", *arguments)
    assert (outcome.status, complaint in outcome.err) == (2, True), outcome.err
    assert not Path("runs.db").exists()
