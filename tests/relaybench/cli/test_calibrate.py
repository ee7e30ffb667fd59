"""dBFS until calibrated, and never mixed with dBm."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import relaybench
from radios.levels import LevelTable, table_for
from tests.radios.usrp_rigs import LOOPBACK, emulated, gnuradio_python, write_testbed

MEDIUM = """[medium]
exponent = 2.7
ground_reflection = false
shadowing_db = 0
scatter_db = 0
repeatability_db = 0
device_offset_db = 0
fading_db = 0"""
SENT_DBM = 20 - 6 + 10 - 31.5  # full power, the modem's level, and the gain below full
TABLE = LevelTable(
    serial="F00",
    antenna="RX2",
    frequency_hz=2.437e9,
    rx_gain_db=20,
    sample_rate_hz=2e6,
    levels_dbfs=(-60, -20),
    levels_dbm=(-70, -29),
)


def twins(**options):
    gnuradio_python()
    write_testbed({"a": {"args": LOOPBACK}, "b": {"args": LOOPBACK, **options}}, more=MEDIUM)


def test_a_survey_in_dbfs_gives_the_planted_exponent_and_no_dbm(cli):
    twins()
    pairs = [[[0, 0], [x_m, 0]] for x_m in (1, 3, 9, 27)]
    Path("site.toml").write_text(f"[area]\nsize_m = [30, 30]\n[survey]\npairs = {pairs}")
    assert cli("survey", "--simulate", "--packets", 5).status == 0
    found = cli("fit", "--kind", "single", "--json").json
    assert found["exponent"] == pytest.approx(2.7, abs=0.1)
    assert found["rssi_at_1m_dbm"] is None


def test_a_calibrated_radio_reads_the_planted_dbm_at_its_own_gain_only(cli):
    twins(calibration="calibration.json")
    assert cli("calibrate", "b", "--simulate").status == 0
    link = cli("link", "a", "b", "--simulate", "--json", "--packets", 5).json
    assert link["rssi_dbm"] == pytest.approx(SENT_DBM - 40.05 - 27, abs=0.2)

    Path("site.toml").write_text("[area]\nsize_m = [30, 30]")
    assert "dBFS and dBm" in cli("survey", "--simulate").err

    twins(calibration="calibration.json", rx_gain_db=10)
    other_gain = cli("link", "a", "b", "--simulate", "--json", "--packets", 5)
    assert other_gain.json["rssi_dbm"] is None
    assert "has no table" in other_gain.err
    cli("calibrate", "b", "--simulate")
    assert len(json.loads(Path("calibration.json").read_text())["tables"]) == 2


def test_a_table_through_libuhd_and_a_source_that_was_not_set():
    with emulated({"a": (0, 0)}) as lab:
        testbed, radio = lab.testbed(), lab["a"]

        def behind_3_db(level_dbm, frequency_hz):
            radio.carrier = level_dbm and (level_dbm - 3, frequency_hz)

        table = relaybench.calibrate("a", testbed, levels_dbm=[-130, -70, -40], source=behind_3_db)
        assert (table.serial, table.levels_dbm) == (radio.serial, (-70, -40))
        assert table.levels_dbfs == pytest.approx(np.add([-70, -40], 20 - 8 - 3), abs=0.1)
        with pytest.raises(relaybench.InputError, match="stray from the source's steps"):
            relaybench.calibrate("a", testbed, source=lambda dbm, hz: behind_3_db(dbm and -50, hz))


def test_a_level_that_could_ruin_the_receiver_is_never_asked_for(cli):
    twins()
    outcome = cli("calibrate", "b", "--simulate", "--level", -40, "--level", -10)
    assert (outcome.status, "-15 dBm" in outcome.err) == (2, True)


def test_a_table_interpolates_its_offset_and_keeps_it_beyond_the_ends():
    assert [TABLE.dbm(level) for level in (-80, -40, -10)] == pytest.approx([-90, -49.5, -19])


@pytest.mark.parametrize(
    "other",
    [
        {"serial": "F01"},
        {"antenna": "TX/RX"},
        {"frequency_hz": 2.48e9},
        {"rx_gain_db": 20.5},
        {"sample_rate_hz": 1e6},
    ],
)
def test_a_table_holds_only_for_its_own_receiver(other):
    tables = [replace(TABLE, frequency_hz=2.42e9), TABLE]
    assert table_for(TABLE.receiver._replace(frequency_hz=2.442e9), tables) is TABLE
    assert table_for(TABLE.receiver._replace(**other), tables) is None
