"""The sensor lattice (Mortazavi, Salehe and MacGregor), laid once the relays stand.

For each spacing from √3·Sr (no gaps) to 2·Sr (no overlap), sensors go on the vertices of a
triangular lattice that a base or relay hears, and the union of their disks is measured on a raster.
The printed spacing lacks its factor Sr. The order of priority is left open there; here the vertices
whose disks lie most within the area come first, and of those the best heard.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.geometry.paths import Ends
from sitemodel.goals.coverage import CoverageSettings

_RASTER_POINTS = 250_000
_MOST_VERTICES = 1_000_000


@dataclass(frozen=True, eq=False)
class Lattice:
    spacing_m: float
    xy_m: FloatArray
    """The vertices that are heard, in order of priority."""
    sensed_percent: FloatArray
    """Of the free area, with none, the first one, the first two… of them."""

    def first(self, count: int) -> "Lattice":
        return Lattice(self.spacing_m, self.xy_m[:count], self.sensed_percent[: count + 1])


def layouts(task: Task, sources: Ends, settings: CoverageSettings) -> list[Lattice]:
    """One for each spacing, the closest first."""
    radius_m, bounds = settings.sensing_radius_m, task.site.area.bounds
    if bounds.width_m * bounds.height_m / radius_m**2 > 2.6 * _MOST_VERTICES:
        raise InputError(
            f"[coverage] sensing_radius_m is {radius_m:g}, so the lattice would have more than "
            f"{_MOST_VERTICES:,} vertices. Give it in metres, or plan a smaller area."
        )
    raster = _Raster(task, radius_m)
    spacings_m = radius_m * np.linspace(np.sqrt(3), 2, settings.spacings)
    return [raster.layout(each, _heard(task, sources, each)) for each in spacings_m.tolist()]


def chosen_layout(options: list[Lattice], settings: CoverageSettings) -> Lattice:
    """The smallest spacing of those that sense most, or that reach a target with the fewest."""
    count = settings.sensors
    if settings.same_count:
        count = min(count, *(len(each.xy_m) for each in options))
    options = [each.first(count) for each in options]
    best = max(options, key=lambda each: each.sensed_percent[-1])
    if (target := settings.sensed_percent) is None:
        return best
    if best.sensed_percent[-1] < target:
        raise InfeasibleError(
            f"The sensors can sense at most {best.sensed_percent[-1]:.3g} % of the area, "
            f"and [coverage] sensed_percent is {target:g}. Add relays or sensors."
        )
    enough = [each for each in options if each.sensed_percent[-1] >= target]
    least = [each.first(int(np.searchsorted(each.sensed_percent, target))) for each in enough]
    return min(least, key=lambda each: len(each.xy_m))


def _heard(task: Task, sources: Ends, spacing_m: float) -> FloatArray:
    """The vertices that some source hears, the best heard first."""
    area = task.site.area
    x, y = np.meshgrid(
        np.arange(0, area.bounds.width_m + 1e-9, spacing_m),
        np.arange(0, area.bounds.height_m + 1e-9, spacing_m * np.sqrt(3) / 2),
    )
    x[1::2] += spacing_m / 2
    xy_m = np.column_stack([x.ravel(), y.ravel()]) + np.array(area.bounds[:2])
    xy_m = xy_m[area.allows(xy_m)]
    table = task.rules.service_table(sources, task.site.users_at(xy_m))
    margins = np.full(len(xy_m), -np.inf)
    np.maximum.at(margins, table.column, table.quality.margin)
    order = np.argsort(-margins, kind="stable")
    return np.asarray(xy_m[order[: np.isfinite(margins).sum()]])


class _Raster:
    def __init__(self, task: Task, radius_m: float) -> None:
        self._area, self._radius_m = task.site.area, radius_m
        sides_m = np.array([self._area.bounds.width_m, self._area.bounds.height_m])
        pitch_m = max(radius_m / 20, np.sqrt(sides_m.prod() / _RASTER_POINTS))
        cells = np.ceil(sides_m / pitch_m).astype(int)
        centres_m = self._area.grid(*cells)
        # Cell centres would beat against the lattice, and favour one spacing over another.
        jitter = np.random.default_rng(0).uniform(-0.5, 0.5, centres_m.shape)
        self._points_m = centres_m + jitter * sides_m / cells

    def layout(self, spacing_m: float, xy_m: FloatArray) -> Lattice:
        import shapely

        if not len(xy_m):
            return Lattice(spacing_m, xy_m, np.zeros(1))
        room_m = shapely.distance(self._area.free.boundary, shapely.points(xy_m))
        xy_m = xy_m[np.argsort(-np.minimum(room_m, self._radius_m), kind="stable")]
        # No point is within the radius of more than three vertices. It counts for the first.
        tree = spatial.KDTree(xy_m)
        first = tree.query(self._points_m, 3, distance_upper_bound=self._radius_m)[1].min(axis=1)
        gained = np.bincount(first, minlength=len(xy_m) + 1)[:-1]
        return Lattice(spacing_m, xy_m, 100 * np.append(0, np.cumsum(gained)) / len(self._points_m))
