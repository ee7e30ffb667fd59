"""Places relays that may stand anywhere: on a grid, then on shrinking random clouds of points.

Each cloud surrounds the relays and is planned like any candidates, so that refinement needs no
gradient and suits every model.
"""

from dataclasses import replace

import numpy as np
from scipy import spatial

from planner.effort import Effort
from planner.local_search.places import along_edges, inside, nearest_allowed
from planner.quality import Quality
from planner.ranges import affordable_pitch_m, central_radii
from planner.selection.auto import anneal_once
from planner.selection.initial import initial_choice
from planner.selection.instance import Instance, build_instance, with_other_candidates
from planner.selection.proving import BoundTightener
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, lengths_between
from sitemodel.geometry.places import NOWHERE, PlaceIndex, coordinates
from sitemodel.links.disk import Disk
from sitemodel.progress import counted, stage

_LEAST_POINTS, _MOST_POINTS = 400, 40_000
_MOST_PAIRS, _MOST_PAIRS_WITH_LEVELS = 600_000, 150_000
_CLOUD, _CLOUDS, _SHRINK = 16, 30, 0.82
_TEMPERATURE = 0.01
_SHARE_FOR_CLOUDS = 0.6
_SMALL_PART = 0.1
_MOST_TARGETS, _LEAST_EXTRA = 100, 600


def grid_pitch_m(task: Task) -> float:
    """The candidate grid's pitch: a quarter of the shorter range, or coarser to limit its size."""
    reach, area_m2 = central_radii(task), task.site.area.allowed.area
    most = _MOST_PAIRS_WITH_LEVELS if task.rules.has_levels else _MOST_PAIRS
    most //= 1 if task.request.iterations is None else 10
    affordable_m = affordable_pitch_m(area_m2, reach, most, len(task.users) / 2, _MOST_POINTS)
    wanted_m = min(min(reach.service_m, reach.link_m) / 4, np.sqrt(area_m2 / _LEAST_POINTS))
    return float(max(wanted_m, min(affordable_m, reach.link_m / 2)))


def grid_candidates(task: Task) -> Ends:
    """A grid of candidates, plus the users' positions if it is too coarse to be sure to serve them.

    A very large grid of which a plan could use only a small part is cut down to that part.
    """
    area, pitch_m = task.site.area, grid_pitch_m(task)
    sides_m = np.array([area.bounds.width_m, area.bounds.height_m])
    pitch_m = max(pitch_m, np.sqrt(sides_m.prod() / (25 * _MOST_POINTS)))
    xy_m = area.grid(*np.ceil(sides_m / pitch_m).astype(int))
    coarse = pitch_m > central_radii(task).service_m
    if len(xy_m) > _MOST_POINTS and (usable := _within_budget(task, xy_m)).mean() < _SMALL_PART:
        xy_m, coarse = xy_m[usable], True
    if coarse and len(task.users) <= _MOST_POINTS:
        xy_m = np.vstack([xy_m, task.users.xy_m])
    return task.site.relays_at(inside(area, xy_m))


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
    """Candidate places for `relays` more relays, to connect these users to the `standing` nodes.

    They are the grid, and what a grid misses: straight chains of the longest links, the users' own
    positions, and the corners and edges of the allowed ground.
    """
    area, (service_m, link_m) = task.site.area, task.rules.longest_ranges_m()
    in_range = _within(users_m, standing.xy_m, relays * link_m + service_m)
    if not in_range.any():
        return standing.take(slice(0))
    users_m, grid_m = _at_most(users_m[in_range], _MOST_TARGETS), grid_candidates(task).xy_m
    reach_m = central_radii(task).link_m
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


@stage("refining")
def refined(
    task: Task, utility: Utility, instance: Instance, choice: IntArray, effort: Effort
) -> tuple[Instance, IntArray]:
    """Improve a choice by annealing on ever smaller random clouds of points around its relays.

    Where links may fail, the new instance also has the grid again: spare relays and surer routes
    are sought next, and a small cloud has no place for either.
    """
    grid, uncertain = instance, task.rules.link_budget.reliability is not None
    if uncertain and instance.value(choice) >= utility.ceiling - instance.epsilon:
        return instance, choice
    deadline = effort.deadline
    effort = effort.shortened(_SHARE_FOR_CLOUDS) if uncertain else effort
    clouds = _CLOUDS if effort.iterations is None else _CLOUDS // 5
    radii_m = grid_pitch_m(task) * np.geomspace(1.5, _SHRINK**_CLOUDS, clouds)
    near = _with_known_reach(task, instance, 2 * radii_m[0])
    for number, radius_m in enumerate(counted(radii_m.tolist())):
        free = choice >= instance.fixed
        if not free.any() or effort.deadline.expired():
            break
        # All relays get the same offsets, so that a whole chain can shift as one.
        offsets_m = task.rng.normal(0, radius_m / 2, (_CLOUD, 2))
        xy_m = (instance.places.xy_m[choice[free], None] + offsets_m).reshape(-1, 2)
        cloud = task.site.relays_at(inside(task.site.area, xy_m))
        instance, choice = with_other_candidates(near, utility, instance, choice, cloud)
        brief = replace(effort, seed=effort.seed + number, iterations=10 * len(choice))
        choice = anneal_once(instance, brief, choice, _TEMPERATURE * radius_m / radii_m[0])
    if not uncertain or instance is grid or deadline.expired():
        return instance, choice
    others = grid.places.take(slice(grid.fixed, None))
    taken = PlaceIndex(coordinates(instance.places.take(choice))).find(others) != NOWHERE
    return with_other_candidates(near, utility, instance, choice, others.take(~taken))


def _with_known_reach(task: Task, instance: Instance, slack_m: float) -> Task:
    """The task, without paths much longer than any that works on the grid.

    A fitted model's own limit on range is loose, so ruling those out would take most of the time.
    """
    if not task.rules.model.is_spatial:
        return task
    xy_m = instance.places.xy_m
    service_m, link_m = (
        lengths_between(xy_m[pairs.row], others_m[pairs.col]).max(initial=0) + slack_m
        for pairs, others_m in (
            (instance.benefits.tocoo(), task.users.xy_m),
            (instance.links.tocoo(), xy_m),
        )
    )
    return replace(task, longest_m=(service_m, link_m))


def bound(task: Task, utility: Utility, budget: int, effort: Effort) -> float:
    """An upper bound on the objective of relays that may stand anywhere, not only on a grid.

    Under a disk model, it relaxes each relay to be wherever in its grid cell best suits each user
    and link. Other models say nothing between the points tried, so the bound is every user fully
    served.
    """
    site, rules = task.site, task.rules
    if rules.has_levels or task.candidates is not None:
        return utility.ceiling
    if effort.iterations is not None or effort.deadline.expired():
        return utility.ceiling
    west, south, east, north = site.area.bounds
    box = Area.within(west, south, east, north)
    sides_m = np.array([east - west, north - south])
    cells = np.ceil(sides_m / max(grid_pitch_m(task), np.sqrt(sides_m.prod() / _MOST_POINTS)))
    slack_m = float(np.hypot(*sides_m / cells)) / 2
    disk = Disk(
        service_radius_m=rules.service_range_m + slack_m,
        link_radius_m=rules.link_range_m + 2 * slack_m,
    )
    optimistic = replace(utility, points=lambda quality: _best_within(utility, quality, slack_m))
    loose = replace(task, site=replace(site, area=box), model=disk)
    instance = build_instance(loose, optimistic, Ends.at(box.grid(*cells.astype(int))), budget)
    prover = BoundTightener(instance, initial_choice(instance), effort.deadline)
    prover.relax()
    return prover.bound


def _best_within(utility: Utility, quality: Quality, slack_m: float) -> FloatArray:
    """Each path's utility were it `slack_m` shorter; 100 if utility ever rises with distance."""
    order = np.argsort(quality.distance_m)
    nearer_m = np.maximum(quality.distance_m - slack_m, 0)
    points = utility.points(replace(quality, distance_m=nearer_m))
    return points if (np.diff(points[order]) <= 0).all() else np.full(len(points), 100.0)
