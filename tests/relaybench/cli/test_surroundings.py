"""Huge seeds, standard streams that fail, and an install that cannot be written."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import relaybench
from tests.relaybench.workspaces import POINTS, write_site, write_testbed

ROOT = Path(relaybench.__file__).parents[1]
NODES = "users = [[40, 0]]\ncandidates = [[20, 0]]\n[plan]\nrelays = 1\n"
MODEL = '[model]\nkind = "disk"\nservice_radius_m = 30\nlink_radius_m = 30\n'
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="It needs /dev/full and sh.")


@pytest.fixture
def workspace(cli):
    write_site(NODES + MODEL + POINTS)
    write_testbed()


def shell(arguments, **options):
    command = f'exec "{sys.executable}" -m relaybench {arguments}'
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(command, shell=True, text=True, check=False, timeout=600, **options)


@pytest.mark.parametrize("seed", [2**63, 2**64 - 1, 10**40])
def test_a_seed_may_be_of_any_size(cli, workspace, seed):
    commands = ["survey", "survey --resume", "walk a b --minutes 1", "link a b", "plan", "verify"]
    for command in [*commands, "transfer site.toml a b"]:
        outcome = cli(*command.split(), "--seed", seed)
        assert outcome.status == 0, (command, outcome.err)
    assert cli("merge", "runs.db", "-o", "all.db").status == 0
    assert [int(str(run.seed), 0) for run in relaybench.runs("all.db")] == [seed] * 3
    assert cli("survey", "--resume", "--seed", seed + 1).status == 2


@linux_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", ["--help", "--version", "link a b --json"])
def test_output_lost_to_a_full_disk_is_an_error(workspace, arguments, unbuffered):
    done = shell(f"{arguments} >/dev/full", env=os.environ | {"PYTHONUNBUFFERED": unbuffered})
    assert done.returncode == 2
    assert done.stderr == "error: standard output cannot be written: No space left on device.\n"


@linux_only
@pytest.mark.parametrize(
    ("redirection", "status"), [(">/dev/full 2>&1", 2), (">&-", 0), (">&- 2>&- <&-", 0)]
)
def test_files_are_written_whatever_becomes_of_the_output(workspace, redirection, status):
    write_site(NODES)  # a survey that is designed says so on standard error
    done = shell(f"survey --minutes 2 {redirection}")
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert relaybench.runs("runs.db")[0].finished


@linux_only
@pytest.mark.parametrize(("redirection", "status"), [("2>&-", 0), ("2>/dev/full", 2)])
def test_the_result_is_whole_without_standard_error(workspace, redirection, status):
    write_site(NODES)
    done = shell(f"survey --minutes 2 --json {redirection}")
    assert (done.returncode, json.loads(done.stdout)["run"]) == (status, 1)


@linux_only
@pytest.mark.parametrize(
    ("arguments", "status"), [("--help", 0), ("link a b --watch", 0), ("link a nobody", 2)]
)
def test_a_broken_pipe_changes_no_status(workspace, arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = shell(arguments, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == status


@linux_only
def test_a_read_only_install_needs_no_home(workspace, tmp_path):
    """A file in the place of each cache folder stops even the administrator from writing there."""
    install = tmp_path / "install"
    for package in ("relaybench", "sitemodel", "planner", "calibration", "radios"):
        shutil.copytree(ROOT / package, install / package, ignore=lambda *_: ["__pycache__"])
    for folder in [path for path in install.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    caches = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in caches}
    environment |= {"HOME": str(home), "PYTHONPATH": str(install)}
    relaybench.survey("site.toml", "testbed.toml", store="runs.db")
    done = shell("fit --kind single", env=environment)
    assert done.returncode == 0, done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert Path("model-fit.png").exists()
