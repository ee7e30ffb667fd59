"""Compiled traversal of a grid's cells by straight paths."""

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import kernel
from sitemodel.geometry.area import TOLERANCE_M

_NUDGE = 1e-9  # in cells: a path along a border takes the cell to its north or east


@kernel
def _first_crossing(start: float, change: float, cells: int) -> tuple[int, int, float, float]:
    """Start a traversal along one axis.

    Returns the first cell, the step (±1 or 0), and the path fractions at its exit and per cell.
    """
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
    lengths_m: FloatArray,
) -> FloatArray:
    """For each path from a[i] to b[i], in cell units, sum the crossed cells' values by zone.

    A cell's weight is its share of the path, or if `lengths_m` is given, log10 of the metres in it.
    """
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
            if len(lengths_m):
                piece_m = piece * lengths_m[i]
                piece = np.log10(piece_m) if piece_m > TOLERANCE_M else 0.0
            sums[i, zones[row, column]] += values[row, column] * piece
            done = until
            if exit_x <= exit_y:
                column, exit_x = column + step_x, exit_x + stride_x
            else:
                row, exit_y = row + step_y, exit_y + stride_y
    return sums
