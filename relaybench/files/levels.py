"""Levels in JSON and CSV, where the key carries the unit."""

from collections.abc import Mapping
from typing import Any

from sitemodel.quantities import LevelUnit


def with_units(record: Mapping[str, Any], unit: LevelUnit, *levels: str) -> dict[str, Any]:
    """Suffix the named keys with `_dbm`. In dBFS those are null, and `_dbfs` stands beside them."""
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
    """The reverse, for a list of records. What is malformed is left for validation to name."""
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        return records
    suffix = "dbfs" if unit == "dBFS" else "dbm"
    return [each | {key: each.get(f"{key}_{suffix}") for key in levels} for each in records]
