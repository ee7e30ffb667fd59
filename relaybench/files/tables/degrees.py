"""A pair of columns as latitude and longitude, with the usual mistakes caught."""

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.numerals import parse_degrees
from sitemodel.arrays import FloatArray


def read_degrees(columns: Columns, lat_name: str, lon_name: str) -> FloatArray:
    """Rows of (lat, lon); NaN where blank or skipped."""
    findings = columns.findings
    degrees = np.column_stack([columns.numbers(lat_name), columns.numbers(lon_name)])
    findings.skip((degrees == 0).all(axis=1), "position 0, 0: the GPS had no fix")
    degrees[~findings.kept] = np.nan
    given = np.isfinite(degrees).all(axis=1)
    if given.any() and _in_ten_millionths(degrees[given]):
        findings.guess("positions are whole numbers, taken as ten-millionths of a degree")
        degrees /= 1e7
    lat, lon = np.abs(degrees).T
    swapped = (lat > 90) & (lat <= 180) & (lon <= 90)
    if swapped.sum() > given.sum() / 2 or _lettered_east(columns, lat_name):
        raise findings.refusal(
            f"latitude and longitude look swapped. {swap_advice(columns, lat_name, lon_name)}",
            int(np.argmax(swapped)),
        )
    columns.skip_cells(lat > 90, lat_name, "is not a latitude in degrees")
    columns.skip_cells(lon > 360, lon_name, "is not a longitude in degrees")
    degrees[~(findings.kept & given)] = np.nan
    degrees[:, 1] -= 360 * np.sign(degrees[:, 1]) * (lon > 180)
    return degrees


def swap_advice(columns: Columns, lat_name: str, lon_name: str) -> str:
    lat, lon = columns.index(lat_name) + 1, columns.index(lon_name) + 1
    return f"Exchange the headings, or say --column {lat_name}={lon} --column {lon_name}={lat}."


def _in_ten_millionths(degrees: FloatArray) -> bool:
    """As GPS chips and Meshtastic store them. Micro-degrees would be too small for this test."""
    largest = np.abs(degrees).max(axis=1)
    return bool((degrees % 1 == 0).all() and (largest > 1.8e8).all() and largest.max() <= 1.8e9)


def _lettered_east(columns: Columns, lat_name: str) -> bool:
    angles = filter(None, map(parse_degrees, columns.cells(lat_name)[:50].tolist()))
    return any(side in ("E", "W") for _, side in angles)
