"""The goals fewest, backbone and lifetime through the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from relaybench.files.plan import write_plan
from relaybench.files.site import read_site
from relaybench.reporting.backbone_figures import attachment
from sitemodel.plan import Node, Plan
from tests.planner.rough_sites import fitted
from tests.planner.sites import DISK, disk_site, planned

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTANCES = {
    "fewest": ("uniform-200", "clustered-400", "uniform-800"),
    "backbone": ("open", "yard"),
    "lifetime": ("arc-50", "sector-40"),
}


@pytest.mark.parametrize(("goal", "name"), [(g, n) for g in INSTANCES for n in INSTANCES[g]])
def test_each_reference_plan_gets_its_score_until_it_is_broken(cli, shared, goal, name):
    folder = shared / "benchmarks" / goal / name
    for method, scores in json.loads((folder / "reference.json").read_text())["methods"].items():
        path = folder / "plans" / f"{method}.json"
        result = cli("evaluate", folder / "site.toml", path, "--json").json
        assert result["feasible"]
        assert {key: result[key] for key in scores} == pytest.approx(scores, abs=1e-3)

        plan = json.loads(path.read_text())
        parent = plan["nodes"][-1]["parent"]
        kept = {
            "fewest": plan["nodes"][:-1],
            "backbone": [node for node in plan["nodes"] if node["id"] != parent],
            "lifetime": plan["nodes"][:1],
        }
        Path("broken.json").write_text(json.dumps(plan | {"nodes": kept[goal]}))
        broken = cli("evaluate", folder / "site.toml", "broken.json", "--json")
        assert (broken.status, broken.json["feasible"]) == (1, False)


@pytest.mark.parametrize("goal", INSTANCES)
def test_an_example_is_planned_scored_verified_and_reported(cli, tmp_path, goal):
    shutil.copytree(EXAMPLES / goal, tmp_path, dirs_exist_ok=True)
    plan = planned(read_site(Path("site.toml")), None, iterations=4000, reliability=0.9)
    write_plan(Path("plan.json"), plan)
    assert cli("evaluate", "--json").json["objective"] == plan.objective
    lost = [outage["lost"] for outage in cli("outages", "--json").json["outages"]]
    assert lost == sorted(lost, reverse=True)
    assert len(lost) == len(plan.with_role("relay", "access_point"))
    assert "if this dies" in cli("outages").out
    assert cli("battery").status == (2 if goal == "backbone" else 0)

    radios = '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\n'
    Path("testbed.toml").write_text(radios + "[medium]\nexponent = 2\nshadowing_db = 0\n")
    verdicts = cli("verify", "--json").json["links"]
    assert [(k["tx"], k["rx"], k["verdict"]) for k in verdicts] == [
        (k.tx, k.rx, "pass") for k in plan.links
    ]
    assert cli("report").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert "If a relay dies" in page
    assert ("Hops and signal" in page) == (goal == "backbone")
    assert ("Batteries" in page) == (goal != "backbone")


def test_an_impossible_request_exits_1_and_writes_nothing(cli):
    result = cli("plan", EXAMPLES / "fewest" / "site.toml", "--relays", 5)
    assert result.status == 1
    assert "load limit is too low for the budget" in result.err
    assert not Path("plan.json").exists()


def test_the_maps_follow_the_nearest_node_and_its_own_power():
    site = disk_site([], bases=[], size_m=(200, 200))
    root = Node(id="ap", role="access_point", x_m=20.5, y_m=10.5, tx_power_dbm=10)
    leaf = Node(id="n", role="relay", x_m=50.5, y_m=10.5, parent="ap", tx_power_dbm=4)
    plan = Plan(goal="backbone", nodes=(leaf, root))
    columns = [10, 60, 150]
    found = attachment(site, fitted("line", site.area), plan)
    np.testing.assert_allclose(found.hops[10, columns], [1, 2, np.nan])
    np.testing.assert_allclose(found.signal[10, columns], [-50, -56, np.nan])
    np.testing.assert_allclose(attachment(site, DISK, plan).signal[10, 10], 20 * np.log10(2))
