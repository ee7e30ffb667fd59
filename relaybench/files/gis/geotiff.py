"""Coverage as a GeoTIFF, by rasterio."""

import logging
from pathlib import Path

import numpy as np

from relaybench.files.disk import write_bytes
from sitemodel.coverage_map import CoverageMap
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin

_log = logging.getLogger(__name__)


def write_geotiff(path: Path, coverage: CoverageMap, origin: Origin | None) -> None:
    """Write level, its spread and chance of service as bands, in the site's own projection.

    In that projection no cell needs resampling.
    """
    try:
        from rasterio import Affine, MemoryFile
    except ImportError:
        raise InputError("GeoTIFF needs rasterio: pip install 'relaybench[raster]'.") from None
    bands = {
        f"level_{coverage.unit.lower()}": coverage.level,
        "link_sigma_db": coverage.sigma_db,
        "chance_of_service": coverage.chance,
    }
    (height, width), cell_m = coverage.level.shape, coverage.cell_m
    placing = Affine(cell_m, 0, coverage.west_m, 0, -cell_m, coverage.north_m)
    layout = {"driver": "GTiff", "dtype": "float32", "nodata": np.nan, "compress": "deflate"}
    shape = {"width": width, "height": height, "count": len(bands)}
    with MemoryFile() as memory:
        with memory.open(crs=_crs(origin, path), transform=placing, **layout, **shape) as raster:
            raster.write(np.array(list(bands.values()), np.float32))
            raster.descriptions = tuple(bands)
            raster.update_tags(simulated=str(coverage.simulated).lower())
        write_bytes(path, memory.read())


def _crs(origin: Origin | None, path: Path) -> str | None:
    if origin is None:
        _log.warning("%s is in the site's own metres: the site has no [area] origin.", path)
        return None
    return f"+proj=aeqd +lat_0={origin.lat} +lon_0={origin.lon} +datum=WGS84 +units=m"
