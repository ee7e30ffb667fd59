import io
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import relaybench
from radios.testbed import GpsSettings
from relaybench.fieldwork.movers.gps import Gps, parse_fix
from relaybench.fieldwork.movers.gps_prompt import GpsMover
from relaybench.fieldwork.movers.tracks import GpsTrack
from relaybench.workflows.inputs import load_measurements
from sitemodel.antenna import Spot
from sitemodel.geometry.origin import Origin
from tests.radios.drivers.xbee.benches import XBees
from tests.relaybench.fieldwork.movers.receivers import gga, receiver, sentence

GGA = "GPGGA,123519,4807.038,N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,"
RMC = "GPRMC,123519,A,4807.038,N,01131.000,W,022.4,084.4,230394,003.1,W"


@pytest.mark.parametrize("body", [GGA, RMC, RMC + ",D", GGA.replace("GPGGA", "GNGGA")])
def test_degrees_and_minutes(body):
    assert parse_fix(b"\xb5b" + sentence(body))[:2] == pytest.approx((48.1173, -11.516667))


@pytest.mark.parametrize(
    "line",
    [
        sentence(GGA.replace("W,1,", "W,0,")),
        sentence(GGA.replace("W,1,", "W,6,")),
        sentence(RMC.replace(",A,", ",V,")),
        sentence(RMC + ",E"),
        sentence(GGA.replace("4807.038", "0000.000").replace("01131.000", "00000.000")),
        sentence("GPGGA,123519,,,,,1,00,,,M,,M,,"),
        sentence(GGA).replace(b"4807", b"4907"),
        b"$" + GGA.encode(),
    ],
)
def test_what_is_no_position(line):
    assert parse_fix(line) is None


@given(
    st.sampled_from([GGA, RMC]), st.integers(1, 12), st.text("0123456789.-,NSEWAinf", max_size=12)
)
def test_a_mangled_field_gives_a_place_on_earth_or_none(body, index, text):
    fields = body.split(",")
    fix = parse_fix(sentence(",".join([*fields[:index], text, *fields[index + 1 :]])))
    assert fix is None or (abs(fix.lat) <= 90 and abs(fix.lon) <= 180)


@pytest.mark.parametrize("gpsd", [False, True])
def test_a_live_receiver_gives_a_fix(gpsd):
    with receiver(gga, gpsd=gpsd) as address:
        settings = GpsSettings(gpsd=address) if gpsd else GpsSettings(port=f"socket://{address}")
        with closing(Gps(settings)) as gps:
            assert gps.fix(30)[:3] == pytest.approx((46.5, 7.5, 3.6))


@pytest.mark.parametrize("line_at", [lambda n: gga(7), lambda n: gga(n, quality=0)])
def test_a_stale_fix_or_none_gives_nothing(line_at):
    with receiver(line_at) as address, closing(Gps(GpsSettings(port=f"socket://{address}"))) as gps:
        assert gps.fix(0.3) is None


def test_the_mover_stores_where_the_person_is_after_saying_the_way(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n"))
    with receiver(lambda n: gga(n, north_m=60)) as address:
        mover = GpsMover(GpsSettings(port=f"socket://{address}"), Origin(46.5, 7.5), {})
        here = mover.move("a", Spot((0.0, 100.0)), 0)
    assert (*here.xy_m, here.accuracy_m) == pytest.approx((0, 60, 3.6), abs=0.1)
    assert "40 m N" in capsys.readouterr().err


def test_without_a_fix_the_planned_place_is_not_stored_in_its_stead(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\ns\n"))
    monkeypatch.setattr(Gps, "fix", lambda self: None)
    with receiver(gga) as address:
        mover = GpsMover(GpsSettings(port=f"socket://{address}"), Origin(46.5, 7.5), {})
        assert mover.move("a", Spot((0.0, 100.0)), 0) is None


def test_a_walk_stores_only_what_lies_between_two_fixes(cli, monkeypatch):
    steps, position = iter([0, 0, 10, 20, None, 40, 50, 60]), GpsTrack.position
    north = [0]

    def step(track):
        north_m = next(steps, "end")
        if north_m == "end":
            raise KeyboardInterrupt
        if north_m is None:
            return None
        north[0] = north_m
        while abs((spot := position(track)).xy_m[1] - north_m) > 0.5:
            pass
        return spot

    monkeypatch.setattr(GpsTrack, "position", step)
    with XBees() as xbees, receiver(lambda n: gga(n, north[0])) as address:
        xbees.pair()
        xbees.write()
        with Path("testbed.toml").open("a") as file:
            file.write(f'[gps]\nport = "socket://{address}"\n')
        outcome = cli("walk", "a", "b", "--json")
    assert (outcome.json["links"], outcome.json["finished"] is not None) == (6, True)
    assert "no fresh fix" in outcome.err
    rows = load_measurements("runs.db")
    assert np.unique(rows.distance_m.round()).tolist() == [15, 45, 55]
    assert (rows.origin.lat, rows.origin.lon) == pytest.approx((46.5, 7.5))


def test_a_simulated_walk_recovers_the_exponent(cli):
    Path("site.toml").write_text("[area]\nsize_m = [200, 200]\n")
    Path("testbed.toml").write_text(
        '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\n[medium]\nexponent = 2.7\n'
        "ground_reflection = false\nshadowing_db = 0\nscatter_db = 0\n"
    )
    walked = relaybench.walk("a", "b", "testbed.toml", site="site.toml", store="runs.db")
    assert walked.summary.links > 300
    assert cli("fit", "--plain", "--json").json["exponent"] == pytest.approx(2.7, abs=0.25)


def test_doctor_reports_the_fix(cli):
    with receiver(gga, gpsd=True) as address:
        Path("testbed.toml").write_text(f'[radios.a]\ndriver = "sim"\n[gps]\ngpsd = "{address}"\n')
        assert "GPS at 46.500000, 7.500000" in cli("doctor").out
