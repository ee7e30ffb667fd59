import numpy as np
import pytest

from calibration.curves.satisfaction import fit_satisfaction
from calibration.fitting import fit
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements
from sitemodel.transfers import Transfers

DISTANCE_M = np.repeat(np.linspace(2, 30, 15), 4)
POWER_LAW = 100 * np.maximum(1 - (DISTANCE_M / 22) ** 4, 0)


def transfers(points, distance_m=DISTANCE_M, noise=4.0):
    noisy = np.clip(np.random.default_rng(0).normal(points, noise), 0, 100)
    return Transfers(
        distance_m=distance_m,
        transmit_rate_bps=np.full(len(points), 1e4),
        receive_rate_bps=100 * noisy,
        level=-40 - 30 * np.log10(distance_m),
    )


def test_a_planted_power_law_is_recovered_within_its_band():
    curve, found = fit_satisfaction(transfers(POWER_LAW))
    assert curve.kind == "power law"
    assert curve.radius_m == pytest.approx(22, rel=0.05)
    low, high = found.intervals["power"]
    assert 3 < low < 4 < high < 5
    assert np.interp(18, found.x, found.low) < 55.2 < np.interp(18, found.x, found.high)


@pytest.mark.parametrize(("against", "midpoint"), [("distance", 15), ("level", -75.3)])
def test_auto_finds_a_logistic(against, midpoint):
    curve, _ = fit_satisfaction(transfers(80 / (1 + np.exp(DISTANCE_M - 15))), against=against)
    assert curve.kind == "logistic"
    assert (curve.midpoint, curve.ceiling) == pytest.approx((midpoint, 80), rel=0.03)


def test_a_monotone_curve_follows_steps_and_promises_nothing_beyond_the_data():
    steps = np.select([DISTANCE_M < 11, DISTANCE_M < 21], [95.0, 50.0], 25.0)
    curve, _ = fit_satisfaction(transfers(steps), "monotone")
    assert curve(np.array([6, 16, 26, 40])) == pytest.approx([95, 50, 25, 0], abs=3)
    assert (np.diff(curve.points) <= 0).all()


@pytest.mark.parametrize(
    ("points", "distance_m", "advice"),
    [([90, 10], [5, 20], "three or more"), ([99] * 4, [1, 2, 3, 4], "farther, until")],
)
def test_too_few_transfers_give_advice(points, distance_m, advice):
    with pytest.raises(InputError, match=advice):
        fit_satisfaction(transfers(np.array(points), np.array(distance_m, float), noise=0))


def batches(delivery):
    level = np.linspace(-96, -60, 200)
    received = np.maximum(np.random.default_rng(0).binomial(50, delivery(level)), 1)
    return Measurements.of(level, tx=np.arange(200), sent=50, received=received)


def test_the_delivery_curve_sees_through_steady_losses():
    curve = fit(batches(lambda level: 0.8 / (1 + np.exp((-90 - level) / 1.2)))).delivery
    assert curve.midpoint == pytest.approx(-90, abs=0.3)
    assert (curve.width_db, curve.ceiling) == pytest.approx((1.2, 0.8), rel=0.15)


def test_losses_that_owe_nothing_to_the_level_make_no_curve():
    with pytest.raises(InputError, match="neither positions nor distances"):
        fit(batches(lambda level: np.full(len(level), 0.7)))
