"""Writing a table a row at a time, as text or as an Excel workbook."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from relaybench.files.disk import replacing
from relaybench.files.tables.formulas import from_text
from sitemodel.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
Rows = Iterable[Sequence[object]]

_EXCEL_ROWS = 1_048_576


def write_table(path: Path, header: Sequence[str], rows: Rows, line_end: str = "\r\n") -> None:
    """Write CSV, TSV or XLSX by suffix. None is blank. Escape names first, with `as_text`."""
    suffix = path.suffix.lower()
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, header, rows, path)
            return
        with scratch.open("w", encoding="utf-8", newline="") as file:
            delimiter = "\t" if suffix == ".tsv" else ","
            writer = csv.writer(file, delimiter=delimiter, lineterminator=line_end)
            writer.writerow(header)
            writer.writerows(rows)


def _write_workbook(scratch: Path, header: Sequence[str], rows: Rows, path: Path) -> None:
    """Write an .xlsx file. Its cells have types, so text needs no escaping apostrophe."""
    from xlsxwriter import Workbook

    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with scratch.open("wb") as file, Workbook(file, options) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(str, lambda own, row, n, text, *_: _write_text(own, row, n, text))
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(header) - 1, 15)
        sheet.write_row(0, 0, header, book.add_format({"bold": True}))
        for number, row in enumerate(rows, 1):
            if number >= _EXCEL_ROWS:
                raise InputError(f"{path}: Excel holds only {_EXCEL_ROWS:,} rows. Write a .csv.")
            sheet.write_row(number, 0, row)


def _write_text(sheet: Any, row: int, column: int, text: str) -> Any:
    """Write a cell as text. XlsxWriter would make a formula of {=…} whatever its options say."""
    plain = text if text.startswith("''") else from_text(text)
    return sheet.write_string(row, column, plain) if text else 0
