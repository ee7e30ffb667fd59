"""Opening a raster on this disk, and finding places on it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from relaybench.files.disk import require_file
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin


def require_origin(origin: Origin | None, path: Path, noun: str) -> Origin:
    if origin is None:
        raise InputError(
            f"{path}: {noun} needs to know where the site is. Give its positions as lat and "
            "lon, or add [area] origin = { lat = …, lon = … }."
        )
    return origin


@contextmanager
def open_raster(path: Path, what: str, values: str) -> Iterator[Any]:
    """Open a GeoTIFF or SRTM tile. For errors, `what` names the file and `values` its pixels."""
    require_file(path, what)
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{path}: reading a raster needs rasterio: pip install 'relaybench[raster]'."
        ) from None
    # Named, because other formats that GDAL knows can point at addresses on the network.
    driver, noun = "GTiff", "a GeoTIFF"
    if path.suffix.lower() == ".hgt":
        driver, noun = "SRTMHGT", "an SRTM tile, which must keep a name such as N37W113.hgt"
    try:
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=driver) as raster:
                _require_usable(raster, path, values)
                yield raster
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read as {noun}: {error.__cause__ or error}") from None


def pixels_at(raster: Any, degrees: FloatArray) -> FloatArray:
    """Convert rows of (lat, lon) to rows of (column, row), counted from the raster's corner."""
    from pyproj import Transformer

    to_raster = Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)
    x, y = to_raster.transform(degrees[:, 1], degrees[:, 0])
    with np.errstate(invalid="ignore"):
        if raster.crs.is_geographic:  # its longitudes may run from 0 to 360
            middle = (raster.bounds.left + raster.bounds.right) / 2
            x = x - 360 * np.round((x - middle) / 360)
        to_pixels = np.reshape((~raster.transform)[:6], (2, 3))
        return np.asarray(np.column_stack([x, y]) @ to_pixels[:, :2].T + to_pixels[:, 2])


def _require_usable(raster: Any, path: Path, values: str) -> None:
    crs = raster.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or raster.transform.is_identity:
        raise InputError(f"{path}: it has no coordinate system. Export it again with one.")
    if raster.count > 2:
        raise InputError(f"{path}: it is a picture in {raster.count} bands. Export {values}.")
