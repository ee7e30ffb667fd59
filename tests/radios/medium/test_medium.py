import numpy as np
import pytest

from radios.medium.ground import SyntheticGround
from radios.medium.settings import Fault, MediumSettings
from radios.radio import Settings
from radios.traffic.rounds import run_round
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.measurements import Measurements
from sitemodel.readings import Outcome
from tests.radios.rigs import sim_testbed


def measure(medium, distance_m=100, packets=200, token=1):
    with sim_testbed({"a": (0, 0), "b": (distance_m, 0)}, medium).open() as rig:
        return run_round(rig.radio("a"), [rig.radio("b")], packets, token)[0]


def random_paths(count, shift_m=0.0, height_m=1.5):
    a, b = np.random.default_rng(1).uniform(0, 3000, (2, count, 2))
    return Paths.between(Ends.at(a + shift_m, height_m), Ends.at(b + shift_m, height_m))


def test_the_level_follows_the_law():
    result = measure(MediumSettings.ideal(exponent=2.5, whole_db=False))
    assert result.readings["level"] == pytest.approx(18 - 40.05 - 50)


def test_half_the_packets_arrive_at_the_sensitivity():
    result = measure(MediumSettings.ideal(exponent=2, sensitivity_dbm=-62.05), packets=2000)
    assert result.received == pytest.approx(1000, abs=70)


def test_readings_are_whole_decibels_and_saturate():
    faded = measure(MediumSettings.ideal(exponent=2, fading_db=3), packets=2000)
    assert (faded.readings["level"] == faded.readings["level"].round()).all()
    assert faded.readings["level"].std() == pytest.approx(3, abs=0.2)
    close = measure(MediumSettings.ideal(exponent=2, saturation_dbm=-36), distance_m=1)
    assert (close.readings["level"] == -36).all()
    assert close.readings["saturated"].all()


def test_a_round_does_not_depend_on_what_was_sent_before_it():
    medium = MediumSettings(seed=4)
    with sim_testbed({"a": (0, 0), "b": (100, 0)}, medium).open() as rig:
        a, b = rig.radios("a", "b")
        earlier = run_round(a, [b], 200, token=7)[0]
        later = run_round(a, [b], 200, token=1)[0]
    np.testing.assert_array_equal(later.readings["level"], measure(medium).readings["level"])
    assert not np.array_equal(later.readings["level"], earlier.readings["level"])


def test_a_radio_put_up_again_differs_by_the_repeatability():
    testbed = sim_testbed({"a": (0, 0), "b": (50, 0)}, MediumSettings(repeatability_db=2))
    with testbed.open() as rig:
        levels = []
        for visit in range(500):
            rig.medium.place("b", (50, 0), 1.5, visit)
            levels.append(rig.medium.mean_level_dbm("a", "b"))
    assert np.diff(levels).std() == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("spread", "correlation"), [("shadowing_db", 1), ("scatter_db", 0)])
def test_shadowing_is_symmetric_and_only_part_of_it_carries_over(spread, correlation):
    ground = SyntheticGround(MediumSettings.ideal(exponent=2, **{spread: 4}))
    paths, nearby = random_paths(4000), random_paths(4000, shift_m=3)
    here, there = (ground.loss_db(p) - 40.05 - 2 * p.distance_db for p in (paths, nearby))
    assert here.std() == pytest.approx(4, rel=0.1)
    assert ground.loss_db(paths.reversed()) == pytest.approx(ground.loss_db(paths))
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(correlation, abs=0.1)


def test_far_out_halving_both_heights_costs_twelve_decibels():
    ground = SyntheticGround(MediumSettings.ideal(exponent=2, ground_reflection=True))
    high, low = random_paths(200, height_m=1.5), random_paths(200, height_m=0.75)
    far = high.distance_m > 2000
    assert (ground.loss_db(low) - ground.loss_db(high))[far] == pytest.approx(12, abs=0.1)


def test_faults_strike_only_their_own_links():
    faults = (Fault(radios=("b",), drop_every=10), Fault(places_m=((0, 100),), loss_db=15))
    places = {"a": (0, 0), "b": (100, 0), "c": (0, 100)}
    with sim_testbed(places, MediumSettings.ideal(exponent=2, faults=faults)).open() as rig:
        to_b, to_c = run_round(rig.radio("a"), rig.radios("b", "c"), 200, token=1)
    assert (to_b.received, to_b.median_level) == (180, -62)
    assert (to_c.received, to_c.median_level) == (200, -77)


def test_radios_on_other_channels_hear_nothing():
    with sim_testbed({"a": (0, 0), "b": (5, 0)}).open() as rig:
        rig.radio("b").apply(Settings(channel=20))
        assert run_round(rig.radio("a"), [rig.radio("b")], 10, token=1)[0].received == 0


def test_a_replay_gives_each_direction_its_own_record_and_nothing_for_other_pairs():
    a, b, c, d = (0, 0), (10, 0), (0, 10), (9, 9)
    recording = Measurements.of(
        [-61.25, -70.5, np.nan],
        tx_xy_m=[a, b, a],
        rx_xy_m=[b, a, c],
        sent=100,
        received=[100, 50, 0],
    )
    with sim_testbed({"a": a, "b": b, "c": c, "d": d}, replay=recording).open() as rig:
        to_b, to_c, to_d = run_round(rig.radio("a"), rig.radios("b", "c", "d"), 1000, token=1)
        (to_a,) = run_round(rig.radio("b"), [rig.radio("a")], 1000, token=1)
    assert (to_b.received, to_b.median_level) == (1000, -61.25)
    assert (to_a.received, to_a.median_level) == (pytest.approx(500, abs=50), -70.5)
    assert (to_c.sent, to_c.received) == (1000, 0)
    assert to_d.count(Outcome.NOT_MEASURED) == 1000
