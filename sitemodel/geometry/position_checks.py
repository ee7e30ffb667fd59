"""Checks on logged positions: whether they are blurred, and agree with distances and metres."""

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.origin import Origin

FARTHEST_M = 1_000_000
"""An upper bound on the length of a terrestrial link."""
_FINEST = 2**12
"""Half a cell at 19 bits, the finest blur that Meshtastic offers, in 1e-7 degrees."""
_COARSEST = 2**21
_UNITS_M = {"km": 1000, "mi": 1609.344, "ft": 0.3048, "cm": 0.01}
_GPS_SLACK_M = 30


def is_blurred(degrees: FloatArray) -> BoolArray:
    """Which (lat, lon) rows lie on a grid of Meshtastic's position precision, of 10 to 19 bits.

    A few true positions in a million do so by chance, so none counts unless one in 1,000 does.
    """
    sample = _on_grid(degrees[:: len(degrees) // 20_000 + 1])
    return _on_grid(degrees) if sample.mean() > 0.001 else np.zeros(len(degrees), bool)


def _on_grid(degrees: FloatArray) -> BoolArray:
    """With p bits, both coordinates, in 1e-7 degrees, are odd multiples of 2^(31 − p).

    They may have been rounded since, to six decimals, or to five if p is at most 16.
    """
    steps = np.nan_to_num(degrees) * (1e7 / _FINEST)
    nearest = np.rint(steps).astype(np.int64)
    lat_half, lon_half = (nearest & -nearest).T * _FINEST
    blurred = (lat_half == lon_half) & (lat_half > 0) & (lat_half <= _COARSEST)
    off = np.maximum(*np.abs(steps - nearest).T) * _FINEST
    return np.asarray(blurred & (off <= np.where(lat_half >= 2**15, 50.5, 5.5)))


def compare_distances(stated: FloatArray, between_m: FloatArray) -> tuple[str, BoolArray, bool]:
    """Compare stated distances with those between positions, on the rows that have both.

    Return the unit other than metres in which they agree, or else blank; the rows that disagree
    in metres by more than a GPS error explains; and whether those are most of the rows.
    """
    both = (stated > 0) & (between_m > 0)
    ratio = between_m[both] / stated[both]
    agreeing = {unit: np.sum(np.abs(ratio / m - 1) < 0.1) for unit, m in _UNITS_M.items()}
    unit = next((unit for unit, count in agreeing.items() if count > 0.6 * len(ratio)), "")
    slack_m = np.maximum(0.25 * between_m, np.minimum(_GPS_SLACK_M, 20 * stated))
    off = both & (np.abs(between_m - stated) > slack_m)
    return unit, off, bool(off.sum() > both.sum() / 2)


def roughly_apart_m(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return the haversine distance, which unlike a geodesic accepts a latitude beyond 90°."""
    (lat1, lon1), (lat2, lon2) = np.radians(one).T, np.radians(other).T
    half = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return np.asarray(2 * 6_371_000 * np.arcsin(np.sqrt(np.clip(half, 0, 1))))


def stated_origin(degrees: FloatArray, metres: FloatArray | None) -> Origin | None:
    """Recover the origin from positions given in both degrees and metres, if the two agree."""
    known = np.isfinite(degrees[..., 0])
    if metres is None or not known.any() or not (np.abs(metres[known]) < FARTHEST_M).all():
        return None
    step = known.sum() // 1000 + 1
    places, xy_m = degrees[known][::step], metres[known][::step]
    origin = Origin(*places[0].tolist())
    for _ in range(12):
        off_m = origin.to_metres(*places[0]) - xy_m[0]
        origin = Origin(*origin.to_degrees(off_m)[0].round(9).tolist())
    return origin if np.allclose(origin.to_metres(*places.T), xy_m, rtol=0, atol=0.02) else None
