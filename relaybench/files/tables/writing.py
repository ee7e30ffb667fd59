"""Writing a table a row at a time."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from relaybench.files.disk import replacing


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Commas, or tabs for a .tsv; None is a blank. Names must have been through `as_text`."""
    count = 0
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        separator = "\t" if path.suffix.lower() == ".tsv" else ","
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        writer.writerow(header)
        for count, row in enumerate(rows, 1):  # noqa: B007 - the last count is the result
            writer.writerow(row)
    return count
