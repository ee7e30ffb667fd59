"""Finding which of some known places an antenna stands at."""

from functools import cached_property
from itertools import product

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.paths import Ends
from sitemodel.quantities import DEFAULT_HEIGHT_M

NOWHERE = -1
SAME_PLACE_M = 0.05
_SLOTS = 2**18


def coordinates(ends: Ends) -> FloatArray:
    """Rows of each antenna's x, y and height. An unknown height is replaced by the default."""
    return np.column_stack([ends.xy_m, np.nan_to_num(ends.height_m, nan=DEFAULT_HEIGHT_M)])


def distinct(places_m: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows of x, y and height, in order, and the number of each row among them."""
    keys = _keys(places_m[:, :2], places_m[:, 2])
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    rows_m, row = np.unique(places_m[first], axis=0, return_inverse=True)  # slow on many rows
    return rows_m, row[number]


class PlaceIndex:
    def __init__(self, places_m: FloatArray) -> None:
        """Index one or more places, given as rows of x, y and height."""
        from scipy.spatial import KDTree

        self._tree = KDTree(places_m)
        keys = _keys(places_m[:, :2], places_m[:, 2])
        self._order = keys.argsort(kind="stable")
        self._sorted_keys = keys[self._order]

    @cached_property
    def _marked(self) -> BoolArray:
        marked = np.zeros(_SLOTS, bool)
        for corner in product((-SAME_PLACE_M, SAME_PLACE_M), repeat=2):
            marked[_slots(self._tree.data[:, :2] + corner)] = True
        return marked

    def may_hold(self, ends: Ends) -> BoolArray:
        """A quick mask that is True for every antenna that `find` would find, and a few more."""
        return np.asarray(self._marked[_slots(ends.xy_m)])

    def find(self, ends: Ends, within_m: float = SAME_PLACE_M) -> IntArray:
        """The index of the nearest place within `within_m` of each antenna, or NOWHERE."""
        height_m = np.where(np.isnan(ends.height_m), DEFAULT_HEIGHT_M, ends.height_m)
        keys = _keys(ends.xy_m, height_m)
        slots = np.searchsorted(self._sorted_keys, keys).clip(max=len(self._order) - 1)
        rows: IntArray = self._order[slots].astype(np.int64)
        if (inexact := self._sorted_keys[slots] != keys).any():  # the tree is ten times slower
            wanted_m = np.nan_to_num(coordinates(ends.take(inexact)), nan=1e12)
            distance_m, nearest = self._tree.query(wanted_m, distance_upper_bound=within_m)
            rows[inexact] = np.where(np.isfinite(distance_m), nearest, NOWHERE)
        return rows


def _slots(xy_m: FloatArray) -> IntArray:
    """A hash of the square, 0.2 m wide, in which each position lies."""
    x, y = np.nan_to_num(np.floor(xy_m * 5)).astype(np.int64).T
    return np.asarray((x * 40_503 + y) & (_SLOTS - 1))


def _keys(xy_m: FloatArray, height_m: FloatArray) -> FloatArray:
    """A number for each place, which differs between places."""
    return xy_m[:, 0] + xy_m[:, 1] * (np.pi * 1e3) + height_m * (np.e * 1e6)
