"""Numbers as people write them: either decimal mark, grouped thousands, units, degrees."""

import re
import unicodedata
from collections.abc import Iterable

from relaybench.files.tables.units import squashed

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
    """Empty, a dash, or one of the words that programs write for no value."""
    return squashed(cell) in _NOTHING


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal. 1,234 proves nothing."""
    marks = set()
    for digits in filter(None, map(_digits, cells)):
        if not _EITHER.fullmatch(digits):
            grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]
            marks.update(grouped or [mark for mark in ".," if digits.count(mark) == 1])
    return marks


def could_be_thousands(cell: str) -> bool:
    return bool(_EITHER.fullmatch(_digits(cell)))


def parse_number(cell: str, decimal: str | None) -> tuple[float, str] | None:
    """The value and the unit after it. With no `decimal`, a lone mark of either kind is one."""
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
    return value, {"'": "ft", "′": "ft", '"': "in"}.get(unit) or squashed(unit) or unit


def parse_degrees(cell: str) -> tuple[float, str] | None:
    """48.21, 48.21° N, N 48° 12.6' or 48°12'36"N; and the hemisphere, if one is named."""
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
    """With plain digits and spaces, and a plain minus sign in front."""
    text = unicodedata.normalize("NFKC", cell.translate(_MINUS_SIGNS))
    negative = _LEDGER_NEGATIVE.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text
