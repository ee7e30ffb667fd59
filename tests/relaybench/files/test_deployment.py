import csv
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st

import relaybench
from relaybench.files.deployment import read_deployment
from sitemodel.addresses import as_address
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.repairs import Change
from sitemodel.verification import Installation
from tests.relaybench.verification.plans import TREE

PLAN = replace(TREE, origin=Origin(51.0, 3.7))
ADDRESS = "0013A20041527E11"


@pytest.fixture
def sheet(tmp_path):
    return tmp_path / "sheet.csv"


def filled_in(sheet, **edits):
    """The exported sheet, with these cells of r1's row changed."""
    relaybench.export(PLAN, sheet)
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    assert edits.keys() <= rows[1].keys()
    rows[1] |= edits
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    return read_deployment(sheet, PLAN)


def test_an_exported_sheet_says_nothing_until_it_is_filled_in(sheet):
    assert filled_in(sheet) == ()
    found = filled_in(sheet, radio="a", address="0013a200 41527e11", x_m=104, height_m=3)
    assert found == (Installation(id="r1", radio="a", address=ADDRESS, x_m=104, y_m=0, height_m=3),)


def test_degrees_count_when_they_are_what_was_edited(sheet):
    (found,) = filled_in(sheet, lat=51.001, lon=3.7)
    assert (found.x_m, found.y_m) == pytest.approx((0, 111.25), abs=0.01)


@pytest.mark.parametrize(
    ("edits", "complaint"),
    [
        ({"id": "r11"}, "row 3: the plan has no node 'r11'. Did you mean 'r1'"),
        ({"id": "r2"}, "the id 'r2' comes twice"),
        ({"address": "1.3E+15"}, "not 16 hexadecimal digits"),
        ({"x_m": "far"}, "not a number"),
        ({"x_m": ""}, "only one of x_m and y_m"),
        ({"lat": 0, "lon": 0}, "no fix"),
        ({"lat": 3.7, "lon": 51.0}, "swapped"),
        ({"x_m": 140, "lat": 51.001}, "Clear one of them"),
    ],
)
def test_a_wrong_row_is_refused_and_never_dropped(sheet, edits, complaint):
    with pytest.raises(InputError, match=complaint):
        filled_in(sheet, **edits)


def test_a_sheet_from_before_a_repair_does_not_undo_it(sheet):
    relaybench.export(PLAN, sheet)
    base, r1, r2, _, *users = PLAN.nodes
    changes = (
        Change(repair=1, kind="move", node="r1", instruction="", was_m=(r1.x_m, r1.y_m)),
        Change(repair=1, kind="remove", node="r3", instruction=""),
    )
    repaired = replace(PLAN, nodes=(base, replace(r1, x_m=130), r2, *users), changes=changes)
    assert read_deployment(sheet, repaired) == ()


def test_a_log_may_name_its_ends_by_radio_or_address(sheet, tmp_path):
    sheet.write_text(f"Node;Radio;MAC\nbase;pc;\nr1;;{ADDRESS}\n")
    (log := tmp_path / "log.csv").write_text("tx,rx,rssi_dbm\n13a20041527e11,pc,-60\n")
    assert relaybench.verify(PLAN, measurements=log, deployment=sheet).links[0].measured == -60


@given(st.binary(min_size=8, max_size=8), st.sampled_from(" :-"), st.sampled_from([1, 2, 4, 8]))
def test_an_address_reads_the_same_however_it_is_grouped(address, separator, group):
    assert as_address(address.hex(separator, group)) == address.hex().upper()
