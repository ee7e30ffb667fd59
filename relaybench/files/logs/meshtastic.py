"""Meshtastic's logs: the file of its range test, relayed packets, and blurred positions."""

import re
from dataclasses import replace

import numpy as np

from relaybench.files.tables.columns import Columns
from relaybench.files.tables.table import Table
from relaybench.files.tables.units import normalised
from sitemodel.arrays import FloatArray
from sitemodel.geometry.position_checks import is_blurred

_SIGNATURE = {"from", "senderlat", "rxlat", "rxsnr", "payload"}


def is_range_test(table: Table) -> bool:
    return _SIGNATURE.issubset(map(normalised, table.header))


def names_quoted(text: str) -> str:
    """Quote each sender's name that holds a comma, which the firmware's range test does not."""
    if not (header := re.match(r"time,from,sender name((?:,[\w ]+)+),payload", text)):
        return text
    row = r'(?m)^((?:-?\d+,)?[\d?]+:[^,\n]*,[^,\n]*,)([^",\n]{0,40},[^"\n]{0,40})'
    return re.sub(row + f'(?=(,[^,"\\n]*){{{header[1].count(",")}}},")', r'\1"\2"', text)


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
    notes = columns.notes
    notes.guess("read as a Meshtastic range test, which lists only the packets that arrived")
    if not columns.has("rssi_dbm"):
        fix = "Repeat the test with firmware that writes the column 'rx rssi'"
        if columns.has("date"):
            fix = "The Android app never exports it. Use the rangetest.csv that the node saves"
        raise notes.refusal(
            "this Meshtastic range test has SNR but no RSSI, and SNR is no measure of the level. "
            f"{fix}. If a column does hold the level, say --column rssi_dbm=HEADING."
        )
    # The firmware works the distance out from the positions, and writes 0 if it lacks one.
    columns.ignore("distance_m")
    notes.skip(columns.cells("rssi_dbm") == "", "no RSSI was written for this packet")


def skip_relayed(columns: Columns) -> None:
    """Leave out the packets that did not come directly, whose level is that of the last hop."""
    notes, reason = columns.notes, "not a direct packet, so its level is that of the last hop"
    notes.skip(columns.flags("via_mqtt"), "it came by MQTT")
    if columns.has("hop_start", "hop_limit"):  # Meshtastic leaves out a field that is 0
        notes.skip(columns.numbers("hop_start", 0) != columns.numbers("hop_limit", 0), reason)
    elif columns.has("hops_away"):
        hops, words = columns.numbers_or_words("hops_away")
        direct = np.strings.lower(columns.cells("hops_away")) == "direct"
        from_1 = not ((hops == 0) | direct).any() and "way" not in columns.title("hops_away")
        notes.warn("with no 0 among the hops, 1 hop is taken as direct", (hops == 1) & from_1)
        notes.skip((hops > from_1) | (words & ~direct), reason)
    elif columns.has("hop_limit") and (columns.numbers_or_words("hop_limit")[0] > 0).any():
        option = f"--where {columns.title('hop_limit')}=N, where N is the sender's limit"
        notes.warn(f"with no hop start, relayed packets look direct. Leave them out with {option}")


def unblurred(columns: Columns, degrees: FloatArray, name: str) -> FloatArray:
    """Return positions with NaN for those that a channel's position precision has blurred."""
    fault = f"{columns.title(name)} is blurred by Meshtastic's position precision, and is not used"
    fix = "Log precise positions or, if that radio stood still, give its true place with --fixed"
    columns.notes.warn(f"{fault}. {fix}", blurred := is_blurred(degrees))
    return np.where(blurred[:, None], np.nan, degrees)
