"""A table as text cells, before any column has a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sitemodel.arrays import Index, IntArray
from sitemodel.errors import InputError, suggest

Cells = NDArray[Any]
Row = tuple[int, list[str]]
"""A row's number in the file, from 1, and its cells."""

TEXT = np.dtypes.StringDType()
_BLOCK_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    header: list[str]
    """Blank where the file has none."""
    cells: Cells
    rows: IntArray
    """Each row's number in the file."""
    widths: IntArray
    """How many cells each row had, before it was cut or padded to the header's width."""
    separator: str = ""
    ends_mid_line: bool = False
    guesses: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, header: list[str], rows: Iterable[Row]) -> "Table":
        """Rows are packed a block at a time: as Python strings they take five times the memory."""
        width, remaining = len(header), iter(rows)
        blocks, numbers, widths = [np.empty((0, width), TEXT)], list[int](), list[int]()
        while block := list(islice(remaining, _BLOCK_ROWS)):
            numbers += [number for number, _ in block]
            widths += [len(row) if len(row) <= width else _filled(row, width) for _, row in block]
            fitted = [row if len(row) == width else _fitted(row, width) for _, row in block]
            blocks.append(np.strings.strip(np.array(fitted, TEXT)))
        return cls(
            path, header, np.concatenate(blocks), np.array(numbers, int), np.array(widths, int)
        )

    @classmethod
    def join(cls, parts: Sequence["Table"]) -> "Table":
        cells, rows, widths = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("cells", "rows", "widths")
        )
        return replace(parts[0], cells=cells, rows=rows, widths=widths)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Index) -> "Table":
        return replace(self, cells=self.cells[rows], rows=self.rows[rows], widths=self.widths[rows])

    def runs(self, index: int) -> tuple[Cells, IntArray]:
        """A column without its repeats, which are most of a log; and each row's place in that."""
        cells, starts = self.cells[:, index], np.ones(len(self), bool)
        starts[1:] = cells[1:] != cells[:-1]
        return cells[starts], np.cumsum(starts) - 1

    def title(self, index: int) -> str:
        return f"'{self.header[index]}'" if self.header[index] else f"column {index + 1}"

    def index(self, wanted: str | int) -> int:
        """The column with this heading, or this number from 1."""
        text = str(wanted).strip()
        for headings in (self.header, [heading.casefold() for heading in self.header]):
            matches = [n for n, each in enumerate(headings) if each in (text, text.casefold())]
            if len(matches) == 1:
                return matches[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.header):
            return int(text) - 1
        named = [heading for heading in self.header if heading]
        hint = suggest(text, named) if named and text not in named else ""
        raise InputError(
            f"{self.path}: no single column is called '{text}'. Give its heading, or its number "
            f"from 1 to {len(self.header)}. {hint}".rstrip()
        )


def _filled(row: Sequence[str], width: int) -> int:
    """Separators left over at the end of a row do not make it wider."""
    return len(row) if "".join(row[width:]).strip() else width


def _fitted(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
