"""Reading a pair of columns as latitude and longitude, and catching the usual mistakes."""

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.numerals import parse_degrees
from sitemodel.arrays import FloatArray


def read_degrees(columns: Columns, lat_name: str, lon_name: str) -> FloatArray:
    """Return a (lat, lon) in degrees for each row; NaN where it is blank or skipped."""
    notes = columns.notes
    degrees = columns.stacked(lat_name, lon_name)
    notes.skip((degrees == 0).all(axis=1), "position 0, 0: the GPS had no fix")
    degrees[~notes.kept] = np.nan
    given = np.isfinite(degrees).all(axis=1)
    if given.any() and _in_ten_millionths(degrees[given]):
        notes.guess("positions are whole numbers, taken as ten-millionths of a degree")
        degrees /= 1e7
    lat, lon = np.abs(degrees).T
    swapped = (lat > 90) & (lat <= 180) & (lon <= 90)
    if swapped.sum() > given.sum() / 2 or _lettered_east(columns, lat_name):
        raise notes.refusal(
            "latitude and longitude look swapped. Exchange the headings, or say --column "
            f"{lat_name}={columns.index(lon_name) + 1} --column "
            f"{lon_name}={columns.index(lat_name) + 1}.",
            int(np.argmax(swapped)),
        )
    columns.skip_cells(lat > 90, lat_name, "is not a latitude in degrees")
    columns.skip_cells(lon > 360, lon_name, "is not a longitude in degrees")
    degrees[~(notes.kept & given)] = np.nan
    degrees[:, 1] -= 360 * np.sign(degrees[:, 1]) * (lon > 180)
    return degrees


def _in_ten_millionths(degrees: FloatArray) -> bool:
    """Whether positions are whole numbers of 1e-7 degrees, as GPS chips and Meshtastic store.

    Micro-degrees are too small to pass this test.
    """
    largest = np.abs(degrees).max(axis=1)
    return bool((degrees % 1 == 0).all() and (largest > 1.8e8).all() and largest.max() <= 1.8e9)


def _lettered_east(columns: Columns, lat_name: str) -> bool:
    angles = filter(None, map(parse_degrees, columns.cells(lat_name)[:50].tolist()))
    return any(side in ("E", "W") for _, side in angles)
