"""Relays that may stand anywhere: plan on a grid, then on ever smaller clouds around the result.

A cloud is planned like any candidates, so refinement needs no gradient and suits every model.
"""

from dataclasses import replace

import numpy as np
from scipy import spatial

from planner.local_search.places import along_edges, inside, nearest_allowed
from planner.quality import Quality
from planner.selection.auto import quickly
from planner.selection.effort import Effort
from planner.selection.instance import Instance, build_instance
from planner.selection.proving import BoundTightener
from planner.selection.reach import typical_reach
from planner.selection.skeleton import skeleton
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.links.disk import Disk

_LEAST_POINTS, _MOST_POINTS = 400, 40_000
_MOST_PAIRS, _MOST_PAIRS_WITH_LEVELS = 600_000, 150_000
_CLOUD, _CLOUDS, _SHRINK = 16, 30, 0.82
_HEAT = 0.01
_SMALL_PART = 0.1
_MOST_TARGETS, _LEAST_EXTRA = 100, 600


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
    """With the users' own positions, if the grid is too coarse to be sure of reaching them.

    A very large grid of which a plan could use only a small part is cut down to that part.
    """
    area, pitch_m = task.site.area, grid_pitch_m(task)
    sides_m = np.array([area.bounds.width_m, area.bounds.height_m])
    pitch_m = max(pitch_m, np.sqrt(sides_m.prod() / (25 * _MOST_POINTS)))
    xy_m = area.grid(*np.ceil(sides_m / pitch_m).astype(int))
    coarse = pitch_m > typical_reach(task).service_m
    if len(xy_m) > _MOST_POINTS and (usable := _within_budget(task, xy_m)).mean() < _SMALL_PART:
        xy_m, coarse = xy_m[usable], True
    if coarse and len(task.users) <= _MOST_POINTS:
        xy_m = np.vstack([xy_m, task.users.xy_m])
    return task.site.relays_at(xy_m[area.allows(xy_m)])


def _within_budget(task: Task, xy_m: FloatArray) -> BoolArray:
    """Which points are near enough for a chain of all the relays to make use of them."""
    site, (service_m, link_m) = task.site, task.rules.longest_ranges_m()
    chain_m = link_m * (len(xy_m) if task.request.relays is None else task.budget)
    if len(site.bases):
        return _within(xy_m, site.bases.xy_m, chain_m)
    return _within(xy_m, np.vstack([task.users.xy_m, site.existing.xy_m]), chain_m + service_m)


def _within(xy_m: FloatArray, centres_m: FloatArray, radius_m: float) -> BoolArray:
    return np.asarray(spatial.KDTree(centres_m).query(xy_m)[0] <= radius_m + 1e-5)


def places_towards(task: Task, standing: Ends, users_m: FloatArray, relays: int) -> Ends:
    """Places for so many more relays, to join these users to the nodes that stand.

    They are the grid, and what a grid misses: straight chains at full stretch, the users' own
    positions, and the corners and edges of the allowed ground.
    """
    area, (service_m, link_m) = task.site.area, task.rules.longest_ranges_m()
    hopeful = _within(users_m, standing.xy_m, relays * link_m + service_m)
    if not hopeful.any():
        return standing.take(slice(0))
    users_m, grid_m = _at_most(users_m[hopeful], _MOST_TARGETS), grid_candidates(task).xy_m
    reach_m = typical_reach(task).link_m
    starts_m = standing.xy_m[spatial.KDTree(standing.xy_m).query(users_m)[1]]
    steps_m = np.outer([task.rules.link_range_m, reach_m, 0.7 * reach_m], np.arange(relays) + 1)
    shares = np.minimum(steps_m.reshape(-1, 1) / (np.hypot(*(users_m - starts_m).T) + 1e-9), 1)
    chains_m = (starts_m + shares[..., None] * (users_m - starts_m)).reshape(-1, 2)
    parts = (
        inside(area, nearest_allowed(area, np.unique(np.vstack([chains_m, users_m]), axis=0))),
        along_edges(area, max(grid_pitch_m(task), area.allowed.length / _MOST_POINTS)),
        grid_m,
    )
    most = max(len(grid_m), _LEAST_EXTRA)
    near = (xy_m[_within(xy_m, standing.xy_m, relays * link_m)] for xy_m in parts)
    return task.site.relays_at(np.vstack([_at_most(xy_m, most) for xy_m in near]))


def _at_most(xy_m: FloatArray, count: int) -> FloatArray:
    return xy_m[:: max(-(-len(xy_m) // count), 1)]


def refined(
    task: Task, worth: Utility, instance: Instance, choice: IntArray, effort: Effort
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


def bound(task: Task, worth: Utility, budget: int, effort: Effort) -> float:
    """A bound on the grid does not hold between its points; one on the grid's cells does.

    Under a disk, let a relay be at once wherever in its cell suits each user and link best. Other
    models promise nothing between the points at which they were asked, so only the ceiling holds.
    """
    site, rules = task.site, task.rules
    if rules.has_levels or task.candidates is not None:
        return worth.ceiling
    if effort.iterations is not None or effort.deadline.expired():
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
    prover = BoundTightener(instance, skeleton(instance), effort.deadline)
    prover.relax()
    return prover.bound


def _best_within(worth: Utility, quality: Quality, slack_m: float) -> FloatArray:
    """A curve that anywhere rises with distance is not followed: it may give 100."""
    order = np.argsort(quality.distance_m)
    points = worth.points(replace(quality, distance_m=np.maximum(quality.distance_m - slack_m, 0)))
    return points if (np.diff(points[order]) <= 0).all() else np.full(len(points), 100.0)


def _around(task: Task, centres_m: FloatArray, radius_m: float) -> FloatArray:
    """The same offsets around every relay, so that a whole chain can shift as one."""
    offsets = task.rng.normal(0, radius_m / 2, (_CLOUD, 2))
    xy_m = (centres_m[:, None] + offsets).reshape(-1, 2)
    return xy_m[task.site.area.allows(xy_m)]
