"""Heights in metres from one elevation raster. Only the window that is asked about is read."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from relaybench.files.rasters import open_raster, pixels_at
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.terrain.grid import Sample

log = logging.getLogger(__name__)

_ON_EARTH_M = (-500.0, 9000.0)  # beyond these is a mark for a void, such as −32768
_MOST_PIXELS = 16_000_000
_METRES_PER = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), 0.3048),
    **dict.fromkeys(("ftus", "usft", "footus", "ussurveyfoot", "ussurveyfeet"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}


def pixel_m(path: Path, origin: Origin, at_m: FloatArray) -> float:
    """Return the shorter side, in metres, of the raster's pixels near a place."""
    with open_raster(path, "elevation", "heights") as raster, np.errstate(invalid="ignore"):
        pixels = pixels_at(raster, origin.to_degrees(at_m + np.array([[0, 0], [1, 0], [0, 1]])))
        per_m = np.hypot(*(pixels[1:] - pixels[0]).T).max()
    return float(1 / per_m) if 0 < per_m < np.inf else np.inf


def sample_tile(path: Path, degrees: FloatArray) -> Sample:
    from scipy.ndimage import map_coordinates

    sums = np.zeros((3, len(degrees)))
    with open_raster(path, "elevation", "heights") as raster:
        pixels, size = pixels_at(raster, degrees), np.array([raster.width, raster.height])
        near = ((pixels > -0.5) & (pixels < size + 0.5)).all(axis=1)
        if not near.any():
            return Sample(*sums)
        low = np.maximum(np.floor(pixels[near].min(axis=0) - 1), 0).astype(int)
        high = np.minimum(np.ceil(pixels[near].max(axis=0) + 1), size).astype(int)
        heights_m = _window_m(raster, path, low, high)
    at = ((pixels[near] - low) * heights_m.shape[::-1] / (high - low) - 0.5).T[::-1]
    known = (heights_m > _ON_EARTH_M[0]) & (heights_m < _ON_EARTH_M[1])
    for row, layer in enumerate((np.where(known, heights_m, 0), known, ~known)):
        sums[row, near] = map_coordinates(layer, at, float, order=1, mode="grid-constant")
    return Sample(*sums)


def _window_m(raster: Any, path: Path, low: Any, high: Any) -> FloatArray:
    """Read heights in metres between two pixel corners, downsampled if there are too many."""
    thinning = max(np.sqrt(np.prod(high - low, dtype=float) / _MOST_PIXELS), 1)
    shape = np.ceil((high - low) / thinning).astype(int)[::-1].tolist()
    window = (low[1], high[1]), (low[0], high[0])
    values = raster.read(1, window=window, out_shape=tuple(shape), masked=True)
    values = values.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
    return np.asarray(values * _metres_per_unit(raster, path))


def _metres_per_unit(raster: Any, path: Path) -> float:
    from pyproj import CRS

    tags = {key.lower(): value for key, value in (raster.tags() | raster.tags(1)).items()}
    if unit := raster.units[0] or tags.get("units") or tags.get("unit"):
        if (name := "".join(filter(str.isalpha, unit.lower()))) in _METRES_PER:
            return _METRES_PER[name]
        if name not in ("unknown", "none", "unspecified", "elevation", "height"):
            raise InputError(f"{path}: its heights are in '{unit}'. Export them in metres or feet.")
    axes = CRS.from_wkt(raster.crs.to_wkt()).axis_info
    for axis in axes:
        if axis.direction == "up":
            return float(axis.unit_conversion_factor)
    if "foot" in axes[0].unit_name.lower():
        log.warning(
            "%s: its positions are in feet, but it gives no unit for its heights, which are taken "
            "as metres. If they are feet, say so: gdal_edit -units ft %s",
            *(path, path.name),
        )
    return 1.0
