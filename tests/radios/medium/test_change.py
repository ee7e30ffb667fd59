"""Multipath and foliage, against the textbook's distributions and hand-worked losses."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from radios.channels import channel_frequency_hz
from radios.medium.channel import Station
from radios.medium.ground import SyntheticGround
from radios.medium.settings import Foliage, MediumSettings, Multipath
from relaybench.files.testbed import simulated_testbed
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends, Paths

FREE_SPACE_DBM = 18 - 40.05 - 40


def fades_db(multipath, channel=12, visit=0, foliage=None, back=False, count=600):
    """The level less that of free space, on `count` links of 100 m."""
    ground = SyntheticGround(MediumSettings.ideal(exponent=2, multipath=multipath, foliage=foliage))
    hz = channel_frequency_hz(channel)
    links = [
        (Station("a", (x, 0.0), frequency_hz=hz), Station("b", (x, 100.0), 1.5, visit, 18, hz))
        for x in map(float, range(count))
    ]
    states = [ground.links(b, [a]) if back else ground.links(a, [b]) for a, b in links]
    return np.array([state.level_dbm for (state,) in states]) - FREE_SPACE_DBM


@pytest.mark.parametrize("k_factor_db", [-40, 3, 12])
def test_amplitudes_follow_the_rice_distribution(k_factor_db):
    k = 10 ** (k_factor_db / 10)
    rice = stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))
    amplitudes = 10 ** (fades_db(Multipath(k_factor_db=k_factor_db)) / 20)
    assert stats.kstest(amplitudes, rice.cdf).statistic < 0.06


def test_channels_are_correlated_within_the_coherence_bandwidth():
    rays = Multipath(k_factor_db=-40, delay_spread_ns=20)
    powers = {channel: 10 ** (fades_db(rays, channel) / 10) for channel in (11, 12, 26)}
    for channel in (12, 26):
        expected = 1 / (1 + (2 * math.pi * 5e6 * (channel - 11) * 20e-9) ** 2)
        assert np.corrcoef(powers[11], powers[channel])[0, 1] == pytest.approx(expected, abs=0.12)


def test_fading_is_reciprocal_and_changes_only_if_an_antenna_or_the_leaves_do():
    loose = partial(fades_db, Multipath(), count=100)
    exact = partial(fades_db, Multipath(placement_error_m=0), count=10)
    first = loose()
    assert loose(back=True) == pytest.approx(first)
    assert exact(visit=1) == pytest.approx(exact())
    assert np.corrcoef(first, loose(visit=1))[0, 1] < 0.3
    assert np.corrcoef(first, loose(foliage=Foliage(cover=0)))[0, 1] < 0.3


def leaves_db(foliage, height_m=1.5):
    a = np.random.default_rng(1).uniform(-5000, 5000, (5000, 2))
    paths = Paths.between(Ends.at(a, 1.5), Ends.at(np.add(a, (60, 80)), height_m))
    ground = SyntheticGround(MediumSettings.ideal(exponent=2, foliage=foliage))
    assert ground.loss_db(paths.reversed()) == pytest.approx(ground.loss_db(paths))
    return ground.loss_db(paths) - 40.05 - 2 * paths.distance_db


def test_the_loss_in_a_wood_saturates_and_a_mast_rises_out_of_it():
    wood = Foliage(cover=1, loss_db_per_m=0.2, max_loss_db=10, height_m=6)
    assert leaves_db(wood) == pytest.approx(10 * (1 - math.exp(-2)), abs=0.01)
    assert leaves_db(wood, height_m=10.5) == pytest.approx(10 * (1 - math.exp(-1)), abs=0.05)


def test_scattered_trees_cover_their_share_and_spare_some_links():
    loss_db = leaves_db(Foliage(cover=0.2, loss_db_per_m=0.1, max_loss_db=1e6))
    assert loss_db.mean() == pytest.approx(0.2 * 100 * 0.1, rel=0.05)
    assert 0.1 < np.mean(loss_db < 1e-9) < 0.5


def test_an_empty_table_turns_an_effect_on_and_a_bad_key_is_named():
    medium = simulated_testbed({"a": (0, 0)}, multipath={}, foliage={}).medium
    assert (medium.multipath, medium.foliage) == (Multipath(), Foliage())
    with pytest.raises(InputError, match=r"medium\.foliage\.cover"):
        simulated_testbed({"a": (0, 0)}, foliage={"cover": 30})
