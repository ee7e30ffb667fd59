"""Files as each released format version wrote them must open, whole, for ever.

Never change a sample. For a new version, add a folder beside the others.
"""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import pytest

import relaybench
from relaybench.files.model import read_model, write_model
from relaybench.files.plan import read_plan, write_plan
from relaybench.files.site import read_site
from relaybench.files.testbed import read_testbed
from relaybench.files.verification import read_verification, write_verification

HERE = Path(__file__).parent
FORMATS = {
    "model": (read_model, write_model),
    "plan": (read_plan, write_plan),
    "verification": (read_verification, write_verification),
}


def samples(pattern):
    paths = sorted(HERE.glob(f"v*/{pattern}"))
    assert paths
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name}/{path.name}"
    )


def assert_holds(new, old):
    """`new` has all that `old` has. It may have more keys."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@samples("*.json")
def test_nothing_in_a_json_file_is_lost(path, tmp_path):
    read, write = FORMATS[path.stem.partition("-")[0]]
    write(tmp_path / "again.json", read(path))
    assert_holds(*(json.loads(each.read_text("utf-8")) for each in (tmp_path / "again.json", path)))


@samples("model-*.json")
def test_a_model_predicts_what_it_did(path, cli):
    assert cli("predict", path, path.with_name("links.csv"), "-o", "now.csv").status == 0
    for now, then in zip(rows_of("now.csv"), rows_of(path.with_suffix(".csv")), strict=True):
        for column in ("predicted_dbm", "sigma_db", "link_sigma_db"):
            assert float(now[column]) == pytest.approx(float(then[column]), abs=0.02)


@samples("plan-*.json")
def test_a_plan_scores_on_its_site_what_it_did(path):
    site, plan = read_site(path.with_name("site.toml")), read_plan(path)
    model = path.with_name("model-scout.json") if plan.scouting else None
    evaluation = relaybench.evaluate(site, plan, model=model)
    assert evaluation.feasible
    assert evaluation.objective == pytest.approx(plan.objective)


@samples("store.db")
def test_a_store_exports_what_it_did_and_takes_new_runs(path, cli):
    shutil.copy(path, "runs.db")
    assert cli("export", "runs.db", "-o", "now.csv").status == 0
    assert_holds(rows_of("now.csv"), rows_of(path.with_suffix(".csv")))
    before = len(relaybench.runs("runs.db"))
    site, testbed = path.with_name("site.toml"), path.with_name("testbed-sim.toml")
    assert relaybench.survey(site, testbed, store="runs.db", packets=1).summary.run == before + 1


@samples("testbed-*.toml")
def test_a_testbed_keeps_every_option(path):
    testbed = read_testbed(path)
    for name, table in tomllib.loads(path.read_text("utf-8"))["radios"].items():
        entry = testbed.radios[name]
        for key in table.keys() - {"driver", "position_m"}:
            assert getattr(entry if hasattr(entry, key) else entry.options, key) == table[key]
