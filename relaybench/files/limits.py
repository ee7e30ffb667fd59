"""How large a user's file may be. Each limit is checked before the memory for it is taken."""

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


def require_size(path: Path, limit_bytes: int) -> None:
    if (size := path.stat().st_size) > limit_bytes:
        raise InputError(
            f"{path}: its size is {size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{limit_bytes / 1e6:,.0f} MB. Split it, or thin it out."
        )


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


def require_expansion(path: Path, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path}: it would expand to {size_bytes / 1e6:,.0f} MB, and the limit is "
            f"{limit_bytes / 1e6:,.0f} MB. Save only the part that is needed."
        )


@contextmanager
def opened_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """A ZIP archive whose members are within the limit. None reads past its declared size."""
    try:
        with zipfile.ZipFile(path) as archive:
            size_bytes = sum(member.file_size for member in archive.infolist())
            require_expansion(path, size_bytes, MAX_EXPANDED_BYTES)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{path}: a damaged or locked archive: {error}. Save it again.") from None
