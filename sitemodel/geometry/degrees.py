"""Telling coordinates in degrees from coordinates in metres."""

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.geometry.origin import Origin

_NEAR_DEGREES = 3


def look_like_degrees(xy: FloatArray, origin: Origin | None) -> bool:
    """Whether rows of (x, y) with no unit are more likely degrees, in either order, than metres.

    As metres, they would all lie within one metre of each other, or be finer than a millimetre.
    Fine numbers that are spread out count only if they are near the origin's own degrees.
    """
    xy = xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    if not len(xy) or np.abs(xy).max() > 180:
        return False
    spread, fine = np.ptp(xy, axis=0).max(), np.abs(xy - xy.round(3)).max() > 1e-9
    middle = np.median(xy, axis=0)
    apart = np.array([middle, middle[::-1]]) - ([origin.lon, origin.lat] if origin else np.inf)
    if (np.abs(apart) < _NEAR_DEGREES).all(axis=1).any() and fine:
        return True
    if spread == 0:
        return bool((fine and origin is None) or (np.abs(apart) < 0.1).all(axis=1).any())
    return bool(spread < 1)
