"""The awkward files, which all hold the same 24 readings, and other people's untouched logs."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from relaybench import InputError, TableHints
from relaybench.files.measurements import read_measurements

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
REPORTED = json.loads((SAMPLES / "reported_logs/expected.json").read_text())
TOLD = {
    "semicolons.csv": ["semicolons", "decimal"],
    "title-rows.csv": ["title", "metres"],
    "unsigned.csv": ["without its sign"],
    "feet.tsv": ["tabs", "from ft"],
    "sentinels.csv": ["3 rows (5, 12, 19)", "127"],
    "zero-distance.csv": ["row 2", "distance is 0"],
    "no-fix.csv": ["2 rows (2-3)", "no fix"],
    "serial-log.csv": ["row 5", "header"],
    "rangetest.csv": ["Meshtastic"],
    "rangetest-wrapped.csv": ["next row"],
    "snr-only.csv": ["SNR but no RSSI"],
    "header-only.csv": ["no rows"],
    "one-distance.csv": ["distance"],
    "two-levels.csv": ["rssi_1", "rssi_2", "--column"],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_result_and_says_what_it_guessed(cli, name):
    outcome, expected = cli("fit", SAMPLES / name, "--plain", "--json"), EXPECTED[name]
    assert outcome.status == expected.get("exit_status", 0)
    assert [words for words in TOLD.get(name, []) if words not in outcome.err] == []
    if not outcome.status:
        assert outcome.json["exponent"] == pytest.approx(expected["exponent"], abs=0.005)
        assert outcome.json["rssi_at_1m_dbm"] == pytest.approx(expected["rssi_at_1m_dbm"], abs=0.1)


@pytest.mark.parametrize("name", REPORTED)
def test_each_reported_kind_gives_its_result(cli, name):
    expected, path = REPORTED[name], SAMPLES / "reported_logs" / name
    outcome = cli("fit", path, "--plain", "--json", *expected.get("args", []))
    assert outcome.status == expected.get("exit_status", 0)
    if outcome.status or "noise" in name:
        assert expected["or_says"] in outcome.err
    if "noise" in name:
        expected = expected | {"then": expected | {"args": [*expected["args"], "--add-snr"]}}
    if expected := expected.get("then", {} if outcome.status else expected):
        outcome = cli("fit", path, "--plain", "--json", *expected.get("args", []))
        assert outcome.json["exponent"] == pytest.approx(expected["exponent"], abs=0.005)
        assert outcome.json["rssi_at_1m_dbm"] == pytest.approx(expected["rssi_at_1m_dbm"], abs=0.1)
        assert outcome.json["rows_used"] == expected["rows_used"]
    if lost := expected.get("lost_packets"):
        assert f"the {lost} rows on which nothing was heard" in outcome.err
    if rows := expected.get("stderr_must_name_rows"):
        assert ", ".join(map(str, rows)) in outcome.err


@pytest.mark.parametrize("mapping", ["rssi_dbm=rssi_1", "rssi=2", "rssi_1=rssi_dbm"])
def test_column_settles_a_doubt(cli, mapping):
    outcome = cli("fit", SAMPLES / "two-levels.csv", "--plain", "--json", "--column", mapping)
    assert outcome.json["rssi_at_1m_dbm"] == pytest.approx(-29.5, abs=0.1)


def test_every_data_set_loads_whole(shared):
    for folder in (shared / "field-data").glob("*/reference.json"):
        rows, known = (
            read_measurements(folder.with_name("links.csv")),
            json.loads(folder.read_text()),
        )
        assert (len(rows), rows.heard.sum()) == (known["rows"], known["heard"]), folder


@pytest.mark.parametrize("name", ["dramco_279287.csv", "dramco_398406.csv"])
def test_a_log_with_no_header_loads_by_column_numbers(shared, name):
    path = shared / "field-data/raw" / name
    hints = TableHints(
        columns={"lat": 8, "lon": 9, "rssi": 19},
        where={"10": "1", "23": "1"},
        fixed=(51.0595576, 3.7085241),
    )
    fresh = [row for row in csv.reader(path.read_text().splitlines()) if row[9] == row[22] == "1"]
    levels = [level - 256 * (level > 0) for row in fresh if (level := int(row[18]))]
    assert read_measurements(path, hints).level.tolist() == levels


def test_packets_missing_at_the_gateway_are_lost(shared):
    device, gateway = (shared / f"field-data/raw/ufjf_car_{n}.csv" for n in ("device", "gateway"))
    rows = read_measurements(gateway, TableHints(track=device, fixed=(-21.7788416, -43.3733624)))
    sent, heard = (
        {row["id"] for row in csv.DictReader(p.read_text().splitlines())} for p in (device, gateway)
    )
    assert (len(rows), rows.heard.sum()) == (len(sent), len(sent & heard))
    assert np.isfinite(rows.distance_m).all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dramco_279287.csv", "no header"),
        ("ufjf_car_device.csv", "--fixed"),
        ("xbee3_1m_to_5m.txt", "no header"),
        ("xctu.log", "XCTU"),
    ],
)
def test_a_raw_log_is_refused_with_the_cause(shared, name, cause):
    with pytest.raises(InputError, match=cause):
        read_measurements(shared / "field-data/raw" / name)
