"""Wide tables, which have a column of levels for each trial or for each distance."""

import re

import numpy as np

from relaybench.files.limits import require_shape
from relaybench.files.tables.columns import Columns
from relaybench.files.tables.header import heading_distance
from relaybench.files.tables.table import Table
from relaybench.files.tables.terms import LEVELS, MEASUREMENTS, names_a_level

_TRIAL = re.compile(r"(?i)\b(trial|test|run|reading|sample|measurement|try|rep)\b")
_OTHER = re.compile(
    r"(?i)snr|lqi|time|dist|pdr|wind|%|gw|gateway|anchor|node|beacon|\b(ap|ch|sf)\b"
)


def made_long(columns: Columns) -> Columns:
    """Give each filled level cell of a wide table a row of its own. Return any other as it is."""
    table, header = columns.table, columns.table.header
    level, wide = _level_columns(header)
    if not wide or any(map(columns.has_exactly, LEVELS)):
        return columns
    columns.notes.report()
    filled = np.strings.strip(table.cells[:, wide], "-–—") != ""
    rows, which = np.nonzero(filled & columns.notes.kept[:, None])
    width = max(set(range(len(header))) - set(wide), default=-1) + 1
    require_shape(table.path, len(rows), width + 1)
    added = {level if names_a_level(level) else "rssi": table.cells[:, wide][rows, which]}
    if heading_distance(header[wide[0]]):
        added["distance"] = np.array([heading_distance(header[n]) for n in wide])[which]
    headings = ["" if names_a_level(each) else each for each in header[:width]] + [*added]
    cells = np.column_stack([table.cells[:, :width][rows], *added.values()])
    long = Table(table.path, headings, cells, table.rows[rows], np.full(len(rows), len(headings)))
    long.guesses.append(f"each filled cell under {', '.join(map(table.title, wide))} is a reading")
    return Columns(long, MEASUREMENTS, columns.hints)


def _level_columns(header: list[str]) -> tuple[str, list[int]]:
    """Find columns of levels whose headings differ only in a number or a distance."""
    groups: dict[str, list[int]] = {}
    for index, heading in enumerate(header):
        if number := heading_distance(heading) or "".join(re.findall(r"\d+", heading)[-1:]):
            groups.setdefault(re.sub(f"{number}|[_#]", " ", heading).strip(), []).append(index)
    bare = all(re.search("(?i)mean|average|avg", each) for each in filter(names_a_level, header))
    for stem in sorted(groups, key=names_a_level, reverse=True):
        found, trial = groups[stem], bool(_TRIAL.search(stem))
        is_level = names_a_level(stem) or heading_distance(header[found[0]]) or (trial and bare)
        # RSSI 1 and RSSI 2 are as often two receivers as two trials.
        if len(found) > 2 - trial and is_level and not _OTHER.search(stem):
            return stem, found
    return "", []
