"""A table's columns under our names, in our units."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from relaybench.files.tables.formulas import from_text
from relaybench.files.tables.hints import TableHints
from relaybench.files.tables.notes import ReadingNotes
from relaybench.files.tables.table import Cells, Table
from relaybench.files.tables.units import squashed
from relaybench.files.tables.values import NumberReader
from relaybench.files.tables.vocabulary import Likeness, Meaning, Vocabulary
from sitemodel.arrays import BoolArray, FloatArray, StrArray
from sitemodel.errors import InputError, suggest

_MAX_NAME_LENGTH = 200
_TRUTH = {"yes": "1 10 true yes y t wahr ja vrai", "no": "0 00 false no n f falsch nein faux"}


class Columns:
    """A column is only interpreted, and its doubts only raised, when somebody asks for it."""

    def __init__(self, table: Table, vocabulary: Vocabulary, hints: TableHints) -> None:
        self.table, self.hints, self.findings = table, hints, ReadingNotes(table)
        self._vocabulary = vocabulary
        self._numbers = NumberReader(table, self.findings, hints.decimal)
        mapped = [self._mapped(name, source) for name, source in hints.columns.items()]
        taken = {index for index, _ in mapped}
        meanings = enumerate(map(vocabulary.meaning, table.header))
        self._candidates: dict[str, list[tuple[int, Meaning]]] = {}
        for index, meaning in meanings:
            if meaning and index not in taken:
                self._candidates.setdefault(meaning.name, []).append((index, meaning))
        self._candidates |= {meaning.name: [(index, meaning)] for index, meaning in mapped}

    def __len__(self) -> int:
        return len(self.table)

    def has(self, *names: str) -> bool:
        return all(name in self._candidates for name in names)

    def has_exactly(self, name: str) -> bool:
        """Under our own name, or by the user's word."""
        return any(each.likeness is Likeness.EXACT for _, each in self._candidates.get(name, []))

    def ignore(self, name: str) -> None:
        self._candidates.pop(name, None)

    def add_blank_rows(self, count: int) -> None:
        table, width = self.table, len(self.table.header)
        self.table = replace(
            table,
            cells=np.concatenate([table.cells, np.full((count, width), "", table.cells.dtype)]),
            rows=np.r_[table.rows, table.rows[-1] + 1 + np.arange(count)],
            widths=np.r_[table.widths, np.full(count, width)],
        )
        self.findings.extend(self.table)
        self._numbers = NumberReader(self.table, self.findings, self.hints.decimal)

    def index(self, name: str) -> int:
        return self._choose(name)[0]

    def title(self, name: str) -> str:
        return self.table.title(self.index(name))

    def cells(self, name: str) -> Cells:
        return self.table.cells[:, self.index(name)]

    def numbers(self, name: str, default: float = np.nan) -> FloatArray:
        """`default` where blank or absent. A row that holds something else there is skipped."""
        if not self.has(name):
            return np.full(len(self), default)
        values, unreadable = self.numbers_or_words(name)
        self.skip_cells(unreadable, name, "is not a number")
        return np.where(np.isnan(values), default, values)

    def numbers_or_words(self, name: str) -> tuple[FloatArray, BoolArray]:
        index, meaning = self._choose(name)
        quantity = self._vocabulary.terms[name].quantity
        if meaning.unit and meaning.unit not in quantity.factors:
            raise self.findings.refusal(
                f"{self.title(name)} seems to be in {meaning.unit}, which cannot be converted "
                f"to {quantity.unit}. If it is in {quantity.unit}, say --column {name}={index + 1}."
            )
        return self._numbers.read(index, quantity, meaning.unit)

    def names(self, name: str) -> StrArray:
        if not self.has(name):
            return np.full(len(self), "")
        cells, run = self.table.runs(self.index(name))
        lengths = np.strings.str_len(cells)
        self.findings.skip(
            lengths[run] > _MAX_NAME_LENGTH, f"{self.title(name)} is too long for a name"
        )
        names = cells.astype(f"U{np.clip(lengths.max(initial=0), 1, _MAX_NAME_LENGTH)}")
        # Beyond U+02FF lie the separate accents that macOS writes.
        accented = names.view(np.uint32).reshape(len(names), -1).max(axis=1) > 0x2FF
        odd = accented | np.strings.startswith(names, "'")
        tidied = cache(lambda cell: unicodedata.normalize("NFC", from_text(cell)))
        names[odd] = list(map(tidied, names[odd].tolist()))
        return np.asarray(names[run])

    def choices(self, name: str, allowed: Mapping[str, str]) -> StrArray:
        """Which of `allowed`, each with its spellings, a cell is; blank where blank or absent."""
        if not self.has(name):
            return np.full(len(self), "")
        runs, run = self.table.runs(self.index(name))
        cells = runs.tolist()
        spellings = {word: choice for choice, words in allowed.items() for word in words.split()}
        known = {cell: spellings.get(squashed(cell), cell and "?") for cell in set(cells)}
        chosen = np.array([known[cell] for cell in cells], np.str_)[run]
        self.skip_cells(chosen == "?", name, f"should be {' or '.join(allowed)}")
        return np.asarray(chosen)

    def flags(self, name: str) -> BoolArray:
        return np.asarray(self.choices(name, _TRUTH) == "yes")

    def skip_cells(self, rows: BoolArray, name: str, complaint: str) -> None:
        if (rows := rows & self.findings.kept).any():
            shown = list(dict.fromkeys(self.cells(name)[rows][:100].tolist()))
            examples = ", ".join(repr(cell[:30]) for cell in shown[:3]) + ", …" * (len(shown) > 3)
            self.findings.skip(rows, f"{self.title(name)} {complaint} ({examples})")

    def missing(self, what: str, names: Sequence[str]) -> InputError:
        """The refusal of a table that lacks a column."""
        headings = ", ".join(repr(heading[:40]) for heading in self.table.header[:30] if heading)
        if not headings:
            example = " ".join(f"--column {name}=N" for name in names)
            return self.findings.refusal(
                f"it has no header, so nothing says which of its {len(self.table.header)} columns "
                f"holds {what}. Number the columns from 1, as in {example}. A log of free text "
                "must first be made a table, with one value in each cell."
            )
        example = " ".join(f"--column {name}=HEADING" for name in names)
        return self.findings.refusal(
            f"no column holds {what}. Its headings are {headings}. If it is there, say {example}."
        )

    def _mapped(self, name: str, source: str | int) -> tuple[int, Meaning]:
        """--column NAME=SOURCE. Written the other way round, it is understood too."""
        meaning, reverse = self._vocabulary.meaning(name), self._vocabulary.meaning(str(source))
        is_heading = name in self.table.header or name.isdecimal()
        if reverse and is_heading and str(source) not in self.table.header:
            meaning, source = reverse, name
        if meaning is None:
            raise self.findings.refusal(
                f"--column {name}: relaybench has no such column. "
                + suggest(name, self._vocabulary.terms)
            )
        index = self.table.index(source)
        own = self._vocabulary.meaning(self.table.header[index])
        factors = self._vocabulary.terms[meaning.name].quantity.factors
        # distance_m="Range (ft)" names a column; it does not deny the heading's unit.
        stated = (
            own.unit if own and own.unit in factors and factors.get(meaning.unit, 1) == 1 else ""
        )
        return index, Meaning(meaning.name, stated or meaning.unit, Likeness.EXACT)

    def _choose(self, name: str) -> tuple[int, Meaning]:
        likeness = min(meaning.likeness for _, meaning in self._candidates[name])
        best = [each for each in self._candidates[name] if each[1].likeness == likeness]
        index, meaning = best[0]
        if len(best) > 1:
            titles = " and ".join(self.table.title(index) for index, _ in best)
            raise self.findings.refusal(
                f"{titles} could each be the column {name}. Choose one, by heading or number: "
                f'--column "{name}={self.table.header[index]}".'
            )
        if likeness is not Likeness.EXACT:
            self.findings.guess(f"{self.table.title(index)} is taken as {name}")
        return index, meaning
