"""Reading one column of cells as numbers, converted to the unit that relaybench uses."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from relaybench.files.tables import numerals, units
from relaybench.files.tables.notes import ReadingNotes
from relaybench.files.tables.table import Cells, runs
from relaybench.files.tables.units import Quantity
from sitemodel.arrays import BoolArray, FloatArray

_SAMPLE_ROWS = 2_000


@dataclass(frozen=True)
class NumberReader:
    """Reads column `index` of a table as a quantity, and notes what it had to assume."""

    notes: ReadingNotes
    decimal: str | None
    """The decimal mark, if the user has stated it."""
    index: int
    quantity: Quantity

    def read(self, unit: str) -> tuple[FloatArray, BoolArray]:
        """Return the values, NaN where there is none, and which cells are not numbers.

        `unit` is the heading's. It applies to the cells that state none.
        """
        cells, run = runs(self.notes.table.cells[:, self.index])
        decimal = self._decimal_mark(_sample(cells))
        values = _plain(cells, decimal)
        if values is None:
            values, unreadable, spelt = _spelt_out(cells, self.quantity, decimal)
        else:
            unreadable, spelt = np.isinf(values), {"": np.ones(len(cells), bool)}
        for stated, rows in spelt.items():
            values[rows] = self.quantity.convert(values[rows], stated or unit)
            if np.isfinite(values[rows]).any():
                self._note_unit(stated or unit)
        return np.where(np.isinf(values), np.nan, values)[run], unreadable[run]

    def _note_unit(self, unit: str) -> None:
        title, quantity = self.notes.table.title(self.index), self.quantity
        if not unit and quantity.unit and quantity is not units.FREQUENCY:
            self.notes.guess(f"{title} names no unit, and is taken to be in {quantity.unit}")
        elif unit == "mw" or quantity.factors.get(unit, 1) != 1:
            self.notes.guess(f"{title} is converted from {unit} to {quantity.unit or 'degrees'}")

    def _decimal_mark(self, sample: list[str]) -> str | None:
        """Decide the decimal mark, for numbers such as 1,234: from this column, else the others."""
        own = numerals.decimal_marks(sample)
        ambiguous = next(filter(numerals.could_be_thousands, sample), None)
        if "," in own:
            self.notes.guess("commas in numbers are taken as decimal marks")
        if not self.quantity.reaches_thousands:
            return None
        if self.decimal or not ambiguous:
            return self.decimal or (own.pop() if len(own) == 1 else None)
        marks = own or self._marks_elsewhere() or self._usual_marks(ambiguous, sample)
        if len(marks) != 1:
            raise self.notes.refusal(
                f"'{ambiguous}' under {self.notes.table.title(self.index)} is ambiguous: its "
                "mark may be decimal or may group thousands. Say --decimal , or --decimal .",
                int(np.argmax(self.notes.table.cells[:, self.index] == ambiguous)),
            )
        if (decimal := marks.pop()) not in ambiguous or decimal == ",":
            role = "a decimal mark" if decimal in ambiguous else "grouping thousands"
            self.notes.guess(f"the mark in numbers such as '{ambiguous}' is taken as {role}")
        return decimal

    def _marks_elsewhere(self) -> set[str]:
        marks = numerals.decimal_marks(self.notes.table.cells[:200].ravel().tolist())
        return marks if len(marks) == 1 else set()

    def _usual_marks(self, ambiguous: str, sample: list[str]) -> set[str]:
        if self.quantity is units.COUNT:
            return {"." if "," in ambiguous else ","}
        beside_hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in sample)
        if "." in ambiguous and not (self.notes.table.separator == ";" and beside_hundreds):
            return {"."}
        return set()


def _plain(cells: Cells, decimal: str | None) -> FloatArray | None:
    """Convert a column of bare numbers and blanks quickly. None if it holds anything else."""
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


def _parse(cell: str, quantity: Quantity, decimal: str | None) -> tuple[float, str] | None:
    """Return a cell's value and stated unit. A blank is NaN; None if it is not such a quantity."""
    if quantity is units.ANGLE and (angle := numerals.parse_degrees(cell)):
        return angle[0], ""
    if number := numerals.parse_number(cell, decimal):
        return number if not number[1] or number[1] in quantity.factors else None
    return (np.nan, "") if numerals.is_blank(cell) else None


def _spelt_out(
    cells: Cells, quantity: Quantity, decimal: str | None
) -> tuple[FloatArray, BoolArray, dict[str, BoolArray]]:
    """Parse cell by cell: return the values, the unreadable cells, and each unit's cells."""
    parsed = list(map(cache(lambda cell: _parse(cell, quantity, decimal)), cells.tolist()))
    values = np.array([each[0] if each else np.nan for each in parsed])
    stated = np.array([each[1] if each else "" for each in parsed])
    unreadable = np.array([each is None for each in parsed]) | np.isinf(values)
    return values, unreadable, {unit: stated == unit for unit in np.unique(stated).tolist()}


def _sample(cells: Cells) -> list[str]:
    """Return distinct cells from all along the column, and the first ones that hold a comma."""
    spread = cells[:: len(cells) // _SAMPLE_ROWS + 1].tolist()
    commas = cells[np.strings.find(cells, ",") >= 0][:_SAMPLE_ROWS].tolist()
    return list(dict.fromkeys(spread + commas))
