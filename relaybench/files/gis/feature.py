"""A named shape on the globe."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin

DECIMALS = 9
"""Decimal places written for degrees, which resolve a tenth of a millimetre."""


@dataclass(frozen=True)
class Feature:
    name: str
    geometry: Any
    """A shapely point, line or polygon, in longitude and latitude."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    folder: str = ""

    @property
    def kind(self) -> str:
        return str(self.geometry.geom_type)

    @property
    def path(self) -> Any:
        """The geometry, or only the outer ring if it is a polygon."""
        return getattr(self.geometry, "exterior", self.geometry)

    @property
    def stated(self) -> dict[str, Any]:
        return {key: value for key, value in self.properties.items() if value is not None}


def named_feature(
    geometry: Any, properties: Mapping[Any, Any], name: object = None, folder: str = ""
) -> Feature:
    """Return a feature named by its property `id` or `name`, in any case, or else by `name`."""
    rest = {str(key).lower(): value for key, value in properties.items()}
    names = (rest.pop("id", None), rest.pop("name", None), name, "")
    return Feature(next(str(each) for each in names if each is not None), geometry, rest, folder)


def to_wgs84(crs: str, path: Path) -> Any:
    """Return the function from x and y in a coordinate system to longitude and latitude."""
    import pyproj

    if re.search(r"(?i)(init=|grids=|file=|file\[)[^+\]]*[/\\]", crs):
        raise InputError(f"{path}: its coordinate system names another file. Save it in WGS 84.")
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path}: its crs '{crs}' is unknown. Save it in WGS 84.") from None


def lon_lat(xy_m: Any, origin: Origin) -> FloatArray:
    return origin.to_degrees(xy_m)[:, ::-1].round(DECIMALS)


def degrees_of(geometry: Any) -> FloatArray:
    """Return a shape's corners as rows of (lat, lon)."""
    return np.asarray(shapely.get_coordinates(geometry)[:, ::-1])


def require_on_globe(lon_lats: FloatArray, path: Path) -> None:
    lon, lat = np.abs(lon_lats).T
    if (wrong := ~((lat <= 90) & (lon <= 360))).any():
        x, y = lon_lats[wrong][0]
        cause = (
            "Latitude and longitude look swapped: GeoJSON, KML and WKT put longitude first."
            if abs(x) <= 90 and abs(y) <= 180
            else "These are not degrees. Save the file in WGS 84 (EPSG:4326)."
        )
        raise InputError(f"{path}: a position has longitude {x:g} and latitude {y:g}. {cause}")
