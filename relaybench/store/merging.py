"""Merging stores. A run keeps its `uid` in every copy, so copies of it become one again.

Where two copies hold the same link of a run, one that was measured beats one that failed, and
otherwise the later wins, as it does when a stop is redone. So the order of merging is immaterial.
"""

import sqlite3
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relaybench.store.database import explained, insert, open_database, transaction
from sitemodel.readings import COLUMNS


@dataclass(frozen=True, kw_only=True)
class Merged:
    """How many runs and links a merge added to its target store, replaced in it, or skipped."""

    runs: int = 0
    links: int = 0
    replaced: int = 0
    """Links for which another copy of their run held a later measurement."""
    skipped: int = 0
    """Links that were there already."""


def merge_stores(sources: Sequence[Path], target: Path) -> Merged:
    """Add the sources' runs to the target, one transaction a run, after checking every source."""
    counts: Counter[str] = Counter()
    for source in sources:
        with open_database(source):
            pass
    with open_database(target, write=True) as ours:
        for source in (source for source in sources if not source.samefile(target)):
            with open_database(source) as theirs:
                for run in theirs.execute("SELECT * FROM runs ORDER BY id").fetchall():
                    with explained(f"merging {source} into {target}"), transaction(ours):
                        counts += _merge_run(theirs, run, ours)
    return Merged(**counts)


def _merge_run(
    theirs: sqlite3.Connection, run: sqlite3.Row, ours: sqlite3.Connection
) -> Counter[str]:
    known = ours.execute("SELECT id FROM runs WHERE uid = ?", (run["uid"],)).fetchone()
    number = known["id"] if known else insert(ours, "runs", {**run, "id": None})
    counts = Counter(runs=int(not known))
    for link in theirs.execute("SELECT * FROM links WHERE run = ?", (run["id"],)):
        counts[_merge_link(theirs, link, ours, number)] += 1
    further = counts["links"] or counts["replaced"]  # so their notes are the more recent
    notes = theirs.execute("SELECT ?, key, value FROM notes WHERE run = ?", (number, run["id"]))
    sql = f"INSERT OR {'REPLACE' if further else 'IGNORE'} INTO notes VALUES (?, ?, ?)"
    ours.executemany(sql, notes)
    sql = "UPDATE runs SET finished = ? WHERE id = ? AND finished IS NULL"
    ours.execute(sql, (run["finished"], number))
    return counts


def _merge_link(
    theirs: sqlite3.Connection, link: sqlite3.Row, ours: sqlite3.Connection, run: int
) -> str:
    """Copy a link unless the target's is as good. Returns the field of `Merged` that counts it."""
    row = {**link, "id": None, "run": run}
    sql = "SELECT * FROM links WHERE run = :run AND stop = :stop AND round = :round AND rx = :rx"
    if known := ours.execute(sql, row).fetchone():
        if _precedence(known) >= _precedence(link):
            return "skipped"
        ours.execute("DELETE FROM links WHERE id = ?", (known["id"],))
    columns, marks = ", ".join(COLUMNS), ", ?" * len(COLUMNS)
    sql = f"SELECT ?, number, {columns} FROM packets WHERE link = ?"
    packets = theirs.execute(sql, (insert(ours, "links", row), link["id"]))
    ours.executemany(f"INSERT INTO packets (link, number, {columns}) VALUES (?, ?{marks})", packets)
    return "replaced" if known else "links"


def _precedence(link: sqlite3.Row) -> tuple[Any, ...]:
    return link["failure"] is None, link["time"], link["sent"], link["received"]
