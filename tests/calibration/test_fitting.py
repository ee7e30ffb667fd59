from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planted import LEVEL_AT_1M_DBM, line_dbm, packets, spread_paths
from calibration.fitting import fit
from sitemodel.errors import InputError
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.measurements import Measurements
from sitemodel.site import Site


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def paths(rng):
    return spread_paths(rng, 150)


@pytest.fixture
def level(rng, paths):
    return rng.normal(line_dbm(paths, 3.0), 2)


def single(rows, **options):
    return fit(rows, kind="single", **options)


def warned(model, words):
    return any(words in warning for warning in model.fit.warnings)


def at_heights(paths, height_m):
    return Paths.between(Ends.at(paths.tx.xy_m, height_m), Ends.at(paths.rx.xy_m, height_m))


def test_plain_is_least_squares_at_the_true_distance_and_the_highest_power(rng):
    distance_m, power_dbm = np.geomspace(0.2, 50, 30), np.tile([10.0, 4.0], 15)
    level = rng.normal(-40 - 25 * np.log10(distance_m), 3)
    rows = Measurements.of(level + power_dbm - 10, taped_m=distance_m, tx_power_dbm=power_dbm)
    slope, at_1m = np.polyfit(10 * np.log10(distance_m), level, 1)
    found = fit(rows, plain=True).fit
    assert (found.exponent, found.level_at_1m) == pytest.approx((-slope, at_1m))


@pytest.mark.parametrize("plain", [False, True])
def test_more_packets_and_the_way_back_do_not_narrow_the_interval(rng, paths, level, plain):
    both = [packets(p, level, rng, each=30, fading_db=0.3) for p in (paths, paths.reversed())]
    once, often = (
        single(r, plain=plain).fit for r in (packets(paths, level, rng), Measurements.join(both))
    )
    assert often.links == once.links == 150
    assert np.ptp(often.exponent_interval) == pytest.approx(np.ptp(once.exponent_interval), rel=0.1)


@pytest.mark.parametrize("flagged", [True, False])
def test_saturated_readings_are_bounds(rng, paths, level, flagged):
    rows = packets(paths, np.minimum(level, -62), rng, saturated=(level > -62) & flagged)
    model = single(rows)
    assert model.exponent == pytest.approx(3.0, abs=0.12)
    assert fit(rows, plain=True).exponent < 2.7
    assert warned(model, "saturated")


def test_readings_piled_at_a_floor_are_bounds(rng, paths, level):
    model = single(packets(paths, np.maximum(level, -88), rng))
    assert model.exponent == pytest.approx(3.0, abs=0.12)
    assert warned(model, "pile up at -88")


def test_outliers_do_not_drag_the_line(rng, paths, level):
    level[np.argsort(paths.distance_m)[:24:2]] -= 35
    rows = packets(paths, level, rng)
    assert single(rows).exponent == pytest.approx(3.0, abs=0.1)
    assert fit(rows, plain=True).exponent < 2.5


def test_a_few_short_links_lost_to_something_else_do_not_drag_it(rng, paths, level):
    level[np.argsort(paths.distance_m)[:20:4]] = -200
    assert single(packets(paths, level, rng, floor_dbm=-95)).exponent == pytest.approx(3, abs=0.12)


def test_a_file_of_only_what_arrived_is_said_to_be_truncated(rng, paths):
    rows = packets(paths, rng.normal(line_dbm(paths, 3.0), 8), rng, floor_dbm=-80)
    assert warned(single(rows.take(rows.heard)), "truncated")
    assert not warned(single(rows), "truncated")


@pytest.mark.parametrize("blank", [{"sent": 0}, {"raw_delivery": False}])
def test_blanks_that_are_not_one_way_losses_are_skipped(rng, paths, level, blank):
    heard = packets(paths, level, rng)
    blanks = packets(spread_paths(rng, 100), np.full(100, np.nan), rng, **blank)
    model = single(Measurements.join([heard, blanks]))
    assert model.exponent == single(heard).exponent
    assert (model.fit.rows_used, model.fit.rows_skipped, model.delivery) == (150, 100, None)


def test_a_power_sweep_pools_to_the_highest_power(rng, paths, level):
    options = {"each": 10, "fading_db": 2, "floor_dbm": -100}
    sweep = [packets(paths, level + p - 18, rng, tx_power_dbm=p, **options) for p in (18, 8, -2)]
    model = single(Measurements.join(sweep))
    assert model.fit.links == 150
    assert model.exponent == pytest.approx(3.0, abs=0.1)
    assert model.level(Paths.of_length(100), 8) == pytest.approx(LEVEL_AT_1M_DBM - 70, abs=0.8)
    assert model.delivery.midpoint == pytest.approx(-100, abs=1)


def test_a_deaf_radio_is_found_and_a_stranger_is_less_sure(rng, paths, level):
    names = np.array(list("abcdef"))
    one = rng.integers(0, 6, 150)
    tx, rx = names[one], names[(one + rng.integers(1, 6, 150)) % 6]
    out = packets(paths, level - 12 * (rx == "c"), rng, tx=tx, rx=rx)
    back = packets(paths.reversed(), level - 12 * (tx == "c"), rng, tx=rx, rx=tx)
    model = single(Measurements.join([out, back]))
    offsets_db = model.receivers.offset_db
    assert offsets_db[2] - np.median(offsets_db) == pytest.approx(-12, abs=1)
    assert warned(model, "'c' reads 12 dB below")
    assert (model.predict(paths).link_sigma_db > model.predict(out.paths).link_sigma_db + 1).all()


def test_links_that_differ_by_direction_are_reported(rng, paths, level):
    out = packets(paths, level, rng, tx="a", rx="b")
    back = packets(paths.reversed(), level - 7, rng, tx="b", rx="a")
    assert warned(single(Measurements.join([out, back])), "differ by direction, typically by 7 dB")


def test_heights_are_fitted_where_they_vary(rng, paths, level):
    def at(height_m, loss_db):
        return packets(paths, level - loss_db, rng, tx_height_m=height_m, rx_height_m=height_m)

    model = single(Measurements.join([at(1.5, 0), at(0.3, 8)]))
    high, low, higher = (model.level(at_heights(paths, h)) for h in (1.5, 0.3, 10))
    assert high - low == pytest.approx(8, abs=0.3)
    assert higher == pytest.approx(high)


@pytest.mark.parametrize("kind", ["single", "field"])
def test_a_height_that_was_not_surveyed_widens_flags_and_warns(rng, paths, level, kind):
    rows = packets(paths, level, rng, tx_height_m=1.5, rx_height_m=1.5)
    model = fit(rows, kind=kind, site=Site(area=Area.rectangle(500, 500), relay_height_m=0.2))
    usual, low = (model.predict(at_heights(paths, h)) for h in (1.5, 0.2))
    assert (low.link_sigma_db > 2 * usual.link_sigma_db).all()
    assert low.extrapolated.all()
    assert not usual.extrapolated.any()
    assert warned(model, "height of 0.2 m")


def test_gps_error_does_not_bias_the_slope_and_a_tape_overrides_it(rng):
    paths = spread_paths(rng, 300, 2, 100)
    rows = packets(paths, rng.normal(line_dbm(paths, 3.0), 2), rng, accuracy_m=5.0)
    rows = replace(rows, rx_xy_m=rows.rx_xy_m + rng.normal(0, 5, (300, 2)))
    model = single(rows)
    assert model.exponent == pytest.approx(3.0, abs=0.2)
    assert model.fit.rows_skipped == np.sum(rows.distance_m < 20)
    assert warned(model, "shorter than four position errors")
    taped = single(replace(rows, taped_m=paths.distance_m))
    assert (taped.exponent, taped.fit.rows_skipped) == (pytest.approx(3.0, abs=0.06), 0)


def test_cells_that_no_path_crossed_are_flagged(rng):
    a_m, b_m = rng.uniform([0, 0], [190, 400], (2, 80, 2))
    paths = Paths.between(Ends.at(a_m), Ends.at(b_m))
    rows = packets(paths, rng.normal(line_dbm(paths, 2.5), 2), rng)
    model = fit(rows, kind="map", site=Site(area=Area.rectangle(400, 400)))
    asked = Paths.between(Ends.at([[50, 100], [300, 100]]), Ends.at([[100, 200], [350, 200]]))
    assert model.predict(asked).extrapolated.tolist() == [False, True]
    assert warned(model, "No path crossed")


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(
    ("level", "distance_m", "advice"),
    [
        ([-60, -62, -61], 10, "one distance.*Measure also at"),
        ([-50, -70], [10, 80], "only two distances.*next, try"),
        ([np.nan] * 3, [10, 20, 40], "nothing was heard.*shorter links"),
        ([-50, -60, -70], 0, "no row has both"),
    ],
)
def test_too_little_gives_advice_and_no_number(level, distance_m, advice, plain):
    with pytest.raises(InputError, match=advice):
        fit(Measurements.of(level, taped_m=distance_m), plain=plain)


@pytest.mark.parametrize("kind", ["auto", "single", "map", "field"])
@pytest.mark.parametrize("links", [3, 6, 13])
def test_a_handful_of_links_along_a_line_gives_a_finite_model(kind, links, rng):
    far_m = np.column_stack([np.geomspace(10, 25, links), np.zeros(links)])
    paths = Paths.between(Ends.at(0 * far_m), Ends.at(far_m))
    model = fit(packets(paths, rng.normal(line_dbm(paths, 3), 3), rng), kind=kind)
    assert np.isfinite(model.predict(paths).sigma_db).all()
    assert warned(model, "too narrow")
