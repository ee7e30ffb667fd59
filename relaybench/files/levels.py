"""Naming levels in JSON and CSV with their unit as a suffix: `_dbm` or `_dbfs`."""

from collections.abc import Mapping
from typing import Any

from sitemodel.quantities import LevelUnit


def with_units(record: Mapping[str, Any], unit: LevelUnit, *levels: str) -> dict[str, Any]:
    """Suffix the keys in `levels` with `_dbm`. In dBFS, that key is null and `_dbfs` is added."""
    written: dict[str, Any] = {}
    for key, value in record.items():
        if key not in levels:
            written[key] = value
        elif unit == "dBm":
            written[f"{key}_dbm"] = value
        else:
            written |= {f"{key}_dbm": None, f"{key}_dbfs": value}
    return written


def without_units(records: Any, unit: Any, *levels: str) -> Any:
    """Undo `with_units` for a list of records. Malformed input is left for validation to report."""
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        return records
    suffix = "dbfs" if unit == "dBFS" else "dbm"
    return [each | {key: each.get(f"{key}_{suffix}") for key in levels} for each in records]
