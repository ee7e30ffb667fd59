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
    def __init__(self, table: Table) -> None:
        self._table = table
        self._guesses = list(table.guesses)
        self._skips: list[str] = []
        self._warnings: list[str] = []
        self.kept: BoolArray = np.ones(len(table), bool)

    @property
    def skipped(self) -> int:
        return int((~self.kept).sum())

    def guess(self, text: str, rows: BoolArray | None = None) -> None:
        """A guess about the whole table, or about those of `rows` that are still kept."""
        if rows is None:
            self._guesses.append(text)
        elif (rows := rows & self.kept).any():
            self._guesses.append(f"{_listed(self._table.rows[rows])}: {text}")

    def skip(self, rows: BoolArray, reason: str) -> None:
        """Each row is reported under the first reason found against it."""
        if (rows := rows & self.kept).any():
            self._skips.append(f"{_listed(self._table.rows[rows])}: {reason}")
            self.kept = self.kept & ~rows

    @contextmanager
    def tolerating(self, name: str) -> Iterator[None]:
        """For a column that a table can do without: its faults cost no row, and only warn."""
        kept, skips, self._skips = self.kept, self._skips, []
        try:
            yield
        except InputError as error:
            self._warnings.append(f"{error} Until then, {name} is not read.")
        finally:
            self._warnings += [
                f"{self._table.path}: {skip}. The rest of each row is used." for skip in self._skips
            ]
            self.kept, self._skips = kept, skips

    def refusal(self, text: str, row: int | None = None) -> InputError:
        """`row` counts the table's rows from 0."""
        place = "" if row is None else f", row {self._table.rows[row]}"
        return InputError(f"{self._table.path}{place}: {text}")

    def require_all(self, rows: BoolArray, fix: str) -> None:
        """Refuse the table if any of these rows was skipped."""
        if (rows & ~self.kept).any():
            raise InputError(f"{self._table.path}, {self._skips[-1]}. {fix}")

    def extend(self, table: Table) -> None:
        """The table has grown at its end."""
        self.kept = np.r_[self.kept, np.ones(len(table) - len(self._table), bool)]
        self._table = table

    def report(self, verb: str = "skipped") -> None:
        """Tell the user all of it. A table of which nothing is left is refused."""
        for guess in dict.fromkeys(self._guesses):
            _log.info("%s: %s.", self._table.path, guess)
        if not self.kept.any():
            raise self.refusal(f"no row can be used: {'; '.join(self._skips)}. Correct them.")
        for skip in self._skips:
            _log.warning("%s: %s %s.", self._table.path, verb, skip)
        for warning in self._warnings:
            _log.warning("%s", warning)


def _listed(numbers: IntArray) -> str:
    """As "row 5", or "4 rows (2-4, 9)"."""
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    pairs = zip(firsts[:_MAX_RANGES], lasts, strict=False)
    ranges = ", ".join(f"{first}-{last}" if last > first else f"{first}" for first, last in pairs)
    return f"{len(numbers):,} rows ({ranges}{', …' if len(firsts) > _MAX_RANGES else ''})"
