import re
import sqlite3
from pathlib import Path

import numpy as np
import pytest

import relaybench
from relaybench.fieldwork.movers.mover import Redo
from relaybench.fieldwork.movers.simulated import SimulatedMover
from relaybench.store.reading import read_store
from tests.relaybench.workspaces import IDEAL, POINTS, write_site, write_testbed


@pytest.fixture
def workspace(cli):
    write_site(POINTS)
    write_testbed()
    return cli


@pytest.fixture
def on_move(monkeypatch):
    """Have the simulated mover ask a function first. It carries on if the answer is True."""
    move = SimulatedMover.move

    def install(ask):
        moves = []

        def asking(self, radio, spot, visit):
            moves.append(spot.xy_m)
            return move(self, radio, spot, visit) if ask(moves) else None

        monkeypatch.setattr(SimulatedMover, "move", asking)
        return moves

    return install


def raising_at(move, error):
    def ask(moves):
        if len(moves) == move:
            raise error
        return True

    return ask


def assert_same_packets(a, b):
    a, b = read_store(Path(a)), read_store(Path(b))
    for column in ("tx", "rx", "tx_xy_m", "rx_xy_m", "level", "received"):
        np.testing.assert_array_equal(getattr(a, column), getattr(b, column))


@pytest.mark.parametrize("radios", ["ab", "abc", "abcdef"])
def test_all_pairs_are_measured_both_ways_and_lost_packets_are_kept(cli, radios):
    write_site(POINTS)
    write_testbed(IDEAL + "exponent = 3\nsensitivity_dbm = -76\nwhole_db = false", radios)
    assert cli("survey", "--packets", 5, "--json").json["links"] == 12
    rows = read_store(Path("runs.db"))
    assert rows.sent.sum() == len(rows) == 60
    assert (rows.heard == (rows.distance_m < 50)).all()
    expected_dbm = 18 - 40.05 - 30 * np.log10(rows.distance_m[rows.heard])
    assert rows.level[rows.heard] == pytest.approx(expected_dbm)


def test_runs_lists_the_seed_version_and_settings(workspace):
    workspace("survey", "--seed", 7)
    (run,) = workspace("runs", "--json").json["runs"]
    assert (run["seed"], run["program_version"]) == (7, relaybench.__version__)
    assert run["radios"]["a"]["settings"]["power_dbm"] == 18
    assert "simulated" in workspace("runs").out


@pytest.mark.parametrize("minutes", [10, 30, 120])
def test_a_designed_walk_says_its_length_and_keeps_to_it(workspace, minutes):
    write_site()
    said = workspace("survey", "--minutes", minutes, "--packets", 2).err
    assert 0.75 * minutes <= int(re.search(r"about (\d+) minutes", said)[1]) <= minutes


@pytest.mark.parametrize("move", [1, 3, 6])
def test_a_resumed_survey_equals_an_unbroken_one(workspace, on_move, move):
    workspace("survey", "--store", "unbroken.db")
    on_move(raising_at(move, KeyboardInterrupt))
    assert workspace("survey").status == 130
    assert "unfinished" in workspace("runs").out
    assert workspace("survey", "--resume", "--json").json["run"] == 1
    assert_same_packets("runs.db", "unbroken.db")


def test_resuming_onto_other_settings_is_refused_with_what_changed(workspace):
    workspace("survey")
    outcome = workspace("survey", "--resume", "--packets", 9)
    assert outcome.status == 2
    assert "packets was 20 and is now 9" in outcome.err


def test_redo_measures_the_last_stop_again_in_its_place(workspace, on_move):
    write_testbed("fading_db = 0\nsensitivity_dbm = -150")
    plain = on_move(lambda moves: True)
    workspace("survey", "--store", "plain.db")
    moves = on_move(raising_at(4, Redo))
    workspace("survey")
    assert len(moves) > len(plain)
    assert_same_packets("runs.db", "plain.db")


def test_a_skipped_point_is_asked_for_once_and_never_stored(workspace, on_move):
    moves = on_move(lambda moves: moves[-1] != (0, 40))
    assert workspace("survey", "--json").json["links"] == 6
    assert moves.count((0, 40)) == 1


def test_a_replay_needs_no_site_and_gives_back_its_file(cli):
    Path("links.csv").write_text(
        "tx_x_m,tx_y_m,rx_x_m,rx_y_m,rssi_dbm\n0,0,30,40,-60.5\n30,40,0,0,-62\n0,0,6,8,-48\n"
    )
    write_testbed('replay = "links.csv"')
    assert cli("survey", "--json").json["links"] == 3
    rows = read_store(Path("runs.db"))
    assert set(zip(rows.distance_m[rows.heard], rows.level[rows.heard], strict=True)) == {
        (50, -60.5),
        (50, -62),
        (10, -48),
    }
    assert rows.simulated
    assert (rows.sent == rows.received).all()


def test_radios_on_different_channels_are_refused(workspace):
    Path("testbed.toml").write_text(
        '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\nchannel = 20\n'
    )
    outcome = workspace("survey")
    assert outcome.status == 2
    assert "2410 and 2450 MHz" in outcome.err


def test_simulated_runs_are_left_out_once_the_store_has_a_real_one(workspace):
    workspace("survey", "--packets", 3)
    workspace("survey", "--packets", 5)
    connection = sqlite3.connect("runs.db", isolation_level=None)
    connection.execute("UPDATE runs SET simulated = 0 WHERE id = 2")
    connection.close()
    rows = read_store(Path("runs.db"))
    assert (len(rows), rows.simulated) == (60, False)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 99", "Upgrade"), ("PRAGMA application_id = 1", "another program")],
)
def test_a_store_that_is_not_ours_to_write_is_refused_untouched(workspace, statement, cause):
    workspace("survey")
    connection = sqlite3.connect("runs.db", isolation_level=None)
    connection.execute(statement)
    connection.close()
    before = Path("runs.db").read_bytes()
    outcome = workspace("survey")
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert Path("runs.db").read_bytes() == before
