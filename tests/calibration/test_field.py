from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planted import packets, random_paths
from calibration import field
from calibration.fitting import fit
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.measurements import Measurements

ORIGIN = Origin(51.0, 3.7)
GROUND = SyntheticGround(
    MediumSettings(exponent=2.6, shadowing_db=6, scatter_db=2, shadowing_range_m=120)
)
UNSEEN = random_paths(np.random.default_rng(9), 1500)


def truth(paths):
    return 18 - GROUND.loss_db(paths)


def survey(links, floor_dbm=-95):
    rng = np.random.default_rng(0)
    paths = random_paths(rng, links)
    rows = packets(paths, truth(paths), rng, each=5, fading_db=1.5, floor_dbm=floor_dbm)
    return replace(rows, origin=ORIGIN)


def rmse_db(model):
    return np.sqrt(np.mean((model.level(UNSEEN) - truth(UNSEEN)) ** 2))


def share_within_90(model):
    found = model.predict(UNSEEN)
    return np.mean(np.abs(found.level - truth(UNSEEN)) <= 1.645 * found.link_sigma_db)


@pytest.fixture(scope="module")
def model():
    return fit(survey(250))


def test_auto_takes_the_field_where_shadowing_is_shared(model):
    assert model.kind == "field"
    assert rmse_db(model) < 0.75 * rmse_db(fit(survey(250), kind="single"))
    assert 0.85 < share_within_90(model) < 0.96


def test_it_is_the_same_in_both_directions(model):
    out, back = model.predict(UNSEEN), model.predict(UNSEEN.reversed())
    assert out.level == pytest.approx(back.level)
    assert out.link_sigma_db == pytest.approx(back.link_sigma_db, abs=1e-2)


def test_predictive_variance_grows_away_from_the_data(model):
    start_m = np.array([[200, 200], [480, 200], [3000, 200]])
    found = model.predict(Paths.between(Ends.at(start_m), Ends.at(start_m + 60)))
    assert (np.diff(found.link_sigma_db) > 0.2).all()
    assert found.extrapolated.tolist() == [False, True, True]


def test_a_path_with_only_a_length_gets_the_trend(model):
    paths = Paths.of_length([50, 100])
    assert model.predict(paths).level == pytest.approx(model.trend.level(paths), abs=1e-3)


def test_no_path_beyond_the_range_reaches_the_threshold(model):
    range_m = model.range_m(-70)
    assert UNSEEN.distance_m[model.level(UNSEEN) >= -70].max() <= range_m < 500


def test_silent_links_shape_the_field():
    rows = survey(250, floor_dbm=-80)
    silent = (truth(UNSEEN) < -86) & (UNSEEN.distance_m < 250)
    errors = [
        np.mean((fit(each, kind="field").level(UNSEEN) - truth(UNSEEN))[silent] ** 2)
        for each in (rows, rows.take(rows.heard))
    ]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize("loss_db", [25, np.nan])
def test_one_blocked_link_is_believed_of_itself_and_not_of_its_neighbours(model, loss_db):
    a_m, b_m = Ends.at([[200, 200], [203, 200]]), Ends.at([[230, 200], [233, 200]])
    paths = Paths.between(a_m, b_m)
    before = model.level(paths)
    blocked = packets(paths.take(slice(1)), before - loss_db, np.random.default_rng(0), each=20)
    after = fit(Measurements.join([survey(250), blocked]), kind="field", start=model).level(paths)
    assert after[0] < before[0] - 20
    assert after[1] > before[1] - 3


@pytest.mark.parametrize("count", [40, 900])
def test_samples_have_the_predicted_spread_and_share_ground(model, count):
    near = Paths.between(Ends.at([[900, 900], [901, 900]]), Ends.at([[990, 900], [991, 900]]))
    parts = near, near.reversed(), UNSEEN.take(slice(count))
    paths = Paths.between(Ends.join([p.tx for p in parts]), Ends.join([p.rx for p in parts]))
    draws, found = model.sample(paths, None, 2000, np.random.default_rng(0)), model.predict(paths)
    assert draws.mean(axis=0) == pytest.approx(found.level, abs=0.7)
    assert draws.std(axis=0) == pytest.approx(found.link_sigma_db, rel=0.08)
    _, neighbour, reverse, _, stranger = np.corrcoef(draws[:, :5].T)[0]
    assert reverse > neighbour > 0.6 > 0.2 > abs(stranger)


@pytest.mark.parametrize("kind", ["map", "field"])
def test_it_works_from_another_origin(kind):
    model, other = fit(survey(80), kind=kind), Origin(51.003, 3.702)
    ends = (Ends.at(other.reproject(end.xy_m, ORIGIN)) for end in (UNSEEN.tx, UNSEEN.rx))
    moved = model.seen_from(other).level(Paths.between(*ends))
    assert moved == pytest.approx(model.level(UNSEEN), abs=0.05)


def test_a_warm_start_is_repeatable_and_as_good(model):
    first, second = (fit(survey(300), kind="field", start=model) for _ in range(2))
    assert (first.level(UNSEEN) == second.level(UNSEEN)).all()
    assert rmse_db(first) < 1.03 * rmse_db(fit(survey(300), kind="field"))


def test_a_large_survey_is_sparse_and_still_calibrated(model, monkeypatch):
    monkeypatch.setattr(field, "_DOUBLE_PRECISION_LINKS", 100)
    large = fit(survey(1000), kind="field")
    assert len(large.anchors.links) < 200
    assert rmse_db(large) < 0.9 * rmse_db(model)
    assert 0.85 < share_within_90(large) < 0.95


def test_a_walk_from_one_end_learns_that_levels_vary_more_near_it():
    """Shadowing is planted with a size of 12 dB at the gateway, and 2 dB far from it."""
    rng = np.random.default_rng(0)
    reach_m, bearing = np.exp(rng.uniform(np.log(10), np.log(900), 900)), rng.uniform(0, 7, 900)
    xy_m = reach_m[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    waves = np.cos(xy_m @ rng.normal(0, 1 / 40, (2, 50)) + rng.uniform(0, 7, 50)).sum(axis=1) / 5
    level = -40 - 25 * np.log10(reach_m) + waves * (2 + 10 / (1 + (reach_m / 100) ** 2))
    paths = Paths.between(Ends.at(0 * xy_m), Ends.at(xy_m))
    walked = fit(packets(paths.take(slice(500)), level[:500], rng, fading_db=1), kind="field")
    unseen = paths.take(slice(500, None))
    found = walked.predict(unseen)
    inside = np.abs(found.level - level[500:]) <= 1.645 * found.sigma_db
    for part in (unseen.distance_m < 100, unseen.distance_m > 300):
        assert inside[part].mean() > 0.8
    along_m = np.array([[60.0, 0], [700, 0]])
    near, far = walked.kernel.own(walked.kernel.prepare(np.hstack([0 * along_m, along_m])))
    assert near > 3 * far
