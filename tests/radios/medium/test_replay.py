from datetime import date
from pathlib import Path

import pytest

from radios.medium.settings import MediumSettings
from radios.radio import Settings
from radios.traffic.rounds import run_round
from relaybench.files.testbed import read_testbed, simulated_testbed
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements
from tests.radios.rigs import sim_testbed

PLACES = {"a": (0, 0), "b": (10, 0)}
NAN = float("nan")


def recorded(levels, **columns):
    return Measurements.of(levels, tx_xy_m=PLACES["a"], rx_xy_m=PLACES["b"], **columns)


def level_on(testbed, channel=None):
    """The level from a to b, or "not measured"."""
    with testbed.open() as rig:
        a, b = rig.radios("a", "b")
        for radio in (a, b):
            radio.apply(Settings(channel=channel))
        (result,) = run_round(a, [b], 3, token=1)
    return result.median_level if result.sent else "not measured"


@pytest.mark.parametrize(
    ("megahertz", "channel", "level"),
    [
        ([2425, 2425, 2480], 15, -55),
        ([2425, 2425, 2480], 26, -70),
        ([2425, 2425, 2480], 16, "not measured"),
        ([2425, 2425, 2480], None, -55),
        ([2425, NAN, 2480], 26, -65),
        ([2425, 2425, 2425], 26, -60),
        ([NAN, NAN, NAN], 26, -60),
        ([868.1, 868.3, 868.5], 26, -60),
    ],
)
def test_a_file_with_several_channels_answers_by_channel(megahertz, channel, level):
    rows = recorded([-50, -60, -70], frequency_hz=[1e6 * each for each in megahertz])
    assert level_on(sim_testbed(PLACES, replay=rows), channel) == level


@pytest.mark.parametrize(
    ("key", "level"), [("", -60), ("day = 2016-07-05", -55), ('day = "2016-10-14"', -70)]
)
def test_a_day_of_the_file_can_be_picked(key, level, tmp_path):
    (tmp_path / "days.csv").write_text(
        "time,tx,rx,tx_x_m,tx_y_m,rx_x_m,rx_y_m,rssi_dbm\n"
        "2016-07-05T00:00:00,a,b,0,0,10,0,-50\n"
        "2016-07-05T23:59:59,a,b,0,0,10,0,-60\n"
        "2016-10-14T12:00:00,a,b,0,0,10,0,-70\n"
    )
    (path := Path(tmp_path, "testbed.toml")).write_text(
        f'radios.a.driver = "sim"\nradios.b.driver = "sim"\n[medium]\nreplay = "days.csv"\n{key}'
    )
    assert level_on(read_testbed(path)) == level


@pytest.mark.parametrize(
    ("time_s", "advice"),
    [(NAN, "no row has a time"), ([0, 9 * 86_400], "nearest day is 1970-01-10")],
)
def test_a_day_that_the_file_lacks_is_refused(time_s, advice):
    medium = MediumSettings(day=date(1970, 1, 8))
    with pytest.raises(InputError, match=advice):
        sim_testbed(PLACES, medium, recorded([-50, -60], time_s=time_s)).open()


def test_a_day_needs_a_replay():
    with pytest.raises(InputError, match="'day' picks a day of a replayed file"):
        simulated_testbed(PLACES, day="2016-07-05")
