import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import linprog

from planner.transport import ship


@given(seed=st.integers(0, 10**6), users=st.integers(1, 12), relays=st.integers(1, 6))
def test_the_cost_is_that_of_a_linear_program_and_the_prices_prove_it(seed, users, relays):
    rng = np.random.default_rng(seed)
    cost, room = rng.normal(size=(users, relays)).round(1), rng.uniform(1, 5, relays)
    supply = np.full(users, room.sum() / users * rng.choice([1, 0.7]))
    user, relay = np.divmod(np.arange(cost.size), relays)
    flow, price = ship(user, relay, cost.ravel(), supply, room)
    rows, columns = user == np.arange(users)[:, None], relay == np.arange(relays)[:, None]
    best = linprog(cost.ravel(), columns, room, rows, supply).fun
    assert rows @ flow == pytest.approx(supply)
    assert (columns @ flow <= room + 1e-9).all()
    assert flow @ cost.ravel() == pytest.approx(best, abs=1e-7)
    assert (cost + price).min(axis=1) @ supply - price @ room == pytest.approx(best, abs=1e-7)


def test_a_seated_user_moves_over_and_one_without_room_is_left_out():
    user, relay = np.array([0, 0, 1, 2]), np.array([0, 1, 0, 0])
    flow, _ = ship(user, relay, np.array([1, 9, 1, 1]), np.ones(3), np.ones(2))
    assert flow.tolist() == [0, 1, 1, 0]
