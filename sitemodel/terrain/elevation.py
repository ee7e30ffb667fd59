"""The height of the ground, on a grid in the site's own metres."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths, lengths_between
from sitemodel.quantities import SPEED_OF_LIGHT_M_S, Positive

_LEVEL_M = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Elevation:
    """A digital elevation model. Heights and losses are NaN off the grid and in its gaps."""

    bounds: Bounds
    """The rectangle through the outermost points of the grid."""
    ground_m: FloatArray
    """The ground's height above sea level, with the first row northernmost."""
    cover_m: FloatArray | None = None
    """The height of trees and buildings at each point. They block paths, but carry no antenna."""
    step_m: Positive = 30.0
    """The greatest spacing of the samples along a path's profile."""
    origin: Origin | None = None
    source: str = "the elevation model"

    def __post_init__(self) -> None:
        shape, cover = self.ground_m.shape, self.cover_m
        if len(shape) != 2 or min(shape) < 2 or (cover is not None and cover.shape != shape):
            raise ValueError("should hold a grid of heights, with two or more rows and columns")

    @cached_property
    def surface_m(self) -> FloatArray:
        return self.ground_m if self.cover_m is None else self.ground_m + self.cover_m

    @property
    def is_level(self) -> bool:
        return bool(np.nanmax(self.surface_m) - np.nanmin(self.ground_m) <= _LEVEL_M)

    @property
    def points_m(self) -> FloatArray:
        """The x and y of the grid, shaped (rows, columns, 2)."""
        (west, south, east, north), (rows, columns) = self.bounds, self.ground_m.shape
        x, y = np.linspace(west, east, columns), np.linspace(north, south, rows)
        return np.stack(np.meshgrid(x, y), axis=-1)

    def ground_at(self, xy_m: FloatArray) -> FloatArray:
        return self._at(self.ground_m, self._cells(xy_m))

    def surface_at(self, xy_m: FloatArray) -> FloatArray:
        return self._at(self.surface_m, self._cells(xy_m))

    def steps(self, length_m: FloatArray) -> FloatArray:
        """Into how many equal parts a path of each length is cut to sample its profile."""
        return np.asarray(np.maximum(np.ceil(length_m / self.step_m - 1e-6), 2))

    def diffraction_db(self, paths: Paths, frequency_hz: float) -> FloatArray:
        from sitemodel.terrain.bullington import fill_losses  # numba takes a second to load

        starts, ends = self._antennas(paths.tx), self._antennas(paths.rx)
        lengths_m = lengths_between(paths.tx.xy_m, paths.rx.xy_m)
        steps, found = self.steps(lengths_m), np.empty(len(paths))
        profile_m = np.empty(int(steps[np.isfinite(starts[2] + ends[2])].max(initial=0)) + 1)
        surface_m, wavelength_m = (
            np.ascontiguousarray(self.surface_m),
            SPEED_OF_LIGHT_M_S / frequency_hz,
        )
        fill_losses(surface_m, starts, ends, lengths_m, steps, wavelength_m, profile_m, found)
        return found

    def seen_from(self, origin: Origin | None) -> "Elevation":
        """The grid in another origin's metres. It is not rotated: nearby origins agree on north."""
        if origin is None or self.origin is None or self.origin == origin:
            return self
        corners_m = np.reshape(self.bounds, (2, 2))
        middle_m = corners_m.mean(axis=0, keepdims=True)
        corners_m = corners_m + origin.reproject(middle_m, self.origin) - middle_m
        return replace(self, bounds=Bounds(*corners_m.ravel().tolist()), origin=origin)

    def _antennas(self, ends: Ends) -> FloatArray:
        cells = self._cells(ends.xy_m)
        return np.vstack([cells, self._at(self.ground_m, cells) + ends.height_m])

    def _at(self, grid_m: FloatArray, cells: FloatArray) -> FloatArray:
        from sitemodel.terrain.bullington import fill_heights

        fill_heights(np.ascontiguousarray(grid_m), cells, found := np.empty(cells.shape[1]))
        return found

    def _cells(self, xy_m: FloatArray) -> FloatArray:
        """The positions as a row of fractional column numbers, over a row of row numbers."""
        box, (rows, columns), (x, y) = self.bounds, self.ground_m.shape, xy_m.T
        across, down = (columns - 1) / box.width_m, (1 - rows) / box.height_m
        return np.array([(x - box.west) * across, (y - box.north) * down])
