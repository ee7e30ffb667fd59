"""Numbers as people write them: either decimal mark, grouped thousands, units, degrees."""

import re
import unicodedata
from collections.abc import Iterable

from relaybench.files.tables.units import normalised

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"º": "°", "″": '"'})
_LEDGER_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_NUMERAL = re.compile(
    r"['=]?\"?([-+]?) ?((?:\d{1,3}(?:[ '’]\d{3})+|\d*)[\d.,]*)([eE][-+]?\d+)?\"? ?([^\d\s]*)"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?[°:d]? ?(?:(?<=[°:d ]){_PART} ?['′’:m]? ?)?"
    rf"(?:(?<=['′’:m ]){_PART} ?(?:[\"”]|'')? ?)?([NSEW]?)",
    re.IGNORECASE,
)
_NOTHING = frozenset(["", "na", "nan", "null", "none", "nil", "nv"])


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, a dash, or a word for no value, such as N/A."""
    return normalised(cell) in _NOTHING


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks (point, comma) that these cells prove to be decimal. 1,234 proves none."""
    marks = set()
    for digits in filter(None, map(_digits, cells)):
        if not _EITHER.fullmatch(digits):
            grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]
            marks.update(grouped or [mark for mark in ".," if digits.count(mark) == 1])
    return marks


def could_be_thousands(cell: str) -> bool:
    return bool(_EITHER.fullmatch(_digits(cell)))


def parse_number(cell: str, decimal: str | None) -> tuple[float, str] | None:
    """Return a cell's value and trailing unit. With no `decimal`, a lone . or , is decimal."""
    match = _NUMERAL.fullmatch(_tidied(cell))
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(digits) and (mark == decimal or not _EITHER.fullmatch(digits)):
            digits = digits.replace("," if mark == "." else ".", "")
            break
    try:
        value = float(sign + re.sub("[ '’]", "", digits).replace(",", ".") + exponent)
    except ValueError:
        return None
    return value, {"'": "ft", "′": "ft", '"': "in"}.get(unit) or normalised(unit) or unit


def parse_degrees(cell: str) -> tuple[float, str] | None:
    """Parse 48.21, 48.21° N, N 48° 12.6' or 48°12'36"N to degrees and any hemisphere letter."""
    match = _DEGREES.fullmatch(_tidied(cell))
    if not match:
        return None
    before, *parts, after = match.groups("0")
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
    side = (before + after).upper()
    if minutes >= 60 or seconds >= 60 or len(side) > 1:
        return None
    sign = -1 if side in ("-", "S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600), side.strip("+-")


def _digits(cell: str) -> str:
    match = _NUMERAL.fullmatch(_tidied(cell))
    return match[2] if match else ""


def _tidied(cell: str) -> str:
    """Rewrite a number with ASCII digits and spaces, and any minus sign as a leading hyphen."""
    text = unicodedata.normalize("NFKC", cell.translate(_MINUS_SIGNS))
    negative = _LEDGER_NEGATIVE.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text
