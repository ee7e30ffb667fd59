"""Water, and voids: the patches of a grid of heights that have no data.

In each function, `void` marks the grid points whose tile has no data, unlike those that no tile
covers, and `needed` marks the points on the site.
"""

import logging
from dataclasses import replace

import numpy as np

from sitemodel.arrays import BoolArray
from sitemodel.terrain.elevation import Elevation

log = logging.getLogger(__name__)

_FILL_PIXELS, _FILL_M = 4, 50.0
_HIGHEST_SHORE_M = 30.0
_LOWEST_DRY_M = -1.0  # a little under sea level, for the noise in heights along a coast


def with_small_voids_filled(
    grid: Elevation, void: BoolArray, needed: BoolArray, pixel_m: float
) -> Elevation:
    """Fill the site's small voids by inverse distance weighting, and warn of them.

    A void is small if all of it is within four pixels, or else 50 m, of a known height.
    """
    from rasterio.fill import fillnodata
    from scipy import ndimage

    unknown = np.isnan(grid.ground_m)
    if unknown.all() or not (wanted := unknown & void & needed).any():
        return grid
    reach = max(_FILL_PIXELS * pixel_m, _FILL_M) * unknown.shape[1] / grid.bounds.width_m
    labels, _ = ndimage.label(unknown & void)
    deep = ndimage.distance_transform_edt(unknown) > reach
    if not (small := np.isin(labels, np.setdiff1d(labels[wanted], labels[deep]))).any():
        return grid
    log.warning(
        "%s: small voids (no data) cover %.2g %% of the site, as at (%.0f, %.0f m). They are "
        "filled from the ground around them.",
        *(grid.source, 100 * small[needed].mean(), *grid.points_m[small & needed][0]),
    )
    filled_m = fillnodata(grid.ground_m.copy(), ~unknown, max_search_distance=3 * reach)
    return replace(grid, ground_m=np.where(small, filled_m, grid.ground_m))


def with_water(
    grid: Elevation, void: BoolArray, needed: BoolArray, level_m: float | None
) -> Elevation:
    """Raise lower ground to the water's level, and fill the voids whose edge comes down to it.

    With no level, only warn of ground under sea level.
    """
    from scipy import ndimage

    ground_m, unknown = grid.ground_m, np.isnan(grid.ground_m)
    if level_m is None:
        if (sunk := ground_m[needed] < _LOWEST_DRY_M).any():
            log.warning(
                "%s: %.3g %% of the site is under sea level, down to %.0f m. If that is a sea bed, "
                "add [area] water_level_m = 0. If it is dry, give a level below the ground.",
                *(grid.source, 100 * sunk.mean(), np.nanmin(ground_m[needed])),
            )
        return grid
    labels, _ = ndimage.label(void := void & unknown)
    beside_m = ndimage.minimum_filter(np.where(unknown, np.inf, ground_m), 3)
    edge = void & np.isfinite(beside_m)
    upland = np.setdiff1d(labels[edge], labels[edge & (beside_m <= level_m + _HIGHEST_SHORE_M)])
    water = void & ~np.isin(labels, upland)
    return replace(grid, ground_m=np.where(water, level_m, np.maximum(ground_m, level_m)))
