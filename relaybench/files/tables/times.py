"""A column of times, as seconds since 1970."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.units import words
from sitemodel.arrays import FloatArray

DAY_S = 86_400

_DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})[T ,]+(.+)")
_CLOCK = re.compile(r"(\d{1,2})(:\d\d(?::\d\d)?(?:[.,]\d+)?) ?([AP]M)?\s*(Z|UTC|GMT|[-+][\d:]+)?")
_EXCEL_1970_DAYS = 25_569


@dataclass(frozen=True)
class Times:
    seconds: FloatArray
    """NaN where there is none."""
    zoned: bool
    """If not, the clock is read as if it showed UTC."""
    dated: bool
    """If not, the seconds count from the midnight before the first row."""


def read_times(columns: Columns) -> list[Times]:
    """Each way in which the column can be read: 03/04/2025 has two."""
    cells = columns.cells("time")
    if columns.has("date"):
        cells = (
            np.strings.partition(columns.cells("date"), np.array(" ", cells.dtype))[0] + " " + cells
        )
    in_utc = not {"utc", "gmt"}.isdisjoint(words(columns.title("time")))
    first, second = (_times(cells.tolist(), day_first, in_utc) for day_first in (True, False))
    unread = [np.isnan(each.seconds).sum() for each in (first, second)]
    same = np.array_equal(first.seconds, second.seconds, equal_nan=True)
    ways = [
        each for each, count in zip((first, second), unread, strict=True) if count == min(unread)
    ]
    columns.skip_cells(np.isnan(ways[0].seconds), "time", "is not a time")
    return ways[:1] if same else ways


def _times(cells: list[str], day_first: bool, in_utc: bool) -> Times:
    parse: Callable[[str], tuple[float, bool]] = cache(partial(_moment, day_first=day_first))
    seconds, zoned = np.array(list(map(parse, cells))).T
    known = np.isfinite(seconds)
    dated = bool((seconds[known] > 2 * DAY_S).any())
    if not dated:
        seconds[known] = np.unwrap(seconds[known], period=DAY_S)
    return Times(seconds, in_utc or bool(zoned[known].all()), dated)


def _moment(cell: str, day_first: bool) -> tuple[float, bool]:
    with suppress(ValueError):
        return _counted(float(cell.replace(",", ".")))
    try:
        moment = datetime.fromisoformat(_as_iso(cell.strip().upper(), day_first))
    except ValueError:
        return np.nan, False
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), moment.tzinfo is not None


def _counted(count: float) -> tuple[float, bool]:
    """Unix time in seconds down to nanoseconds, or a spreadsheet's days. Not time since boot."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if 9e8 < count / per_second < 4.2e9:
            return count / per_second, True
    in_days = 36_000 < count < 73_000 and count % 1
    return (count - _EXCEL_1970_DAYS) * DAY_S if in_days else np.nan, False


def _as_iso(text: str, day_first: bool) -> str:
    date = "1970-01-01"
    if match := _DATE.fullmatch(text):
        *parts, text = match.groups()
        year, month, day = map(int, parts if len(parts[0]) == 4 else parts[::-1])
        if len(parts[0]) < 4 and not day_first:
            month, day = day, month
        date = f"{year + 2000 * (year < 100)}-{month:02}-{day:02}"
    if not (clock := _CLOCK.fullmatch(text)):
        return text
    hour = int(clock[1]) % 12 + 12 * (clock[3] == "PM") if clock[3] else int(clock[1])
    zone = "Z" if clock[4] in ("UTC", "GMT") else clock[4] or ""
    return f"{date}T{hour:02}{clock[2]}{zone}"
