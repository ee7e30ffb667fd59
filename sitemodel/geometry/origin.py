"""The local projection between WGS 84 and metres."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import ArrayLike

from sitemodel.arrays import FloatArray

if TYPE_CHECKING:
    from pyproj import Geod


@dataclass(frozen=True)
class Origin:
    """The latitude and longitude of the point (0, 0) of a site's coordinates in metres.

    The projection is azimuthal equidistant, so it holds near the poles and across the 180th
    meridian. Within 100 km of the origin, distances are true to 0.01 %.
    """

    lat: Annotated[float, Ge(-90), Le(90)]
    lon: Annotated[float, Ge(-180), Le(180)]

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> FloatArray:
        """Project latitudes and longitudes to rows of (x, y), in metres east and north."""
        lats, lons = np.array(lat, float, ndmin=1), np.array(lon, float, ndmin=1)
        degrees, _, distance_m = _wgs84().inv(*self._repeated(len(lats)), list(lons), list(lats))
        azimuth = np.radians(degrees)
        return np.column_stack([distance_m * np.sin(azimuth), distance_m * np.cos(azimuth)])

    def to_degrees(self, xy_m: ArrayLike) -> FloatArray:
        """Convert rows of (x, y) in metres to rows of (latitude, longitude)."""
        x, y = np.asarray(xy_m, float).reshape(-1, 2).T
        azimuth, distance_m = np.degrees(np.arctan2(x, y)), np.hypot(x, y)
        lons, lats, _ = _wgs84().fwd(*self._repeated(len(x)), list(azimuth), list(distance_m))
        return np.column_stack([lats, lons])

    def reproject(self, xy_m: FloatArray, source: "Origin") -> FloatArray:
        """Convert positions in metres from the origin `source` to metres from this origin."""
        return xy_m if source == self else self.to_metres(*source.to_degrees(xy_m).T)

    def _repeated(self, count: int) -> tuple[list[float], list[float]]:
        return [self.lon] * count, [self.lat] * count


@cache
def _wgs84() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")
