"""Elevation rasters, in any coordinate system, joined and sampled onto a grid over the site."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from relaybench.files.elevation_tile import pixel_m, sample_tile
from relaybench.files.rasters import require_origin
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.origin import Origin
from sitemodel.terrain.elevation import Elevation
from sitemodel.terrain.grid import empty_grid, joined, needed_points, with_edge_filled
from sitemodel.terrain.voids import with_small_voids_filled, with_water


def read_elevation(
    paths: Sequence[Path], places_m: FloatArray, origin: Origin | None, water_m: float | None = None
) -> Elevation:
    """Sample tiles onto a grid over the convex hull of `places_m`, which they must cover.

    A margin around the hull is kept as far as the tiles reach. `water_m` is the water's level.
    """
    origin = require_origin(origin, paths[0], "elevation")
    hull = shapely.multipoints(places_m).convex_hull
    shapely.prepare(hull)
    finest_m = min(pixel_m(path, origin, places_m.mean(axis=0)) for path in paths)
    blank = empty_grid(Bounds(*hull.bounds), finest_m)
    blank = replace(blank, origin=origin, source=", ".join(path.name for path in paths))
    xy_m = blank.points_m.reshape(-1, 2)
    degrees = origin.to_degrees(xy_m)
    ground_m, void = joined([sample_tile(path, degrees) for path in paths], blank.ground_m.shape)
    needed = needed_points(blank, hull)
    filled = with_small_voids_filled(replace(blank, ground_m=ground_m), void, needed, finest_m)
    ground_m = with_water(filled, void, needed, water_m).ground_m
    if (lacking := needed & np.isnan(ground_m)).any():
        wrong = lacking & void if (lacking & void).any() else lacking
        first = int(wrong.argmax())
        place = "{:.5f}, {:.5f} ({:.0f}, {:.0f} m)".format(*degrees[first], *xy_m[first])
        raise InputError(_refusal(paths, void[wrong].any(), wrong.sum() / needed.sum(), place))
    return replace(blank, ground_m=with_edge_filled(ground_m, needed).round(2))


def _refusal(paths: Sequence[Path], void: np.bool, share: float, place: str) -> str:
    names, part = ", ".join(map(str, paths)), f"{100 * share:.3g} % of the site"
    if void:
        return (
            f"{names}: there is a void (no data) at {place}, and voids cover {part}. "
            "If that is water, give its height, as in [area] water_level_m = 0. If not, fill them, "
            "as gdal_fillnodata does, or name a void-filled raster."
        )
    return (
        f"{names}: {part} is outside the raster, as at {place}. Check the site's latitude and "
        'longitude, or list every tile that it touches: elevation = ["a.tif", "b.tif"].'
    )
