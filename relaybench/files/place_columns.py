"""The columns of a table of places: positions, names and roles."""

import logging
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from relaybench.files.gis.feature import require_on_globe
from relaybench.files.gis.roles import ROLE_KEYS, role_among, taken_for
from relaybench.files.tables import units
from relaybench.files.tables.columns import Columns
from relaybench.files.tables.degrees import read_degrees
from relaybench.files.tables.hints import NO_HINTS
from relaybench.files.tables.terms import POSITION
from relaybench.files.tables.vocabulary import ColumnTerm, Vocabulary
from sitemodel.arrays import BoolArray, FloatArray, StrArray
from sitemodel.geometry.degrees import look_like_degrees
from sitemodel.geometry.origin import Origin

_log = logging.getLogger(__name__)

_OWNERS = ("node", "long", "short", "device", "station", "sensor", "gateway", "point", "site")
_OTHER_NAMES = [f"{owner}_{word}" for word in ("name", "id") for owner in _OWNERS]

PLACES = Vocabulary(
    {
        **POSITION,
        "id": ColumnTerm(vague="name label node user"),
        "height_m": ColumnTerm(units.HEIGHT, "antenna_height mast_height"),
        "gain_dbi": ColumnTerm(units.GAIN, "antenna_gain"),
        "cable_loss_db": ColumnTerm(units.GAIN, "feeder_loss line_loss"),
        "weight": ColumnTerm(units.COUNT, vague="demand priority"),
    }
)
SITE_PLACES = Vocabulary(
    {
        **PLACES.terms,
        "x_m": replace(POSITION["x_m"], vague="point_x x_coord"),
        "y_m": replace(POSITION["y_m"], vague="point_y y_coord"),
        "wkt": ColumnTerm(synonyms="geometry geom the_geom wkt_geom", vague="shape location"),
        **dict.fromkeys((*_OTHER_NAMES, *ROLE_KEYS), ColumnTerm(marks_header=False)),
    }
)


def rows_for(key: str, columns: Columns) -> BoolArray:
    """Mark the rows that a site key, such as "bases", takes by their role, kind or type."""
    taken = columns.notes.kept.copy()
    if names := list(filter(columns.has, ROLE_KEYS)):
        labels = list(zip(*(columns.names(name)[taken].tolist() for name in names), strict=True))
        roles, path = list(map(role_among, labels)), columns.table.path
        taken[taken] = chosen = taken_for(key, roles, path, "rows")
        if key == "bases" and key not in roles and len(set(compress(labels, chosen))) > 1:
            _log.warning("%s: no %s is 'base', so %d rows are bases.", path, names[0], sum(chosen))
    return taken


def other_names(columns: Columns) -> StrArray:
    """Return the column such as `node_name` or `Node ID` that tells the most places apart."""
    found = map(columns.names, filter(columns.has, _OTHER_NAMES))
    return max(found, key=lambda names: len({*names.tolist()} - {""}), default=columns.names(""))


def read_places(columns: Columns, origin: Origin | None) -> tuple[FloatArray, bool]:
    """Return a position for each row, and whether those are (lat, lon) rather than metres."""
    if columns.has("lat", "lon") and (columns.cells("lat") != "").any():
        return read_degrees(columns, "lat", "lon"), True
    if columns.has("x_m", "y_m"):
        trial = Columns(columns.table, SITE_PLACES, NO_HINTS)  # its notes would speak of metres
        xy, x, y = trial.stacked("x_m", "y_m"), trial.title("x_m"), trial.title("y_m")
        heading = SITE_PLACES.meaning(columns.table.header[trial.index("x_m")])
        if (heading and heading.unit) or not look_like_degrees(xy[columns.notes.kept], origin):
            return columns.stacked("x_m", "y_m"), False
        told = f"{x} and {y} look like degrees"
        if origin is None:
            raise columns.notes.refusal(f"{told}. Head them lon and lat, or x_m and y_m if metres.")
        columns.notes.guess(f"{told}, and are taken as lon and lat")
        return np.where(xy.any(axis=1, keepdims=True), xy[:, ::-1], np.nan), True
    if columns.has("wkt"):
        return _wkt_degrees(columns), True
    headings = ", ".join(map(repr, filter(None, columns.table.header[:20]))) or "missing"
    raise columns.notes.refusal(
        f"it needs the headings x_m and y_m, or lat and lon, or WKT. Its headings are {headings}."
    )


def _wkt_degrees(columns: Columns) -> FloatArray:
    cells = [cell.upper().removeprefix("SRID=4326;") for cell in columns.cells("wkt").tolist()]
    points = [cell if cell.startswith(("POINT", "MULTIPOINT")) else None for cell in cells]
    shapes = shapely.from_wkt(np.array(points, object), on_invalid="ignore")
    columns.skip_cells(shapely.get_num_coordinates(shapes) != 1, "wkt", "is not one POINT")
    lon_lats = shapely.bounds(shapes)[:, :2]
    require_on_globe(lon_lats[columns.notes.kept], columns.table.path)
    return np.asarray(lon_lats[:, ::-1])
