"""The file that Meshtastic's range test module saves."""

import re
from dataclasses import replace

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.table import Table
from relaybench.files.tables.units import normalised

_SIGNATURE = {"from", "senderlat", "rxlat", "rxsnr", "hoplimit", "payload"}


def is_range_test(table: Table) -> bool:
    return _SIGNATURE.issubset(map(normalised, table.header))


def unwrapped(table: Table) -> Table:
    """Move each RSSI back to its own row, where firmware wrote it at the start of the next."""
    headings = [normalised(heading) for heading in table.header]
    if not is_range_test(table) or headings[0] != "time" or "rxrssi" not in headings:
        return table
    late = np.array([bool(re.fullmatch(r"0|-\d+", cell)) for cell in table.cells[:, 0].tolist()])
    if not late.any():
        return table
    cells, rssi = table.cells.copy(), headings.index("rxrssi")
    cells[late, :rssi], cells[late, rssi:] = table.cells[late, 1 : rssi + 1], ""
    cells[:-1, rssi] = np.where(late[1:], table.cells[1:, 0], cells[:-1, rssi])
    guess = "each RSSI stands at the start of the next row, and is moved back to its packet"
    widths = np.maximum(table.widths, len(table.header))
    mended = replace(table, cells=cells, widths=widths, guesses=[*table.guesses, guess])
    return mended.take((cells != "").any(axis=1))


def read_as_range_test(columns: Columns) -> None:
    """Skip a range test's rows that have no RSSI, or were relayed and so show only the last hop."""
    notes = columns.notes
    notes.guess("read as a Meshtastic range test, which lists only the packets that arrived")
    if not columns.has("rssi_dbm"):
        raise notes.refusal(
            "this Meshtastic range test has SNR but no RSSI, and SNR is no measure of the level. "
            "Repeat the test with firmware that writes the column 'rx rssi'."
        )
    # The firmware works the distance out from the positions, and writes 0 if it lacks one.
    columns.ignore("distance_m")
    notes.skip(columns.cells("rssi_dbm") == "", "no RSSI was written for this packet")
    headings = [normalised(heading) for heading in columns.table.header]
    senders, limits = (columns.table.cells[:, headings.index(n)] for n in ("from", "hoplimit"))
    hops = np.array([int(cell) if cell.isdecimal() else -1 for cell in limits.tolist()])
    for sender in set(senders[notes.kept].tolist()):
        own = (senders == sender) & (hops >= 0) & notes.kept
        notes.skip(
            own & (hops < hops[own].max(initial=0)),
            "relayed, as its lower hop limit shows, so its level is that of the last hop",
        )
