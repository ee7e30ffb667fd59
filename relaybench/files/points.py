"""Tables of named places: a site's users and candidates."""

import csv
from pathlib import Path

import numpy as np

from relaybench.files.disk import read_text
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.points import Points


def read_points(
    path: Path, origin: Origin | None, prefix: str, height_m: float
) -> tuple[Points, Origin | None]:
    """The points, and the origin: the one given, else the first geographic position."""
    rows = list(csv.DictReader(read_text(path, "table").splitlines()))
    try:
        if rows and "lat" in rows[0]:
            degrees = np.array([(row["lat"], row["lon"]) for row in rows], float)
            origin = origin or Origin(*degrees[0].tolist())
            xy_m = origin.to_metres(*degrees.T)
        else:
            xy_m = np.array([(row["x_m"], row["y_m"]) for row in rows], float).reshape(-1, 2)
        heights_m = np.array([row.get("height_m") or height_m for row in rows], float)
        weights = np.array([row.get("weight") or 1 for row in rows], float)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: needs numbers under x_m and y_m, or lat and lon.") from error
    ids = np.array([row.get("id") or f"{prefix}{n}" for n, row in enumerate(rows, 1)], np.str_)
    return Points(ids, xy_m, heights_m, weights), origin
