"""What was guessed and what was skipped while a table was read."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from relaybench.files.tables.table import Table
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)
_MAX_RANGES = 100


class ReadingNotes:
    """Collects the assumptions made and the rows skipped in a table, to tell the user."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._guesses = list(table.guesses)
        self._skips: list[str] = []
        self._warnings: list[str] = []
        self.kept: BoolArray = np.ones(len(table), bool)

    @property
    def skipped(self) -> int:
        return int((~self.kept).sum())

    def guess(self, text: str, rows: BoolArray | None = None) -> None:
        """Note an assumption about the whole table, or about those of `rows` that are kept."""
        if rows is None:
            self._guesses.append(text)
        elif (rows := rows & self.kept).any():
            self._guesses.append(f"{_listed(self.table.rows[rows])}: {text}")

    def warn(self, text: str, rows: BoolArray | None = None) -> None:
        """Note a doubt about the whole table, or about those of `rows` that are kept."""
        if rows is None or (rows := rows & self.kept).any():
            which = "" if rows is None else f"{_listed(self.table.rows[rows])}: "
            self._warnings.append(f"{self.table.path}: {which}{text}.")

    def skip(self, rows: BoolArray, reason: str) -> None:
        """Leave these rows out. Each is reported under the first reason given for it."""
        if (rows := rows & self.kept).any():
            self._skips.append(f"{_listed(self.table.rows[rows])}: {reason}")
            self.kept = self.kept & ~rows

    @contextmanager
    def optional_column(self, name: str) -> Iterator[None]:
        """Within this block, a fault in the column only warns, and no row is skipped for it."""
        kept, skips, self._skips = self.kept, self._skips, []
        try:
            yield
        except InputError as error:
            self._warnings.append(f"{error} Until then, {name} is not read.")
        finally:
            self._warnings += [
                f"{self.table.path}: {skip}. The rest of each row is used." for skip in self._skips
            ]
            self.kept, self._skips = kept, skips

    def refusal(self, text: str, row: int | None = None) -> InputError:
        """Return an error that names the file and, if given, the row with this index from 0."""
        place = "" if row is None else f", row {self.table.rows[row]}"
        return InputError(f"{self.table.path}{place}: {text}")

    def require_all(self, rows: BoolArray | list[int]) -> None:
        """Refuse the table if any of these rows was skipped."""
        if not self.kept[rows].all():
            fix = "Correct the row, or remove it."
            raise InputError(f"{self.table.path}, {self._skips[-1]}. {fix}")

    def report(self, verb: str = "skipped") -> None:
        """Log the assumptions, skips and warnings. Refuse the table if no row is left."""
        for guess in dict.fromkeys(self._guesses):
            _log.info("%s: %s.", self.table.path, guess)
        if not self.kept.any():
            raise self.refusal(f"no row can be used: {'; '.join(self._skips)}. Correct them.")
        for skip in self._skips:
            _log.warning("%s: %s %s.", self.table.path, verb, skip)
        for warning in self._warnings:
            _log.warning("%s", warning)


def _listed(numbers: IntArray) -> str:
    """Format row numbers as "row 5", or "4 rows (2-4, 9)"."""
    numbers = numbers[np.r_[True, np.diff(numbers) != 0]]  # one row may hold several readings
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    pairs = zip(firsts[:_MAX_RANGES], lasts, strict=False)
    ranges = ", ".join(f"{first}-{last}" if last > first else f"{first}" for first, last in pairs)
    return f"{len(numbers):,} rows ({ranges}{', …' if len(firsts) > _MAX_RANGES else ''})"
