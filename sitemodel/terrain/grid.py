"""Building a site's grid of heights: its spacing, the joining of tiles, and land cover on top."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import LandCover
from sitemodel.terrain.elevation import Elevation

_LONGEST_STEP_M = 30.0
_MOST_STEPS_ACROSS = 300  # unless that makes them longer than the longest
_MOST_POINTS = 1_500_000
_MARGIN, _LEAST_MARGIN_M = 0.1, 60.0
_WHOLE = 1 - 1e-9


class Sample(NamedTuple):
    """One tile's part of the bilinear interpolation at each place; adjacent tiles' parts add up."""

    weighted_m: FloatArray
    known: FloatArray
    """The weight of the pixels that have a height."""
    void: FloatArray


def empty_grid(site: Bounds, pixel_m: float) -> Elevation:
    """Return a flat grid finer than the pixels, so that resampling does not lower summits."""
    sides_m = np.array([site.width_m, site.height_m])
    step_m = min(max(pixel_m, sides_m.max() / _MOST_STEPS_ACROSS), _LONGEST_STEP_M)
    margin_m = np.maximum(_MARGIN * sides_m, _LEAST_MARGIN_M)
    finest_m = np.sqrt(np.prod(sides_m + 2 * margin_m) / _MOST_POINTS)
    cell_m = max(min(pixel_m / 3, _LONGEST_STEP_M), step_m / 2, finest_m)
    cells = np.maximum(np.ceil(sides_m / cell_m - 1e-6), 2)
    beyond = np.ceil(margin_m * cells / sides_m)
    corners_m = np.reshape(site, (2, 2)) + np.outer([-1, 1], beyond * sides_m / cells)
    return Elevation(
        bounds=Bounds(*corners_m.ravel().tolist()),
        ground_m=np.zeros((cells + 2 * beyond + 1).astype(int)[::-1]),
        step_m=round(float(max(step_m, cell_m / 2)), 2),
    )


def needed_points(grid: Elevation, hull: Any) -> BoolArray:
    """Mark the grid points in the hull, and those nearest its edge: a narrow hull may hold none."""
    points_m = grid.points_m
    needed = np.asarray(shapely.intersects_xy(hull, points_m[..., 0], points_m[..., 1]))
    cell_m = points_m[1, 1] - points_m[0, 0]
    edge_m = shapely.get_coordinates(hull.segmentize(np.abs(cell_m).min()))
    column, row = np.round((edge_m - points_m[0, 0]) / cell_m).astype(int).T
    needed[row, column] = True
    return needed


def joined(samples: Sequence[Sample], shape: tuple[int, ...]) -> tuple[FloatArray, BoolArray]:
    """Merge tiles into heights and a no-data mask. The first tile to cover a point fully wins."""
    weighted_m, known, void = np.sum(samples, axis=0)
    spoilt = void > 1 - _WHOLE
    ground_m = np.where(spoilt | (known <= 0), np.nan, weighted_m / np.maximum(known, 1e-300))
    for sample in reversed(samples):
        ground_m = np.where(sample.known >= _WHOLE, sample.weighted_m, ground_m)
    return ground_m.reshape(shape), spoilt.reshape(shape)


def with_edge_filled(ground_m: FloatArray, needed: BoolArray) -> FloatArray:
    """Fill unknown heights just outside the site, to interpolate places on its edge from."""
    from scipy import ndimage

    if not (unknown := np.isnan(ground_m)).any():
        return ground_m
    rim = ndimage.maximum_filter(needed, 7)
    _, nearest = ndimage.distance_transform_edt(unknown, return_indices=True)
    return np.where(unknown & rim, ground_m[tuple(nearest)], ground_m)


def with_cover(elevation: Elevation, cover: LandCover, heights_m: Mapping[int, float]) -> Elevation:
    """Add land cover's heights, by class number. Points off its map take the nearest class."""
    by_name = {f"class {number}": height_m for number, height_m in heights_m.items()}
    of_class_m = np.array([by_name.get(name, 0.0) for name in cover.names.tolist()])
    (rows, columns), bounds, points_m = cover.classes.shape, cover.bounds, elevation.points_m
    column = ((points_m[..., 0] - bounds.west) / bounds.width_m * columns).clip(0, columns - 1)
    row = ((bounds.north - points_m[..., 1]) / bounds.height_m * rows).clip(0, rows - 1)
    cover_m = of_class_m[cover.classes[row.astype(int), column.astype(int)]]
    return replace(elevation, cover_m=cover_m)
