import csv
import json
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest

import relaybench
from relaybench.files.model import read_model
from relaybench.store.reading import read_store
from tests.relaybench.workspaces import write_site, write_testbed

USERS = "users = [[60, 20], [150, 40]]\ncandidates = [[50, 10], [100, 30], [140, 40]]\n"


@pytest.fixture
def surveyed(cli):
    write_site(USERS)
    write_testbed("seed = 3\nsensitivity_dbm = -80")
    cli("survey", "--minutes", 30, "--packets", 5)
    return cli


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def write_transfers():
    rates = ((d, 1000 * max(1 - (d / 70) ** 4, 0)) for d in range(10, 100, 10))
    lines = (f"{d},1000,{rate},{-30 - 25 * np.log10(d)}\n" for d, rate in rates)
    Path("t.csv").write_text(
        "distance_m,transmit_rate_bps,receive_rate_bps,rssi_dbm\n" + "".join(lines)
    )


def test_in_a_workspace_fit_compares_the_kinds_and_draws(surveyed):
    assert "(single" in surveyed("fit").out
    assert Path("model-fit.png").read_bytes().startswith(b"\x89PNG")
    written = json.loads(Path("model.json").read_text())
    assert (written["fit"]["sources"], written["fit"]["simulated"]) == (["runs.db"], True)


@pytest.mark.parametrize("kind", ["single", "map", "field"])
def test_a_model_predicts_the_same_from_its_file(surveyed, kind):
    model, links = (
        relaybench.fit("runs.db", kind=kind, output="m.json"),
        read_store(Path("runs.db")),
    )
    kept, read = (relaybench.predict(each, links) for each in (model, "m.json"))
    for name in ("predicted", "sigma_db", "mean", "link_sigma_db", "delivery"):
        np.testing.assert_allclose(getattr(read, name), getattr(kept, name))


@pytest.mark.parametrize(
    ("kind", "table", "key"),
    [
        ("field", "basis", "weights"),
        ("field", "kernel", "variances"),
        ("map", "zones", "crossed"),
        ("map", "zones", "of_cell"),
        ("field", "anchors", "design"),
        ("field", "surveyed", "own_db"),
        ("field", "trend", "covariance"),
    ],
)
def test_a_damaged_model_is_refused(surveyed, kind, table, key):
    surveyed("fit", "--kind", kind, "--json")
    document = json.loads(Path("model.json").read_text())
    document[table][key].pop()
    Path("model.json").write_text(json.dumps(document))
    with pytest.raises(relaybench.InputError, match="do not match"):
        read_model(Path("model.json"))


def test_predict_keeps_the_rows_and_never_reads_their_levels(surveyed):
    found = surveyed("fit", "--kind", "single", "--json").json
    Path("l.csv").write_text("note,distance_m,rssi_dbm\na,10,-50\nb,10,\nc,5000,\nd,,\n")
    assert surveyed("predict", "model.json", "l.csv", "-o", "out.csv").status == 0
    near, same, far, nowhere = rows_of("out.csv")
    assert [row["note"] for row in (near, same, far, nowhere)] == list("abcd")
    assert near["predicted_dbm"] == same["predicted_dbm"]
    wanted = found["rssi_at_1m_dbm"] - 10 * found["exponent"]
    assert float(near["predicted_dbm"]) == pytest.approx(wanted, abs=0.01)
    assert float(far["mean_dbm"]) < -100 < float(far["predicted_dbm"])
    assert float(far["delivery"]) < 0.1 < 0.9 < float(near["delivery"])
    assert (float(near["extrapolated"]), float(far["extrapolated"])) == (0, 1)
    assert nowhere["predicted_dbm"] == nowhere["delivery"] == ""


def test_levels_in_dbfs_never_appear_as_dbm(cli):
    Path("l.csv").write_text("distance_m,level_dbfs\n1,-10\n10,-31\n100,-50\n1000,-70\n")
    found = cli("fit", "l.csv", "--json").json
    assert (found["rssi_at_1m_dbm"], found["rssi_at_1m_dbfs"]) == (None, pytest.approx(-10, abs=1))
    cli("predict", "model.json", "l.csv", "-o", "out.csv")
    row = rows_of("out.csv")[2]
    assert (row["predicted_dbm"], float(row["predicted_dbfs"])) == ("", pytest.approx(-50, abs=1))


@pytest.mark.parametrize("options", [(), ("--curve", "monotone"), ("--against", "level")])
def test_the_planner_takes_a_curve_fitted_to_transfers(cli, options):
    write_site("users = [[50, 0]]\ncandidates = [[0, 30]]\n")
    write_transfers()
    assert "satisfaction" in cli("fit", "t.csv", *options).out
    plan = cli("plan", "--goal", "satisfaction", "--relays", 1, "--model", "model.json", "--json")
    assert plan.json["objective"] == pytest.approx(100 * (1 - (50 / 70) ** 4), abs=12)


def test_packets_and_transfers_make_one_model(surveyed):
    write_transfers()
    found = surveyed("fit", "runs.db", "t.csv", "--json").json
    assert found["satisfaction"]["radius_m"] == pytest.approx(70, rel=0.01)
    assert read_model(Path("model.json")).fit.exponent == found["exponent"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--plain", "--kind", "field"), "plain fit is a single"),
        (("--kind", "map"), "needs the positions"),
        (("-o", "l.csv"), "is an input of this command"),
        (("--figure", "fit.gif"), "ends in .png"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(cli, arguments, words):
    Path("l.csv").write_text("distance_m,rssi_dbm\n1,-30\n10,-51\n100,-70\n")
    outcome = cli("fit", "l.csv", *arguments)
    assert (outcome.status, words in outcome.err) == (2, True)
    assert not Path("model.json").exists()


def test_suggested_links_are_new_are_measured_and_resume(surveyed):
    before = relaybench.fit("runs.db", kind="field")
    found = surveyed("survey", "--suggest", 5, "--json").json
    assert (found["run"], found["links"], len(found["suggested_m"])) == (2, 10, 5)
    assert relaybench.fit("runs.db").fit.links == before.fit.links + 5
    assert surveyed("survey", "--suggest", 5, "--resume", "--json").json == found | {
        "finished": ANY
    }


def test_suggestions_for_a_plan_are_its_own_links(surveyed):
    surveyed("fit", "--json")
    options = ("--goal", "satisfaction", "--relays", 3, "--reliability", 0.5, "--json")
    plan = surveyed("plan", *options).json
    places = {(node["x_m"], node["y_m"]) for node in plan["nodes"]}
    (pair,) = surveyed("survey", "--suggest", 1, "--plan", "plan.json", "--json").json[
        "suggested_m"
    ]
    assert set(map(tuple, pair)) <= places


def test_the_simulated_mover_reports_positions_with_gps_error(cli):
    write_site("[survey]\npoints = [" + ", ".join(f"[{20 * n}, 0]" for n in range(12)) + "]\n")
    write_testbed("gps_error_m = 4")
    rows = relaybench.survey("site.toml", "testbed.toml", packets=1).measurements
    assert (rows.accuracy_m == 4).all()
    assert np.std(rows.rx_xy_m[:, 1]) == pytest.approx(4 / 2**0.5, rel=0.35)
