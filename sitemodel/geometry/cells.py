"""A map of equal rectangular cells, and what a straight path crosses on it."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray, IntArray, StrArray
from sitemodel.geometry.area import Bounds


@dataclass(frozen=True, eq=False)
class CellMap:
    """A raster of `values` over `bounds`, first row northernmost. Edge cells extend beyond it."""

    bounds: Bounds
    values: FloatArray

    def mean_along(self, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
        """The mean value over each straight path from a[i] to b[i], weighted by length."""
        return self._sums(a_m, b_m, np.zeros(self.values.shape, np.int64), 1, np.zeros(0))[:, 0]

    def shares_along(
        self, a_m: FloatArray, b_m: FloatArray, zones: IntArray, count: int
    ) -> FloatArray:
        """The part of each path that lies in each of `count` zones. `zones` gives each cell's."""
        return CellMap(self.bounds, np.ones(zones.shape))._sums(a_m, b_m, zones, count, np.zeros(0))

    def log_sum_along(self, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
        """For each path, the sum over its cells of the value × log10(metres within that cell)."""
        one_zone, lengths_m = np.zeros(self.values.shape, np.int64), np.hypot(*(a_m - b_m).T)
        return self._sums(a_m, b_m, one_zone, 1, lengths_m)[:, 0]

    def _sums(
        self, a_m: FloatArray, b_m: FloatArray, zones: IntArray, count: int, lengths_m: FloatArray
    ) -> FloatArray:
        from sitemodel.geometry.crossings import sum_along  # numba takes a second to load

        values, zones = np.ascontiguousarray(self.values[::-1]), np.ascontiguousarray(zones[::-1])
        return sum_along(values, zones, count, self._in_cells(a_m), self._in_cells(b_m), lengths_m)

    def _in_cells(self, xy_m: FloatArray) -> FloatArray:
        rows, columns = self.values.shape
        cell_m = np.array([self.bounds.width_m / columns, self.bounds.height_m / rows])
        return np.ascontiguousarray((xy_m - np.array(self.bounds[:2])) / cell_m)


@dataclass(frozen=True, eq=False)
class LandCover:
    bounds: Bounds
    classes: IntArray
    """Each cell's index into `names`. The cells tile `bounds`, with the first row northernmost."""
    names: StrArray
