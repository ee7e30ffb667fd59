"""One kind of awkwardness at a time, each with the values that it must give."""

import logging
from contextlib import suppress

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, strategies as st

from relaybench import InputError, TableHints
from relaybench.files.links import read_links, write_links
from relaybench.files.measurements import read_measurements, read_packets_or_transfers
from relaybench.files.tables import table as table_module
from relaybench.files.tables.formulas import as_text, from_text
from relaybench.files.tables.numerals import parse_degrees


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(logging.INFO)

    def read(text, encoding="utf-8", **hints):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_packets_or_transfers(tmp_path / "t.csv", TableHints(**hints))

    return read


def assert_two_readings(rows):
    assert rows.distance_m.tolist() == pytest.approx([12.5, 1250])
    assert rows.level.tolist() == pytest.approx([-54, -91.5], abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "DISTANCE_M|RSSI_DBM\r12.5|-54\r1250|-91.5",
        "sep=;\nEntfernung;Pegel\n12,5;-54\n1.250;-91,5\n",
        'distance,rssi\n"12,5",-54\n"1 250,0","−91,5"\n',
        'distance,rssi\n12.5,-54\n"1,250",-91.5\n',
        "# distance rssi\n  12.5   -54\n  1250   -91.5\n",
        "Distance (m)  RSSI (dBm)\n12.5 m  -54 dBm\n1.25 km  -91.5 dBm\n",
        "Range,Signal strength\nkm,dBm\n0.0125,-54\n1.25,-91.5\n",
        "distance_m,rssi_dbm\nm,dBm\n１２．５,(54)\n1250,\x1b[31m91.5-\x1b[0m\n",
        "tx,rx,distance,rssi\na,b,12.5,-54\nRebooting\na,b,1250,-91.5\nTotal,,1262.5,-145.5\n",
        "Distance in cm,rx power [mW]\n1250,3.981e-6\n125000,7.0795e-10\n",
        "Site:,north\nDistance,12 m\n\n,,dist,rssi,\n,,12.5,-54,\n\n,,1250,-91.5,,,\n",
        'distance,rssi,notes\n12.5,-54,"wet,\nwindy"\n1250,-91.5\n',
        "distance,rssi,noise rssi,rssi_std\n12.5,-54,-99,1\n1250,-91.5,-99,1\n",
        "distance,rssi\n12.5,-54\nRebooting...\n# again\n1250,-91.5\nMean,-72\n13\0\0",
        "distance,rssi\n12.5,-54\n5,-999\n6,255\n7,-128\n-1,-50\n,-60\n1250,-91.5\n",
    ],
)
def test_a_way_of_writing_the_same_two_readings(read, text):
    assert_two_readings(read(text))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Süd"),
        ("utf-16", "Süd"),
        ("utf-16-le", "Süd"),
        ("utf-16-be", "Süd"),
        ("utf-32", "Süd"),
        ("cp1252", "Süd"),
        ("cp1252", "20°"),
        ("cp1252", "é"),
        ("utf-8", "ÄÖÜ"),
        ("utf-8", "№5 👨‍🎨"),
        ("cp1251", "Северная станция на крыше главного здания"),
    ],
)
def test_encodings(read, encoding, name):
    rows = read(f"tx,distance,rssi\n{name},12.5,-54\n{name},1250,-91.5\n", encoding)
    assert_two_readings(rows)
    assert rows.tx[0] == name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("distance,snr\n1,5\n", "no column holds the received level"),
        ("distance,rssi (%)\n1,50\n", "percent"),
        ("distance (paces),rssi\n1,-50\n", "paces"),
        ("distance_m (km),rssi\n1,-50\n", "in m and in km"),
        ("distance,rssi,rssi\n1,-50,-51\n", "could each be"),
        ('distance,rssi\n"1,250",-50\n', "row 2: '1,250' .* ambiguous"),
        ("distance;rssi\n950;-50\n1.250;-60\n", "row 3: '1.250' .* ambiguous"),
        ("distance,rssi\n6,5,-50\n7,5,-52\n", "row 2: it has 3 cells"),
        ('distance,rssi,n\n1,-50,"a\n2,-55,b\n3,-60,c"\n', "row 2: a quote"),
        ("distance,rssi\n1,-50\n2,55\n3,-60\n4,62\n5,-64\n6,66\n", "mixes positive and negative"),
        ("distance,rssi\n1,90\n2,80\n4,70\n8,60\n", "falls with distance"),
        ("distance,rssi,sent\n1,-50,100\n", "received"),
        ("tx_lat,tx_lon,rx_lat,rx_lon,rssi\n-111.8,40.7,-111.81,40.7,-60\n", "swapped"),
        ("tx_lat,tx_lon,rx_lat,rx_lon,rssi\n48.2,11.3,11.301,48.2,-60\n", "swapped"),
        ("tx_lat,tx_lon,rx_lat,rx_lon,rssi\n11 E,48 N,11.1 E,48 N,-60\n", "swapped"),
        ("lat,lon,rssi\n48.2,11.3,-60\n", "--fixed"),
        ("distance,rssi\n1,0\n2,0\n", "no row can be used"),
        ("distance_m,rssi_dbm,level_dbfs\n1,-50,\n2,,-20\n", "row 3.*dBFS"),
    ],
)
def test_what_is_unclear_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_both_ends_swapped_contradict_the_stated_distance(read):
    rows = "".join(f"11,60,{11 + n / 1000},60,{55.8 * n},-60\n" for n in range(1, 7))
    assert len(read(f"tx_lon,tx_lat,rx_lon,rx_lat,distance,rssi\n{rows}")) == 6
    with pytest.raises(InputError, match="swapped"):
        read(f"tx_lat,tx_lon,rx_lat,rx_lon,distance,rssi\n{rows}")


def test_a_name_is_the_same_however_its_accent_is_stored(read):
    assert read("tx,distance,rssi\nS\u00fcd,1,-50\nSu\u0308d,2,-55\n").tx.tolist() == ["Süd"] * 2


def test_rows_keep_their_numbers_from_block_to_block(read, caplog, monkeypatch):
    monkeypatch.setattr(table_module, "_BLOCK_ROWS", 4)
    rows = [f"{n}, -50,x" for n in range(1, 40)]
    rows[9], rows[20], rows[30] = "10,0,x", '21,-50,"a\nb"', "31,127,é"
    found = read('"Distance\n(m)",rssi,note\n' + "\n".join(rows) + "\n")
    assert found.distance_m.tolist() == [n for n in range(1, 40) if n not in (10, 31)]
    assert "2 rows (12, 34)" in caplog.text


def test_the_decimal_mark_can_be_stated(read):
    text = 'distance,rssi\n"1,250",-50\n'
    assert [read(text, decimal=mark).distance_m[0] for mark in ".,"] == [1250, 1.25]


def test_a_mapped_column_keeps_the_unit_of_its_heading_or_takes_the_one_given(read):
    assert read("Range (ft),S\n10,-50\n", columns={"distance_m": 1, "rssi": "S"}).distance_m == [
        3.048
    ]
    assert read("R,S\n10,-50\n", columns={"distance_ft": "r", "rssi": "S"}).distance_m == [3.048]


@pytest.mark.parametrize(
    ("levels", "meant"),
    [
        ([210, 200, 190, 180], [-46, -56, -66, -76]),
        ([-100, -125, 127, 122], [-100, -125, -129, -134]),
        ([-122, 122, 122, 122], [-122, -134, -134, -134]),
        ([-110, -125, 127], [-110, -125]),
        ([-110, -121, -128, -131], [-110, -121, -128, -131]),
        ([2, 0, -7, -13], [2, 0, -7, -13]),
        ([80, 99, 127, 0], [-80, -99]),
        ([-50, "lost", "N/A", ""], [-50, np.nan, np.nan, np.nan]),
    ],
)
def test_levels_as_radios_report_them(read, levels, meant):
    rows = read("distance,rssi\n" + "".join(f"{2**n},{each}\n" for n, each in enumerate(levels)))
    np.testing.assert_array_equal(rows.level, meant)


def test_the_outcome_overrules_a_blank_level(read):
    rows = read(
        "tx,rx,rssi_dbm,outcome,saturated,round_trip,retried,simulated\n"
        "a,b,,heard,0,1,0,0\na,b,,not measured,0,0,1,0\na,b,-70,lost,,,,\na,b,-20,,TRUE,no,0,1\n"
    )
    assert (rows.sent.tolist(), rows.received.tolist()) == ([1, 0, 1, 1], [1, 0, 0, 1])
    np.testing.assert_array_equal(rows.level, [np.nan, np.nan, np.nan, -20])
    assert rows.saturated.tolist() == [False, False, False, True]
    assert rows.raw_delivery.tolist() == [False, False, True, True]
    assert rows.simulated


def test_impossible_batches_are_skipped_by_row(read, caplog):
    rows = read("tx,rx,rssi,sent,received\na,b,-60,10,9\na,b,-60,10,11\na,b,,10,0\na,b,-9,2.5,1\n")
    assert (rows.received.tolist(), rows.rows_skipped) == ([9, 0], 2)
    assert "row 3: more packets received than sent" in caplog.text
    assert "row 5: 'sent' is not a count" in caplog.text


def test_relaying_is_not_inferred_from_the_hop_limit_alone(read, caplog):
    header = "time,from,sender lat,sender long,rx lat,rx long,rx snr,hop limit,payload,rx rssi\n"
    rows = [f"10:00:00,7,48,11,48.001,11,5,{hops},seq,{-hops * 20}\n" for hops in (3, 2, 3)]
    assert read(header + "".join(rows)).level.tolist() == [-60, -40, -60]
    assert "--where 'hop limit'=N" in caplog.text


def test_a_table_of_rates_is_a_table_of_transfers(read):
    rows = read("distance_m,transmit_rate_bps,Receive rate (kbps)\n5,2000,1.5\n9,2000,0\n")
    assert rows.satisfaction.tolist() == [75, 0]


def test_a_workbook_is_searched_for_its_table(tmp_path):
    def write(*sheets):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            book.add_worksheet("About").write_row(0, 0, ["Walk", 3])
            for name in sheets:
                sheet = book.add_worksheet(name)
                for n, row in enumerate([["Distance", "RSSI"], [12.5, -54], [1250, "-91,5"]]):
                    sheet.write_row(n + 3, 2, row)
        return tmp_path / "t.xlsx"

    assert_two_readings(read_measurements(write("North")))
    with pytest.raises(InputError, match=r"'North' and 'South'.*--sheet"):
        read_measurements(write("North", "South"))
    assert_two_readings(read_measurements(write("North", "South"), TableHints(sheet="South")))


def test_links_keep_their_rows_and_columns(tmp_path):
    (tmp_path / "in.csv").write_text("tx,distance_m,note\n=1+1,010,x\nb,far,y\nc,0,\n")
    table = read_links(tmp_path / "in.csv")
    write_links(tmp_path / "out.csv", table, {"twice_m": 2 * table.links.distance_m})
    written = (tmp_path / "out.csv").read_text().splitlines()
    assert written == ["tx,distance_m,note,twice_m", "'=1+1,010,x,20.0", "b,far,y,", "c,0,,0.0"]


@pytest.mark.parametrize("text", ["48.21", "48,21° N", "N 48° 12.6'", "48°12'36\"N", "48 12 36"])
def test_degrees(text):
    assert parse_degrees(text)[0] == pytest.approx(48.21)
    assert parse_degrees(text.replace("N", "S") if "N" in text else f"-{text}")[0] == pytest.approx(
        -48.21
    )


@given(st.text("'=+-@ 1a"))
def test_a_guarded_name_is_no_formula_and_reads_back(name):
    assert from_text(as_text(name)) == name
    assert not as_text(name).startswith(("=", "@"))


@given(
    st.lists(st.tuples(st.integers(1, 99_999), st.integers(-1100, -300)), min_size=2, max_size=8),
    st.sampled_from([",.", ";,", "\t,", "\t.", "|.", " .", " ,", ";."]),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    st.sampled_from(["", "Walk 2, north; 18 dBm", "RSSI by distance"]),
    st.sampled_from([str.upper, str.lower, str.title]),
)
def test_no_dialect_is_misread(tmp_path_factory, readings, marks, line_end, title, case):
    separator, decimal = marks
    lines = [f"{d / 100:.2f}{separator}{level / 10}".replace(".", decimal) for d, level in readings]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(line_end.join([title, case(f"distance{separator}rssi"), *lines]).encode())
    rows = read_measurements(path)
    assert list(zip(rows.distance_m, rows.level, strict=True)) == [
        (d / 100, v / 10) for d, v in readings
    ]


@given(
    st.sampled_from(["", "distance,rssi\n", "tx_lat,tx_lon,rx_lat,rx_lon,rssi,sent,received\n"]),
    st.lists(st.sampled_from([*',,,,;\n\n\r" \0é', "1", "-50", "1e999", "nan", ".", "0", "95"])),
)
def test_nonsense_is_read_or_refused_but_never_crashes(tmp_path_factory, header, pieces):
    path = tmp_path_factory.getbasetemp() / "nonsense.csv"
    path.write_bytes((header + "".join(pieces)).encode())
    with suppress(InputError):
        rows = read_measurements(path)
        assert (rows.received <= rows.sent).all()
        assert not np.isinf(rows.level).any()
