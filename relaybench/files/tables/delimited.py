"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from relaybench.files.limits import require_shape
from relaybench.files.tables import encoding
from relaybench.files.tables.header import OPENING_ROWS, Header
from relaybench.files.tables.table import TEXT, Cells, Row, Table
from sitemodel.errors import InputError

_BLOCK_BYTES = 2_000_000
_SHORT_CELL_BYTES = 80
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# A unit after a space belongs to what stands before it: "Distance (m)", "-54 dBm".
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]]|(?<=\d) (?:dBm|k?m|ft)\b)?)')


def read_delimited(path: Path, find: Callable[[Sequence[Row]], Header]) -> Table:
    lines = encoding.count_lines(path)
    separator, header = _layout(encoding.sample(path), path, find)
    require_shape(path, lines - 1, len(header.headings))
    guesses = [] if separator == "," else [f"cells are separated by {_SEPARATORS[separator]}"]
    data = encoding.as_utf8(path, guesses)
    blocks = _blocks(data, header.last_row)
    table = Table.join([_block(path, header.headings, separator, *block) for block in blocks])
    return replace(
        table,
        separator=separator,
        ends_mid_line=not data.endswith(b"\n"),
        guesses=guesses + header.guesses,
    )


def _blocks(data: bytes, skipped: int) -> Iterator[tuple[bytes, int]]:
    """Whole lines, and how many come before them. A block never ends inside quotes."""
    file = io.BytesIO(data)
    before = sum(1 for _ in islice(file, skipped))
    while True:
        block = file.read(_BLOCK_BYTES) + file.readline()
        block += file.read() if block.count(b'"') % 2 else b""
        yield block, before
        before += block.count(b"\n")
        if file.tell() == len(data):
            return


def _block(path: Path, header: list[str], separator: str, block: bytes, before: int) -> Table:
    width = len(header)
    if (cells := _regular_cells(block, separator, width)) is not None:
        return Table(
            path, header, cells, before + 1 + np.arange(len(cells)), np.full(len(cells), width)
        )
    lines = io.TextIOWrapper(io.BytesIO(block), "utf-8", errors="replace")
    return Table.of(path, header, _rows(lines, separator, path, width, before))


def _regular_cells(block: bytes, separator: str, width: int) -> Cells | None:
    """Five times quicker than `csv`, for plain ASCII with the same short cells in every row."""
    if separator == " " or width < 2 or b'"' in block or not block.isascii():
        return None
    codes = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    row_ends = (separator * (width - 1) + "\n").encode()
    if not block.endswith(b"\n") or codes[ends].tobytes() != row_ends * (len(ends) // width):
        return None
    if (longest := np.diff(ends, prepend=-1).max()) > _SHORT_CELL_BYTES:
        return None
    cells = np.loadtxt(io.BytesIO(block), f"S{longest}", None, separator, ndmin=2)
    padded = b" " in block or (separator != "\t" and b"\t" in block)
    return np.asarray(np.strings.strip(cells) if padded else cells).astype(TEXT)


def _layout(
    opening: str, path: Path, find: Callable[[Sequence[Row]], Header]
) -> tuple[str, Header]:
    """The separator under which the opening reads best as a table, and the header then."""
    if not opening.strip():
        raise InputError(f"{path}: the file is empty. Check that it was saved or copied whole.")
    headers = {}
    for separator in [each for each in _SEPARATORS if each in opening] or [","]:
        lines = io.StringIO(opening[: csv.field_size_limit()], newline=None)
        headers[separator] = find(list(islice(_rows(lines, separator, path), OPENING_ROWS)))
    # Spaces cut any title into words, so they must earn their place by the rows below too.
    if len(headers) > 1 and " " in headers and not headers[" "].score[1]:
        del headers[" "]
    best = max(headers, key=lambda each: _rank(headers[each], each))
    return best, headers[best]


def _rank(header: Header, separator: str) -> tuple[int, ...]:
    known, aligned, regular = header.score
    return (known, aligned, separator != " ", regular)


def _rows(
    lines: Iterable[str], separator: str, path: Path, width: int = 0, before: int = 0
) -> Iterator[Row]:
    """Given the table's `width`, a quote that swallows whole rows is refused."""
    if separator == " ":
        for number, line in enumerate(lines, before + 1):
            yield number, [a or b for a, b in _SPACED_CELL.findall(line.lstrip("#% "))]
        return
    reader, last = csv.reader(lines, delimiter=separator, skipinitialspace=True), before
    try:
        for cells in reader:
            first, last = last + 1, before + reader.line_num
            if last > first and width and _swallows_rows(cells, separator, width):
                raise InputError(
                    f"{path}, row {first}: a quote opens here and runs on to row {last}. "
                    "Close it, or remove it."
                )
            yield first, cells
    except csv.Error:
        raise InputError(
            f"{path}, row {last + 1}: a cell is longer than the limit of "
            f"{csv.field_size_limit():,} characters. Look for a quote that is never closed."
        ) from None


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    inner = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(line.count(separator) >= width - 1 and re.search(r"\d", line) for line in inner)
