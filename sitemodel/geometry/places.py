"""Finding which of some known places an antenna stands at."""

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.paths import Ends
from sitemodel.quantities import DEFAULT_HEIGHT_M

NOWHERE = -1
SAME_PLACE_M = 0.05
_PROJECTION = np.array([1.0, np.pi * 1e3, np.e * 1e6])  # takes distinct places to distinct numbers


def coordinates(ends: Ends) -> FloatArray:
    """Rows of each antenna's x, y and height. An unknown height is replaced by the default."""
    return np.column_stack([ends.xy_m, np.nan_to_num(ends.height_m, nan=DEFAULT_HEIGHT_M)])


class PlaceIndex:
    def __init__(self, places_m: FloatArray) -> None:
        """Index one or more places, given as rows of x, y and height."""
        from scipy.spatial import KDTree

        self._tree = KDTree(places_m)
        keys = _keys(places_m)
        self._order = keys.argsort(kind="stable")
        self._sorted_keys = keys[self._order]

    def find(self, ends: Ends, within_m: float = SAME_PLACE_M) -> IntArray:
        """The index of the nearest place within `within_m` of each antenna, or NOWHERE."""
        wanted_m = np.nan_to_num(coordinates(ends), nan=1e12)
        keys = _keys(wanted_m)
        slots = np.searchsorted(self._sorted_keys, keys).clip(max=len(self._order) - 1)
        rows: IntArray = self._order[slots].astype(np.int64)
        if (inexact := self._sorted_keys[slots] != keys).any():  # the tree is ten times slower
            distance_m, nearest = self._tree.query(wanted_m[inexact], distance_upper_bound=within_m)
            rows[inexact] = np.where(np.isfinite(distance_m), nearest, NOWHERE)
        return rows


def _keys(places_m: FloatArray) -> FloatArray:
    x, y, height = places_m.T * _PROJECTION[:, None]
    return np.asarray(x + y + height)
