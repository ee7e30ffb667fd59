"""What a newcomer does first: `demo`, and the loop in a workspace from `init`."""

import json
import re
from pathlib import Path

import pytest

from relaybench.files.workspace import demo_workspace
from sitemodel.errors import InputError


def test_the_demo_finds_its_fault_and_repairs_it_in_a_dozen_lines(cli):
    outcome = cli("demo", "here")
    lines = [line.split(maxsplit=1) for line in outcome.out.splitlines()]
    first_said = dict(reversed(lines))
    assert (outcome.status, outcome.err) == (0, "")
    assert len(lines) <= 15
    assert first_said["diagnose"].split()[2] in first_said["deploy"]
    assert json.loads(Path("here/verification.json").read_text())["passed"]
    report = Path("here/report.html").read_text("utf-8")
    assert "<svg" in report
    assert "stale" not in report
    plan = json.loads(Path("here/plan.json").read_text())
    bare, in_leaf, now, later = map(int, re.findall(r"\d+", first_said["season"]))
    assert bare == json.loads(Path("here/verification.json").read_text())["users"]["served"]
    assert 0 < in_leaf < bare
    assert now == round(plan["expected_now"] / 100)
    assert now > later == round(plan["expected_after_season"] / 100)


def test_a_demo_replaces_its_own_files_and_never_a_users(tmp_path):
    for seed in (1, 2):
        with demo_workspace(tmp_path, seed):
            (tmp_path / "plan.json").write_text("{}")
    assert "seed = 2" in (tmp_path / "testbed.toml").read_text()
    (tmp_path / "plan.json").write_text("mine")
    with pytest.raises(InputError, match="left alone"), demo_workspace(tmp_path, 3):
        pass
    assert (tmp_path / "plan.json").read_text() == "mine"


def test_a_new_workspace_runs_as_it_stands_and_is_marked_simulated(cli):
    for step in (["init", "."], ["survey"], ["fit"], ["plan"]):
        assert cli(*step).status == 0
    fitted = Path("model.json").read_text()
    verified = cli("verify", "--json").json
    assert cli("fit").status == 0
    assert Path("model.json").read_text() == fitted
    assert cli("report").status == 0
    assert sum(verified["users"].values()) == 30
    assert json.loads(Path("plan.json").read_text())["simulated"]
    assert json.loads(Path("plan.json").read_text())["change"]["mean_db"] < 0
    assert "simulated" in Path("report.html").read_text("utf-8")


def test_init_overwrites_nothing(cli):
    Path("site.toml").write_text("mine")
    assert cli("init", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_the_loop_runs_on_a_replay_of_real_measurements(cli, shared):
    recording = shared / "field-data/mercator_hall/links.csv"
    rows = [line.split(",") for line in recording.read_text().splitlines()[1:]]
    places = sorted({(float(row[2]), float(row[3])) for row in rows})
    Path("testbed.toml").write_text(
        f"[radios]\na.driver = 'sim'\nb.driver = 'sim'\n[medium]\nreplay = '{recording}'"
    )
    Path("site.toml").write_text(
        f"[area]\nsize_m = [17, 17]\n[nodes]\nbases = {json.dumps(places[30:31])}\n"
        f"users = {json.dumps(places[1::2])}\ncandidates = {json.dumps(places[::2])}\n"
        "[model]\nthreshold_dbm = -56\nrepeatability_db = 0\n[plan]\nrelays = 4"
    )
    assert cli("survey", "--packets", 2, "--json").json["links"] == 3540
    assert cli("fit", "--plain", "--json").json["exponent"] == pytest.approx(1.596, abs=0.02)
    assert cli("plan").status == 0
    recorded = {tuple(map(float, row[2:6])): float(row[6]) for row in rows}
    at = {n["id"]: (n["x_m"], n["y_m"]) for n in json.loads(Path("plan.json").read_text())["nodes"]}
    for link in cli("verify", "--json").json["links"]:
        a, b = at[link["tx"]], at[link["rx"]]
        assert link["measured_dbm"] == pytest.approx(min(recorded[*a, *b], recorded[*b, *a]))
    assert cli("report").status == 0


def test_help_lists_each_command_once_on_one_line_under_a_heading(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    sections = cli("--help").out.partition("Get started:")[2].splitlines()
    names = [line[2:14].strip() for line in sections if line.startswith(" ")]
    assert all(names)
    assert len(set(names)) == len(names) >= 28
    loop = ["init", "doctor", "survey", "fit", "plan", "verify", "repair", "report"]
    assert [name for name in names if name in loop] == loop
