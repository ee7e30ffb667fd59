from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st

from relaybench.fieldwork.itinerary import Walker, schedule
from relaybench.fieldwork.walk_design import design_walk
from sitemodel.antenna import Spot
from sitemodel.geometry.area import Area

SPOTS = [Spot(tuple(xy)) for xy in np.random.default_rng(0).uniform(0, 200, (9, 2)).tolist()]


def walked_m(stops):
    walker = Walker((0, 0))
    for stop in stops:
        walker.visit(stop)
    return walker.walked_m


@given(st.sets(st.sampled_from(list(combinations(SPOTS, 2)))), st.integers(2, 11))
def test_every_pair_is_measured_exactly_once(pairs, radios):
    stops = schedule(pairs, [f"r{n}" for n in range(radios)], Walker((0, 0)))
    measured = [frozenset((s.spots[a], s.spots[b])) for s in stops for a, b in s.pairs]
    assert len(measured) == len(pairs)
    assert set(measured) == {frozenset(pair) for pair in pairs}


def test_with_a_radio_for_every_place_all_pairs_take_one_stop():
    assert len(schedule(combinations(SPOTS, 2), list("abcdefghi"), Walker((0, 0)))) == 1


def test_one_radio_stands_while_the_other_walks_straight_out():
    distances_m = [50, 10, 40, 20, 30]
    pairs = [(Spot((0, 0)), Spot((distance_m, 0))) for distance_m in distances_m]
    assert walked_m(schedule(pairs, ["a", "b"], Walker((0, 0)))) == pytest.approx(50)


def test_a_designed_walk_fills_the_time_on_free_ground_with_a_spread_of_distances():
    pond = np.array([[100, 50], [200, 50], [200, 150], [100, 150]], float)
    area = Area(Area.rectangle(400, 300).outline, (pond,))
    pairs_m = design_walk(area, np.array([[20.0, 20]]), 45, 1, lambda pairs: 50 * len(pairs))
    distances_m = np.hypot(*(pairs_m[:, 0] - pairs_m[:, 1]).T)
    assert 50 <= len(pairs_m) <= 54
    assert area.contains(pairs_m.reshape(-1, 2)).all()
    assert not area.blocked(pairs_m[:, 0], pairs_m[:, 1]).any()
    assert np.histogram(distances_m, [2.5, 10, 40, 400])[0].min() >= len(pairs_m) / 5
