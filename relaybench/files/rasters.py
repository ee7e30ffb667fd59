"""Opening a raster on this disk, and finding places on it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from relaybench.files.archives import unpacked
from relaybench.files.disk import require_file
from relaybench.files.gis.feature import to_wgs84
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin

# The driver is always named, because others, such as VRT and WMS, follow links to files and URLs.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid"}
_SIDECAR_DRIVERS = {".ovr": "GTiff", ".msk": "GTiff", ".aux": "HFA"}
_NOUNS = {"SRTMHGT": "an SRTM tile, named like N37W113.hgt", "AAIGrid": "an ASCII grid"}


def require_origin(origin: Origin | None, path: Path, noun: str) -> Origin:
    if origin is None:
        raise InputError(
            f"{path}: {noun} needs to know where the site is. Give its positions as lat and "
            "lon, or add [area] origin = { lat = …, lon = … }."
        )
    return origin


@contextmanager
def open_raster(path: Path, what: str, values: str) -> Iterator[Any]:
    """Open a raster, packed or not. For errors, `what` names the file and `values` its pixels."""
    require_file(path, what)
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{path}: it needs rasterio: pip install 'relaybench[raster]'.") from None
    try:
        with unpacked(path, _DRIVERS) as files, warnings.catch_warnings():
            if len(files) > 1:
                raise InputError(f"{path}: it holds {len(files)} rasters. Unpack it, and name one.")
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file, driver = files[0].resolve(), _DRIVERS.get(files[0].suffix.lower(), "GTiff")
            noun = _NOUNS.get(driver, "a GeoTIFF")
            with rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
                for part, its_driver in [*_sidecars(file), (file, driver)]:
                    with rasterio.open(part, driver=its_driver) as raster:
                        if raster.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
                            raise InputError(f"{path}: it links to another file. Export it again.")
                        if part == file:
                            _require_usable(raster, path, values)
                            yield raster
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read as {noun}: {error.__cause__ or error}") from None


def pixels_at(raster: Any, degrees: FloatArray) -> FloatArray:
    """Convert rows of (lat, lon) to rows of (column, row), counted from the raster's corner."""
    convert = to_wgs84(raster.crs.to_wkt(), Path(raster.name))
    x, y = convert(degrees[:, 1], degrees[:, 0], direction="INVERSE")
    with np.errstate(invalid="ignore"):
        if raster.crs.is_geographic:  # its longitudes may run from 0 to 360
            middle = (raster.bounds.left + raster.bounds.right) / 2
            x = x - 360 * np.round((x - middle) / 360)
        to_pixels = np.reshape((~raster.transform)[:6], (2, 3))
        return np.asarray(np.column_stack([x, y]) @ to_pixels[:, :2].T + to_pixels[:, 2])


def _sidecars(file: Path) -> list[tuple[Path, str]]:
    """List the sidecars GDAL would open with any driver, in its order, each with its true one."""
    starts = (f"{file.name}.".lower(), f"{file.stem}.aux".lower())
    beside = [each for each in file.parent.iterdir() if each.name.lower().startswith(starts)]
    drivers = [(each, _SIDECAR_DRIVERS.get(each.suffix.lower(), "")) for each in beside]
    return sorted((each for each in drivers if each[1]), key=lambda each: each[1] != "HFA")


def _require_usable(raster: Any, path: Path, values: str) -> None:
    crs = raster.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or raster.transform.is_identity:
        fix = "Put its .prj beside it" if raster.driver == "AAIGrid" else "Export it again with one"
        raise InputError(f"{path}: it has no coordinate system. {fix}.")
    if raster.count > 2:
        raise InputError(f"{path}: it is a picture in {raster.count} bands. Export {values}.")
