"""How far links and service typically reach: the radii that geometric methods need."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.quality import Quality
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends

_DIRECTIONS, _DISTANCES = 12, 60


class Reach(NamedTuple):
    link_m: float
    service_m: float


def typical_reach(task: Task) -> Reach:
    """Exact for a disk; otherwise the farthest from the centre that works in most directions."""
    rules, site = task.rules, task.site
    if not rules.has_levels:
        return Reach(rules.link_range_m, rules.service_range_m)
    return Reach(
        _median_reach_m(task, rules.links, rules.link_range_m, site.relays_at),
        _median_reach_m(task, rules.service, rules.service_range_m, site.users_at),
    )


def centre_m(task: Task) -> FloatArray:
    """The first base; or else the point of the allowed ground that is nearest its centroid."""
    import shapely

    if len(task.site.bases):
        return np.asarray(task.site.bases.xy_m[0])
    ground = task.site.area.allowed
    return np.array(shapely.shortest_line(ground, ground.centroid).coords[0])


def _median_reach_m(
    task: Task,
    quality: Callable[[Ends, Ends], Quality],
    range_m: float,
    ends_at: Callable[[FloatArray], Ends],
) -> float:
    bounds, centre = task.site.area.bounds, centre_m(task)
    farthest_m = min(range_m, float(np.hypot(bounds.width_m, bounds.height_m)))
    distances_m = farthest_m * np.geomspace(0.01, 1, _DISTANCES)
    offsets = np.outer(distances_m, np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS))
    far = ends_at(centre + offsets.view(float).reshape(-1, 2))
    near = task.site.relays_at(np.tile(centre, (len(far), 1)))
    margin = quality(near, far).margin.reshape(offsets.shape)
    works = (margin >= -1e-6).sum(axis=1) > np.isfinite(margin).sum(axis=1) / 2
    return float(distances_m[works].max(initial=distances_m[0]))
