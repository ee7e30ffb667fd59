"""Relays that may stand anywhere: plan on a grid, then on ever smaller clouds around the result.

A cloud is planned like any candidates, so refinement needs no gradient and suits every model.
"""

from dataclasses import replace

import numpy as np

from planner.quality import Quality
from planner.selection.auto import quickly
from planner.selection.effort import Effort
from planner.selection.instance import Instance, build_instance
from planner.selection.proving import Prover
from planner.selection.reach import typical_reach
from planner.selection.skeleton import skeleton
from planner.selection.worth import Worth
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.links.disk import Disk

_LEAST_POINTS, _MOST_POINTS = 400, 40_000
_MOST_PAIRS, _MOST_PAIRS_WITH_LEVELS = 600_000, 150_000
_CLOUD, _CLOUDS, _SHRINK = 16, 30, 0.82
_HEAT = 0.01


def grid_pitch_m(task: Task) -> float:
    """A quarter of the shorter reach, unless that makes too many points or pairs."""
    reach, area_m2 = typical_reach(task), task.site.area.allowed.area
    most = _MOST_PAIRS_WITH_LEVELS if task.rules.has_levels else _MOST_PAIRS
    most //= 1 if task.request.iterations is None else 10
    linked, served = (min(np.pi * radius_m**2 / area_m2, 1) for radius_m in reach)
    points = min(np.sqrt(most / linked), 2 * most / (served * len(task.users)), _MOST_POINTS)
    wanted_m = min(min(reach) / 4, np.sqrt(area_m2 / _LEAST_POINTS))
    return float(max(wanted_m, min(np.sqrt(area_m2 / points), reach.link_m / 2)))


def grid_candidates(task: Task) -> Ends:
    """With the users' own positions, if the grid is too coarse to be sure of reaching them."""
    area, pitch_m = task.site.area, grid_pitch_m(task)
    sides_m = np.array([area.bounds.width_m, area.bounds.height_m])
    pitch_m = max(pitch_m, np.sqrt(sides_m.prod() / (25 * _MOST_POINTS)))
    xy_m = area.grid(*np.ceil(sides_m / pitch_m).astype(int))
    if pitch_m > typical_reach(task).service_m and len(task.users) <= _MOST_POINTS:
        xy_m = np.vstack([xy_m, task.users.xy_m])
    return task.site.relays_at(xy_m[area.allows(xy_m)])


def refined(
    task: Task, worth: Worth, instance: Instance, choice: IntArray, effort: Effort
) -> tuple[Instance, IntArray]:
    clouds = _CLOUDS if effort.iterations is None else _CLOUDS // 5
    radii_m = grid_pitch_m(task) * np.geomspace(1.5, _SHRINK**_CLOUDS, clouds)
    for number, radius_m in enumerate(radii_m):
        free = choice >= instance.fixed
        if not free.any() or effort.deadline.expired():
            break
        standing = instance.places.take(choice[free])
        cloud = task.site.relays_at(_around(task, standing.xy_m, radius_m))
        wider = build_instance(task, worth, Ends.join([standing, cloud]), instance.budget)
        start = np.where(free, instance.fixed + np.cumsum(free) - 1, choice)
        brief = replace(effort, seed=effort.seed + number, iterations=10 * len(choice))
        instance, choice = wider, quickly(wider, brief, start, _HEAT * radius_m / radii_m[0])
    return instance, choice


def bound(task: Task, worth: Worth, budget: int, effort: Effort) -> float:
    """A bound on the grid does not hold between its points; one on the grid's cells does.

    Under a disk, let a relay be at once wherever in its cell suits each user and link best. Other
    models promise nothing between the points at which they were asked, so only the ceiling holds.
    """
    site, rules = task.site, task.rules
    if rules.has_levels or effort.iterations is not None or effort.deadline.expired():
        return worth.ceiling
    west, south, east, north = site.area.bounds
    box = Area.within(west, south, east, north)
    sides_m = np.array([east - west, north - south])
    cells = np.ceil(sides_m / max(grid_pitch_m(task), np.sqrt(sides_m.prod() / _MOST_POINTS)))
    slack_m = float(np.hypot(*sides_m / cells)) / 2
    disk = Disk(
        service_radius_m=rules.service_range_m + slack_m,
        link_radius_m=rules.link_range_m + 2 * slack_m,
    )
    hopeful = replace(worth, points=lambda quality: _best_within(worth, quality, slack_m))
    loose = replace(task, site=replace(site, area=box), model=disk)
    instance = build_instance(loose, hopeful, Ends.at(box.grid(*cells.astype(int))), budget)
    prover = Prover(instance, skeleton(instance), effort.deadline)
    prover.relax()
    return prover.bound


def _best_within(worth: Worth, quality: Quality, slack_m: float) -> FloatArray:
    """A curve that anywhere rises with distance is not followed: it may give 100."""
    order = np.argsort(quality.distance_m)
    points = worth.points(replace(quality, distance_m=np.maximum(quality.distance_m - slack_m, 0)))
    return points if (np.diff(points[order]) <= 0).all() else np.full(len(points), 100.0)


def _around(task: Task, centres_m: FloatArray, radius_m: float) -> FloatArray:
    """The same offsets around every relay, so that a whole chain can shift as one."""
    offsets = task.rng.normal(0, radius_m / 2, (_CLOUD, 2))
    xy_m = (centres_m[:, None] + offsets).reshape(-1, 2)
    return xy_m[task.site.area.allows(xy_m)]
