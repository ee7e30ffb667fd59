"""How far a model reaches, and lattices of places that stand in for "anywhere"."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy import optimize, spatial

from planner.nodes import ends_of, fresh_ids, site_ids
from planner.quality import Quality
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.geometry.points import Points
from sitemodel.links.exponent import SingleExponent

NO_GROUND = (
    "There is nowhere for a relay to stand: obstacles or forbidden ground take every "
    "place. Free some ground, or add candidates."
)
_PROBES = 32
_HALVINGS = 40
_SHORTEST_M = 0.1


class Radii(NamedTuple):
    service_m: float
    link_m: float
    exact: bool
    """Obstacles apart, distance alone decides. Otherwise the two are only typical."""


def radii_of(task: Task, users: Ends) -> Radii:
    site, rules = task.site, task.rules
    if not rules.has_levels:
        return Radii(rules.service_range_m, rules.link_range_m, exact=True)
    if task.candidates is not None:  # a model may know these places and no others
        places = ends_of(task.candidates).take(slice(None, None, len(task.candidates) // 200 + 1))
        users = users.take(slice(None, None, len(users) // 1000 + 1))
        tables = (rules.service_table(places, users), rules.link_table(places))
        service_m, link_m = (_longish_m(table.quality.distance_m) for table in tables)
        return Radii(service_m, link_m, exact=False)
    clear = rules.without_obstacles()
    heights_m = np.unique([site.relay_height_m, *site.bases.height_m, *site.existing.height_m])
    ours_db = np.append(
        site.relay_gain_db, Ends.join([site.bases.ends, site.existing.ends]).gain_db
    )
    theirs_db = users.gain_db if len(users) else np.zeros(1)
    services_m = _probe(
        site.area, clear.service, heights_m, np.unique(users.height_m), ours_db[0] + theirs_db.min()
    )
    links_m = _probe(site.area, clear.links, heights_m, heights_m, 2 * ours_db[0])
    # Probes could miss a small patch of other ground, so only the plain law is trusted.
    alike = not (np.ptp(ours_db) or np.ptp(theirs_db) or rules.model.diffraction)
    plain = alike and type(rules.model) is SingleExponent
    exact = plain and max(np.ptp(services_m), np.ptp(links_m)) < 1e-5
    typical = np.min if exact else np.median
    return Radii(float(typical(services_m)), float(typical(links_m)), bool(exact))


def moves_freely(task: Task, radii: Radii, fixed_m: FloatArray) -> bool:
    """Whether the compiled tests of distance and walls can decide every link.

    They know nothing of roofs, so with a fixed node on a roof, tables decide.
    """
    on_roof = task.site.area.in_obstacle(fixed_m).any()
    return radii.exact and task.candidates is None and not on_roof


def along_edges(area: Area, pitch_m: float) -> FloatArray:
    """Places that a lattice could miss: round corners, and on the rim of the allowed ground."""
    corners = [
        area.allowed.buffer(-share * pitch_m).simplify(pitch_m / 50)
        for share in (0.02, 0.1, 0.2) * bool(area.obstacles or area.forbidden)
    ]
    rim = area.allowed.buffer(-1e-3).boundary.simplify(1e-3).segmentize(pitch_m)
    return inside(area, shapely.get_coordinates([*corners, rim]))


def lattice(
    area: Area, pitch_m: float, shift: tuple[float, float] = (0, 0), angle: float = 0.0
) -> FloatArray:
    """A triangular lattice, where nodes may stand. `shift` is in pitches, from the middle."""
    return inside(area, full_lattice(area, pitch_m, shift, angle))


def full_lattice(
    area: Area, pitch_m: float, shift: tuple[float, float], angle: float
) -> FloatArray:
    """The same, over all of the area's bounding box and a little beyond."""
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
    """Each point, or else the nearest one where a node may stand, a hair in from the edge."""
    moved_m, out = xy_m.copy(), ~area.allows(xy_m)
    if out.any():
        lines = shapely.shortest_line(area.allowed.buffer(-1e-4), shapely.points(xy_m[out]))
        moved_m[out] = shapely.get_coordinates(lines)[::2]
    return moved_m


def places_near(task: Task, xy_m: FloatArray, taken_m: FloatArray) -> Ends:
    """Where a node may stand near each point: on a candidate of its own, while they last."""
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
    """A site without a base gets one amid its users. It takes the candidate that it stands on."""
    require_ground(task)
    site, candidates = task.site, task.candidates
    if len(site.bases):
        return task
    middle_m = task.users.xy_m.mean(axis=0, keepdims=True)
    if candidates is None:
        base = Points.at(
            nearest_allowed(site.area, middle_m),
            "",
            height_m=site.relay_height_m,
            gain_db=site.relay_gain_db,
        )
    else:
        taken = np.arange(len(candidates)) == np.hypot(*(candidates.xy_m - middle_m).T).argmin()
        base, candidates = candidates.take(taken), candidates.take(~taken)
    name = next(fresh_ids("base", site_ids(site))) if "base" in site_ids(site) else "base"
    bases = replace(base, ids=np.array([name]), listed=True)
    site = replace(site, bases=bases, candidates=candidates)
    return replace(task, site=site, base_was_placed=True)


def _longish_m(distance_m: FloatArray) -> float:
    return max(float(np.percentile(distance_m, 90)) if len(distance_m) else 0.0, _SHORTEST_M)


def _probe(
    area: Area,
    quality: Callable[[Ends, Ends], Quality],
    a_m: FloatArray,
    b_m: FloatArray,
    gain_db: float,
) -> FloatArray:
    """The length at which each of some scattered paths stops working, between the given heights."""
    rng, box = np.random.default_rng(0), area.bounds
    middle_m = rng.uniform((box.west, box.south), (box.east, box.north), (_PROBES, 2))
    angle = rng.uniform(0, np.pi, _PROBES)
    half = np.column_stack([np.cos(angle), np.sin(angle)]) / 2
    a_m, b_m = rng.choice(a_m, _PROBES), rng.choice(b_m, _PROBES)
    low_m, step_m = np.full(_PROBES, _SHORTEST_M), 2 * math.hypot(box.width_m, box.height_m)
    for _ in range(_HALVINGS):
        step_m /= 2
        offset_m = half * (low_m + step_m)[:, None]
        a, b = Ends.at(middle_m - offset_m, a_m, gain_db), Ends.at(middle_m + offset_m, b_m)
        low_m += step_m * (quality(a, b).margin >= 0)
    return low_m
