"""A map of equal rectangular cells, and what a straight path crosses on it."""

from dataclasses import dataclass
from functools import cached_property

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
        from sitemodel.geometry.crossings import fill_means  # numba takes a second to load

        means = np.empty(len(a_m))
        fill_means(*self._running_sums, self._in_cells(a_m), self._in_cells(b_m), means)
        return means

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
        from sitemodel.geometry.crossings import add_along

        values, zones = np.ascontiguousarray(self.values[::-1]), np.ascontiguousarray(zones[::-1])
        sums = np.zeros((len(a_m), count))
        add_along(values, zones, self._in_cells(a_m), self._in_cells(b_m), lengths_m, sums)
        return sums

    @cached_property
    def _running_sums(self) -> tuple[FloatArray, FloatArray]:
        """The values summed along each row from the west, and each column from the south."""
        by_row, by_column = (
            np.ascontiguousarray(np.pad(each.cumsum(axis=1, dtype=float), ((0, 0), (1, 0))))
            for each in (self.values[::-1], self.values[::-1].T)
        )
        return by_row, by_column

    def _in_cells(self, xy_m: FloatArray) -> FloatArray:
        """The positions as a row of x and a row of y, in cells from the south-west corner."""
        (rows, columns), (x, y), box = self.values.shape, xy_m.T, self.bounds
        east, north = (x - box.west) / box.width_m, (y - box.south) / box.height_m
        return np.array([east * columns, north * rows])


@dataclass(frozen=True, eq=False)
class LandCover:
    bounds: Bounds
    classes: IntArray
    """Each cell's index into `names`. The cells tile `bounds`, with the first row northernmost."""
    names: StrArray
