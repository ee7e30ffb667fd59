"""Summits, as places for relays."""

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Area
from sitemodel.terrain.elevation import Elevation

_LEAST_RISE_M = 0.5


def hilltops_m(elevation: Elevation, area: Area, count: int) -> FloatArray:
    """Up to `count` local summits of the ground where relays may stand, most prominent first.

    The neighbourhood shrinks as `count` grows. Height alone would put them all on the top ridge.
    """
    from scipy import ndimage

    points_m = elevation.points_m
    allowed = area.allows(points_m).reshape(elevation.ground_m.shape)
    ground_m = np.where(allowed, elevation.ground_m, -np.inf)
    reach = max(round(np.sqrt(allowed.sum() / count) / 4), 1)
    tops = allowed & (ground_m == ndimage.maximum_filter(ground_m, 2 * reach + 1))
    total_m, share = (
        ndimage.uniform_filter(np.where(allowed, each, 0.0), 4 * reach + 1)[tops]
        for each in (ground_m, 1.0)
    )
    rise_m = ground_m[tops] - total_m / share
    order = np.argsort(-rise_m, kind="stable")
    cell_m = elevation.bounds.width_m / (ground_m.shape[1] - 1)
    return _apart(points_m[tops][order[rise_m[order] >= _LEAST_RISE_M]], reach * cell_m, count)


def _apart(xy_m: FloatArray, least_m: float, count: int) -> FloatArray:
    """Take up to `count` points in order, over `least_m` apart, so that a flat summit gives one."""
    taken: list[FloatArray] = []
    while len(xy_m) and len(taken) < count:
        taken.append(xy_m[0])
        xy_m = xy_m[np.hypot(*(xy_m - xy_m[0]).T) > least_m]
    return np.reshape(taken, (-1, 2))
