import numpy as np
import pytest

from planner.goals.fewest import bound
from planner.goals.fewest.bound import lower_bound, path_bound
from planner.goals.fewest.pool import Pool
from planner.ranges import Radii
from planner.task import Task
from sitemodel.geometry.area import Area
from sitemodel.goal_settings import FewestSettings
from sitemodel.links.disk import Disk
from sitemodel.site import StatedBudget
from tests.planner.goals.fewest.checks import brute_force
from tests.planner.rough_sites import fitted
from tests.planner.sites import disk_site, planned

DISK = Disk(service_radius_m=30, link_radius_m=50)


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(bound, "_MOST_ROUNDS", 300)
    monkeypatch.setattr(bound, "_REFINEMENTS", 1)


def pool_of(site):
    return Pool(Task(site), Radii(30, 50, exact=True))


def two_far_users(paths=2, **keys):
    """Each lies 255 m from the base, so that its relay is five hops of 50 m away."""
    settings = {"model": DISK, "fewest": FewestSettings(paths=paths), **keys}
    return disk_site([(5, 20), (515, 20)], bases=[(260, 20)], size_m=(520, 40), **settings)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(("paths", "optimum"), [(1, 10), (2, 18)])
def test_the_paths_to_every_far_user_are_counted(paths, optimum, listed):
    candidates = Area.rectangle(520, 40).grid(104, 2) if listed else None
    pool = pool_of(two_far_users(paths, candidates=candidates))
    relays, proved = path_bound(pool)
    assert proved
    assert lower_bound(pool) == optimum / 2
    assert 0.85 * optimum <= relays <= optimum


def test_a_crowd_and_lone_users_add_up():
    """Twelve users need three relays of four, and each of two lone ones needs its own."""
    users = [(50, 50)] * 12 + [(150, 50), (50, 150)]
    site = disk_site(users, size_m=(200, 200), model=DISK, fewest=FewestSettings(load_limit=4))
    assert lower_bound(pool_of(site)) == 5


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_exceeds_brute_force(seed, briefly):
    rng = np.random.default_rng(seed)
    candidates = Area.rectangle(200, 40).grid(6, 2) + rng.uniform(-2, 2, (12, 2))
    users = candidates[rng.choice(12, 4)] + rng.uniform(-5, 5, (4, 2))
    settings = FewestSettings(load_limit=[None, 2][seed % 2], paths=1 + (seed > 1))
    keys = {"bases": [(rng.uniform(20, 180), 20)], "size_m": (200, 40), "fewest": settings}
    site = disk_site(users, candidates, model=DISK, **keys)
    best, pool = brute_force(site), pool_of(site)
    assert best - 1 <= max(path_bound(pool).relays, lower_bound(pool)) <= best
    assert path_bound(pool_of(disk_site(users, model=DISK, **keys))).relays <= best


def test_on_a_map_the_bound_states_its_assumption_and_claims_no_proof():
    keys = {"budget": StatedBudget(threshold_dbm=-66), "fewest": FewestSettings(paths=1)}
    site = disk_site([(5, 5), (235, 5)], bases=[(120, 5)], size_m=(240, 10), **keys)
    plan = planned(site, None, fitted("map", site.area), goal="fewest")
    assert plan.objective / 2 <= plan.bound < plan.objective
    assert any("The bound assumes" in each for each in plan.assumptions)
