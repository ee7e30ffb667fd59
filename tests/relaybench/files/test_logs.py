"""Other spellings of each kind of log that people report, with the values that they must give."""

import json
import logging

import numpy as np
import pytest
import xlsxwriter

from relaybench import InputError, TableHints, export
from relaybench.files import limits
from relaybench.files.kinds import kind_of
from relaybench.workflows.inputs import load_measurements

HOME = (48.0, 11.0)
NORTH_M = 111.19
"""A thousandth of a degree of latitude at HOME."""


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(logging.INFO)

    def read(text, name="t.csv", **hints):
        (tmp_path / name).write_bytes(text.encode())
        return load_measurements(tmp_path / name, hints=TableHints(**hints))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "distance,rssiAvg,rssiMax\n2,-50,-1\n2,-52,-1\n4,-60,-1\n",
        "Distance,10log10(distance),logDistance,RSSI\n2,3,0.3,-50\n2,3,0.3,-52\n4,6,0.6,-60\n",
        "Distance,Trial 1,Trial 2,Mean RSSI\n2,-50,-52,-51\n4,-60,,-60\nMean,-55,-52,-55\n",
        "rssi_1;rssi_2;rssi_3;snr_1;distance\n-50;-52;;5;2\n;;-60;5;4\n",
        "n,RSSI at 2 m,RSSI at 2.0m,RSSI at 400cm\n-,-,-,-\n1,-50,-52,-60\n",
        "Sample\t2 m\t2,0 m\t4 m\n1\t50\t52\t60\n",
        "distance,RSSI,Test 1,Test 2\n2,-50,1,1\n2,-52,1,1\n4,-60,1,1\n",
        "d,Path loss (dB),tx power,rx_gain_db\n2,62,10,2\n2,54,0,2\n4,72,10,2\n",
        "distance,pathLoss\n2,-50\n2,-52\n4,-60\n",
        "boot\r10:00:01 rssi=-50 dist=2\r10:00:02 rssi=-52 dist=2\r10:00:03 dist=4 rssi=-60\n",
        "RSSI: -50 dBm, Distance: 2 m\nRSSI: -52 dBm, Distance: 2 m\nRSSI: -60, Distance: 4 m\n",
        "distance,rssi,note\n2,-50,a=1 b=2\n2,-52,a=1 b=2\n4,-60,a=1 b=2\n",
        "distance,rssi,hopStart,hopLimit\n2,-50,3,3\n9,-40,3,\n2,-52,,\n9,-41,0,2\n4,-60,7,7\n",
        "distance,rssi,Hops Away,viaMqtt\n2,-50,0,\n9,-40,1,\n2,-52,Direct,\n9,-9,0,1\n4,-60,,\n",
        "distance,rssi,hop_count\n2,-50,1\n9,-40,2\n2,-52,1\n4,-60,1\n",
        "type,distance,rssi\nrx,2,-50\nGPS,3,\nrx,2,-52\nrx,4,-60\n",
        "distance,rssi\n2,-50\n3,ERR\n3,ERR\n2,-52\n3,oops\n4,-60\n",
    ],
)
def test_a_way_of_writing_the_same_three_readings(read, text):
    rows = read(text)
    assert (rows.distance_m.tolist(), rows.level.tolist()) == ([2, 2, 4], [-50, -52, -60])


def test_a_column_for_each_gateway_is_not_taken_for_trials(read):
    with pytest.raises(InputError, match="could each be"):
        read("distance,rssi_gw1,rssi_gw2,rssi_gw3\n2,-50,-70,-90\n")


def test_fill_down_fills_the_link_and_never_the_level(read):
    text = "walk,distance,rssi,n\nA,2,-50,1\n,,,2\n,4,-60,1\nB,8,-70,1\n,,-71,2\n"
    rows = read(text, fill_down=True, where={"walk": "A"})
    np.testing.assert_array_equal([rows.distance_m, rows.level], [[2, 2, 4], [-50, np.nan, -60]])


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["Distance", "RSSI"])
        sheet.merge_range("B3:B4", 2)
        sheet.merge_range("B5:B6", 4)
        sheet.write_column("C3", [-50, -52, -60, -61, -99])
    assert load_measurements(tmp_path / "t.xlsx").distance_m.tolist() == [2, 2, 4, 4]


@pytest.mark.parametrize("heading", ["Gateway ID", "gw_eui", "repeater", "BSSID"])
def test_several_stations_cannot_share_one_fixed_place(read, heading):
    text = f"{heading},lat,lon,rssi\na,48.001,11,-50\nb,48.001,11,-90\n"
    with pytest.raises(InputError, match=f'--where "{heading}=a"'):
        read(text, fixed=HOME)
    assert read(text, fixed=HOME, where={heading: "b"}).level.tolist() == [-90]


def test_several_names_are_refused_only_at_the_fixed_end(read, caplog):
    rows = "a,48.001,11,-50\nb,48.002,11,-90\n"
    assert len(read(f"tx,tx_lat,tx_lon,rssi\n{rows}", fixed=HOME)) == 2
    assert "--where" not in caplog.text
    assert len(read(f"tx,lat,lon,rssi\n{rows}", fixed=HOME)) == 2
    assert "--where" in caplog.text
    with pytest.raises(InputError, match="--where"):
        read(f"rx,tx_lat,tx_lon,rssi\n{rows}", fixed=HOME)


@pytest.mark.parametrize("bits", [10, 13, 16, 19])
@pytest.mark.parametrize("true", [(48.2134, 11.3456), (-33.8712, -70.6543)])
def test_a_blurred_position_gives_way_to_the_true_place(read, caplog, bits, true):
    lat, lon = (((round(x * 1e7) >> 32 - bits << 32 - bits) + 2 ** (31 - bits)) / 1e7 for x in true)
    text = (
        f"tx_lat,tx_lon,rx_lat,rx_lon,rssi\n{lat:.6f},{lon:.6f},{true[0] + 0.001},{true[1]},-70\n"
    )
    assert np.isnan(read(text).distance_m).all()
    assert "position precision" in caplog.text
    assert read(text, fixed=true).distance_m == pytest.approx([111], abs=0.3)


def test_stated_distances_are_checked_against_the_positions(read, caplog):
    def table(heading, per_metre):
        rows = (f"{48 + n / 1000},11,{n * NORTH_M * per_metre},-70\n" for n in (1, 2, 4))
        return f"lat,lon,{heading},rssi\n" + "".join(rows)

    for per_metre in (1, 1 / 1000, 1 / 0.3048):
        assert read(table("dist", per_metre), fixed=HOME).distance_m[0] == pytest.approx(NORTH_M)
    with pytest.raises(InputError, match=r"disagrees.*--column"):
        read(table("dist", 2), fixed=HOME)
    assert read(table("distance_m", 2), fixed=HOME).distance_m[0] == pytest.approx(2 * NORTH_M)
    assert "3 rows (2-4): the stated distance disagrees" in caplog.text


def test_noise_is_taken_out_of_an_rssi_that_includes_it(read, caplog, tmp_path):
    signal = np.arange(-100.0, -130, -3)
    total = 10 * np.log10(10 ** (signal / 10) + 10**-11.2)
    noisy, clean = (
        "distance,rssi,SNR\n"
        + "".join(f"9,{a},{b + 112}\n" for a, b in zip(x, signal, strict=True))
        for x in (total, signal)
    )
    export(read(clean), tmp_path / "out.csv")
    assert load_measurements(tmp_path / "out.csv").snr_db.tolist() == (signal + 112).tolist()
    assert read(noisy, add_snr=True).level == pytest.approx(signal)
    assert "--add-snr" not in caplog.text
    read(noisy)
    assert "flattens" in caplog.text
    read(clean, add_snr=True)
    assert "twice" in caplog.text
    with pytest.raises(InputError, match="needs the SNR"):
        read("distance,rssi\n2,-50\n", add_snr=True)


def test_the_android_export_is_not_blamed_on_the_firmware(read):
    header = "date,time,from,sender lat,sender long,rx lat,rx long,rx snr,hop limit,payload\n"
    with pytest.raises(InputError, match=r"no RSSI.*Android"):
        read(header + "2025-03-04,10:00:00,7,48,11,48.001,11,5,3,seq\n")


@pytest.mark.parametrize(
    "said",
    [
        "RSSI: -69 dBm, SNR: 6 dB",
        "<b>Signal strength:</b> -69<br>Noise: -110 dBm",
        "<table><tr><td>RSSI</td><td>-69</td></tr></table>",
        "snr=6 rssi=\u00a0-69\u00a0dBm",
        "Heard at -69 dBm",
    ],
)
def test_a_level_in_a_description(read, said):
    kml = f"<kml><Placemark><description><![CDATA[{said}]]></description>"
    kml += "<Point><coordinates>11,48.001</coordinates></Point></Placemark></kml>"
    gpx = f'<gpx version="1.1"><wpt lat="48.001" lon="11"><cmt><![CDATA[{said}]]></cmt></wpt></gpx>'
    for rows in (read(kml, "t.kml", fixed=HOME), read(gpx, "t.gpx", fixed=HOME)):
        assert (rows.level[0], rows.distance_m[0]) == pytest.approx((-69, NORTH_M), abs=0.01)


TIME, FIX = "2025-03-04T00:00:00.123456789Z", {"latitude": 48.002, "longitude": 11}
GATEWAYS = [
    ("a", -70, {"latitude": 48.001, "longitude": 11}),
    ("b", -80, {"latitude": 48, "longitude": 11}),
]
THINGS_STACK = {
    "end_device_ids": {"device_id": "walker"},
    "received_at": TIME,
    "uplink_message": {
        "f_cnt": 7,
        "locations": {"user": {"latitude": 1, "longitude": 1}},
        "decoded_payload": {"gps": FIX, "frequency": 50, "rssi": -1},
        "rx_metadata": [
            {"gateway_ids": {"gateway_id": name}, "rssi": rssi, "snr": 5, "location": place}
            for name, rssi, place in GATEWAYS
        ],
        "settings": {"frequency": "868100000"},
    },
}
CHIRPSTACK_4 = {
    "time": TIME,
    "deviceInfo": {"deviceName": "walker", "devEui": "0102"},
    "fCnt": 7,
    "object": FIX,
    "rxInfo": [{"gatewayId": a, "rssi": b, "snr": 5, "location": c} for a, b, c in GATEWAYS],
    "txInfo": {"frequency": 868100000},
}
CHIRPSTACK_3 = {
    "deviceName": "walker",
    "devEUI": "AQI=",
    "fCnt": 7,
    "objectJSON": json.dumps({"gpsLocation": {"1": FIX}}),
    "rxInfo": [
        {"gatewayID": a, "time": TIME, "rssi": b, "loRaSNR": 5, "location": c}
        for a, b, c in GATEWAYS
    ],
    "txInfo": {"frequency": 868100000},
}


@pytest.mark.parametrize("message", [THINGS_STACK, CHIRPSTACK_4, CHIRPSTACK_3])
def test_uplinks(read, message, tmp_path):
    forms = {
        "array.json": json.dumps([{"join_accept": {}}, message], indent=1),
        "lines.jsonl": json.dumps({"result": message}) + "\n\n",
        "mqtt.log": f"v3/app/devices/walker/up {json.dumps(message)}\n",
    }
    for name, text in forms.items():
        rows = read(text, name, where={"fcnt": "7"})
        assert (rows.tx.tolist(), rows.rx.tolist()) == (["walker"] * 2, ["a", "b"])
        assert (rows.level.tolist(), rows.snr_db.tolist()) == ([-70, -80], [5, 5])
        assert rows.distance_m == pytest.approx([NORTH_M, 2 * NORTH_M], abs=0.02)
        assert (rows.frequency_hz[0], round(rows.time_s[1])) == (868.1e6, 1_741_046_400)
        assert kind_of(tmp_path / name) == "table"
        export(tmp_path / name, tmp_path / f"{name}.csv")


def test_gateways_without_a_place_need_fixed_and_where(read):
    text = json.dumps(CHIRPSTACK_4).replace('"location"', '"location": {}, "tags"')
    with pytest.raises(InputError, match="--where"):
        read(text, "t.json", fixed=HOME)
    rows = read(text, "t.json", fixed=HOME, where={"gateway": "a"})
    assert rows.distance_m == pytest.approx([2 * NORTH_M], abs=0.02)


def test_json_that_cannot_be_read_is_refused_with_the_cause(read, monkeypatch):
    line = json.dumps(CHIRPSTACK_4) + "\n"
    with pytest.raises(InputError, match="no LoRaWAN uplink"):
        read('[{"a": 1}]', "t.json")
    with pytest.raises(InputError, match=r"not valid JSON.*line 2"):
        read(line + line[:40], "t.jsonl")
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read(line * 2, "t.jsonl")
    with pytest.raises(InputError, match="more than 3 rows"):
        read("1m,2m,3m\n-40,-50,-60\n-40,-50,-60\n")
