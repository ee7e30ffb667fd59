"""The compiled walk of straight paths through a grid of cells."""

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel
from sitemodel.geometry.area import TOLERANCE_M

_NUDGE = 1e-9  # in cells: a path along a border takes the cell to its north or east


@kernel
def _first_crossing(start: float, change: float, cells: int) -> tuple[int, int, float, float]:
    """Along one axis: the first cell, the step, the path fraction at its exit and per cell."""
    cell = int(min(max(np.floor(start + _NUDGE), 0.0), cells - 1.0))
    if abs(change) < _NUDGE:
        return cell, 0, np.inf, np.inf
    step = 1 if change > 0 else -1
    return cell, step, (cell + (step > 0) - start) / change, abs(1 / change)


@kernel
def sum_along(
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
