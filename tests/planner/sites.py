"""Small sites, and a plain scorer and brute force that share no code with the planner."""

import itertools
import math
from dataclasses import replace

import numpy as np

from planner.goals.satisfaction.utility import satisfaction_utility
from planner.nodes import ends_of
from planner.request import Request
from planner.selection.instance import build_instance
from planner.solving import solve
from planner.task import Task
from sitemodel.geometry.area import Area
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.points import Points
from sitemodel.links.disk import Disk
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.links.summary import FitSummary
from sitemodel.site import Site

DISK = Disk(service_radius_m=20, link_radius_m=40)


def disk_site(users, candidates=None, *, bases=((50, 50),), size_m=(100, 100), existing=(), **keys):
    return Site(
        area=keys.pop("area", Area.rectangle(*size_m)),
        bases=Points.at(bases, "base"),
        users=Points.at(users, "u"),
        existing=Points.at(existing, "e"),
        candidates=None if candidates is None else Points.at(candidates, "c"),
        **{"model": DISK, **keys},
    )


def uniform_site(seed, users=200, candidates=20, side_m=100, **keys):
    rng = np.random.default_rng(seed)
    people = rng.uniform(0, side_m, (users, 2))
    places = rng.uniform(0, side_m, (candidates, 2)) if candidates else None
    keys = {"bases": [(side_m / 2, side_m / 2)], **keys}
    return disk_site(people, places, size_m=(side_m, side_m), **keys)


def map_site(seed, size_m, points, cells=5):
    """As in Mortazavi, Salehe and MacGregor: exponents from 2 to 3, and one grid for all."""
    area, rng = Area.rectangle(*size_m), np.random.default_rng(seed)
    grid = Points.at(area.grid(*points), "p", listed=False)
    model = ExponentMap(
        exponents=CellMap(area.bounds, rng.uniform(2, 3, (cells, cells))),
        level_at_1m=20 - 40.05,
        conditions=Conditions(power_dbm=20),
    )
    base = Points.at(grid.xy_m[rng.integers(len(grid))], "base")
    return Site(area=area, bases=base, users=grid, candidates=grid, model=model)


def fitted_line(shadowing_db=4.0, delivery=None, **conditions):
    """−30 dBm at 1 m and −70 dBm at 100 m, as if fitted to a survey at 10 dBm."""
    distance_m = np.geomspace(1, 1000, 61)
    fit = FitSummary(
        kind="single",
        sources=("made up",),
        simulated=True,
        rows_used=61,
        rows_skipped=0,
        links=61,
        exponent=2,
        exponent_interval=(2, 2),
        level_at_1m=-30,
        level_at_1m_interval=(-30, -30),
        sigma_db=shadowing_db,
        cv_rmse_db=None,
        distance_m=distance_m,
        level=-30 - 20 * np.log10(distance_m),
    )
    return SingleExponent(
        exponent=2,
        level_at_1m=-30,
        shadowing_db=shadowing_db,
        delivery=delivery,
        conditions=Conditions(**{"power_dbm": 10, **conditions}),
        fit=fit,
    )


def planned(site, relays, model=None, **request):
    return solve(site, model, Request(relays=relays, **request))


def instance_of(site, relays):
    task = Task(site)
    return build_instance(task, satisfaction_utility(task), ends_of(site.candidates), relays)


def weighted(site, weights):
    return replace(site, users=replace(site.users, weight=np.asarray(weights, float)))


def relays_m(plan):
    return sorted((node.x_m, node.y_m) for node in plan.with_role("relay"))


def disk_score(site, sources_m, goal="satisfaction"):
    total = 0.0
    for user_m, weight in zip(site.users.xy_m.tolist(), site.users.weight, strict=True):
        share = min(math.dist(user_m, each) for each in sources_m) / site.model.service_radius_m
        points = 1 - share**4 if goal == "satisfaction" else 1 / site.users.weight.sum()
        total += 100 * weight * points * (share <= 1)
    return total


def holds_together(site, bases_m, others_m):
    reached, left = list(bases_m), list(others_m)
    for _ in range(site.plan.max_hops or len(left)):
        range_m = site.model.link_radius_m
        reached = [p for p in left if any(math.dist(p, q) <= range_m for q in reached)]
        left = [p for p in left if p not in reached]
    return not left


def brute_force(site, relays, goal="satisfaction"):
    """The best objective under a disk; None if no plan keeps the rules."""
    candidates, existing = site.candidates.xy_m.tolist(), site.existing.xy_m.tolist()
    scores = []
    for bases_m in [site.bases.xy_m.tolist()] if len(site.bases) else [[c] for c in candidates]:
        others = [c for c in candidates if c not in bases_m]
        for count in range(relays - len(existing) + 1):
            for chosen in itertools.combinations(others, count):
                if holds_together(site, bases_m, [*existing, *chosen]):
                    scores.append(disk_score(site, [*bases_m, *existing, *chosen], goal))
    return max(scores, default=None)
