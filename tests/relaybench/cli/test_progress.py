"""Long work says what it is doing, obeys Ctrl-C, and leaves BLAS as it found it."""

import signal
import sys
import time

import numba
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import relaybench
from planner.deadline import Deadline
from planner.rules import LinkRules
from relaybench import terminal
from sitemodel import progress
from sitemodel.progress import Stage, advance, shown_by, stage
from sitemodel.threads import one_blas_thread
from tests.planner.sites import uniform_site

SITE = """
area.size_m = [100, 100]
nodes = { bases = [[50, 50]], users = { grid = [5, 5] }, candidates = { grid = [4, 4] } }
model = { kind = "disk", service_radius_m = 20 }
plan = { goal = "coverage", relays = 2 }
"""


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.delenv("RELAYBENCH_PROGRESS")
    for name in ("_LIVE_AFTER_S", "_LOG_AFTER_S", "_LOG_EVERY_S"):
        monkeypatch.setattr(terminal, name, 0.02)


def printed_until(capsys, text):
    said, limit_s = "", time.monotonic() + 60
    while text not in (said := said + capsys.readouterr().err) and time.monotonic() < limit_s:
        time.sleep(0.01)
    return said


def test_a_line_names_the_stage_the_best_so_far_and_the_time_left():
    stages = [Stage("planning", lambda: 18.2), Stage("searching", best="97.5 %"), Stage("bounding")]
    line = "planning: bounding; best so far 97.5 %; 12 s, 18 s left"
    assert terminal.describe(stages, 12.1) == line
    paced = Stage("fitting", share_done=0.25, started_s=progress.working_s() - 100)
    assert terminal.describe([paced], 100) == "fitting; 100 s, about 300 s left in this stage"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_work_is_shown_while_it_runs(eager, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with shown_by(terminal.stages_shown), stage("planning"), stage("searching") as searching:
        searching.best = "3 relays"
        advance(1, 2)
        said = printed_until(capsys, "3 relays")
    assert "planning: searching; best so far 3 relays" in said
    assert ("\x1b[" in said) == is_terminal


def test_quick_work_prints_nothing(capsys, monkeypatch):
    monkeypatch.delenv("RELAYBENCH_PROGRESS")
    monkeypatch.setattr(terminal, "_LOG_AFTER_S", 1000)
    with shown_by(terminal.stages_shown), stage("planning"):
        pass
    assert capsys.readouterr().err == ""


def test_each_long_command_names_its_work(cli, monkeypatch):
    seen = set()
    monkeypatch.setattr(progress, "Stage", lambda *given: seen.add(given[0]) or Stage(*given))
    cli("init", ".")
    for command in (["survey"], ["fit"], ["plan", "--iterations", 5], ["verify"], ["repair"]):
        cli(*command)
    assert {"fitting", "shadowing", "planning", "searching", "repairing"} <= seen


def test_compiling_is_named_and_does_not_count_towards_a_time_limit():
    deadline, names, left_s = Deadline(100), [], []

    @numba.extending.overload(abs_of := lambda x: None)
    def _(x):
        names.extend(each.name for each in progress._open)
        left_s.extend(deadline.remaining_s for _ in range(2))
        return lambda x: abs(x)

    with shown_by(terminal.stages_shown):
        assert numba.njit(lambda x: abs_of(x))(-2) == 2
    assert progress.COMPILING in names
    assert len(set(left_s)) == 1
    assert deadline.remaining_s < left_s[0]


def test_ctrl_c_before_there_is_a_plan_ends_the_command(cli, tmp_path, monkeypatch):
    (tmp_path / "site.toml").write_text(SITE)
    monkeypatch.setattr(LinkRules, "link_table", lambda *_: signal.raise_signal(signal.SIGINT))
    result = cli("plan")
    assert result.status == 130
    assert "none is written" in result.err
    assert not (tmp_path / "plan.json").exists()


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_blas_has_one_thread_while_planning_and_its_own_afterwards():
    site, during = uniform_site(0, 5, 5), []
    with one_blas_thread():  # loads every BLAS
        pass
    with threadpool_limits(2, "blas"):
        relaybench.plan(site, relays=1, method=lambda task: during.append(blas_threads()) or [])
        assert (during, blas_threads()) == ([{1}], {2})
