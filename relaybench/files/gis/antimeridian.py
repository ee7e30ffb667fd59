"""Shapes that cross the 180th meridian. GeoJSON wants them cut there (RFC 7946, 3.1.9)."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from relaybench.files.gis.feature import DECIMALS
from sitemodel.arrays import FloatArray


def cut(geometry: Any) -> Any:
    """Split a shape at the 180th meridian, or a map would draw it the long way round the world."""
    corners = shapely.get_coordinates(geometry)
    if np.ptp(corners[:, 0]) <= 180:
        return geometry
    whole = type(geometry)(_with_crossings(_eastward(corners)))
    west, east = (whole.intersection(shapely.box(lon, -90, lon + 180, 90)) for lon in (0, 180))
    east = shapely.transform(east, lambda points: (points - [360, 0]).round(DECIMALS))
    parts = [part for part in shapely.get_parts([west, east]) if type(part) is type(geometry)]
    gather = shapely.MultiPolygon if geometry.geom_type == "Polygon" else shapely.MultiLineString
    return gather(parts)


def rejoined(geometry: Any) -> Any:
    """Join a shape whose parts meet on the 180th meridian, which undoes `cut`."""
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
