"""The reader and the writer of each vector GIS format, chosen by the file's suffix."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from relaybench.files.disk import require_file
from relaybench.files.gis.feature import Feature, require_on_globe
from relaybench.files.gis.geojson import read_geojson, write_geojson
from relaybench.files.gis.gpx import read_gpx, write_gpx
from relaybench.files.gis.kml import read_kml, write_kml, write_kmz
from relaybench.files.gis.ogr import read_ogr
from relaybench.files.limits import MAX_GIS_BYTES
from sitemodel.errors import InputError

WRITERS = {".geojson": write_geojson, ".kml": write_kml, ".kmz": write_kmz, ".gpx": write_gpx}
_READERS: dict[str, Callable[[Path], Iterable[Feature]]] = {
    ".geojson": read_geojson,
    ".json": read_geojson,
    ".kml": read_kml,
    ".kmz": read_kml,
    ".gpx": read_gpx,
    **dict.fromkeys((".shp", ".gpkg", ".zip"), read_ogr),
}


def is_gis(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def read_features(path: Path) -> list[Feature]:
    """Read a GIS file's points, lines and polygons. Multi-part shapes become numbered parts."""
    require_file(path, "GIS", MAX_GIS_BYTES)
    features = [part for each in _READERS[path.suffix.lower()](path) for part in _apart(each)]
    if not features:
        raise InputError(f"{path}: it holds no point, line or polygon. Check what was exported.")
    require_on_globe(shapely.get_coordinates([each.geometry for each in features]), path)
    return features


def _apart(feature: Feature) -> Iterator[Feature]:
    parts = list(_simple_parts(feature.geometry))
    for number, part in enumerate(parts, 1):
        name = f"{feature.name} {number}" if feature.name and len(parts) > 1 else feature.name
        yield replace(feature, name=name, geometry=part)


def _simple_parts(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _simple_parts(part)
    elif not geometry.is_empty:
        yield geometry
