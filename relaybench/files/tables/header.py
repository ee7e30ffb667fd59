"""Finding the header among a table's first rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from relaybench.files.tables.table import Row
from relaybench.files.tables.units import normalised
from relaybench.files.tables.vocabulary import MatchQuality, Vocabulary

OPENING_ROWS = 200

_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_DISTANCE = re.compile(r"(?i)\D*?(\d+(?:[.,]\d+)? ?(?:[kc]?m|ft|feet|met[er]+s?))(?![a-z])\D*")


@dataclass(frozen=True)
class Header:
    headings: list[str]
    last_row: int
    """The number of the header's last row in the file. The data start after it."""
    score: tuple[int, bool, int]
    """Points for known headings, whether it is as wide as the data, and the count of data rows."""
    guesses: list[str]


def find_header(rows: Sequence[Row], vocabulary: Vocabulary, named: Sequence[str]) -> Header:
    """Find the row that names the most known columns, or else the row just above the numbers.

    `named` are headings that the user has given in options, which count as known.
    """
    rows = [row for row in rows if "".join(row[1]).strip()]
    widths = Counter(len(cells) for _, cells in rows if _has_numbers(cells))
    width, regular = widths.most_common(1)[0] if widths else (0, 0)
    known = _counter(vocabulary, named)
    scores = [(known(cells), len(cells) == width) for _, cells in rows]
    place = _place(rows, scores, width)
    if place is None:
        first = next((n for n, cells in rows if len(cells) == width and _has_numbers(cells)), 1)
        return Header([""] * width, first - 1, (0, width > 1, regular), _titles(rows, first))
    (number, cells), below = rows[place], rows[place + 1 : place + 2]
    headings, guesses = [" ".join(cell.split()) for cell in cells], _titles(rows, number)
    number += "".join(cells).count("\n")
    if below and _holds_units(below[0][1], vocabulary):
        number, stated = below[0][0], below[0][1] + [""] * len(cells)
        pairs = zip(headings, (unit.strip("()[] ") for unit in stated), strict=False)
        headings = [f"{name} ({unit})" if normalised(unit) else name for name, unit in pairs]
        guesses.append(f"row {number} holds the units")
    return Header(headings, number, (scores[place][0], len(cells) == width > 1, regular), guesses)


def heading_distance(heading: str) -> str:
    """Return the distance in a heading such as "5 m" or "RSSI at 10ft"; else blank."""
    return match[1] if len(heading) <= 80 and (match := _DISTANCE.fullmatch(heading)) else ""


def _place(rows: Sequence[Row], scores: list[tuple[int, bool]], width: int) -> int | None:
    if scores and max(scores) > (1, False):
        return scores.index(max(scores))
    for place, (_, cells) in enumerate(rows):
        if len(cells) == width and _has_numbers(cells):
            return place - 1 if place and len(rows[place - 1][1]) == width else None
    return 0 if rows else None


def _counter(vocabulary: Vocabulary, named: Sequence[str]) -> Callable[[list[str]], int]:
    mentioned = {normalised(name) for name in named if not name.isdecimal()}

    def known(cells: list[str]) -> int:
        """Score a row as a header: two points for each known heading, or one if it is vague."""
        words = [cell for cell in cells if cell and not _NUMBER.match(cell)]
        found = filter(None, map(vocabulary.meaning, words))
        meanings = [each for each in found if vocabulary.terms[each.name].marks_header]
        points = {each.name: 1 + (each.quality < MatchQuality.VAGUE) for each in meanings}
        total = sum(points.values()) + 2 * len(mentioned.intersection(map(normalised, words)))
        others = [cell for cell in cells if not heading_distance(cell.strip())]
        if len(cells) - len(others) >= 3 and not _has_numbers(others):
            return total + 2
        # One known word among numbers is a label in a row of data, or a setting above the table.
        return 0 if total <= 2 and _has_numbers(cells) else total

    return known


def _has_numbers(cells: list[str]) -> bool:
    return any(map(_NUMBER.match, cells))


def _holds_units(cells: list[str], vocabulary: Vocabulary) -> bool:
    units = {unit for term in vocabulary.terms.values() for unit in term.quantity.factors}
    return not _has_numbers(cells) and not units.isdisjoint(map(normalised, cells))


def _titles(rows: Sequence[Row], first: int) -> list[str]:
    if not rows or rows[0][0] >= first:
        return []
    return [f"the table starts at row {first}; what stands above it is taken as a title"]
