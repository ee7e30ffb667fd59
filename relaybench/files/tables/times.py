"""A column of times, as seconds since 1970."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.units import words
from sitemodel.arrays import FloatArray, IntArray

DAY_S = 86_400
EARLIEST_UNIX_S = 9e8
"""In 1998. A smaller count of seconds is taken to have no date."""

_DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})(?:[T ,]+(.+))?")
_CLOCK = re.compile(r"(\d{1,2})(:\d\d(?::\d\d)?(?:[.,]\d+)?) ?([AP]M)?\s*(Z|UTC|GMT|[-+][\d:]+)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_YEAR_LAST = re.compile(r"\d{1,3}[./-]\d{1,2}[./-]")
_1970 = datetime(1970, 1, 1)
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
    ways = _ways(columns)
    columns.skip_cells(np.isnan(ways[0].seconds), _time_column(columns), "is not a time")
    return ways


def read_row_times(columns: Columns) -> FloatArray:
    """The likeliest time of each row. Numbers that are no dates count from the log's start."""
    name = _time_column(columns)
    heading, seconds = words(columns.title(name)), _likeliest(columns)
    written = (columns.cells(name) != "") & columns.findings.kept
    in_ms = not {"ms", "millis"}.isdisjoint(heading)
    has_unit = in_ms or not {"s", "sec", "seconds", "elapsed"}.isdisjoint(heading)
    if name == "time" and (has_unit or np.isnan(seconds[written]).any()):
        counts = _counts(columns) / (1000 if in_ms else 1)
        counted, dated = (np.isfinite(each[written]).sum() for each in (counts, seconds))
        # A number such as 45000.5 may be a spreadsheet's date, unless the heading gives a unit.
        if counted > dated or (has_unit and counted == dated):
            unit = "milliseconds" if in_ms else "seconds"
            columns.findings.guess(f"{columns.title(name)} is taken as {unit} since the start")
            seconds = counts
    columns.skip_cells(np.isnan(seconds) & written, name, "is not a time")
    return seconds


def _likeliest(columns: Columns) -> FloatArray:
    """Read the wrong way round, consecutive days lie a month apart. So the shorter span wins."""
    times, *others = _ways(columns)
    if others:
        spans = [np.nanmax(way.seconds) - np.nanmin(way.seconds) for way in (times, others[0])]
        times, first = (times, "day") if spans[0] <= spans[1] else (others[0], "month")
        columns.findings.guess(f"its dates are taken to give the {first} first")
    local = times.dated and not times.zoned
    return times.seconds - 3600 * (columns.hints.utc_offset_h or 0) * local


def _time_column(columns: Columns) -> str:
    return "time" if columns.has("time") else "date"


def _counts(columns: Columns) -> FloatArray:
    """The bare numbers that are too small to be Unix times."""
    cells, run = columns.table.runs(columns.index("time"))
    counts = np.array([_number(cell) for cell in cells.tolist()])
    return np.asarray(np.where(np.abs(counts) < EARLIEST_UNIX_S, counts, np.nan)[run])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def _ways(columns: Columns) -> list[Times]:
    cells = columns.cells(_time_column(columns))
    if columns.has("date", "time"):
        days = np.strings.partition(columns.cells("date"), np.array(" ", cells.dtype))[0]
        cells = days + " " + cells
    in_utc = not {"utc", "gmt"}.isdisjoint(words(columns.title(_time_column(columns))))
    changes = np.r_[True, cells[1:] != cells[:-1]]
    texts, run = cells[changes].tolist(), np.cumsum(changes) - 1
    ambiguous = any(map(_YEAR_LAST.match, texts))
    ways = [_times(texts, run, day_first, in_utc) for day_first in (True, False)[: 1 + ambiguous]]
    if np.array_equal(ways[0].seconds, ways[-1].seconds, equal_nan=True):
        return ways[:1]
    unread = [np.isnan(way.seconds).sum() for way in ways]
    return [way for way, count in zip(ways, unread, strict=True) if count == min(unread)]


def _times(texts: list[str], run: IntArray, day_first: bool, in_utc: bool) -> Times:
    moments = (_moment(text, day_first) for text in texts)
    seconds, zoned = np.fromiter(moments, np.dtype((float, 2)), len(texts)).T
    known = np.isfinite(seconds)
    dated = bool((seconds[known] > 2 * DAY_S).any())
    if not dated and (np.diff(seconds[known]) < 0).any():
        seconds[known] = np.unwrap(seconds[known], period=DAY_S)
    return Times(seconds[run], in_utc or bool(zoned[known].all()), dated)


def _moment(cell: str, day_first: bool) -> tuple[float, bool]:
    if _ISO.match(cell):  # the usual form, which needs no rewriting
        with suppress(ValueError):
            return _since_1970(datetime.fromisoformat(cell))
    if not math.isnan(count := _number(cell)):
        return _counted(count)
    try:
        return _since_1970(datetime.fromisoformat(_as_iso(cell.strip().upper(), day_first)))
    except ValueError:
        return np.nan, False


def _since_1970(moment: datetime) -> tuple[float, bool]:
    if moment.tzinfo:
        return moment.timestamp(), True
    return (moment - _1970).total_seconds(), False


def _counted(count: float) -> tuple[float, bool]:
    """Unix time in seconds down to nanoseconds, or a spreadsheet's days. Not time since boot."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if EARLIEST_UNIX_S < count / per_second < 4.2e9:
            return count / per_second, True
    in_days = 36_000 < count < 73_000 and count % 1
    return round((count - _EXCEL_1970_DAYS) * DAY_S, 3) if in_days else np.nan, False


def _as_iso(text: str, day_first: bool) -> str:
    date = "1970-01-01"
    if match := _DATE.fullmatch(text):
        *parts, text = match.groups("0:00")
        year, month, day = map(int, parts if len(parts[0]) == 4 else parts[::-1])
        if len(parts[0]) < 4 and not day_first:
            month, day = day, month
        date = f"{year + 2000 * (year < 100)}-{month:02}-{day:02}"
    if not (clock := _CLOCK.fullmatch(text)):
        return text
    hour = int(clock[1]) % 12 + 12 * (clock[3] == "PM") if clock[3] else int(clock[1])
    zone = "Z" if clock[4] in ("UTC", "GMT") else clock[4] or ""
    return f"{date}T{hour:02}{clock[2]}{zone}"
