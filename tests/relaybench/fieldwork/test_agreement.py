"""After a repair, every command gives the same objective and the same users."""

import html
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import relaybench
from planner.solving import repredicted
from relaybench.files.verification import write_verification
from relaybench.reporting.plan_text import plan_facts
from relaybench.workflows.inputs import load_model, load_plan, load_site
from sitemodel.verification import Installation
from tests.relaybench.fieldwork.test_repair import CHAIN, between, kinds, level, standing, verified
from tests.relaybench.verification.plans import judged
from tests.relaybench.workspaces import IDEAL, write_site, write_testbed

GOALS = ("satisfaction", "coverage", "fewest", "backbone", "lifetime")
USERS = "users = [[120, 20], [90, 110], [30, 150], [190, 60], [150, 130]]\n"
NEAR = "users = [[40, 10], [38, 20], [30, 30], [20, 40], [42, 5]]\n"
BUDGET = "threshold_dbm = -72\nrelay_power_dbm = 18\nuser_power_dbm = 18\n"
MODELS = {
    "fitted": f"{BUDGET}[survey]\npoints = [[0, 0], [10, 0], [0, 40], [90, 70], [250, 180]]\n",
    "written": f'{BUDGET}kind = "exponent"\nexponent = 2.3\nshadowing_db = 2\n',
    "disk": 'kind = "disk"\nservice_radius_m = 110\nlink_radius_m = 140\n',
}


def medium(*faults):
    write_testbed(f"{IDEAL}exponent = 2.3\n" + "".join(f"[[medium.faults]]\n{f}\n" for f in faults))


def planned(cli, goal, kind):
    """A workspace whose plan has been verified with one of its paths obstructed.

    A lifetime plan on the site with a disk follows the published formula, whose range is short.
    """
    by_formula = (goal, kind) == ("lifetime", "disk")
    users = NEAR if by_formula else USERS
    settings = "[backbone]\nraster_m = 20\n" + "[lifetime]\nmin_power_w = 0.06\n" * (not by_formula)
    write_site(f"{users}[model]\n{MODELS[kind]}{settings}")
    medium()
    model = None if by_formula else load_site("site.toml").model
    if kind == "fitted":
        assert cli("survey").status == cli("fit").status == 0
        model = "model.json"
    relays = None if goal == "fewest" else 3
    plan = relaybench.plan(
        "site.toml", goal=goal, relays=relays, model=model, iterations=1, output="plan.json"
    )
    places = {node.id: [node.x_m, node.y_m] for node in plan.nodes}
    medium(f"places_m = {[places[plan.links[-1].tx], places[plan.links[-1].rx]]}\nloss_db = 70")
    assert cli("verify").status == 1
    return plan


def assert_all_agree(cli, repaired, users):
    """`repaired` is what repair printed as JSON. Returns how many users are served."""
    site, plan = load_site("site.toml"), load_plan("plan.json")
    served = len(plan.with_role("sensor"))
    assert served + len(plan.unserved) == users
    counts = cli("verify", "--json").json["users"]
    assert (counts["served"], counts["unserved"]) == (served, users - served)
    evaluation = cli("evaluate", "--json").json
    assert evaluation["problems"] == []
    assert evaluation["objective"] == pytest.approx(plan.objective)
    assert repaired["objective"] == plan.objective
    if plan.goal == "coverage":
        assert plan.objective == pytest.approx(100 * served / users)
    for outage in cli("outages", "--json").json["outages"]:
        whole = served if plan.goal == "fewest" else plan.objective
        assert outage["lost"] + outage["remaining"] == pytest.approx(whole)
    assert cli("report").status == 0
    page = html.unescape(re.sub("<[^>]+>", " ", Path("report.html").read_text()))
    assert plan_facts(plan)["objective"] in page
    assert f"{served} of {users}" in page
    model = load_model("model.json") if Path("model.json").exists() else None
    for now, link in zip(repredicted(site, plan, model).links, plan.links, strict=True):
        assert (now.predicted, now.link_sigma_db, now.threshold) == pytest.approx(
            (link.predicted, link.link_sigma_db, link.threshold), abs=0.01
        )
    return served


def repaired_until_it_passes(cli):
    for _ in range(4):
        outcome = cli("repair", "--json")
        assert outcome.status == 0, outcome.json["repair"]["unrepaired"]
        if cli("verify").status == 0:
            return outcome.json
    pytest.fail("Four repairs did not make the plan pass.")


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("goal", GOALS)
def test_every_command_agrees_after_a_repair(cli, goal, kind):
    before = planned(cli, goal, kind)
    repaired = repaired_until_it_passes(cli)
    assert assert_all_agree(cli, repaired, 5) == len(before.with_role("sensor"))
    assert (load_plan("plan.json").expected is None) == (before.expected is None)
    assert Path("model.json").exists() == (kind == "fitted")


def test_every_command_agrees_on_the_ranch(cli, shared):
    for name in ("ranch.kml", "testbed.toml"):
        shutil.copyfile(shared / "cases/ranch" / name, name)
    text = (shared / "cases/ranch/site.toml").read_text()
    Path("site.toml").write_text(text.replace("../..", shared.as_posix()))
    assert cli("scout", "--minutes", "40").status == 0
    assert cli("plan", "--relays", "30", "--iterations", "1").status == 0
    assert cli("verify").status == 1
    assert assert_all_agree(cli, repaired_until_it_passes(cli), 40) > 20


def test_a_repair_to_another_file_leaves_the_plan_and_its_model_alone(cli):
    planned(cli, "coverage", "fitted")
    before = [Path(name).read_bytes() for name in ("plan.json", "model.json")]
    assert "other.model.json" in cli("repair", "-o", "other.json").out
    assert [Path(name).read_bytes() for name in ("plan.json", "model.json")] == before
    other = load_plan("other.json")
    assert repredicted(load_site("site.toml"), other, load_model("other.model.json")) == other
    assert cli("repair").status == 0
    assert load_plan("plan.json") == other
    assert [Path(f"{n}.before-repair-1.json").read_bytes() for n in ("plan", "model")] == before


def test_repairing_twice_on_one_verification_counts_it_once(cli):
    plan = planned(cli, "coverage", "fitted")
    levels = {frozenset((link.tx, link.rx)): link.predicted + 2 for link in plan.links}
    found = judged(lambda *e: levels[frozenset(e)], plan, lambda tx, rx: 9 if rx == "u1" else 50)
    write_verification(Path("verification.json"), found)
    assert cli("repair").status == 1
    files = {path: path.read_bytes() for path in Path().glob("*.json")}
    assert load_model("model.json").offset_db == pytest.approx(2, abs=1)
    assert cli("repair").status == 1
    assert {path: path.read_bytes() for path in Path().glob("*.json")} == files


def test_inputs_come_from_beside_the_plan_and_none_is_overwritten(cli):
    planned(cli, "coverage", "fitted")
    for name in ("site.toml", "runs.db", "model.json", "verification.json"):
        assert cli("repair", "-o", name).status == 2
    files = list(Path().iterdir())
    Path("there").mkdir()
    for path in files:
        path.rename("there" / path)
    assert cli("repair", "there/plan.json").status == 0
    assert Path("there/model.before-repair-1.json").exists()
    assert list(Path().iterdir()) == [Path("there")]


TWO_WAYS = CHAIN | {"r2": (120, 120, "base"), "u1": (220, 200, "r1")}


def losses(outages):
    return {each.node: each.users_lost for each in outages}


@pytest.mark.parametrize("lossy", [False, True])
def test_outages_do_not_fall_back_on_a_link_that_failed(lossy):
    site, plan = standing(TWO_WAYS)
    nodes = {node.id: node for node in plan.nodes}
    found = judged(
        lambda a, b: level(nodes[a], nodes[b]) - 25 * (not lossy and "u1" in (a, b)),
        plan,
        lambda *ends: 10 if lossy and "u1" in ends else 50,
    )
    repair = relaybench.repair(plan, site, found)
    assert kinds(repair) == [("re-route", "u1")]
    assert losses(relaybench.outages(site, repair.plan)) == {"r1": (), "r2": ("u1",)}
    assert {each.remaining for each in relaybench.outages(site, plan, verification=found)} == {0}


def test_more_power_is_not_offered_for_interference():
    site, plan = standing({"base": (0, 200, None), "u1": (30, 200, "base")}, power_dbm=8)
    plan = replace(plan, min_delivery=0.9)
    found = judged(lambda *_: -61.5, plan, lambda tx, rx: 20 if rx == "u1" else 50)
    repair = relaybench.repair(plan, site, found)
    assert not repair.changes
    assert "more power is no cure" in repair.unrepaired[0]
    assert (repair.plan.fingerprint, repair.plan.min_delivery) == (plan.fingerprint, 0.9)
    assert repair.plan.objective == repair.plan.expected == 0
    assert relaybench.evaluate(site, repair.plan).objective == 0
    assert plan_facts(repair.plan)["users served"] == "0 of 1"
    cured = relaybench.repair(repair.plan, site, judged(lambda *_: -61.5, repair.plan))
    assert (cured.unrepaired, cured.plan.objective) == ((), 100)


def test_a_link_keeps_the_prediction_from_before_it_was_measured():
    site, plan = standing({"base": (0, 200, None), "u1": (50, 200, "base")}, power_dbm=8)
    promised = plan.links[0].predicted
    for loss_db in (3, 7):
        plan = relaybench.repair(plan, site, verified(plan, lambda a, b, x=loss_db: x)).plan
        (link,), raised_db = plan.links, min(node.tx_power_dbm for node in plan.nodes) - 8
        assert raised_db > loss_db - 2
        assert (link.prior, link.prior_sigma_db) == pytest.approx((promised + raised_db, 1))
        assert link.predicted == pytest.approx(promised + raised_db - loss_db)


def test_a_link_with_no_prediction_gets_one_from_before_the_refit():
    site, plan = standing({"base": (0, 200, None), "u1": (50, 200, "base")}, power_dbm=8)
    edited = replace(plan, links=(replace(plan.links[0], predicted=None, link_sigma_db=None),))
    (link,) = relaybench.repair(edited, site, verified(edited, lambda a, b: 3)).plan.links
    assert link.prior - link.predicted == pytest.approx(3)


def test_a_plan_whose_nodes_were_put_up_elsewhere_still_evaluates():
    site, plan = standing(TWO_WAYS)
    moved = (
        Installation(id="base", x_m=3, y_m=200),
        Installation(id="u1", x_m=224, y_m=200),
    )
    found = replace(verified(plan, between(plan, "u1", "r1", 25)), installed=moved)
    repaired = relaybench.repair(plan, site, found).plan
    evaluation = relaybench.evaluate(site, repaired)
    assert (evaluation.objective, evaluation.problems, repaired.nodes[0].x_m) == (100, (), 3)
