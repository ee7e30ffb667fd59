"""A map of equal rectangular cells, and what a straight path crosses on it."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.area import Bounds


@dataclass(frozen=True, eq=False)
class CellMap:
    """`values` tiles `bounds` with its first row northernmost. The edge cells reach outwards."""

    bounds: Bounds
    values: FloatArray

    def mean_along(self, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
        """The mean value over each straight path from a[i] to b[i], weighted by length."""
        one_zone = np.zeros(self.values.shape, np.int64)
        return self._by_zone(self.values, one_zone, 1, a_m, b_m)[:, 0]

    def shares_along(
        self, a_m: FloatArray, b_m: FloatArray, zones: IntArray, count: int
    ) -> FloatArray:
        """The part of each path that lies in each of `count` zones. `zones` gives each cell's."""
        return self._by_zone(np.ones(zones.shape), zones, count, a_m, b_m)

    def log_sum_along(self, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
        """The sum of value × log10(length in metres) over each path's pieces, one a cell."""
        one_zone, lengths_m = np.zeros(self.values.shape, np.int64), np.hypot(*(a_m - b_m).T)
        return self._by_zone(self.values, one_zone, 1, a_m, b_m, lengths_m)[:, 0]

    def _by_zone(
        self,
        values: FloatArray,
        zones: IntArray,
        count: int,
        a_m: FloatArray,
        b_m: FloatArray,
        log_of_m: FloatArray | None = None,
    ) -> FloatArray:
        from sitemodel.geometry.crossings import sum_along  # numba takes a second to load

        values, zones = np.ascontiguousarray(values[::-1]), np.ascontiguousarray(zones[::-1])
        return sum_along(
            values,
            zones,
            count,
            self._in_cells(a_m),
            self._in_cells(b_m),
            np.zeros(0) if log_of_m is None else log_of_m,
        )

    def _in_cells(self, xy_m: FloatArray) -> FloatArray:
        rows, columns = self.values.shape
        cell_m = np.array([self.bounds.width_m / columns, self.bounds.height_m / rows])
        return np.ascontiguousarray((xy_m - np.array(self.bounds[:2])) / cell_m)
