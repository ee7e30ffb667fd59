"""Small seeded versions of the studies in benchmarks/calibration_truths.py."""

import numpy as np
import pytest

from benchmarks import calibration_truths as studies


def test_without_shadowing_a_survey_recovers_the_exponent():
    found = studies.surveyed_line(studies.NO_SHADOWING, seed=1)
    assert found.exponent == pytest.approx(studies.EXPONENT, abs=0.05)


def test_intervals_count_links_and_not_packets():
    held, width = studies.interval_study(studies.INDEPENDENT, range(12))
    assert held >= 10
    assert 0.9 < width < 1.5


def test_intervals_allow_for_shared_shadowing():
    assert studies.interval_study(studies.FULL, range(12))[0] >= 10


@pytest.mark.parametrize(("only_heard", "tolerance"), [(False, 0.1), (True, 0.2)])
def test_links_under_the_floor_do_not_flatten_the_slope(only_heard, tolerance):
    ours, least_squares = studies.floor_study(range(5), only_heard=only_heard)
    assert ours == pytest.approx(3.5, abs=tolerance)
    assert least_squares < 2.6


def test_a_planted_map_is_recovered():
    assert studies.map_study(seed=0) < 0.15


def test_auto_loses_nothing_on_ground_with_one_exponent():
    assert studies.needless_study(range(4)) < 1.02


MISSED = pytest.mark.xfail(raises=AssertionError, strict=True, reason="a missed target")


@pytest.mark.parametrize("setting", [pytest.param((400,), marks=MISSED), (900, -95)])
def test_70_suggested_links_come_within_2_percent_of_100_random_ones(setting):
    errors_db = [studies.suggestion_study(seed, *setting) for seed in range(3)]
    suggested, at_random = np.mean(errors_db, axis=0)
    assert suggested < 1.02 * at_random
