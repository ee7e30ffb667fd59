"""Exporting the deployment sheet over one that was filled in."""

from dataclasses import replace

import pytest
from xlsxwriter import Workbook

import relaybench
from relaybench.files.deployment import read_deployment
from relaybench.files.place_columns import PLACES
from relaybench.files.tables.reading import read_columns
from relaybench.files.tables.writing import write_table
from sitemodel.geometry.origin import Origin
from sitemodel.verification import Installation
from tests.relaybench.verification.plans import TREE

PLAN = replace(TREE, origin=Origin(51.0, 3.7))
ADDRESS = "0013A20041527E11"
PLANNED = ("planned_x_m", "planned_y_m", "planned_height_m")


@pytest.fixture(params=["csv", "tsv", "xlsx"])
def sheet(tmp_path, request):
    relaybench.export(PLAN, path := tmp_path / f"sheet.{request.param}")
    return path


def rows_of(sheet):
    table = read_columns(sheet, "sheet", PLACES).table
    return {row[0]: dict(zip(table.header, row, strict=True)) for row in table.cells.tolist()}


def fill_in(sheet, node="r1", without=(), **cells):
    """Returns the bytes of the edited sheet."""
    rows = rows_of(sheet)
    rows[node] |= cells
    header = [heading for heading in rows[node] if heading not in without]
    write_table(sheet, header, [[row.get(key) for key in header] for row in rows.values()])
    return sheet.read_bytes()


def copies(sheet):
    return [path.read_bytes() for path in sheet.parent.glob("*.before-export-*")]


def with_r1(**changes):
    nodes = (replace(node, **changes) if node.id == "r1" else node for node in PLAN.nodes)
    return replace(PLAN, nodes=tuple(nodes))


def test_the_sheet_holds_the_planned_places(sheet):
    rows = rows_of(sheet)
    for node in PLAN.nodes:
        assert [float(rows[node.id][key]) for key in PLANNED] == [node.x_m, node.y_m, node.height_m]
    assert read_deployment(sheet, PLAN) == ()


def test_all_that_was_filled_in_is_kept(sheet):
    own = {"Key holder": "Ann, gate 2", "serial": "007", "tilt": "-3.5", "name": "barn"}
    fill_in(sheet, radio="a", address=ADDRESS, x_m=104, height_m=3, **own)
    for _ in range(2):
        relaybench.export(PLAN, sheet)
    expected = Installation(id="r1", radio="a", address=ADDRESS, x_m=104, y_m=0, height_m=3)
    assert read_deployment(sheet, PLAN) == (expected,)
    assert own.items() <= rows_of(sheet)["r1"].items()
    assert float(rows_of(sheet)["r1"]["planned_x_m"]) == 100
    assert copies(sheet) == []


def test_a_place_edited_in_degrees_is_kept(sheet):
    fill_in(sheet, lat=51.001, lon=3.7)
    relaybench.export(PLAN, sheet)
    (found,) = read_deployment(sheet, PLAN)
    assert (found.x_m, found.y_m) == pytest.approx((0, 111.25), abs=0.01)
    assert copies(sheet) == []


def test_an_unedited_place_follows_the_new_plan(sheet):
    fill_in(sheet, radio="a")
    relaybench.export(moved := with_r1(x_m=130, height_m=6), sheet)
    assert read_deployment(sheet, moved) == (Installation(id="r1", radio="a"),)
    assert float(rows_of(sheet)["r1"]["x_m"]) == 130
    assert copies(sheet) == []


@pytest.mark.parametrize(
    ("edit", "change"), [({"x_m": 104}, {"x_m": 130}), ({"height_m": 3}, {"height_m": 6})]
)
def test_an_edit_that_the_plan_has_overtaken_is_kept_in_a_copy(sheet, caplog, edit, change):
    old = fill_in(sheet, radio="a", **edit)
    relaybench.export(moved := with_r1(**change), sheet)
    assert read_deployment(sheet, moved) == (Installation(id="r1", radio="a"),)
    assert copies(sheet) == [old]
    assert "'r1' was edited" in caplog.text
    assert "sheet.before-export-1" in caplog.text


def test_a_plan_that_adopted_the_edited_place_needs_no_copy(sheet):
    fill_in(sheet, x_m=104)
    relaybench.export(with_r1(x_m=104), sheet)
    assert copies(sheet) == []


@pytest.mark.parametrize("cells", [{"radio": "a"}, {"x_m": 7}, {"note": "by the gate"}, {}])
def test_the_row_of_a_node_that_is_gone_is_kept_in_a_copy_if_filled_in(sheet, caplog, cells):
    old = fill_in(sheet, id="r9", **cells)
    relaybench.export(PLAN, sheet)
    assert copies(sheet) == [old] * bool(cells)
    assert ("'r9'" in caplog.text) == bool(cells)


@pytest.mark.parametrize("cells", [{"x_m": "far"}, {"x_m": ""}, {"id": "r2", "note": "twice"}])
def test_what_cannot_be_understood_is_kept_in_a_copy(sheet, cells):
    fill_in(sheet, "r2", radio="b")
    old = fill_in(sheet, **cells)
    relaybench.export(PLAN, sheet)
    assert copies(sheet) == [old]


def test_a_released_sheet_of_this_plan_keeps_its_edits(sheet):
    fill_in(sheet, without=PLANNED, radio="a", x_m=104)
    relaybench.export(PLAN, sheet)
    assert read_deployment(sheet, PLAN) == (Installation(id="r1", radio="a", x_m=104, y_m=0),)


def test_the_places_of_a_released_sheet_of_another_plan_do_not_become_edits(sheet):
    old = fill_in(sheet, without=PLANNED, radio="a")
    relaybench.export(moved := with_r1(x_m=130), sheet)
    assert read_deployment(sheet, moved) == (Installation(id="r1", radio="a"),)
    assert copies(sheet) == [old]


def test_a_sheet_written_by_hand_is_taken_over(tmp_path):
    (sheet := tmp_path / "sheet.csv").write_text(f"id;radio;MAC;x_m;y_m\nr1;a;{ADDRESS};104,5;0\n")
    relaybench.export(PLAN, sheet)
    expected = Installation(id="r1", radio="a", address=ADDRESS, x_m=104.5, y_m=0)
    assert read_deployment(sheet, PLAN) == (expected,)


def test_a_workbook_with_another_sheet_is_kept_in_a_copy(tmp_path):
    with Workbook(sheet := tmp_path / "sheet.xlsx") as book:
        nodes = book.add_worksheet()
        nodes.write_row(0, 0, ["id", "radio"])
        nodes.write_row(1, 0, ["r1", "a"])
        book.add_worksheet().write(0, 0, "Ladder in the shed")
    old = sheet.read_bytes()
    relaybench.export(PLAN, sheet)
    assert read_deployment(sheet, PLAN) == (Installation(id="r1", radio="a"),)
    assert copies(sheet) == [old]


def test_the_users_own_text_stays_text(tmp_path):
    relaybench.export(PLAN, sheet := tmp_path / "sheet.csv")
    fill_in(sheet, **{"=heading": "=1+1"})
    for _ in range(2):
        relaybench.export(PLAN, sheet)
    assert rows_of(sheet)["r1"]["'=heading"] == "'=1+1"
