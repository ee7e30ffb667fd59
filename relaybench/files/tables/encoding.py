"""Bytes to UTF-8, whatever wrote them."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from relaybench.files.limits import MAX_LINE_BYTES, require_shape
from sitemodel.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 1 << 18
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}")


def count_lines(path: Path) -> int:
    """An upper bound, found without holding the file. Too many are refused."""
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(MAX_LINE_BYTES):
            if len(block) == MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block:
                _refuse_long_line(path, block, feeds)
            feeds += block.count(b"\n")
            returns += block.count(b"\r") if returns >= feeds else 0
            require_shape(path, max(feeds, returns // 2 if feeds else returns) - 1)
    return feeds or returns


def _refuse_long_line(path: Path, block: bytes, lines_before: int) -> None:
    """A logger that sets space aside on its card leaves zeros, which are no line."""
    if block.strip(b"\0"):
        raise InputError(
            f"{path}, row {lines_before + 1}: it is longer than the limit of "
            f"{MAX_LINE_BYTES / 1e6:g} MB. Check that the file is a table, with line ends."
        )


def sample(path: Path) -> str:
    """The opening of the file, in which its layout shows."""
    with path.open("rb") as file:
        data = file.read(_SAMPLE_BYTES)
    return _cleaned(data.decode(_encoding(data, path), errors="replace").encode()).decode()


def as_utf8(path: Path, guesses: list[str]) -> bytes:
    data = path.read_bytes()
    encoding = _encoding(data, path)
    if encoding != "utf-8":
        guesses.append(f"the text is read as {encoding}")
        data = data.decode(encoding, errors="replace").encode()
    return _cleaned(data)


def _cleaned(data: bytes) -> bytes:
    """With plain line ends, and no byte-order marks, padding of zeros or terminal colours."""
    for debris in (codecs.BOM_UTF8, b"\x00", b"\x1a"):
        data = data.replace(debris, b"")
    for line_end in (b"\r\r\n", b"\r\n", b"\r") if b"\r" in data else ():
        data = data.replace(line_end, b"\n")
    return re.sub(rb"\x1b\[[\d;]*m", b"", data)


def _encoding(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    opening = data[:4096]
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL.findall(opening)) > len(opening) / 50:
        raise InputError(f"{path}: this is not text, nor a workbook. Save the table as CSV.")
    return "utf-8" if _is_utf8(data) else _legacy_encoding(data)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(codecs.getincrementaldecoder("utf-8")().decode(data))
    except UnicodeDecodeError:
        return False


def _legacy_encoding(data: bytes) -> str:
    """Detectors do badly on a few accents among digits, so only whole foreign words go to one."""
    from charset_normalizer import from_bytes

    telling = b"\n".join(_foreign_lines(data[:_SAMPLE_BYTES]))
    best = from_bytes(telling).best() if _NOT_WESTERN.search(telling) else None
    return best.encoding if best and not best.encoding.startswith("utf") else "windows-1252"


def _foreign_lines(data: bytes) -> Iterator[bytes]:
    return (line for line in data.splitlines() if not line.isascii())
