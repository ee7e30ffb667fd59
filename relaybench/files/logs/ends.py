"""Reading the positions of the transmitter and the receiver in each row of a log."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relaybench.files.logs.track import place_on_track
from relaybench.files.tables.columns import Columns
from relaybench.files.tables.degrees import read_degrees
from relaybench.files.tables.table import runs
from sitemodel.arrays import FloatArray
from sitemodel.geometry.origin import Origin

_FARTHEST_M = 1_000_000
"""An upper bound on the length of a terrestrial link."""


@dataclass(frozen=True)
class RowEnds:
    """Each row's two positions, and its stated distance (`taped_m`); NaN where unknown."""

    tx_xy_m: FloatArray
    rx_xy_m: FloatArray
    taped_m: FloatArray
    origin: Origin | None

    @property
    def distance_m(self) -> FloatArray:
        between = np.hypot(*(self.tx_xy_m - self.rx_xy_m).T)
        return np.where(np.isnan(self.taped_m), between, self.taped_m)


def read_ends(columns: Columns) -> RowEnds:
    """Read each row's positions and distance. Call it first: joining a track may add rows."""
    track = columns.hints.track
    tracked = None if track is None else place_on_track(columns, Path(track))
    taped_m = columns.numbers("distance_m")
    columns.skip_cells(taped_m < 0, "distance_m", "is negative")
    metres = _both_ends(columns, "x_m", "y_m", None)
    degrees = _both_ends(columns, "lat", "lon", tracked)
    if degrees is None or not np.isfinite(degrees).any():
        tx_xy_m, rx_xy_m = np.full((2, len(columns), 2), np.nan) if metres is None else metres
        return RowEnds(tx_xy_m, rx_xy_m, taped_m, None)
    apart_m = _roughly_apart_m(*degrees)
    _refuse_swapped(columns, degrees, apart_m, taped_m)
    columns.notes.skip(apart_m > _FARTHEST_M, "the ends are more than 1,000 km apart")
    degrees[:, ~columns.notes.kept] = np.nan
    origin = _stated_origin(degrees, metres)
    if origin is None or metres is None:
        origin = _first_place(degrees)
        metres = np.array([_projected(end, origin) for end in degrees])
    return RowEnds(metres[0], metres[1], taped_m, origin)


def _both_ends(
    columns: Columns, first: str, second: str, tracked: FloatArray | None
) -> FloatArray | None:
    """Return positions shaped (end, row, coordinate). An end with no columns is at --fixed."""
    tx, rx = (_pair(columns, f"{end}_{first}", f"{end}_{second}") for end in ("tx", "rx"))
    if tx is None or rx is None:
        moving = _pair(columns, first, second) if tracked is None else tracked
        if moving is not None:
            columns.notes.guess(f"the moving end is taken as {'rx' if rx is None else 'tx'}")
            tx, rx = (tx, moving) if rx is None else (moving, rx)
    if tx is None and rx is None:
        return None
    if tx is None or rx is None:
        if columns.hints.fixed is None:
            if columns.has("distance_m"):
                return None
            raise columns.notes.refusal(
                "it gives the position of one end only. Say where the other stood, with --fixed "
                + ("LAT,LON." if first == "lat" else "X,Y.")
            )
        fixed = np.tile(_fixed(columns, columns.hints.fixed, first), (len(columns), 1))
        tx, rx = (fixed if end is None else end for end in (tx, rx))
    return np.array([tx, rx], float)


def _fixed(columns: Columns, position: tuple[float, float], first: str) -> tuple[float, float]:
    if first == "lat" and not (abs(position[0]) <= 90 and abs(position[1]) <= 180):
        raise columns.notes.refusal(
            f"--fixed {position[0]},{position[1]} is not on the globe. Are latitude and longitude "
            "swapped? Latitude comes first."
        )
    return position


def _pair(columns: Columns, first: str, second: str) -> FloatArray | None:
    if columns.has(first) != columns.has(second):
        given, lacking = (first, second) if columns.has(first) else (second, first)
        if not columns.has("distance_m"):
            raise columns.missing(f"{lacking}, to go with {columns.title(given)}", [lacking])
    if not columns.has(first, second):
        return None
    if first.endswith("lat"):
        return read_degrees(columns, first, second)
    return columns.stacked(first, second)


def _refuse_swapped(
    columns: Columns, degrees: FloatArray, apart_m: FloatArray, taped_m: FloatArray
) -> None:
    """Refuse swapped latitude and longitude, shown by far-apart ends or by stated distances."""
    tx, rx = degrees
    far = apart_m > 50_000
    far[far] = _roughly_apart_m(tx[far], rx[far, ::-1]) < apart_m[far] / 10
    if far.sum() > np.isfinite(apart_m).sum() / 2:
        raise columns.notes.refusal(
            f"the ends are {apart_m[far][0] / 1000:,.0f} km apart: latitude and longitude look "
            "swapped at one of them. Check the headings, --column and --fixed.",
            int(np.argmax(far)),
        )
    both = np.isfinite(apart_m) & (taped_m > 0)
    if both.sum() >= 5:
        swapped_m = _roughly_apart_m(tx[both, ::-1], rx[both, ::-1])
        error, other = (
            np.median(np.abs(m / taped_m[both] - 1)) for m in (apart_m[both], swapped_m)
        )
        if error > 0.05 and other < error / 10:
            raise columns.notes.refusal(
                "its distances match its positions only if latitude and longitude are swapped. "
                "Exchange their headings, or map them with --column."
            )


def _roughly_apart_m(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return the haversine distance, which unlike a geodesic accepts a latitude beyond 90°."""
    (lat1, lon1), (lat2, lon2) = np.radians(one).T, np.radians(other).T
    half = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return np.asarray(2 * 6_371_000 * np.arcsin(np.sqrt(np.clip(half, 0, 1))))


def _first_place(degrees: FloatArray) -> Origin:
    places = degrees.reshape(-1, 2)
    return Origin(*np.nan_to_num(places[np.argmax(np.isfinite(places[:, 0]))]).tolist())


def _stated_origin(degrees: FloatArray, metres: FloatArray | None) -> Origin | None:
    """Recover the origin from positions given in both degrees and metres, if the two agree."""
    known = np.isfinite(degrees[..., 0])
    if metres is None or not known.any() or not (np.abs(metres[known]) < _FARTHEST_M).all():
        return None
    step = known.sum() // 1000 + 1
    places, xy_m = degrees[known][::step], metres[known][::step]
    origin = Origin(*places[0].tolist())
    for _ in range(12):
        off_m = origin.to_metres(*places[0]) - xy_m[0]
        origin = Origin(*origin.to_degrees(off_m)[0].round(9).tolist())
    return origin if np.allclose(origin.to_metres(*places.T), xy_m, rtol=0, atol=0.02) else None


def _projected(degrees: FloatArray, origin: Origin) -> FloatArray:
    """Convert (lat, lon) rows to metres, once for each run of repeats: geodesics are slow."""
    places, run = runs(degrees)
    return np.asarray(origin.to_metres(*places.T)[run])
