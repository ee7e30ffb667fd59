"""The deployment sheet, filled in: which radio stands at each node, and where it was put up."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from relaybench.files.points import in_metres
from relaybench.files.tables import units
from relaybench.files.tables.columns import Columns
from relaybench.files.tables.degrees import read_degrees
from relaybench.files.tables.reading import read_columns
from relaybench.files.tables.terms import PLACES
from relaybench.files.tables.vocabulary import ColumnTerm, Vocabulary
from sitemodel.addresses import as_address
from sitemodel.arrays import FloatArray
from sitemodel.errors import suggest
from sitemodel.plan import Node, Plan
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

PLANNED = ("planned_x_m", "planned_y_m", "planned_height_m")
SHEET = Vocabulary(
    {
        **PLACES.terms,
        "id": ColumnTerm(synonyms="node_id", vague="node name label"),
        "radio": ColumnTerm(synonyms="radio_name radio_id", vague="device module"),
        "address": ColumnTerm(
            synonyms="mac mac_address 64_bit_address address_64 eui64 ieee_address"
        ),
        **dict.fromkeys((*PLANNED, "parent_distance_m"), ColumnTerm(units.LENGTH)),
        "parent": ColumnTerm(),
        "predicted_dbm": ColumnTerm(units.POWER),
    }
)
_AS_PLANNED_M = 0.02
AGREEING_M = 1.0


def read_deployment(path: Path, plan: Plan) -> tuple[Installation, ...]:
    """The rows that say anything beyond the plan."""
    columns = read_columns(path, "deployment sheet", SHEET)
    if not columns.has("id"):
        raise columns.findings.refusal("it needs the heading id, over the plan's node ids.")
    debris, ids, radios = ~columns.findings.kept, columns.names("id"), columns.names("radio")
    addresses, heights_m = _addresses(columns), columns.numbers("height_m")
    places_m = np.stack([_metres(columns), _from_degrees(columns, plan)], axis=1)
    columns.skip_cells(heights_m <= 0, "height_m", "is not above 0")
    # A row that was silently dropped would leave its node to be tested with the wrong radio.
    columns.findings.require_all(~debris, "Correct the row, or remove it.")
    found: dict[int, Installation] = {}
    nodes = _nodes(columns, plan, ids.tolist())
    planned_m = np.column_stack([columns.numbers(name) for name in PLANNED])
    raised = {change.node for change in plan.changes if change.kind == "raise mast"}
    for row, node in nodes.items():
        x_m, y_m = _place(columns, row, places_m[row], node, plan)
        as_planned = not abs(heights_m[row] - node.height_m) > _AS_PLANNED_M
        as_planned |= node.id in raised and heights_m[row] == planned_m[row, 2]
        found[row] = Installation(
            id=node.id,
            radio=str(radios[row]) or None,
            address=addresses[row],
            x_m=x_m,
            y_m=y_m,
            height_m=None if as_planned else float(heights_m[row]),
        )
    _refuse_repeats(columns, found)
    for row in _rows_of_another_plan(columns, plan, found, planned_m):
        raise columns.findings.refusal(
            f"the sheet was exported for an earlier plan, which had '{found[row].id}' elsewhere. "
            f"Renew it, which keeps what was filled in: relaybench export PLAN -o {path.name}",
            row,
        )
    columns.findings.report()
    return tuple(each for each in found.values() if each != Installation(id=each.id))


def _rows_of_another_plan(
    columns: Columns, plan: Plan, found: dict[int, Installation], planned_m: FloatArray
) -> Iterator[int]:
    """The rows that would move a node, and that were exported when it had another place."""
    nodes, repaired = {n.id: n for n in plan.nodes}, {change.node for change in plan.changes}
    unlike = set() if columns.has(*PLANNED) else _with_other_links(columns, plan, found)
    for row, each in found.items():
        node = nodes[each.id]
        if each.id in repaired or (each.x_m is None and each.height_m is None):
            continue
        if each.id in unlike or (np.abs(planned_m[row] - _xyz(node)) > _AS_PLANNED_M).any():
            yield row


def _with_other_links(columns: Columns, plan: Plan, found: dict[int, Installation]) -> set[str]:
    """An older sheet has no planned places. The links that it was exported with give it away."""
    nodes, levels = {n.id: n for n in plan.nodes}, {(k.tx, k.rx): k.predicted for k in plan.links}
    parents, lengths_m = columns.names("parent").tolist(), columns.numbers("parent_distance_m")
    predicted = columns.numbers("predicted_dbm")
    unlike: set[str] = set()
    for row, each in found.items():
        if np.isnan(lengths_m[row]) or parents[row] not in nodes:
            continue
        ends = each.id, parents[row]
        length_m = math.dist(*(_xyz(nodes[end])[:2] for end in ends))
        same_level = abs(predicted[row] - (levels.get(ends) or math.nan)) < 0.01
        repaired = any(change.node in ends for change in plan.changes)
        if abs(lengths_m[row] - length_m) > AGREEING_M and not same_level and not repaired:
            unlike.update(ends)
    return unlike


def _xyz(node: Node) -> tuple[float, float, float]:
    return node.x_m, node.y_m, node.height_m


def _nodes(columns: Columns, plan: Plan, ids: list[str]) -> dict[int, Node]:
    """By row. A node that a repair took out may stay in the sheet."""
    nodes, changed = {node.id: node for node in plan.nodes}, {each.node for each in plan.changes}
    rows = np.flatnonzero(columns.findings.kept).tolist()
    for row in rows:
        if ids[row] not in nodes and ids[row] not in changed:
            hint = suggest(ids[row], nodes)
            raise columns.findings.refusal(f"the plan has no node '{ids[row]}'. {hint}", row)
    return {row: nodes[ids[row]] for row in rows if ids[row] in nodes}


def _addresses(columns: Columns) -> list[str | None]:
    cells = columns.names("address").tolist()
    addresses = [as_address(cell) for cell in cells]
    wrong = [bool(cell) and not address for cell, address in zip(cells, addresses, strict=True)]
    columns.skip_cells(np.array(wrong), "address", "is not 16 hexadecimal digits")
    return addresses


def _metres(columns: Columns) -> FloatArray:
    xy_m = np.column_stack([columns.numbers("x_m"), columns.numbers("y_m")])
    columns.findings.skip(np.isnan(xy_m).sum(axis=1) == 1, "it has only one of x_m and y_m")
    return xy_m


def _from_degrees(columns: Columns, plan: Plan) -> FloatArray:
    if columns.has("lat") != columns.has("lon"):
        raise columns.findings.refusal(
            "it has only one of the headings lat and lon. Add the other."
        )
    xy_m = np.full((len(columns), 2), np.nan)
    if not columns.has("lat"):
        return xy_m
    blank = [columns.cells(name) == "" for name in ("lat", "lon")]
    columns.findings.skip(blank[0] != blank[1], "it has only one of lat and lon")
    degrees = read_degrees(columns, "lat", "lon")
    given = np.isfinite(degrees).all(axis=1)
    if given.any() and plan.origin:
        xy_m[given] = in_metres(degrees[given], plan.origin, str(columns.table.path))[0]
    elif given.any() and not columns.has("x_m"):
        raise columns.findings.refusal(
            "it has latitudes, but the plan has no geographic origin. Give x_m and y_m."
        )
    return xy_m


def _place(
    columns: Columns, row: int, stated_m: FloatArray, node: Node, plan: Plan
) -> tuple[float, float] | tuple[None, None]:
    """An exported sheet has each place both in metres and in degrees. The edited one counts."""
    earlier_m = [each.was_m for each in plan.changes if each.node == node.id and each.was_m]
    edited = [xy for xy in stated_m if math.dist(xy, (node.x_m, node.y_m)) > _AS_PLANNED_M]
    if any(math.dist(xy, was) <= _AS_PLANNED_M for xy in edited for was in earlier_m):
        log.warning(
            "%s: '%s' is listed where it stood before it was to be moved. It is taken to stand "
            "where the plan now has it.",
            columns.table.path,
            node.id,
        )
        return None, None
    if len(edited) == 2 and (apart_m := math.dist(*edited)) > AGREEING_M:
        raise columns.findings.refusal(
            f"its x_m, y_m and its lat, lon are {apart_m:.0f} m apart, and neither is the "
            "planned place. Clear one of them.",
            row,
        )
    return (float(edited[0][0]), float(edited[0][1])) if edited else (None, None)


def _refuse_repeats(columns: Columns, found: dict[int, Installation]) -> None:
    for key in ("id", "radio", "address"):
        seen: set[str] = set()
        for row, each in found.items():
            if (value := getattr(each, key)) and value in seen:
                raise columns.findings.refusal(f"the {key} '{value}' comes twice. Fix one.", row)
            seen.add(value)
