"""The ground that a plan may use: an outline, less its obstacles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from sitemodel.arrays import BoolArray, FloatArray

TOLERANCE_M = 1e-6
_ROUNDING_M = 0.011  # a plan may give a position to the nearest centimetre


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def width_m(self) -> float:
        return self.east - self.west

    @property
    def height_m(self) -> float:
        return self.north - self.south

    def cell_centres(self, columns: int, rows: int) -> FloatArray:
        """The centres of equal cells that tile the box, by row from the south and then column."""
        x = self.west + (np.arange(columns) + 0.5) * self.width_m / columns
        y = self.south + (np.arange(rows) + 0.5) * self.height_m / rows
        return np.stack(np.meshgrid(x, y), axis=-1)


@dataclass(frozen=True, eq=False)
class Area:
    """A site's outline and obstacles. The free area is the outline less the obstacles.

    A path through an obstacle's interior is blocked. The outline blocks nothing.
    """

    outline: FloatArray
    obstacles: tuple[FloatArray, ...] = ()
    forbidden: tuple[FloatArray, ...] = ()
    """Ground where no relay may stand. Users may stand there, and signals cross it."""
    roofs_m: tuple[tuple[float, float], ...] = ()
    """Positions of antennas that stand on an obstacle. It does not block the paths to them."""

    @classmethod
    def within(cls, west: float, south: float, east: float, north: float) -> "Area":
        return cls(np.array([[west, south], [east, south], [east, north], [west, north]], float))

    @classmethod
    def rectangle(cls, width_m: float, height_m: float) -> "Area":
        return cls.within(0, 0, width_m, height_m)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(*self.outline.min(axis=0).tolist(), *self.outline.max(axis=0).tolist())

    @cached_property
    def free(self) -> Any:
        """The site's outline less its obstacles, as a shapely geometry."""
        return shapely.Polygon(self.outline).difference(_union(self.obstacles))

    @cached_property
    def allowed(self) -> Any:
        """Where relays may stand: the outline less obstacles and forbidden ground, in shapely."""
        return self.free.difference(_union(self.forbidden))

    def allows(self, xy_m: FloatArray) -> BoolArray:
        """Which of the points a relay may stand on."""
        x, y = xy_m.reshape(-1, 2).T
        return np.asarray(self.contains(xy_m) & ~shapely.contains_xy(self._barred, x, y), bool)

    def contains(self, xy_m: FloatArray) -> BoolArray:
        """Which points lie within the outline and outside the obstacles, edges included."""
        x, y = xy_m.reshape(-1, 2).T
        inside = shapely.intersects_xy(self._ground, x, y) & ~shapely.contains_xy(self._solid, x, y)
        return np.asarray(inside, bool)

    def in_obstacle(self, xy_m: FloatArray) -> BoolArray:
        """Which points lie inside an obstacle. Its edges are outside."""
        if not self.obstacles:
            return np.zeros(len(xy_m), bool)
        return np.asarray(shapely.contains_xy(self._solid, *xy_m.T), bool)

    def walls_in(self, x_m: float, y_m: float) -> bool:
        """Whether the point lies in a courtyard that obstacles close on every side."""
        courtyards = (ring for part in shapely.get_parts(self._solid) for ring in part.interiors)
        return any(shapely.contains_xy(shapely.Polygon(ring), x_m, y_m) for ring in courtyards)

    def with_roofs_at(self, xy_m: FloatArray) -> "Area":
        """This area, with those of the points that lie inside an obstacle as its `roofs_m`."""
        roofs_m = tuple((x, y) for x, y in xy_m[self.in_obstacle(xy_m)].tolist())
        return self if roofs_m == self.roofs_m else replace(self, roofs_m=roofs_m)

    def blocked(self, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
        """Which of the straight paths from a[i] to b[i] pass through an obstacle."""
        if not self.obstacles or not len(a_m):
            return np.zeros(len(a_m), bool)
        (west, south, east, north), (ax, ay), (bx, by) = self._solid.bounds, a_m.T, b_m.T
        near = (np.maximum(ax, bx) >= west) & (np.minimum(ax, bx) <= east)
        near &= (np.maximum(ay, by) >= south) & (np.minimum(ay, by) <= north)
        near[near] = self._blocked(a_m[near], b_m[near])
        return np.asarray(near)

    def _blocked(self, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
        paths = shapely.linestrings(np.stack([a_m, b_m], axis=1))
        blocked = np.asarray(shapely.intersects(self._solid, paths), bool)
        if self.roofs_m:
            for ends_m in (a_m, b_m):
                rows = np.flatnonzero(blocked)
                apart_m, roof = self._roof_tree.query(ends_m[rows])
                rows, roof = rows[apart_m <= _ROUNDING_M], roof[apart_m <= _ROUNDING_M]
                paths[rows] = shapely.difference(paths[rows], self._buildings[roof])
                blocked[rows] = shapely.intersects(self._solid, paths[rows])
        return blocked

    def grid(self, columns: int, rows: int) -> FloatArray:
        """Grid cell centres within the outline and outside obstacles, by rows from south-west."""
        centres = self.bounds.cell_centres(columns, rows).reshape(-1, 2)
        return centres[self.contains(centres)]

    @cached_property
    def _ground(self) -> Any:
        ground = shapely.Polygon(self.outline).buffer(TOLERANCE_M)
        shapely.prepare(ground)
        return ground

    @cached_property
    def _solid(self) -> Any:
        return _interior(self.obstacles)

    @cached_property
    def _roof_tree(self) -> Any:
        from scipy.spatial import KDTree  # scipy is slow to load, and most sites have no roofs

        return KDTree(self.roofs_m)

    @cached_property
    def _buildings(self) -> Any:
        """For each of `roofs_m`, the union of the obstacles that it lies in."""
        shapes = np.array([shapely.Polygon(ring) for ring in self.obstacles])
        under = (shapes[shapely.intersects_xy(shapes, x, y)] for x, y in self.roofs_m)
        return np.array([shapely.union_all(each) for each in under])

    @cached_property
    def _barred(self) -> Any:
        return _interior(self.forbidden)


def _union(rings: tuple[FloatArray, ...]) -> Any:
    return shapely.union_all([shapely.Polygon(ring) for ring in rings])


def _interior(rings: tuple[FloatArray, ...]) -> Any:
    """The union of the polygons, shrunk slightly so that a point on an edge is outside."""
    interior = _union(rings).buffer(-TOLERANCE_M)
    shapely.prepare(interior)
    return interior
