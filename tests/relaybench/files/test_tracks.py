"""A level log joined to a track, which heads north from the fixed end at 1 m/s from 08:00 UTC."""

import pytest
from pyproj import Geod

from relaybench import InputError, TableHints
from relaybench.files.measurements import read_measurements


@pytest.fixture
def join(tmp_path):
    def join(times, seconds=range(0, 601, 10), **hints):
        points = "".join(
            f'<trkpt lat="{Geod(ellps="WGS84").fwd(11, 48, 0, s)[1]}" lon="11">'
            f"<time>2025-03-04T{8 + s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}Z</time></trkpt>"
            for s in seconds
        )
        track, log = tmp_path / "walk.gpx", tmp_path / "log.csv"
        track.write_text(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>')
        log.write_text("time;rssi\n" + "".join(f"{time};-60\n" for time in times))
        rows = read_measurements(log, TableHints(track=track, fixed=(48, 11), **hints))
        return rows.distance_m.round(2).tolist()

    return join


@pytest.mark.parametrize(
    "times",
    [
        ["2025-03-04T08:00:25Z", "2025-03-04T08:05:00.5Z"],
        ["2025-03-04 09:00:25+01:00", "2025-03-04 09:05:00,5+01:00"],
        ["04.03.2025 10:00:25", "04.03.2025 10:05:00.5"],
        ["3/4/25 3:00:25 AM", "3/4/25 3:05:00.5 AM"],
        ["13:30:25", "13:35:00.5"],
        [1741075225, 1741075500.5],
        [1741075225000, 1741075500500],
    ],
)
def test_a_way_of_writing_the_time(join, times):
    assert join(times) == [25, 300.5]


def test_rows_off_the_track_or_in_a_gap_are_skipped(join):
    times = [f"2025-03-04T08:{minute:02}:00Z" for minute in (1, 5, 30)]
    assert join(times, seconds=[0, 30, 60, 590, 600]) == [60]


def test_a_clock_that_fits_in_two_zones_must_be_told_its_own(join):
    times, long_walk = ["2025-03-04 09:00:25"], range(0, 7300, 30)
    with pytest.raises(InputError, match=r"UTC\+0, UTC\+1.*--utc-offset"):
        join(times, long_walk)
    assert join(times, long_walk, utc_offset_h=1) == [25]


def test_a_log_of_another_day_is_refused(join):
    with pytest.raises(InputError, match="runs from 2025-03-04 08:00"):
        join(["2025-03-09T08:00:25Z"])
