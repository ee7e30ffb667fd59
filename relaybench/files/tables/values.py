"""One column of cells as numbers in our unit."""

from collections.abc import Callable
from functools import cache

import numpy as np

from relaybench.files.tables import numerals, units
from relaybench.files.tables.notes import ReadingNotes
from relaybench.files.tables.table import Cells, Table
from relaybench.files.tables.units import Quantity
from sitemodel.arrays import BoolArray, FloatArray

_SAMPLE_ROWS = 2_000


class NumberReader:
    def __init__(self, table: Table, findings: ReadingNotes, decimal: str | None) -> None:
        self._table, self._findings, self._decimal = table, findings, decimal

    def read(self, index: int, quantity: Quantity, unit: str) -> tuple[FloatArray, BoolArray]:
        """The values, NaN where there is none; and which cells hold something else."""
        cells, run = self._table.runs(index)
        decimal = self._decimal_mark(index, _sample(cells), quantity)
        values = _plain(cells, decimal)
        if values is None:
            values, unreadable, spelt = _spelt_out(cells, quantity, decimal)
        else:
            unreadable, spelt = np.isinf(values), {"": np.ones(len(cells), bool)}
        for stated, rows in spelt.items():
            values[rows] = quantity.convert(values[rows], stated or unit)
            if np.isfinite(values[rows]).any():
                self._note_unit(index, quantity, stated or unit)
        return np.where(np.isinf(values), np.nan, values)[run], unreadable[run]

    def _note_unit(self, index: int, quantity: Quantity, unit: str) -> None:
        title = self._table.title(index)
        if not unit and quantity.unit and quantity is not units.FREQUENCY:
            self._findings.guess(f"{title} names no unit, and is taken to be in {quantity.unit}")
        elif unit == "mw" or quantity.factors.get(unit, 1) != 1:
            self._findings.guess(
                f"{title} is converted from {unit} to {quantity.unit or 'degrees'}"
            )

    def _decimal_mark(self, index: int, sample: list[str], quantity: Quantity) -> str | None:
        """The column's own evidence decides what 1,234 is; failing that, the other columns'."""
        own = numerals.decimal_marks(sample)
        doubtful = next(filter(numerals.could_be_thousands, sample), None)
        if "," in own:
            self._findings.guess("commas in numbers are taken as decimal marks")
        if not quantity.reaches_thousands:
            return None
        if self._decimal or not doubtful:
            return self._decimal or (own.pop() if len(own) == 1 else None)
        marks = own or self._marks_elsewhere() or self._usual_marks(doubtful, sample, quantity)
        if len(marks) != 1:
            raise self._findings.refusal(
                f"'{doubtful}' under {self._table.title(index)} is ambiguous: its mark may be "
                "decimal or may group thousands. Say --decimal , or --decimal .",
                int(np.argmax(self._table.cells[:, index] == doubtful)),
            )
        if (decimal := marks.pop()) not in doubtful or decimal == ",":
            role = "a decimal mark" if decimal in doubtful else "grouping thousands"
            self._findings.guess(f"the mark in numbers such as '{doubtful}' is taken as {role}")
        return decimal

    def _marks_elsewhere(self) -> set[str]:
        marks = numerals.decimal_marks(self._table.cells[:200].ravel().tolist())
        return marks if len(marks) == 1 else set()

    def _usual_marks(self, doubtful: str, sample: list[str], quantity: Quantity) -> set[str]:
        if quantity is units.COUNT:
            return {"." if "," in doubtful else ","}
        beside_hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in sample)
        if "." in doubtful and not (self._table.separator == ";" and beside_hundreds):
            return {"."}
        return set()


def _plain(cells: Cells, decimal: str | None) -> FloatArray | None:
    """The quick way, for a column of bare numbers and blanks."""
    values, filled = np.full(len(cells), np.nan), cells != ""
    text = cells if filled.all() else cells[filled]
    if decimal == ",":
        if (np.strings.find(text, ".") >= 0).any():
            return None
        text = np.strings.replace(text, ",", ".")
    try:
        values[filled] = text.astype(float)
    except ValueError:
        return None
    return values


def _parser(quantity: Quantity, decimal: str | None) -> Callable[[str], tuple[float, str] | None]:
    def parse(cell: str) -> tuple[float, str] | None:
        if quantity is units.ANGLE and (angle := numerals.parse_degrees(cell)):
            return angle[0], ""
        if number := numerals.parse_number(cell, decimal):
            return number if not number[1] or number[1] in quantity.factors else None
        return (np.nan, "") if numerals.is_blank(cell) else None

    return parse


def _spelt_out(
    cells: Cells, quantity: Quantity, decimal: str | None
) -> tuple[FloatArray, BoolArray, dict[str, BoolArray]]:
    parsed = list(map(cache(_parser(quantity, decimal)), cells.tolist()))
    values = np.array([each[0] if each else np.nan for each in parsed])
    stated = np.array([each[1] if each else "" for each in parsed])
    unreadable = np.array([each is None for each in parsed]) | np.isinf(values)
    return values, unreadable, {unit: stated == unit for unit in np.unique(stated).tolist()}


def _sample(cells: Cells) -> list[str]:
    """Cells from all along the column, and the first that hold a comma."""
    spread = cells[:: len(cells) // _SAMPLE_ROWS + 1].tolist()
    commas = cells[np.strings.find(cells, ",") >= 0][:_SAMPLE_ROWS].tolist()
    return list(dict.fromkeys(spread + commas))
