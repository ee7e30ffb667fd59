"""A map of equal rectangular cells, and what a straight path crosses on it."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel
from sitemodel.geometry.area import TOLERANCE_M, Bounds

_NUDGE = 1e-9  # in cells: a path along a border takes the cell to its north or east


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
        values, zones = np.ascontiguousarray(values[::-1]), np.ascontiguousarray(zones[::-1])
        return _sum_along(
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


@kernel
def _first_crossing(start: float, change: float, cells: int) -> tuple[int, int, float, float]:
    """Along one axis: the first cell, the step, the path fraction at its exit and per cell."""
    cell = int(min(max(np.floor(start + _NUDGE), 0.0), cells - 1.0))
    if abs(change) < _NUDGE:
        return cell, 0, np.inf, np.inf
    step = 1 if change > 0 else -1
    return cell, step, (cell + (step > 0) - start) / change, abs(1 / change)


@kernel
def _sum_along(
    values: FloatArray,
    zones: IntArray,
    count: int,
    a: FloatArray,
    b: FloatArray,
    log_of_m: FloatArray,
) -> FloatArray:
    """A piece counts by its share of the path; or, given paths' lengths, by log10 of its own."""
    rows, columns = values.shape
    sums = np.zeros((len(a), count))
    for i in range(len(a)):
        dx, dy = b[i, 0] - a[i, 0], b[i, 1] - a[i, 1]
        if not np.isfinite(dx + dy):
            sums[i] = np.nan
            continue
        column, step_x, exit_x, stride_x = _first_crossing(a[i, 0], dx, columns)
        row, step_y, exit_y, stride_y = _first_crossing(a[i, 1], dy, rows)
        done = 0.0
        while done < 1.0:
            if not 0 <= column + step_x < columns:
                exit_x = np.inf
            if not 0 <= row + step_y < rows:
                exit_y = np.inf
            until = min(exit_x, exit_y, 1.0)
            piece = until - done
            if len(log_of_m):
                piece = np.log10(piece * log_of_m[i]) if piece * log_of_m[i] > TOLERANCE_M else 0.0
            sums[i, zones[row, column]] += values[row, column] * piece
            done = until
            if exit_x <= exit_y:
                column, exit_x = column + step_x, exit_x + stride_x
            else:
                row, exit_y = row + step_y, exit_y + stride_y
    return sums
