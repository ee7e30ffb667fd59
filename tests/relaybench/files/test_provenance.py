"""When, where and in which run rows were measured: read from stores and tables, and exported."""

import sqlite3
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from relaybench import Measurements, TableHints, export
from relaybench.workflows.inputs import load_measurements
from tests.relaybench.workspaces import POINTS, write_site, write_testbed

NEW = ("time_s", "run", "site", "last_hop", "verification", "gains_stated")
MARCH_4 = 1_741_046_400  # 2025-03-04 00:00 UTC


def table(folder, heading, cells):
    rows = [f"{10 * n};-{50 + n};{cell}" for n, cell in enumerate(cells, 1)]
    (folder / "log.csv").write_text("\n".join([f"distance_m;rssi_dbm;{heading}", *rows]) + "\n")
    return folder / "log.csv"


def assert_survives_export(rows, path):
    export(rows, path)
    for name in NEW:
        np.testing.assert_array_equal(getattr(load_measurements(path), name), getattr(rows, name))


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("time", ["2025-03-04T00:00:01.250Z", "2025-03-04 02:00+01:00"], [1.25, 3600]),
        ("timestamp", [MARCH_4 * 1000, MARCH_4 * 1000 + 500], [0, 0.5]),
        ("time", ["04.03.2025 10:00", "05.03.2025 10:00"], [36_000, 122_400]),
        ("time", ["03/04/2025 10:00", "03/05/2025 10:00"], [36_000, 122_400]),
        ("date;time", ["2025-03-04;1:00 PM", "2025-03-05;0:00"], [46_800, 86_400]),
        ("time", ["14 Mar 2025 10:00", "March 4, 2025 1:02:03.5 pm"], [900_000, 46_923.5]),
        ("time", ["2025/03/04 10:00 UTC+1", "04.03.2025 10:00 GMT"], [32_400, 36_000]),
        ("time", ["03/04/2025", "03/14/2025"], [0, 864_000]),
        ("time", ["04/03/2025", "14/03/2025"], [0, 864_000]),
        ("date", ["2025-03-04", "2025-03-06"], [0, 172_800]),
        ("time", ["45720.25", "45720.5"], [21_600, 43_200]),
    ],
)
def test_dated_times(tmp_path, heading, cells, seconds):
    rows = load_measurements(table(tmp_path, heading, cells))
    assert (rows.time_s - MARCH_4).tolist() == seconds
    assert_survives_export(rows, tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("time", ["23:59:00", "00:01:00"], [86_340, 86_460]),
        ("time", ["08:00", "21:00"], [28_800, 75_600]),
        ("time", ["12:00:00.5", "13:00:00.5"], [43_200.5, 46_800.5]),
        ("time", [0, "7,5", 40_000.5], [0, 7.5, 40_000.5]),
        ("time (ms)", [500, 9000], [0.5, 9]),
        ("elapsed_s", [3, 1], [3, 1]),
    ],
)
def test_times_without_a_date_still_order_the_rows(tmp_path, heading, cells, seconds):
    rows = load_measurements(table(tmp_path, heading, cells))
    assert rows.time_s.tolist() == seconds
    assert_survives_export(rows, tmp_path / "out.xlsx")


def test_a_local_clock_is_moved_by_the_stated_offset(tmp_path):
    path = table(tmp_path, "time", ["2025-03-04 02:00"])
    assert load_measurements(path, hints=TableHints(utc_offset_h=2)).time_s.tolist() == [MARCH_4]


@pytest.mark.parametrize(
    ("heading", "cells", "told"),
    [
        ("time", ["after lunch", "later"], "is not a time"),
        ("time", ["Mar 14 10:00", "2025-03-04 10:00 CST"], "is not a time"),
        ("timestamp;epoch", ["1;2", "3;4"], "could each be the column time"),
        ("last_hop", ["node 7", "node 9"], "should be yes or no"),
    ],
)
def test_an_unreadable_column_warns_and_costs_no_row(tmp_path, caplog, heading, cells, told):
    rows = load_measurements(table(tmp_path, heading, cells))
    assert (rows.level.tolist(), rows.rows_skipped) == ([-51, -52], 0)
    assert np.isnan(rows.time_s).all()
    assert not rows.last_hop.any()
    assert told in caplog.text


def test_marks_and_names_in_a_table(tmp_path):
    cells = ["1;=farm;yes;0;0", "2;=farm;;1;0"]
    rows = load_measurements(table(tmp_path, "run;site;last_hop;verification;tx_gain_db", cells))
    found = [getattr(rows, name).tolist() for name in NEW[1:-1]]
    assert found == [["1", "2"], ["=farm", "=farm"], [True, False], [False, True]]
    assert rows.gains_stated
    assert_survives_export(rows, tmp_path / "out.csv")


def test_a_table_without_gains_does_not_state_them(tmp_path):
    rows = load_measurements(table(tmp_path, "note", ["a", "b"]))
    assert not rows.gains_stated
    assert_survives_export(rows, tmp_path / "out.csv")


def test_a_store_and_its_export_carry_the_marks(cli):
    write_site(POINTS)
    write_testbed()
    cli("survey", "--packets", 2)
    cli("survey", "--packets", 2)
    with closing(sqlite3.connect("runs.db")) as store, store:
        store.execute("UPDATE runs SET site = 'farm', kind = iif(id = 2, 'verify', kind)")
        store.execute("UPDATE links SET last_hop = id = 1, time = '2025-03-04T00:00:00.000+00:00'")
    export("runs.db", "all.csv")
    for rows in map(load_measurements, ("runs.db", "all.csv")):
        assert rows.verification.tolist() == [False] * 24 + [True] * 24
        assert ((rows.run == rows.run[-1]) == rows.verification).all()
        assert (rows.last_hop.sum(), set(rows.time_s), set(rows.site)) == (2, {MARCH_4}, {"farm"})
        assert rows.gains_stated
        assert_survives_export(rows, Path("again.csv"))


def test_the_constructor_needs_none_of_the_new_columns():
    own = Measurements.of([-50, -60])
    rows = Measurements(**{f.name: getattr(own, f.name) for f in fields(own) if f.name not in NEW})
    joined = Measurements.join([rows.take([1]), Measurements.of([-70], run="b", last_hop=True)])
    assert (joined.run.tolist(), joined.last_hop.tolist()) == (["", "b"], [False, True])
