import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from benchmarks.terrain_speed import worst_error_db
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.terrain.hilltops import hilltops_m
from sitemodel.terrain.profile import profile_of
from tests.hills import SIDE_M, elevation_of, knife_edge_db, ridge, rolling

RIDGE, ROLLING = elevation_of(ridge), elevation_of(rolling)
PLACES = st.tuples(st.floats(0, SIDE_M), st.floats(0, SIDE_M))


def loss_db(elevation, a_m, b_m, a_up_m=2.0, b_up_m=2.0):
    paths = Paths.between(Ends.at(a_m, a_up_m), Ends.at(b_m, b_up_m))
    return elevation.diffraction_db(paths, 915e6)[0]


def test_it_matches_py1812_in_both_directions(shared):
    cases = json.loads((shared / "field-data" / "sites" / "bullington.json").read_text())
    assert len(cases) == 100
    assert worst_error_db(cases) < 0.01


@pytest.mark.parametrize("mast_m", [2, 25, 30, 32])
def test_one_sharp_ridge_is_a_knife_edge_whether_or_not_it_blocks(mast_m):
    expected_db = knife_edge_db(30 - mast_m, 300, 600, 915e6)
    found_db = loss_db(RIDGE, (300, 90), (1200, 90), mast_m, mast_m)
    assert found_db == pytest.approx(expected_db, abs=0.01)


@given(PLACES, PLACES, st.floats(0.1, 30), st.floats(0.1, 30))
def test_the_loss_is_the_same_both_ways_and_never_grows_with_a_mast(a_m, b_m, a_up_m, b_up_m):
    there_db = loss_db(ROLLING, a_m, b_m, a_up_m, b_up_m)
    assert there_db == pytest.approx(loss_db(ROLLING, b_m, a_m, b_up_m, a_up_m), abs=1e-6)
    assert 0 <= loss_db(ROLLING, a_m, b_m, a_up_m + 1, b_up_m) <= there_db + 1e-9


def test_unknown_ground_gives_no_figure():
    holed_m = RIDGE.ground_m.copy()
    holed_m[:, 40] = np.nan
    assert np.isnan(loss_db(replace(RIDGE, ground_m=holed_m), (300, 90), (900, 90)))
    assert np.isnan(loss_db(RIDGE, (300, 90), (1300, 90)))
    assert np.isnan(loss_db(RIDGE, (np.nan, np.nan), (300, 90)))


def test_the_masts_that_a_profile_names_do_clear_it():
    def with_masts(height_m):
        return profile_of(ROLLING, Ends.at([(50, 70), (1100, 900)], height_m), 915e6)

    low = with_masts(2)
    assert low.clearance_m < 0
    assert with_masts(low.sight_mast_m).clearance_m == pytest.approx(0, abs=1e-9)
    assert with_masts(low.mast_m).fresnel_clearance == pytest.approx(0.6)
    assert with_masts(low.mast_m).diffraction_db == 0


def test_hilltops_are_the_summits_on_allowed_ground():
    summits = {(300, 300): 40, (900, 450): 25, (450, 900): 10}

    def ground(x, y):
        return sum(
            h * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 2e4) for (a, b), h in summits.items()
        )

    square = Area.rectangle(SIDE_M, SIDE_M)
    assert hilltops_m(elevation_of(ground), square, 5).tolist() == list(map(list, summits))
    barred = replace(square, forbidden=(Area.rectangle(600, 600).outline - 1,))
    assert hilltops_m(elevation_of(ground), barred, 2).tolist() == [[900, 450], [450, 900]]
