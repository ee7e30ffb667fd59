"""GeoJSON (RFC 7946). The `crs` member of the 2008 form, which QGIS still writes, is honoured."""

import json
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import mapping, shape

from relaybench.files.disk import read_text, write_text
from relaybench.files.documents import compact_json
from relaybench.files.gis.feature import DECIMALS, Feature, named_feature, to_wgs84
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError

_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError)


def read_geojson(path: Path) -> list[Feature]:
    try:
        document = json.loads(read_text(path, "GeoJSON"))
        if not isinstance(document, dict):
            raise ValueError("it is not one JSON object")
        crs = document.get("crs")
        return list(_features(document, crs and to_wgs84(crs["properties"]["name"], path)))
    except (*_MALFORMED, shapely.errors.ShapelyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not valid GeoJSON: {cause}. Export it again.") from None


def write_geojson(path: Path, features: Iterable[Feature], title: str) -> None:
    lines = ",\n".join(compact_json(_member(feature)) for feature in features)
    opening = f'{{"type": "FeatureCollection", "name": {compact_json(title)}, "features": ['
    write_text(path, f"{opening}\n{lines}\n]}}\n")


def _features(document: dict[str, Any], transform: Any) -> Iterator[Feature]:
    for member in document["features"] if document["type"] == "FeatureCollection" else [document]:
        outline = member.get("geometry") if member["type"] == "Feature" else member
        if outline is None:
            continue
        geometry = shapely.force_2d(shape(outline))
        if transform:
            geometry = shapely.transform(geometry, transform, interleaved=False)
        yield named_feature(_rejoined(geometry), member.get("properties") or {}, member.get("id"))


def _member(feature: Feature) -> dict[str, Any]:
    geometry = shapely.orient_polygons(_cut_at_antimeridian(feature.geometry))
    properties = {"id": feature.name, "name": feature.name, **feature.properties}
    if feature.folder:
        properties.setdefault("role", feature.folder)
    return {"type": "Feature", "geometry": mapping(geometry), "properties": properties}


def _cut_at_antimeridian(geometry: Any) -> Any:
    """Split a shape at 180° (RFC 7946, 3.1.9), or a map would draw it the long way round."""
    corners = shapely.get_coordinates(geometry)
    if np.ptp(corners[:, 0]) <= 180:
        return geometry
    whole = type(geometry)(_with_crossings(_eastward(corners)))
    west, east = (whole.intersection(shapely.box(lon, -90, lon + 180, 90)) for lon in (0, 180))
    east = shapely.transform(east, lambda points: (points - [360, 0]).round(DECIMALS))
    parts = [part for part in shapely.get_parts([west, east]) if type(part) is type(geometry)]
    gather = shapely.MultiPolygon if geometry.geom_type == "Polygon" else shapely.MultiLineString
    return gather(parts)


def _rejoined(geometry: Any) -> Any:
    """Join a shape whose parts meet on the 180th meridian, which undoes the cut."""
    lon = shapely.get_coordinates(geometry)[:, 0]
    if geometry.geom_type not in ("MultiPolygon", "MultiLineString") or not {180, -180} <= {*lon}:
        return geometry
    parts = shapely.get_parts(shapely.transform(geometry, _eastward))
    whole = shapely.union_all(shapely.make_valid(parts))
    if whole.geom_type == "MultiLineString":
        whole = shapely.line_merge(whole, directed=True)
    return shapely.transform(whole, lambda points: points - [360, 0] * (points[:, :1] > 180))


def _eastward(lon_lats: FloatArray) -> FloatArray:
    return np.column_stack([lon_lats[:, 0] % 360, lon_lats[:, 1]])


def _with_crossings(corners: FloatArray) -> FloatArray:
    """Add a corner where each edge's great circle meets the meridian, so that no edge bends."""
    path = [corners[0]]
    for start, end in pairwise(corners):
        if (start[0] - 180) * (end[0] - 180) < 0:
            (lon1, lat1), (lon2, lat2) = np.radians([start - [180, 0], end - [180, 0]])
            rise = np.tan(lat1) * np.sin(lon2) - np.tan(lat2) * np.sin(lon1)
            lat = np.degrees(np.arctan(rise / np.sin(lon2 - lon1)))
            path.append(np.array([180, lat.round(DECIMALS)]))
        path.append(end)
    return np.array(path)
