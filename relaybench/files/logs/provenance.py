"""When, where and in which run each row was measured."""

from typing import Any

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.times import read_row_times


def read_provenance(columns: Columns) -> dict[str, Any]:
    """Fields of `Measurements`. A fault in one of these columns gives a warning, and no more."""
    known: dict[str, Any] = {}
    if columns.has("time") or columns.has("date"):
        with columns.findings.tolerating("the time"):
            known["time_s"] = read_row_times(columns)
    # An exported store has both: `run` is only the run's number in that store.
    for field, name in (("run", "run"), ("run", "run_id"), ("site", "site")):
        if columns.has(name):
            with columns.findings.tolerating(name):
                names = columns.names(name)
                known[field] = names[0] if np.all(names == names[0]) else names
    for name in ("last_hop", "verification"):
        if columns.has(name):
            with columns.findings.tolerating(name):
                known[name] = columns.flags(name)
    return known
