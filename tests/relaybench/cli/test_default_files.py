"""Default inputs come from beside the file that was named."""

import os
import shutil
from pathlib import Path

import pytest

import relaybench
from relaybench.files.model import write_model
from relaybench.files.site import read_site
from tests.relaybench.workspaces import write_site, write_testbed

NODES = "users = [[100, 0]]\ncandidates = [[50, 0]]\n[plan]\nrelays = 1\n"
SERVED = pytest.approx(100 * (1 - (50 / 60) ** 4))  # the default curve, 50 m into a 60 m disk


def disk(range_m):
    return f'[model]\nkind = "disk"\nservice_radius_m = {range_m}\nlink_radius_m = {range_m}\n'


def write_disk_model(path, range_m):
    write_site(disk(range_m), "scratch.toml")
    write_model(Path(path), read_site(Path("scratch.toml")).model)


@pytest.fixture
def folders(cli):
    """The model in `other` serves the user, and this folder's reaches nobody."""
    Path("other").mkdir()
    write_disk_model("model.json", 10)
    write_disk_model("other/model.json", 60)
    for name in ("site.toml", "other/site.toml"):
        write_site(NODES, name)


def test_the_model_beside_the_site_is_used_in_silence(cli, folders):
    outcome = cli("plan", "other/site.toml", "--json")
    assert outcome.json["objective"] == SERVED
    assert "model.json" not in outcome.err
    assert Path("plan.json").exists()
    assert not Path("other/plan.json").exists()


def test_a_model_from_this_folder_is_used_and_said(cli, folders):
    Path("other/model.json").replace("model.json")
    outcome = cli("plan", "other/site.toml", "--json")
    assert outcome.json["objective"] == SERVED
    assert "Using model.json from this folder: there is none beside" in outcome.err


def test_a_newer_file_in_this_folder_is_mentioned(cli, folders):
    os.utime("other/model.json", (0, 0))
    assert "not the newer model.json" in cli("plan", "other/site.toml").err


def test_a_site_with_its_own_model_takes_no_file(cli, folders):
    write_site(NODES + disk(60))
    assert cli("plan", "--json").json["objective"] == SERVED


@pytest.mark.parametrize("plan", ["other/plan.json", "plan.json"])
def test_a_plan_is_judged_with_the_model_of_its_site(cli, folders, plan):
    cli("plan", "other/site.toml", "-o", plan)
    named = [plan] * (plan == "plan.json")
    outcome = cli("evaluate", "other/site.toml", *named, "--json")
    assert (outcome.status, outcome.json["objective"]) == (0, SERVED)


def test_a_survey_takes_the_testbed_and_store_beside_its_site(cli, folders):
    write_testbed(radios=("here", "too"))
    write_testbed(name="other/testbed.toml")
    assert cli("survey", "other/site.toml", "--minutes", 2).status == 0
    assert set(relaybench.runs("runs.db")[0].radios) == {"a", "b"}
    shutil.copy("runs.db", "other")
    assert cli("survey", "other/site.toml", "--minutes", 2).status == 0
    assert [len(relaybench.runs(store)) for store in ("runs.db", "other/runs.db")] == [1, 2]
