"""The ground that a plan may use: an outline, less its obstacles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from sitemodel.arrays import BoolArray, FloatArray

TOLERANCE_M = 1e-6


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


@dataclass(frozen=True, eq=False)
class Area:
    """A path through an obstacle's interior is blocked. The outline blocks nothing."""

    outline: FloatArray
    obstacles: tuple[FloatArray, ...] = ()
    forbidden: tuple[FloatArray, ...] = ()
    """Ground where no relay may stand. Users may, and signals cross it."""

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
        """The free area, as a shapely geometry."""
        return shapely.Polygon(self.outline).difference(_union(self.obstacles))

    @cached_property
    def allowed(self) -> Any:
        """The free area less the forbidden ground, as a shapely geometry."""
        return self.free.difference(_union(self.forbidden))

    def allows(self, xy_m: FloatArray) -> BoolArray:
        """At which points a relay may stand."""
        x, y = xy_m.reshape(-1, 2).T
        return np.asarray(self.contains(xy_m) & ~shapely.contains_xy(self._barred, x, y), bool)

    def contains(self, xy_m: FloatArray) -> BoolArray:
        """Which points lie in the free area, its edges included."""
        x, y = xy_m.reshape(-1, 2).T
        inside = shapely.intersects_xy(self._ground, x, y) & ~shapely.contains_xy(self._solid, x, y)
        return np.asarray(inside, bool)

    def blocked(self, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
        """Which of the straight paths from a[i] to b[i] pass through an obstacle."""
        if not self.obstacles or not len(a_m):
            return np.zeros(len(a_m), bool)
        paths = shapely.linestrings(np.stack([a_m, b_m], axis=1))
        return np.asarray(shapely.intersects(self._solid, paths), bool)

    def grid(self, columns: int, rows: int) -> FloatArray:
        """The centres of equal cells that lie in the free area, from the south, then the west."""
        x = self.bounds.west + (np.arange(columns) + 0.5) * self.bounds.width_m / columns
        y = self.bounds.south + (np.arange(rows) + 0.5) * self.bounds.height_m / rows
        centres = np.column_stack([np.tile(x, rows), np.repeat(y, columns)])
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
    def _barred(self) -> Any:
        return _interior(self.forbidden)


def _union(rings: tuple[FloatArray, ...]) -> Any:
    return shapely.union_all([shapely.Polygon(ring) for ring in rings])


def _interior(rings: tuple[FloatArray, ...]) -> Any:
    """The polygons, shrunk a hair, so that touching an edge is not entering."""
    interior = _union(rings).buffer(-TOLERANCE_M)
    shapely.prepare(interior)
    return interior
