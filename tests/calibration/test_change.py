"""Fitting `[change]` to a log of the same links over many days."""

from itertools import combinations

import numpy as np
import pytest

from calibration.change import fit_change
from relaybench.workflows.inputs import load_measurements
from sitemodel.change import LinkChange
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements

DAY_S = 86_400


def log_of(pairs, levels):
    """`levels` has a row for each day and a column for each pair."""
    tx, rx = np.tile(np.array(pairs).T.astype(str), len(levels))
    time_s = np.repeat(np.arange(len(levels)) * DAY_S, len(pairs))
    return Measurements.of(np.ravel(levels), tx=tx, rx=rx, time_s=time_s)


@pytest.mark.parametrize(
    "truth", [(-4, 1.5, 2.5, 3), (0, 0, 0, 4), (2, 3, 0, 1), (-1, 0, 2, 1)], ids=str
)
def test_planted_terms_are_found(truth):
    mean_db, site_db, node_db, link_db = truth
    rng, nodes, days = np.random.default_rng(0), 100, 200
    pairs = [(a, (a + step) % nodes) for a in range(nodes) for step in (1, 2, 7)]
    change = (
        rng.normal(mean_db, site_db, (days, 1))
        + rng.normal(0, node_db, (days, nodes))[:, pairs].sum(axis=2)
        + rng.normal(0, link_db, (days, len(pairs)))
    )
    levels = rng.uniform(-80, -50, len(pairs)) + np.vstack([np.zeros((7, len(pairs))), change])
    found = fit_change(log_of(pairs, levels))
    assert (found.mean_db, found.site_db, found.node_db, found.link_db) == pytest.approx(
        truth, abs=0.45
    )


def test_a_star_cannot_show_the_nodes_part_and_leaves_it_in_the_links():
    levels = np.array([[-60] * 5] * 2 + [[-60, -61, -62, -63, -64]] * 2)
    found = fit_change(log_of([(0, n) for n in range(1, 6)], levels))
    assert found == LinkChange(mean_db=-2, link_db=round(2.5**0.5, 2))


def test_a_silent_link_counts_at_the_floor_but_a_radio_that_is_off_does_not():
    pairs = list(combinations(range(6), 2))
    steady = np.tile([-60.0] * 14 + [-90.0], (4, 1))
    faded, off = steady.copy(), steady.copy()
    faded[2:, 0] = np.nan
    off[2:, :5] = np.nan
    assert fit_change(log_of(pairs, faded)).mean_db == pytest.approx(-30 / 14, abs=0.01)
    assert fit_change(log_of(pairs, off)) == LinkChange()


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (Measurements.of([-60] * 9), "no levels with times"),
        (log_of([(0, n) for n in range(1, 9)], np.full((3, 8), -60)), "4 dates, and it has 3"),
        (log_of([(0, 1), (0, 2)], np.full((9, 2), -60)), "5 links .* it has 2"),
        (Measurements.of([-60] * 9, time_s=np.arange(9) * DAY_S), "names or positions"),
    ],
)
def test_a_log_that_cannot_show_a_change_is_refused(log, words):
    with pytest.raises(InputError, match=words):
        fit_change(log)


def test_an_orchard_in_october_changes_as_its_description_says(shared):
    log = load_measurements(shared / "field-data/peach_orchard/days.csv")
    dates = log.time_s.astype("datetime64[s]")
    kept = (dates < np.unique(dates)[7]) | (dates >= np.datetime64("2016-10-01"))
    found = fit_change(log.take(kept))
    assert (found.mean_db, found.sigma_db) == pytest.approx((-2.7, 5.9), abs=0.8)
