"""Every figure and verdict that is shown belongs to the files that it is shown with."""

import csv
import json
from pathlib import Path

import pytest

from tests.relaybench.workspaces import IDEAL, write_testbed

SITE = """[area]
size_m = [400, 100]
[nodes]
bases = [[10, 50]]
users = [[110, 50], [200, 50]]
candidates = [[100, 60], [60, 50], [210, 60]]
[plan]
goal = "coverage"
relays = 1
[model]
kind = "exponent"
exponent = 2.4
threshold_dbm = -75
relay_power_dbm = 18
user_power_dbm = 18
"""


@pytest.fixture
def cli(cli):
    Path("site.toml").write_text(SITE)
    write_testbed(IDEAL + "exponent = 2.2")
    assert cli("plan").status == 0
    assert cli("verify").status == 0
    return cli


def edit(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")


def page(cli):
    outcome = cli("report")
    assert outcome.status == 0
    return Path("report.html").read_text("utf-8"), outcome.err


def as_released(plan="plan.json"):
    """Without the keys that the first release did not write."""
    document = json.loads(Path(plan).read_text("utf-8"))
    for node in document["nodes"]:
        del node["fingerprint"]
    Path(plan).write_text(json.dumps(document))


def test_files_that_belong_together_raise_no_doubt(cli):
    edit("site.toml", "[area]", 'name = "Renamed"\n[area]')
    html, err = page(cli)
    assert ("Passed: all 3 links work" in html, err) == (True, "")


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("threshold_dbm = -75", "threshold_dbm = -60", "threshold is -60 dBm"),
        ("user_power_dbm = 18", "user_power_dbm = 0", "a power of 0 dBm"),
        ("[200, 50]]", "[200, 50], [390, 5]]", "does not know: u3"),
        (", [200, 50]]", "]", "no longer lists: u2"),
        ("[200, 50]", "[380, 50]", "another place or antenna than the plan for u2"),
        ("[plan]", "base_height_m = 9\n[plan]", "another place or antenna than the plan for base"),
        ("[nodes]", "obstacles = [[[30, 0], [40, 0], [40, 100], [30, 100]]]\n[nodes]", "blocks r1"),
    ],
)
def test_a_changed_site_makes_verdicts_and_predictions_stale(cli, old, new, told):
    edit("site.toml", old, new)
    html, err = page(cli)
    assert ("Out of date" in html, "Passed" in html, "Margin (dB)" in html) == (True, False, False)
    assert told in html
    assert told in err
    assert told in cli("verify").err
    cli("export", "plan.json", "-o", "sheet.csv")
    assert "pass" not in Path("sheet.csv").read_text("utf-8")


def test_a_changed_model_leaves_the_verdicts_and_says_that_the_figures_are_stale(cli):
    edit("site.toml", "exponent = 2.4", "exponent = 2.3")
    html, err = page(cli)
    assert "Passed: all 3 links work" in html
    assert "no longer gives the plan&#39;s predictions" in html
    assert "stale" in err


def test_verdicts_from_another_threshold_or_least_delivery_are_left_out(cli):
    Path("log.csv").write_text(
        "tx,rx,rssi_dbm,sent,received\n"
        + "".join(f"{ends},-60,100,85\n" for ends in ("r1,base", "u1,r1", "u2,r1"))
    )
    assert cli("verify", "--measurements", "log.csv").status == 0
    edit("site.toml", "[model]", "[model]\nmin_delivery = 0.95")
    html, err = page(cli)
    assert ("Passed" in html, "delivers 85 %" in err) == (False, True)
    Path("site.toml").unlink()
    edit("plan.json", '"threshold_dbm": -75.0', '"threshold_dbm": -55.0')
    html, err = page(cli)
    assert ("Passed" in html, "other thresholds" in err) == (False, True)


@pytest.mark.parametrize("released", [False, True])
def test_a_relay_moved_by_hand_keeps_no_margin(cli, released):
    Path("verification.json").unlink()
    assert "+25.3" in page(cli)[0]
    edit("plan.json", '"x_m": 100.0', '"x_m": 390.0')
    if released:
        as_released()
    html, err = page(cli)
    assert ("Out of date" in html, "+25.3" in html, "stale" in err) == (True, False, True)


def test_a_node_moved_by_hand_is_noticed_without_the_site(cli):
    Path("site.toml").unlink()
    edit("plan.json", '"x_m": 200.0', '"x_m": 190.0')
    outcome = cli("verify", "--json")
    assert "u2 was changed after planning" in outcome.err
    unpredicted = [link["tx"] for link in outcome.json["links"] if link["predicted_dbm"] is None]
    assert unpredicted == ["u2"]


@pytest.mark.parametrize("released", [False, True])
def test_a_sheet_left_from_an_earlier_plan_is_refused(cli, released):
    cli("export", "plan.json", "-o", "deployment.csv")
    if released:
        rows = list(csv.reader(Path("deployment.csv").read_text("utf-8-sig").splitlines()))
        kept = [n for n, heading in enumerate(rows[0]) if not heading.startswith("planned_")]
        Path("deployment.csv").write_text(
            "".join(",".join(r[n] for n in kept) + "\n" for r in rows)
        )
    assert cli("verify").status == 0
    edit("site.toml", "[200, 50]", "[205, 75]")
    cli("plan")
    outcome = cli("verify")
    assert (outcome.status, "exported for an earlier plan" in outcome.err) == (2, True)
    cli("export", "plan.json", "-o", "deployment.csv")
    assert cli("verify").status == 0
