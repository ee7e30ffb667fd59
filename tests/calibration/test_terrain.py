from dataclasses import replace

import numpy as np
import pytest

import relaybench
from benchmarks import terrain_routes
from sitemodel.geometry.area import Area
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths
from tests.hills import ORIGIN, SIDE_M, elevation_of, rolling, slope

HILLS = elevation_of(rolling)


def site_on(elevation):
    return relaybench.Site(area=Area.rectangle(SIDE_M, SIDE_M), origin=ORIGIN, elevation=elevation)


def surveyed(weight, seed=0, links=150):
    rng = np.random.default_rng(seed)
    a_m = rng.uniform(0, SIDE_M, (links, 2))
    b_m = a_m + (rng.uniform(0, SIDE_M, (links, 2)) - a_m) * rng.uniform(0.1, 1, (links, 1))
    paths = Paths.between(Ends.at(a_m, 3), Ends.at(b_m, 3))
    level = -18 - 2.2 * paths.distance_db - weight * HILLS.diffraction_db(paths, 915e6)
    level += rng.normal(0, 3, links)
    return relaybench.Measurements.of(
        np.where(level > -100, level, np.nan),
        **{"tx_xy_m": a_m, "rx_xy_m": b_m, "tx_height_m": 3, "rx_height_m": 3},
        frequency_hz=915e6,
    )


@pytest.mark.parametrize(("kind", "weight"), [("single", 0.4), ("map", 0.7), ("field", 1.1)])
def test_every_kind_learns_the_planted_weight(kind, weight):
    model = relaybench.fit(surveyed(weight), site=site_on(HILLS), kind=kind)
    assert model.diffraction.weight == pytest.approx(weight, abs=0.1)
    assert model.fit.cv_rmse_db < 3.6


def test_hills_that_explain_nothing_are_left_out_or_weigh_nothing():
    for seed in range(3):
        term = relaybench.fit(surveyed(0, seed), site=site_on(HILLS)).diffraction
        assert term is None or term.weight < 0.08
    backwards = relaybench.fit(surveyed(-0.3), site=site_on(HILLS))
    assert backwards.diffraction is None
    assert backwards.fit.terrain.left_out


@pytest.mark.parametrize("ground", [lambda x, y: 0 * x + 80, slope], ids=["level", "tilted"])
@pytest.mark.parametrize("seed", range(2))
def test_flat_ground_leaves_the_held_out_error_within_two_percent(ground, seed):
    rows = surveyed(0, seed)
    without, flat = (relaybench.fit(rows, site=site_on(e)) for e in (None, elevation_of(ground)))
    assert flat.fit.cv_rmse_db == pytest.approx(without.fit.cv_rmse_db, rel=0.02)


def test_the_model_file_carries_its_ground(tmp_path):
    file, fresh = tmp_path / "model.json", surveyed(0.6, seed=5, links=40)
    model = relaybench.fit(surveyed(0.6), site=site_on(HILLS), output=file)
    found = relaybench.predict(file, fresh)
    assert found.mean == pytest.approx(model.level(fresh.paths))
    assert np.nanstd(found.mean - fresh.level) < 4
    elsewhere = Origin(47.903, 9.004)
    moved = replace(fresh, origin=ORIGIN).seen_from(elsewhere)
    assert model.seen_from(elsewhere).level(moved.paths) == pytest.approx(found.mean, abs=0.3)
    beyond = replace(fresh, rx_xy_m=fresh.tx_xy_m * [0, 1] - [50, 0])
    assert relaybench.predict(file, beyond).extrapolated.all()


def test_routes_over_real_hills_work_under_longley_rice(shared):
    tallies = terrain_routes.study(shared / "field-data" / "sites" / "srtm.tif", range(6))
    assert tallies["terrain"].routes >= 4
    assert tallies["flat"].routes <= 2
