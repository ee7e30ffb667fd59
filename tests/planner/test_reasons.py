"""The reasons for leaving users out, and the bounds, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import FewestSettings, PlanSettings
from sitemodel.site import StatedBudget
from tests.planner.sites import (
    brute_force,
    disk_site,
    fitted_line,
    holds_together,
    planned,
    uniform_site,
    weighted,
)


def fewest_to_serve(site, user_m, base_m, standing=()):
    """The fewest further candidates with which a lawful plan serves the user."""
    others = [c for c in site.candidates.xy_m.tolist() if c not in [base_m, *standing]]
    for count in range(len(others) + 1):
        for more in itertools.combinations(others, count):
            relays = [*standing, *more]
            near = any(math.dist(user_m, each) < 20 for each in relays)
            if near and holds_together(site, [base_m], relays):
                return count
    return math.inf


def is_true(reason, site, plan, user_m):
    base_m, *relays_m = ([n.x_m, n.y_m] for n in plan.with_role("base", "relay"))
    left, unlimited = plan.relays - len(relays_m), replace(site, plan=PlanSettings())
    in_range = any(math.dist(user_m, each) < 20 for each in site.candidates.xy_m)
    chain = fewest_to_serve(unlimited, user_m, base_m)
    added = fewest_to_serve(site, user_m, base_m, relays_m)
    claims = {
        "allowed candidate serves them": lambda: not in_range,
        "has a chain of links": lambda: in_range and chain == math.inf,
        "more relays than the budget": lambda: plan.relays < chain < math.inf,
        "hop limit": lambda: chain <= plan.relays < fewest_to_serve(site, user_m, base_m),
        f"more relays than are left ({left})": lambda: 0 < left < added,
        "leaves relays unused": lambda: added <= left and plan.method != "auto",
        "every relay of the budget": lambda: left == 0,
        "budget gains more": lambda: (
            left == 0 and plan.objective == pytest.approx(brute_force(site, plan.relays))
        ),
    }
    (claim,) = (claim for words, claim in claims.items() if words in reason)
    return claim()


@pytest.mark.parametrize("method", ["auto", "connected_greedy", "kuo"])
def test_every_reason_is_true(method):
    seen = set()
    for seed in range(24):
        keys = {"plan": PlanSettings(max_hops=2 if seed % 3 == 0 else None)}
        site = uniform_site(seed, 8, 9, 120, **keys, **({"bases": []} if seed % 4 == 0 else {}))
        plan = planned(site, 2 + seed % 5, method=method)
        assert sorted(u for each in plan.shortfalls for u in each.users) == sorted(plan.unserved)
        at_m = dict(zip(site.users.ids, site.users.xy_m.tolist(), strict=True))
        for each in plan.shortfalls:
            seen.add(each.reason)
            for user in each.users:
                assert is_true(each.reason, site, plan, at_m[user]), (seed, user, each.reason)
    assert len(seen) >= 4


def test_a_relay_that_is_left_serves_even_a_user_who_counts_for_little():
    keys = {"model": fitted_line(), "budget": StatedBudget(threshold_dbm=-70), "size_m": (200, 100)}
    site = weighted(disk_site([(50, 55), (140, 50)], [(95, 50)], **keys), [1000, 1])
    assert not planned(site, 3).unserved


def test_a_chain_at_full_stretch_is_found_between_the_points_of_the_grid():
    site = disk_site([(139.5, 13)], bases=[(0, 13)], size_m=(200, 100))
    assert not planned(site, 3, goal="coverage", iterations=50).unserved


def test_a_chain_is_found_along_a_strip_that_the_grid_misses():
    fields = (Area.within(0, 0, 150, 50).outline, Area.within(0, 50.2, 150, 100).outline)
    area = Area(Area.rectangle(300, 100).outline, (), fields)
    site = disk_site([(110, 60)], bases=[(0, 40)], area=area)
    assert not planned(site, 4, goal="coverage", iterations=50).unserved


def test_nothing_is_proved_on_candidates_that_were_only_a_sample():
    site = disk_site([(55, 50), (95, 50)], [(20, 50)])
    listed, sampled = (
        planned(site, 1, goal="coverage", sampled_candidates=each) for each in (False, True)
    )
    assert (listed.objective, listed.bound) == (50, 50)
    assert sampled.bound == planned(replace(site, candidates=None), 1, goal="coverage").objective
    assert "the search found" in sampled.shortfalls[0].reason


def test_the_fewest_relays_are_not_proved_for_one_place_of_a_free_base():
    keys = {"bases": [], "fewest": FewestSettings(paths=1)}
    site = disk_site([(0, 5), (30, 5)], [(0, 5), (15, 5), (30, 5)], **keys)
    # With the base at either end, one relay in the middle serves both users.
    assert planned(site, None, goal="fewest").bound == 1


def test_the_bound_on_relays_allows_for_a_base_with_a_better_antenna():
    keys = {"model": fitted_line(0.1), "budget": StatedBudget(threshold_dbm=-70)}
    site = disk_site([(900, 5)], size_m=(1000, 50), fewest=FewestSettings(paths=1), **keys)
    site = replace(site, bases=Points.at(np.array([[0, 5]]), "base", gain_db=20))
    plan = planned(site, 2, goal="fewest", iterations=20)
    assert plan.bound == plan.objective == 1
