"""Places where a node may stand: triangular lattices, edges, free candidates and a default base."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy import optimize, spatial

from planner.nodes import ends_of, fresh_ids, site_ids
from planner.ranges import Radii
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.geometry.points import Points

NO_GROUND = (
    "There is nowhere for a relay to stand: obstacles or forbidden ground take every "
    "place. Free some ground, or add candidates."
)


def moves_freely(task: Task, radii: Radii, fixed_m: FloatArray) -> bool:
    """Whether nodes can move on continuous ground, with distance and walls deciding every link.

    The compiled wall test ignores roofs, so the answer is no if a fixed node stands on one.
    """
    on_roof = task.site.area.in_obstacle(fixed_m).any()
    return radii.exact and task.candidates is None and not on_roof


def along_edges(area: Area, pitch_m: float) -> FloatArray:
    """Allowed points that a lattice could miss: around corners, and along the ground's boundary."""
    corners = [
        area.allowed.buffer(-share * pitch_m).simplify(pitch_m / 50)
        for share in (0.02, 0.1, 0.2) * bool(area.obstacles or area.forbidden)
    ]
    rim = area.allowed.buffer(-1e-3).boundary.simplify(1e-3).segmentize(pitch_m)
    return inside(area, shapely.get_coordinates([*corners, rim]))


def lattice(
    area: Area, pitch_m: float, shift: tuple[float, float] = (0, 0), angle: float = 0.0
) -> FloatArray:
    """The allowed points of a triangular lattice, offset from the middle by `shift` pitches."""
    return inside(area, full_lattice(area, pitch_m, shift, angle))


def full_lattice(
    area: Area, pitch_m: float, shift: tuple[float, float], angle: float
) -> FloatArray:
    """A triangular lattice that covers the area's bounding box and a little beyond."""
    box, (cos, sin) = area.bounds, (math.cos(angle), math.sin(angle))
    along_m = abs(cos) * box.width_m + abs(sin) * box.height_m
    across_m = abs(sin) * box.width_m + abs(cos) * box.height_m
    columns, rows = int(along_m / pitch_m / 2) + 3, int(across_m / pitch_m / 3**0.5) + 3
    column, row = np.meshgrid(np.arange(-columns, columns + 1), np.arange(-rows, rows + 1))
    x, y = (column + row % 2 / 2 + shift[0]).ravel(), (row * 3**0.5 / 2 + shift[1]).ravel()
    middle = [(box.west + box.east) / 2, (box.south + box.north) / 2]
    return np.asarray(middle + pitch_m * np.column_stack([cos * x - sin * y, sin * x + cos * y]))


def inside(area: Area, xy_m: FloatArray) -> FloatArray:
    return xy_m[area.allows(xy_m)]


def nearest_allowed(area: Area, xy_m: FloatArray) -> FloatArray:
    """The points, with each one off the allowed ground moved to just inside its nearest edge."""
    moved_m, out = xy_m.copy(), ~area.allows(xy_m)
    if out.any():
        lines = shapely.shortest_line(area.allowed.buffer(-1e-4), shapely.points(xy_m[out]))
        moved_m[out] = shapely.get_coordinates(lines)[::2]
    return moved_m


def places_near(task: Task, xy_m: FloatArray, taken_m: FloatArray) -> Ends:
    """An allowed place near each point. With candidates, each gets its own, until none is left."""
    if task.candidates is None:
        return task.site.relays_at(nearest_allowed(task.site.area, xy_m))
    free = free_candidates(task, taken_m)
    apart = spatial.distance.cdist(xy_m, free.xy_m, "sqeuclidean")
    return free.take(optimize.linear_sum_assignment(apart)[1])


def free_candidates(task: Task, taken_m: FloatArray) -> Ends:
    candidates = ends_of(task.candidates or [])
    return candidates.take(spatial.KDTree(taken_m).query(candidates.xy_m)[0] > 0.01)


def require_ground(task: Task) -> None:
    if task.candidates is not None and not len(task.candidates):
        raise InfeasibleError(NO_GROUND)


def with_a_base(task: Task) -> Task:
    """The task, with a base added as near the users' centroid as is allowed, if it has none."""
    require_ground(task)
    site, candidates = task.site, task.candidates
    if len(site.bases):
        return task
    middle_m = task.users.xy_m.mean(axis=0, keepdims=True)
    if candidates is None:
        xy_m = nearest_allowed(site.area, middle_m)
        base = Points.at(xy_m, "", height_m=site.relay_height_m, gain_db=site.relay_gain_db)
    else:
        taken = np.arange(len(candidates)) == np.hypot(*(candidates.xy_m - middle_m).T).argmin()
        base, candidates = candidates.take(taken), candidates.take(~taken)
    name = next(fresh_ids("base", site_ids(site))) if "base" in site_ids(site) else "base"
    bases = replace(base, ids=np.array([name]), listed=True)
    site = replace(site, bases=bases, candidates=candidates)
    return replace(task, site=site, base_was_placed=True)
