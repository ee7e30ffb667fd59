"""Identifying a file's kind from its content, so that none is overwritten by mistake."""

import codecs
import os
import re
import zipfile
import zlib
from pathlib import Path

from relaybench.files.tables.terms import names_a_level

_SAMPLE_BYTES = 1 << 18
_HEADER_LINES = 10
_BYTE_ORDER_MARKS = codecs.BOM_UTF8 + codecs.BOM_UTF16
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_UPLINKS = r'\A[^{,]*\{(?s:.*)"(rx_metadata|rxInfo|gtw_id)"\s*:'

_BY_PATTERN = {
    "store": r"\ASQLite format 3",
    "figure": r"\A(.PNG|%PDF)|\A(<\?xml[^>]*>\s*)?(<!DOCTYPE[^>]*>\s*)?<svg",
    "report": r"(?i)\A\s*<(!doctype )?html",
    "junit": r"\A(<\?xml[^>]*>\s*)?<testsuite",
    "map": (
        r'\A\{"type": "FeatureCollection", "name": ".*", "features": \[\r?\n(\{"type"|\r?\n)'
        r'|<gpx[^>]* creator="relaybench"'
        r'|<kml [^>]*>\n <Document>\n  <name>.*</name>\n  <Style id="\w+">\n   <LineStyle>'
    ),
    "table": _UPLINKS,
    "gis": r'<kml\b|<gpx\b|(?s:\A\s*\{.*"coordinates"\s*:)',
    "coverage": r"(?s)\AII[*+].*chance_of_service",
    "raster": r"\A(II[*+]|MM[*+])",
    "key": r"(?m)^\s*(public|secret)-key = ",
    "recording": r"\A# relaybench XBee recording",
    "journal": r'\A\r?\n\[".*"status"',
    "testbed": r"(?m)^\s*\[?radios\s*[].=]",
    "site": r"(?m)^\s*\[?area\s*[].=]",
    "verification": r'(?s)\A\s*\{.*"plan_fingerprint"\s*:',
    "plan": r'(?s)\A\s*\{.*"nodes"\s*:',
    "model": r'(?s)\A\s*\{.*"kind"\s*:',
    "calibration": r'(?s)\A\s*\{.*"tables"\s*:',
}
"""A pattern for each kind; the first match counts. `map` is our GIS export, `gis` any other."""

_BY_HEADINGS = (
    ("predictions", "link_sigma_db delivery extrapolated"),
    ("packets", "outcome saturated round_trip simulated"),
    ("deployment", "id role parent"),
    ("places", "id role x_m y_m height_m weight"),
    ("transfers", "attenuation_db tx_gain_db modem satisfaction simulated"),
    ("scores", "layout user route composed"),
    ("results", "goal method seed status"),
    ("summary", "method measure runs"),
)
"""The headings that mark each table that relaybench writes. Any other table is the user's."""


def kind_of(path: Path) -> str | None:
    """Return a file's kind, such as "plan" or "store", even if it is damaged; None if unknown."""
    text, suffix = _sample(path), path.suffix.lower()
    if stated := re.match(r'(?s)\s*\{.*?"format"\s*:\s*"relaybench-(\w+)"', text):
        return stated[1]
    if suffix not in _TABLE_SUFFIXES or text.startswith(("{", "<", "SQLite")):
        for kind, pattern in _BY_PATTERN.items():
            if re.search(pattern, text):
                return kind
    others = {".toml": "settings", ".hgt": "raster", ".asc": "raster"}
    return _kind_of_table(path, text) or others.get(suffix)


def is_json_log(path: Path) -> bool:
    """Whether a file holds LoRaWAN uplinks, or is other JSON that cannot be GeoJSON."""
    text = _sample(path) if path.is_file() and os.access(path, os.R_OK) else ""
    is_other = path.suffix.lower() in (".json", ".jsonl") and not re.search('"(coor|feat)', text)
    return is_other or bool(re.match(_UPLINKS, text))


def _kind_of_table(path: Path, text: str) -> str | None:
    if zipfile.is_zipfile(path):
        opening = re.sub(r"<[^>]*>", ",", text)
    else:
        opening = "\n".join(text.splitlines()[:_HEADER_LINES])
    words = set(re.findall(r"\w+", opening))
    for kind, headings in _BY_HEADINGS:
        if words.issuperset(headings.split()):
            return kind
    if any(map(names_a_level, words)):
        return "table"
    if words >= {"id", "radio"}:
        return "deployment"  # written by hand
    return "table" if path.suffix.lower() in _TABLE_SUFFIXES else None


def _sample(path: Path) -> str:
    """Return a file's start and end, or the start of each part of an archive, as text.

    The file may be binary. Dropping zero bytes makes the ASCII characters of UTF-16 readable.
    """
    with path.open("rb") as file:
        data = file.read(_SAMPLE_BYTES)
        file.seek(max(path.stat().st_size - _SAMPLE_BYTES, len(data)))
        data += file.read()
    if data.startswith(b"PK\x03\x04"):
        data = b"PK" + _archive_sample(path)
    return data.replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS).decode(errors="replace")


def _archive_sample(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [name for name in archive.namelist() if name.endswith((".xml", ".kml"))]
            return b"".join(archive.open(name).read(_SAMPLE_BYTES) for name in parts[:20])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        return b""
