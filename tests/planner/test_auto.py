import signal
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from planner.deadline import Deadline
from planner.request import Request
from planner.selection.initial import initial_choice
from planner.selection.proving import BoundTightener
from planner.selection.relaxation import Relaxation
from planner.solving import solve
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import PlanSettings
from sitemodel.site import StatedBudget
from tests.planner.sites import (
    brute_force,
    disk_score,
    disk_site,
    fitted_line,
    instance_of,
    planned,
    relays_m,
    uniform_site,
    weighted,
)


@st.composite
def small_sites(draw):
    """With none, one or two bases, and perhaps weights, an existing relay or a hop limit."""
    rng, side_m = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(70, 130))
    counts = (
        25,
        draw(st.integers(1, 11)),
        draw(st.sampled_from([1, 1, 0, 2])),
        draw(st.sampled_from([0, 0, 1, 2])),
    )
    users, candidates, bases, existing = (rng.uniform(0, side_m, (n, 2)) for n in counts)
    limit = PlanSettings(max_hops=draw(st.sampled_from([None, None, 1, 2])))
    site = disk_site(
        users, candidates, bases=bases, existing=existing, size_m=(side_m, side_m), plan=limit
    )
    return weighted(site, rng.integers(0, 4, 25)) if draw(st.booleans()) else site


@settings(max_examples=60)
@given(small_sites(), st.integers(0, 4), st.sampled_from(["satisfaction", "coverage"]))
def test_the_exact_methods_equal_brute_force_and_the_others_keep_the_rules(site, relays, goal):
    best = brute_force(site, relays, goal)
    if best is None:
        with pytest.raises(InfeasibleError, match="existing relay"):
            planned(site, relays, goal=goal)
        return
    for method in ("auto", "milp", "exhaustive"):
        plan = planned(site, relays, goal=goal, method=method)
        assert plan.objective == pytest.approx(best, abs=1e-5), method
        assert plan.bound == plan.objective, method
    others = ("reda", "kuo", "regular") if goal == "satisfaction" else ("anneal",)
    for method in ("auto", "greedy", "path_greedy", *others):
        plan = planned(site, relays, goal=goal, method=method, iterations=20)
        assert plan.objective <= best + 1e-6 <= (plan.bound or best) + 2e-6, method


@settings(max_examples=30)
@given(small_sites(), st.integers(2, 4))
def test_the_proof_finds_the_optimum_by_itself_from_a_poor_plan(site, relays):
    if (best := brute_force(site, relays)) is not None:
        instance = instance_of(site, relays)
        prover = BoundTightener(instance, initial_choice(instance), Deadline())
        assert prover.prove()
        assert instance.value(prover.choice) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", [0, 2])
def test_cuts_tighten_the_bound_and_never_cut_off_the_optimum(seed):
    rng = np.random.default_rng(seed)
    villages = rng.uniform(0, 240, (5, 2)).repeat(20, axis=0) + rng.normal(0, 10, (100, 2))
    site = disk_site(villages, rng.uniform(0, 240, (110, 2)), bases=[(120, 120)], size_m=(240, 240))
    relaxation = Relaxation(instance_of(site, 6))
    for _ in range(12):
        relaxation.tighten(Deadline())
    best = planned(site, 6, method="milp").objective
    assert best - 1e-6 <= relaxation.bound <= 1.15 * best


def test_it_crosses_empty_ground_that_greedy_will_not():
    chain = [(x, 50) for x in (85, 120, 155)]
    site = disk_site([(15, 50), *[(160, 50)] * 5], [(20, 50), *chain], size_m=(200, 100))
    assert planned(site, 3, method="greedy").objective < 100
    assert relays_m(planned(site, 3)) == chain


@pytest.mark.parametrize("iterations", [None, 30])
def test_the_same_seed_gives_the_same_plan(iterations):
    site = uniform_site(1, 60, 50, 160)
    first, second = (planned(site, 5, seed=4, iterations=iterations) for _ in range(2))
    assert first == second
    assert not first.time_limited


def test_no_relay_is_placed_that_adds_nothing():
    site = disk_site([(90, 50), (91, 50)], [(80, 50), (85, 50), (10, 50), (50, 80)])
    assert len(planned(site, 4, goal="coverage").with_role("relay")) == 1


@pytest.mark.parametrize("method", ["auto", "milp", "exhaustive", "reda", "gdba", "kuo"])
def test_with_no_time_left_there_is_still_a_plan_that_says_so(method):
    plan = planned(uniform_site(2, 100, 60, 160), 6, method=method, time_limit_s=1e-9)
    assert plan.objective > 0
    assert plan.time_limited or method == "kuo"
    assert plan.bound is None or plan.bound > plan.objective


def test_ctrl_c_ends_the_search_with_the_best_plan_so_far():
    site, deadline = uniform_site(3, 1000, 1500, 700), Deadline(250)
    before = signal.getsignal(signal.SIGINT)
    with deadline.ended_by_interrupt():
        asked = deadline.part(1).expired()
        signal.raise_signal(signal.SIGINT)
        plan = solve(site, None, Request(relays=40), deadline)
    assert not asked
    assert deadline.interrupted
    assert plan.time_limited
    assert len(plan.with_role("relay")) == 40
    assert signal.getsignal(signal.SIGINT) is before


def test_without_candidates_a_relay_leaves_the_grid_for_the_best_point():
    users = [(83.21, 61.77), (80.21, 61.77), (81.71, 64.37)]
    site = disk_site(users)
    plan = planned(site, 1)
    best = disk_score(site, [np.mean(users, axis=0)])
    assert best - 1e-3 <= plan.objective <= plan.bound <= 300


def test_without_candidates_a_chain_is_stretched_to_its_full_length():
    site = disk_site([(135, 5)], bases=[(0, 5)], size_m=(200, 10))
    assert planned(site, 3).objective > 0.97 * disk_score(site, [(120, 5)])


@pytest.mark.parametrize("users_m", [[(420, 50)], [(420, 50), (3000, 50)]])
def test_without_candidates_spare_relays_make_the_routes_as_sure_as_on_a_grid(users_m):
    site = disk_site(users_m, bases=[(0, 50)], size_m=(3000, 100))
    site = replace(site, budget=StatedBudget(threshold_dbm=-80), model=None)
    row = Points.at([(x_m, 50) for x_m in range(20, 440, 20)], "c")
    anywhere, listed = (planned(replace(site, candidates=c), 6, fitted_line()) for c in (None, row))
    assert anywhere.objective == listed.objective == 100
    assert anywhere.expected >= listed.expected - 2


def test_the_bound_without_candidates_holds_for_plans_on_any_candidates():
    site = uniform_site(5, 40, 150)
    anywhere = planned(replace(site, candidates=None), 3)
    assert planned(site, 3).objective <= anywhere.objective <= anywhere.bound < 3500
