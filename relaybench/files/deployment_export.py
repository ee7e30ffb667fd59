"""Writing the deployment sheet, and keeping what people filled in on the sheet that it replaces."""

import logging
import math
import re
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from relaybench.files import layers
from relaybench.files.deployment import AGREEING_M, PLANNED, SHEET
from relaybench.files.disk import keep_copy
from relaybench.files.tables.columns import Columns
from relaybench.files.tables.degrees import read_degrees
from relaybench.files.tables.formulas import from_text
from relaybench.files.tables.reading import read_columns
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.plan import Node, Plan
from sitemodel.verification import Installation, Verification

log = logging.getLogger(__name__)

_READ = ("id", "radio", "address", "x_m", "y_m", "lat", "lon", "height_m", *PLANNED)
_FROM_THE_PLAN = re.compile(
    r"role|tx_power_dbm|parent(_distance_m|_bearing_deg)?|(predicted|threshold|measured)_db(m|fs)"
    r"|link_sigma_db|verdict|deviates|simulated"
)
_SAME_M = 0.02
_MOST_REASONS = 10

Place = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class _Row:
    """A row of the old sheet."""

    id: str
    radio: str
    address: str
    places_m: list[Place]
    """From x_m, y_m and then from lat, lon, where those are filled in."""
    height_m: float
    planned: Place | None
    """x, y and height in the plan from which it was exported, if the sheet says."""
    to_parent: tuple[str, ...]
    """The parent, with the distance and bearing to it, as they were exported."""
    own: list[str]
    """The cells of the user's own columns."""


@dataclass
class _OldSheet:
    rows: list[_Row] = field(default_factory=list)
    own_headings: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    """Whatever the new sheet cannot take over. If there is any, the old sheet is kept."""


def write_deployment(
    path: Path, plan: Plan, verification: Verification | None, origin: Origin | None
) -> None:
    """A row for each node. What was filled in at `path` is taken over, or else kept in a copy."""
    old = _old_sheet(path, origin)
    nodes = {node.id: node for node in plan.nodes}
    installed = {each.id: each for each in verification.installed} if verification else {}
    own: dict[str, list[str]] = {}
    for row in old.rows:
        if row.id in nodes and row.id not in own:
            known = installed.get(row.id, Installation(id=row.id))
            installed[row.id], own[row.id] = _taken_over(row, known, plan, old), row.own
        elif _is_filled_in(row):
            why = "comes twice" if row.id in own else "is not in the plan"
            old.lost.append(f"'{row.id}' was filled in, and {why}")
    if old.lost:
        more = len(old.lost) - _MOST_REASONS
        reasons = "; ".join(old.lost[:_MOST_REASONS]) + f"; and {more} more" * (more > 0)
        log.warning("The old sheet is kept as %s: %s.", keep_copy(path, "before-export"), reasons)
    elif filled := sum(map(_is_filled_in, old.rows)):
        log.info("%s: what was filled in is kept, in %d of its rows.", path, filled)
    added = {
        node.id: [*(round(each, 4) for each in _planned(node)), *map(_typed, own.get(node.id, ()))]
        for node in plan.nodes
    }
    layer = layers.plan_layer(plan, verification, installed.values())
    layers.write_sheet(path, layer, origin, [*PLANNED, *old.own_headings], added)


def _old_sheet(path: Path, origin: Origin | None) -> _OldSheet:
    if not path.is_file() or not path.stat().st_size:
        return _OldSheet()
    try:
        return _read(read_columns(path, "deployment sheet", SHEET), origin)
    except InputError as error:
        return _OldSheet(lost=[f"nothing could be taken from it ({error})"])


def _read(columns: Columns, origin: Origin | None) -> _OldSheet:
    if not columns.has("id"):
        raise columns.findings.refusal("it has no heading id.")
    table, is_data = columns.table, columns.findings.kept
    read = {columns.index(name) for name in _READ if columns.has(name)}
    own = [
        index
        for index, heading in enumerate(table.header)
        if index not in read
        and not _FROM_THE_PLAN.fullmatch(heading)
        and (heading or (table.cells[:, index] != "").any())
    ]
    to_parent = [
        table.header.index(heading)
        for heading in ("parent", "parent_distance_m", "parent_bearing_deg")
        if heading in table.header
    ]
    ids, radios, addresses = (columns.names(name).tolist() for name in ("id", "radio", "address"))
    places_m = [np.column_stack([columns.numbers("x_m"), columns.numbers("y_m")])]
    if origin and columns.has("lat", "lon"):
        places_m.append(origin.to_metres(*read_degrees(columns, "lat", "lon").T))
    heights_m = columns.numbers("height_m").tolist()
    planned = np.column_stack([columns.numbers(name) for name in PLANNED])
    rows = [
        _Row(
            id=ids[n],
            radio=radios[n],
            address=addresses[n],
            places_m=[tuple(xy[n].tolist()) for xy in places_m if np.isfinite(xy[n]).all()],
            height_m=heights_m[n],
            planned=tuple(planned[n].tolist()) if np.isfinite(planned[n]).all() else None,
            to_parent=tuple(table.cells[n, to_parent].tolist()),
            own=table.cells[n, own].tolist(),
        )
        for n in np.flatnonzero(is_data).tolist()
    ]
    faults = {
        "some of its cells or rows could not be read": columns.findings.skipped
        or any((np.isnan(xy).sum(axis=1) == 1).any() for xy in places_m),
        "it has latitudes, and the plan has no origin": columns.has("lat") and not origin,
        "it holds more than the table": table.rows[0] > 2 or _has_more_parts(table.path),
    }
    headings = [table.header[index] or f"column_{index + 1}" for index in own]
    return _OldSheet(rows, headings, [fault for fault, found in faults.items() if found])


def _has_more_parts(path: Path) -> bool:
    """Whether a workbook has other sheets, comments or pictures."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as book:
        parts = book.namelist()
    sheets = sum(bool(re.search(r"worksheets/[^/]*\.xml$", part)) for part in parts)
    return sheets > 1 or any(re.search("comments|drawing", part) for part in parts)


def _taken_over(row: _Row, known: Installation, plan: Plan, old: _OldSheet) -> Installation:
    """`known` with what the row adds to it. What cannot be added is noted in `old.lost`."""
    found = replace(known, radio=row.radio or known.radio, address=row.address or known.address)
    now = _planned(next(node for node in plan.nodes if node.id == row.id))
    then = row.planned or now
    edited_m = [xy for xy in row.places_m if math.dist(xy, then[:2]) > _SAME_M]
    raised = abs(row.height_m - then[2]) > _SAME_M
    if row.planned is None and (edited_m or raised):
        old.lost.append(f"'{row.id}' differs from the plan, and the sheet does not say why")
        if not _is_from_same_layout(row, plan, old):
            return found
    if len(edited_m) == 2 and math.dist(*edited_m) > AGREEING_M:
        old.lost.append(f"the x_m, y_m and the lat, lon of '{row.id}' disagree")
    moved = math.dist(then[:2], now[:2]) > _SAME_M
    if edited_m and not moved:
        found = replace(found, x_m=edited_m[0][0], y_m=edited_m[0][1])
    elif edited_m and math.dist(edited_m[0], now[:2]) > _SAME_M:
        old.lost.append(f"the place of '{row.id}' was edited, and the plan has moved it since")
    if raised and math.dist(then, now) <= _SAME_M:
        found = replace(found, height_m=row.height_m)
    elif raised and abs(row.height_m - now[2]) > _SAME_M:
        old.lost.append(f"the height of '{row.id}' was edited, and the plan has changed it since")
    return found


def _is_from_same_layout(row: _Row, plan: Plan, old: _OldSheet) -> bool:
    """For a sheet without the planned columns: does each node still lie as it did to its parent?

    If so, a place that differs from the plan's was edited. A sheet that lacks these columns too
    was written by hand, and so were all its places.
    """
    if len(row.to_parent) < 3:
        return True
    nodes = {node.id: node for node in plan.nodes}
    rows = [row] if row.to_parent[0] else [each for each in old.rows if each.to_parent[0]]
    for each in rows:
        node, (parent, *figures) = nodes.get(each.id), each.to_parent
        if node is None or node.parent != from_text(parent) or node.parent not in nodes:
            return False
        expected = layers.distance_and_bearing(node, nodes[node.parent])
        if [_typed(cell.replace(",", ".")) for cell in figures] != list(expected):
            return False
    return bool(rows)


def _is_filled_in(row: _Row) -> bool:
    """Without the planned columns, any place may have been edited."""
    if row.radio or row.address or any(row.own) or row.planned is None:
        return True
    moved = any(math.dist(xy, row.planned[:2]) > _SAME_M for xy in row.places_m)
    return moved or abs(row.height_m - row.planned[2]) > _SAME_M


def _planned(node: Node) -> Place:
    return node.x_m, node.y_m, node.height_m


def _typed(cell: str) -> str | float:
    """A number, unless writing it as one would change it, as it would a serial number like 007."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,8})", cell):
        return int(cell)
    if re.fullmatch(r"-?\d+\.\d+", cell) and str(float(cell)) == cell:
        return float(cell)
    return from_text(cell)
