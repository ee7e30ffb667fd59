"""The Bullington diffraction loss of ITU-R P.526, compiled.

All that stands in a path is replaced by one knife edge. On a blocked path it is where the steepest
sight lines from the two antennas meet; on a clear one, it is the point that reaches farthest into
the first Fresnel zone. The cost is one pass over the profile. The recommendation's further term
for a smooth earth is left out, because a fitted exponent already holds it.
"""

import math

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.compiled import inner_kernel, inner_part
from sitemodel.quantities import EFFECTIVE_EARTH_RADIUS_M

_SHORTEST_M = 1.0
_EDGE_CELLS = 1e-6
_BULGE_PER_M = 1 / (2 * EFFECTIVE_EARTH_RADIUS_M)


@inner_kernel
def loss_db(
    surface_m: FloatArray, start_m: float, end_m: float, length_m: float, wavelength_m: float
) -> float:
    """The Bullington loss of one path, from surface heights evenly spaced along it.

    `start_m` and `end_m` are the altitudes of its two antennas.
    """
    steps = len(surface_m) - 1
    from_start = from_end = intrusion = -np.inf
    step_m, rise_m = length_m / steps, (end_m - start_m) / steps
    for i in range(1, steps):
        u = step_m * i
        v = length_m - u
        above_m = surface_m[i] + u * v * _BULGE_PER_M - start_m - rise_m * i
        if math.isnan(above_m):
            return np.nan
        scaled = above_m / (u * v)
        from_start, from_end = max(from_start, scaled * v), max(from_end, scaled * u)
        intrusion = max(intrusion, scaled * abs(above_m))
    signed_square = from_start * from_end if intrusion > 0 else intrusion
    nu = math.copysign(math.sqrt(2 * length_m * abs(signed_square) / wavelength_m), signed_square)
    if nu <= -0.78 or length_m < _SHORTEST_M:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + length_m / 50_000)


@inner_part
def _height_m(grid_m: FloatArray, column: float, row: float) -> float:
    """The height at a fractional column and row, by bilinear interpolation. NaN off the grid."""
    last_row, last_column = grid_m.shape[0] - 1, grid_m.shape[1] - 1
    if not (
        -_EDGE_CELLS <= column <= last_column + _EDGE_CELLS
        and -_EDGE_CELLS <= row <= last_row + _EDGE_CELLS
    ):
        return np.nan
    i, j = min(int(row), last_row - 1), min(int(column), last_column - 1)
    upper = grid_m[i, j] + (column - j) * (grid_m[i, j + 1] - grid_m[i, j])
    lower = grid_m[i + 1, j] + (column - j) * (grid_m[i + 1, j + 1] - grid_m[i + 1, j])
    return float(upper + (row - i) * (lower - upper))


@inner_kernel
def fill_heights(grid_m: FloatArray, cells: FloatArray, found: FloatArray) -> None:
    """Write the grid's interpolated height at each place. `cells` is columns over rows."""
    for k in range(len(found)):
        found[k] = _height_m(grid_m, cells[0, k], cells[1, k])


@inner_kernel
def fill_losses(
    surface_m: FloatArray,
    starts: FloatArray,
    ends: FloatArray,
    lengths_m: FloatArray,
    steps: FloatArray,
    wavelength_m: float,
    profile_m: FloatArray,
    found: FloatArray,
) -> None:
    """Write each path's loss, or NaN over unknown ground.

    `starts` and `ends` have rows for the antennas' columns, rows and altitudes. `profile_m` is
    working space, longer than the most `steps`.
    """
    for k in range(len(found)):
        if math.isnan(starts[2, k] + ends[2, k]):
            found[k] = np.nan
            continue
        count = int(steps[k])
        across, down = (ends[0, k] - starts[0, k]) / count, (ends[1, k] - starts[1, k]) / count
        for i in range(1, count):
            profile_m[i] = _height_m(surface_m, starts[0, k] + i * across, starts[1, k] + i * down)
        found[k] = loss_db(
            profile_m[: count + 1], starts[2, k], ends[2, k], lengths_m[k], wavelength_m
        )
