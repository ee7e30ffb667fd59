"""Compiled traversal of a grid's cells by straight paths."""

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part
from sitemodel.geometry.area import TOLERANCE_M

_NUDGE = 1e-9  # in cells: a path along a border takes the cell to its north or east
_SHORTEST = 1e-6  # in cells: over less, a difference of running sums is mostly rounding


@inner_part
def _cell(at: float, cells: int) -> int:
    return int(min(max(at, 0.0), cells - 1.0))


@inner_part
def _mean_by_rows(sums: FloatArray, x: float, y: float, dx: float, dy: float) -> float:
    """The mean along a path with |dx| ≥ |dy|. In each row it is a difference of `sums`."""
    rows, columns = sums.shape[0], sums.shape[1] - 1
    if dy < 0:
        x, y, dx, dy = x + dx, y + dy, -dx, -dy
    first = _cell(y + _NUDGE, rows)
    column, start, total = _cell(x + _NUDGE, columns), x, 0.0
    if abs(dx) < _SHORTEST:
        return float(sums[first, column + 1] - sums[first, column])
    last, slope = max(_cell(y + dy - _NUDGE, rows), first), dx / max(dy, _NUDGE)
    for row in range(first, last + 1):
        total -= sums[row, column] + (start - column) * (sums[row, column + 1] - sums[row, column])
        start = x + dx if row == last else x + (row + 1 - y) * slope
        column = _cell(start, columns)
        total += sums[row, column] + (start - column) * (sums[row, column + 1] - sums[row, column])
    return total / dx


@inner_kernel
def fill_means(
    by_row: FloatArray, by_column: FloatArray, a: FloatArray, b: FloatArray, means: FloatArray
) -> None:
    """For each path from a[:, i] to b[:, i], in cell units, write the mean of the cells' values.

    `by_row` and `by_column` are the running sums along each row and each column, from 0. A path
    then costs a step for each row or column that it crosses, whichever are fewer.
    """
    for i in range(len(means)):
        dx, dy = b[0, i] - a[0, i], b[1, i] - a[1, i]
        if not np.isfinite(dx + dy):
            means[i] = np.nan
        elif abs(dx) >= abs(dy):
            means[i] = _mean_by_rows(by_row, a[0, i], a[1, i], dx, dy)
        else:
            means[i] = _mean_by_rows(by_column, a[1, i], a[0, i], dy, dx)


@inner_part
def _first_crossing(start: float, change: float, cells: int) -> tuple[int, int, float, float]:
    """Start a traversal along one axis.

    Returns the first cell, the step (±1 or 0), and the path fractions at its exit and per cell.
    """
    cell = _cell(start + _NUDGE, cells)
    if abs(change) < _NUDGE:
        return cell, 0, np.inf, np.inf
    step = 1 if change > 0 else -1
    return cell, step, (cell + (step > 0) - start) / change, abs(1 / change)


@inner_kernel
def add_along(
    values: FloatArray,
    zones: IntArray,
    a: FloatArray,
    b: FloatArray,
    lengths_m: FloatArray,
    sums: FloatArray,
) -> None:
    """For each path from a[:, i] to b[:, i], in cell units, add the cells' values to `sums`.

    `sums` has a column for each zone. A cell's weight is its share of the path, or if `lengths_m`
    is given, log10 of the metres in it.
    """
    rows, columns = values.shape
    for i in range(len(sums)):
        dx, dy = b[0, i] - a[0, i], b[1, i] - a[1, i]
        if not np.isfinite(dx + dy):
            for zone in range(sums.shape[1]):
                sums[i, zone] = np.nan
            continue
        column, step_x, exit_x, stride_x = _first_crossing(a[0, i], dx, columns)
        row, step_y, exit_y, stride_y = _first_crossing(a[1, i], dy, rows)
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
