"""Whatever stops a survey, the store opens, keeps each finished round, and can be resumed."""

import csv
import os
import random
import signal
import sqlite3
import threading
import time
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

import pytest

import relaybench
from relaybench.store import database
from relaybench.store.runs import Run
from tests.processes import Command
from tests.relaybench.workspaces import POINTS, write_site, write_testbed

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs signals and resource limits")
FLAGS = "--seed", 3, "--packets", 5


def exported(store):
    relaybench.export(store, output="packets.csv")
    with Path("packets.csv").open(newline="") as file:
        return [{**row, "time": None, "run": None, "run_id": None} for row in csv.DictReader(file)]


@pytest.fixture
def undisturbed(cli):
    write_site(POINTS)
    write_testbed("seed = 2\nexponent = 3.5", "abc")
    assert cli("survey", *FLAGS, "--store", "undisturbed.db").status == 0
    rows = exported("undisturbed.db")
    assert len(rows) == 12 * 5
    return rows


def assert_recovers(store, undisturbed, rounds_announced=0):
    """Returns how many links had been stored."""
    stored = 0
    if Path(store).exists():
        runs = relaybench.runs(store)
        stored = sum(run.links for run in runs)
        assert sum(run.sent for run in runs) == 5 * stored
        assert stored >= rounds_announced
    relaybench.survey("site.toml", "testbed.toml", store=store, seed=3, packets=5, resume=True)
    assert exported(store) == undisturbed
    with closing(sqlite3.connect(store)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return stored


def signal_self(number, statement, delay_s):
    """In the survey's process: a signal follows the start of its nth SQL statement by a delay."""
    statements, connect, add_round = count(), database._connect, Run.add_round

    def trace(sql):
        if next(statements) == statement:
            threading.Timer(delay_s, os.kill, (os.getpid(), number)).start()
            time.sleep(0)

    def traced(*arguments):
        connection = connect(*arguments)
        connection.set_trace_callback(trace)
        return connection

    database._connect = traced
    Run.add_round = lambda *arguments: (add_round(*arguments), print("round stored"))


@pytest.mark.parametrize(("ending", "times"), [("SIGKILL", 50), ("SIGINT", 6)])
def test_a_survey_stopped_at_random_moments_resumes_to_the_same_export(
    cli, undisturbed, ending, times
):
    chance, number, stored = random.Random(1), getattr(signal, ending), []
    for attempt in range(10 * times):
        store, statement = f"{attempt}.db", chance.randrange(100)
        before = partial(signal_self, number, statement, chance.uniform(0, 0.001))
        survey = Command("survey", *FLAGS, "--store", store, before=before)
        announced = survey.output().count("round stored")
        if survey.wait() != 0:
            stored.append(assert_recovers(store, undisturbed, announced))
        if len(stored) == times:
            break
    assert (len(stored), len(set(stored)) > 1) == (times, True)


def limit_files(size_bytes):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))


def test_a_disk_that_fills_at_each_page_in_turn_loses_nothing(cli, undisturbed):
    """The log grows by a page and its header with each write, so each limit fails the next."""
    stored = []
    for pages in count():
        store = f"{pages}.db"
        before = partial(limit_files, pages * (4096 + 24))
        survey = Command("survey", *FLAGS, "--store", store, before=before)
        said = survey.output()
        if survey.wait() == 0:
            break
        assert (survey.wait(), "--resume" in said, store in said) == (2, True, True), said
        stored.append(assert_recovers(store, undisturbed))
    assert stored == sorted(stored)
    assert (stored[0], stored[-1]) == (0, 12)


def test_each_statement_that_writes_fails_in_turn(cli, undisturbed, monkeypatch):
    class Failing(sqlite3.Connection):
        def execute(self, sql, *values):
            if not sql.lstrip().startswith("SELECT") and next(writes) == failing:
                raise sqlite3.OperationalError("database or disk is full")
            return super().execute(sql, *values)

    for failing in count():
        writes, store = count(), f"{failing}.db"
        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Failing))
            status = cli("survey", *FLAGS, "--store", store).status
        if status == 0:
            break
        assert status == 2
        assert_recovers(store, undisturbed)
    assert failing > 2 * 12


def test_reading_and_fitting_work_in_the_middle_of_a_round(cli, undisturbed, monkeypatch):
    add_packets, seen = Run._add_packets, []

    def reading_meanwhile(run, link, result):
        add_packets(run, link, result)
        if link == 11:
            seen.append(cli("runs", "--json").json["runs"][0]["links"])
            seen.append(len(exported("runs.db")) // 5)
            assert cli("fit", "--kind", "single").status == 0

    monkeypatch.setattr(Run, "_add_packets", reading_meanwhile)
    assert cli("survey", *FLAGS).status == 0
    assert seen[0] == seen[1] in (9, 10)
    assert exported("runs.db") == undisturbed
