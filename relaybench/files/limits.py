"""Limits on the size of a user's file. A table's shape is checked before its cells are stored."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sitemodel.errors import InputError

MAX_TABLE_BYTES = 500_000_000
MAX_DOCUMENT_BYTES = 200_000_000
MAX_GIS_BYTES = 100_000_000
MAX_EXPANDED_BYTES = 500_000_000
MAX_LINE_BYTES = 1_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 100_000_000


def require_shape(path: Path, rows: int, columns: int = 1) -> None:
    counts = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for noun, (count, limit) in counts.items():
        if count > limit:
            raise InputError(
                f"{path}: it has more than {limit:,} {noun}, which is the limit. "
                "Split it, or leave out what is not needed."
            )


def count_lines(path: Path) -> int:
    """Count a file's lines without holding it in memory. Too many, or too long, are refused."""
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(MAX_LINE_BYTES):
            unbroken = len(block) == MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block
            # A logger that reserves space on its card leaves zeros, which are not a line.
            if unbroken and block.strip(b"\0"):
                raise InputError(
                    f"{path}, row {feeds + 1}: it is longer than the limit of "
                    f"{MAX_LINE_BYTES / 1e6:g} MB. Check that the file is a table, with line ends."
                )
            feeds += block.count(b"\n")
            returns += block.count(b"\r") if returns >= feeds else 0
            require_shape(path, max(feeds, returns // 2 if feeds else returns) - 1)
    return feeds or returns


def require_expansion(path: Path, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path}: it would expand to {size_bytes / 1e6:,.0f} MB, and the limit is "
            f"{limit_bytes / 1e6:,.0f} MB. Save only the part that is needed."
        )


@contextmanager
def opened_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a ZIP archive if its members' declared sizes, which bound reading, are in the limit."""
    try:
        with zipfile.ZipFile(path) as archive:
            size_bytes = sum(member.file_size for member in archive.infolist())
            require_expansion(path, size_bytes, MAX_EXPANDED_BYTES)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{path}: a damaged or locked archive: {error}. Save it again.") from None
