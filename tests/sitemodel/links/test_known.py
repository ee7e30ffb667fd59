import numpy as np
import pytest

from relaybench.files.model import read_model, write_model
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.known import KnownLinks
from sitemodel.links.model import Conditions
from sitemodel.measurements import Measurements

A, B, C, D = (0, 0), (100, 0), (0, 100), (-100, 0)
LINE = SingleExponent(
    level_at_1m=-20, exponent=2, shadowing_db=6, conditions=Conditions(power_dbm=20)
)
ROWS = Measurements.of(
    [-50, -50, -54, -54, np.nan, np.nan],
    tx_xy_m=[A, A, B, B, A, A],
    rx_xy_m=[B, B, A, A, C, C],
    tx_power_dbm=10,
)


def paths(*pairs):
    tx, rx = zip(*pairs, strict=True)
    return Paths.between(Ends.at(tx), Ends.at(rx))


def test_with_perfect_repeatability_each_direction_is_what_was_measured():
    known = KnownLinks.of(LINE, ROWS, 0)
    asked = paths((A, B), (B, A), (A, D), (B, C))
    prediction = known.predict(asked, 10)
    assert prediction.level == pytest.approx([-50, -54, -70, -73.01], abs=0.01)
    assert prediction.link_sigma_db == pytest.approx([0, 0, 6, 6])
    assert known.measured(asked).tolist() == [True, True, False, False]
    assert known.level(asked, 20)[0] == pytest.approx(-40)


def test_a_silent_link_is_bad_both_ways():
    assert (KnownLinks.of(LINE, ROWS, 2).level(paths((A, C), (C, A))) < -150).all()


def test_a_link_at_another_height_is_not_known():
    raised = Paths.between(Ends.at([A], 4.0), Ends.at([B]))
    assert not KnownLinks.of(LINE, ROWS, 2).measured(raised)[0]


def test_the_range_reaches_a_measured_link_that_the_model_rules_out():
    assert LINE.range_m(-55, 10) < 100 <= KnownLinks.of(LINE, ROWS, 0).range_m(-55, 10)


def test_the_links_that_read_best_are_predicted_without_bias():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 6, 4000)
    ends = 1000 * np.column_stack([np.cos(angles), np.sin(angles)])
    lasting = -80 + rng.normal(0, np.sqrt(6**2 - 4.5), 4000)
    read, later = lasting + rng.normal(0, np.sqrt(4.5), (2, 4000))
    rows = Measurements.of([*read, *read], tx_xy_m=[*ends, *0 * ends], rx_xy_m=[*0 * ends, *ends])
    prediction = KnownLinks.of(LINE, rows, 3).predict(
        Paths.between(Ends.at(ends), Ends.at(0 * ends))
    )
    best = read > -74
    assert (read - later)[best].mean() > 0.9
    assert (prediction.level - later)[best].mean() == pytest.approx(0, abs=0.4)
    assert (prediction.link_sigma_db == 3).all()


def test_samples_move_both_directions_together_by_the_repeatability():
    asked = paths((A, B), (B, A), (A, D))
    draws = KnownLinks.of(LINE, ROWS, 2).sample(asked, 10, 4000, np.random.default_rng(0))
    assert draws.std(axis=0) == pytest.approx([2, 2, 6], rel=0.05)
    assert (draws[:, 0] - draws[:, 1]).std() < 1e-9


def test_it_survives_its_file(tmp_path):
    known, asked = KnownLinks.of(LINE, ROWS, 2), paths((A, B), (A, C), (A, D))
    write_model(tmp_path / "model.json", known)
    assert read_model(tmp_path / "model.json").level(asked) == pytest.approx(known.level(asked))
