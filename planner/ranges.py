"""How far links and service typically reach under a link model, and the grid pitch that suits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from planner.nodes import ends_of
from planner.quality import TOLERANCE, Quality
from planner.rules import LinkRules
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.links.exponent import SingleExponent

_DIRECTIONS, _DISTANCES = 12, 60
_PROBES, _HALVINGS = 32, 40
_UNTYPICAL = 3.0
_SHORTEST_M = 0.1
_QualityOf = Callable[[Ends, Ends], Quality]


class Radii(NamedTuple):
    """How far a relay serves a user, and how far it links to another relay."""

    service_m: float
    link_m: float
    exact: bool = False
    """Whether distance and obstacles alone decide every link. Otherwise the radii are typical."""


def affordable_pitch_m(
    ground_m2: float, radii: Radii, pairs: float, users: float = 0, most_points: float = math.inf
) -> float:
    """The finest grid pitch at which the link and service tables each hold at most `pairs` pairs.

    At pitch p there are A/p² points on ground of area A. Each has about π·link²/p² links, and each
    user about π·service²/p² sources. The points are also limited to `most_points`.
    """
    served_m2, linked_m2 = (min(math.pi * radius_m**2, ground_m2) for radius_m in radii[:2])
    for_links_m2 = math.sqrt(ground_m2 * linked_m2 / pairs)
    return math.sqrt(max(for_links_m2, users * served_m2 / pairs, ground_m2 / most_points))


def typical_radii(task: Task, users: Ends) -> Radii:
    """The radii over the whole site: the median range of random paths, ignoring obstacles.

    On listed candidates they are the 90th percentile of the lengths of the paths that work.
    """
    site, rules = task.site, task.rules
    if not rules.has_levels:
        return Radii(rules.service_range_m, rules.link_range_m, exact=True)
    if task.candidates is not None:  # a model may know these places and no others
        places = ends_of(task.candidates).take(slice(None, None, len(task.candidates) // 200 + 1))
        users = users.take(slice(None, None, len(users) // 1000 + 1))
        tables = (rules.service_table(places, users), rules.link_table(places))
        service_m, link_m = (_ninth_decile_m(table.quality.distance_m) for table in tables)
        return Radii(service_m, link_m)
    clear = rules.without_obstacles()
    heights_m = np.unique([site.relay_height_m, *site.bases.height_m, *site.existing.height_m])
    ours_db = np.hstack([site.relay_gain_db, site.bases.ends.gain_db, site.existing.ends.gain_db])
    theirs_db = users.gain_db if len(users) else np.zeros(1)
    users_m, gain_db = np.unique(users.height_m), ours_db[0] + theirs_db.min()
    services_m = _probe(site.area, clear.service, heights_m, users_m, gain_db)
    links_m = _probe(site.area, clear.links, heights_m, heights_m, 2 * ours_db[0])
    # Probes could miss a small patch of other ground, so only the plain law is trusted.
    alike = not (np.ptp(ours_db) or np.ptp(theirs_db) or rules.model.diffraction)
    plain = alike and type(rules.model) is SingleExponent
    exact = plain and max(np.ptp(services_m), np.ptp(links_m)) < 1e-5
    typical = np.min if exact else np.median
    return Radii(float(typical(services_m)), float(typical(links_m)), bool(exact))


def central_radii(task: Task) -> Radii:
    """The radii at the site's centre: the farthest distances that work in most directions.

    A centre that is walled in, or lies in a hollow, says little about the rest of the site, and a
    grid scaled to it would have far too many links. Then the reach on open ground is taken.
    """
    rules = task.rules
    if not rules.has_levels:
        return Radii(rules.service_range_m, rules.link_range_m, exact=True)
    central = _reach_from(task, rules, centre_m(task)[None])
    spread_m = Area.within(*task.site.area.bounds).grid(2, 2)
    elsewhere = _reach_from(task, rules.without_obstacles(), spread_m)
    return elsewhere if elsewhere.link_m > _UNTYPICAL * central.link_m else central


def centre_m(task: Task) -> FloatArray:
    """The site's centre: the first base, or else the allowed point nearest the area's centroid."""
    if len(task.site.bases):
        return np.asarray(task.site.bases.xy_m[0])
    area = task.site.area
    ground = area.free if area.allowed.is_empty else area.allowed
    return np.array(shapely.shortest_line(ground, ground.centroid).coords[0])


def _reach_from(task: Task, rules: LinkRules, centres_m: FloatArray) -> Radii:
    """The longest distances at which most unblocked rays from these centres still work."""
    site, box = task.site, task.site.area.bounds
    directions = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)

    def reach_m(
        quality: _QualityOf, range_m: float, ends_at: Callable[[FloatArray], Ends]
    ) -> float:
        farthest_m = min(max(range_m, _SHORTEST_M), float(np.hypot(box.width_m, box.height_m)))
        distances_m = farthest_m * np.geomspace(0.01, 1, _DISTANCES)
        offsets = np.outer(distances_m, directions)
        far = ends_at((offsets.view(float).reshape(-1, 1, 2) + centres_m).reshape(-1, 2))
        near = site.relays_at(np.tile(centres_m, (offsets.size, 1)))
        margin = quality(near, far).margin.reshape(_DISTANCES, -1)
        works = (margin >= -TOLERANCE).sum(axis=1) > np.isfinite(margin).sum(axis=1) / 2
        return float(distances_m[works].max(initial=distances_m[0]))

    service_m = reach_m(rules.service, rules.service_range_m, site.users_at)
    return Radii(service_m, reach_m(rules.links, rules.link_range_m, site.relays_at))


def _ninth_decile_m(distance_m: FloatArray) -> float:
    return max(float(np.percentile(distance_m, 90)) if len(distance_m) else 0.0, _SHORTEST_M)


def _probe(
    area: Area, quality: _QualityOf, a_m: FloatArray, b_m: FloatArray, gain_db: float
) -> FloatArray:
    """The range of each of some random paths, by bisection. `a_m` and `b_m` are antenna heights."""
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
