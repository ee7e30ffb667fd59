"""How far links and service typically reach: the radii that geometric methods need."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.quality import Quality
from planner.rules import LinkRules
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends

_DIRECTIONS, _DISTANCES = 12, 60
_UNTYPICAL = 3.0
_SHORTEST_M = 0.1


class Reach(NamedTuple):
    link_m: float
    service_m: float


def typical_reach(task: Task) -> Reach:
    """Exact for a disk; otherwise the farthest from the centre that works in most directions.

    A centre that is walled in, or lies in a hollow, says little about the rest of the site, and a
    grid scaled to it would have far too many links. Then the reach on open ground is taken.
    """
    rules = task.rules
    if not rules.has_levels:
        return Reach(rules.link_range_m, rules.service_range_m)
    central = _reach_from(task, rules, centre_m(task)[None])
    spread_m = Area.within(*task.site.area.bounds).grid(2, 2)
    elsewhere = _reach_from(task, rules.without_obstacles(), spread_m)
    return elsewhere if elsewhere.link_m > _UNTYPICAL * central.link_m else central


def centre_m(task: Task) -> FloatArray:
    """The first base; or else the point of the allowed ground that is nearest its centroid."""
    import shapely

    if len(task.site.bases):
        return np.asarray(task.site.bases.xy_m[0])
    area = task.site.area
    ground = area.free if area.allowed.is_empty else area.allowed
    return np.array(shapely.shortest_line(ground, ground.centroid).coords[0])


def _reach_from(task: Task, rules: LinkRules, centres_m: FloatArray) -> Reach:
    site = task.site
    return Reach(
        _median_reach_m(task, centres_m, rules.links, rules.link_range_m, site.relays_at),
        _median_reach_m(task, centres_m, rules.service, rules.service_range_m, site.users_at),
    )


def _median_reach_m(
    task: Task,
    centres_m: FloatArray,
    quality: Callable[[Ends, Ends], Quality],
    range_m: float,
    ends_at: Callable[[FloatArray], Ends],
) -> float:
    bounds = task.site.area.bounds
    farthest_m = min(max(range_m, _SHORTEST_M), float(np.hypot(bounds.width_m, bounds.height_m)))
    distances_m = farthest_m * np.geomspace(0.01, 1, _DISTANCES)
    offsets = np.outer(distances_m, np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS))
    far = ends_at((offsets.view(float).reshape(-1, 1, 2) + centres_m).reshape(-1, 2))
    near = task.site.relays_at(np.tile(centres_m, (offsets.size, 1)))
    margin = quality(near, far).margin.reshape(_DISTANCES, -1)
    works = (margin >= -1e-6).sum(axis=1) > np.isfinite(margin).sum(axis=1) / 2
    return float(distances_m[works].max(initial=distances_m[0]))
