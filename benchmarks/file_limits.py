"""How soon, and in how much memory, a file past a limit is refused; and a million rows read."""

import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xlsxwriter

from benchmarks import large_store
from benchmarks.harness import Cost, Targets, cost_of, timed
from relaybench.files import limits
from relaybench.files.measurements import read_measurements

_LOAD = "import sys; from relaybench.workflows.inputs import load_measurements as m; m(sys.argv[1])"


def _sparse(size_bytes: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            file.truncate(size_bytes + 1_000_000)

    return write


def _repeating(header: str, row: str, count: int) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(header.encode() + row.encode() * count)


def _expanding(member: str, size_bytes: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open(member, "w") as file:
            for _ in range(size_bytes // 1_000_000 + 1):
                file.write(b" " * 1_000_000)

    return write


def _stray_cell(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "rssi")
        sheet.write("XFD1048576", 1)


OVERSIZED: dict[str, Callable[[Path], object]] = {
    "bytes.csv": _sparse(limits.MAX_TABLE_BYTES),
    "bytes.gpx": _sparse(limits.MAX_GIS_BYTES),
    "bytes.json": _sparse(limits.MAX_DOCUMENT_BYTES),
    "bytes.jsonl": _sparse(limits.MAX_DOCUMENT_BYTES),
    "rows.csv": _repeating("distance_m,rssi_dbm\n", "10,-50\n", limits.MAX_ROWS + 1),
    "columns.csv": _repeating("distance_m,rssi_dbm" + ",x" * limits.MAX_COLUMNS, "\n1,-50", 1),
    "cells.csv": _repeating("distance_m,rssi_dbm" + ",x" * 500, "\n1,-50", 300_000),
    "line.csv": _repeating("distance_m,rssi_dbm\n", "1,-50,", 3_000_000),
    "expands.kmz": _expanding("doc.kml", limits.MAX_GIS_BYTES),
    "expands.xlsx": _expanding("xl/worksheets/sheet1.xml", limits.MAX_EXPANDED_BYTES),
    "stray-cell.xlsx": _stray_cell,
    "grid.toml": _repeating("[area]\nsize_m = [9, 9]\n[nodes]\n", "users.grid = [9999, 9999]", 1),
}


def _drive_test(path: Path) -> None:
    """A million rows, each at a position of its own, which is the slowest kind to read."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("tx,rx,tx_lat,tx_lon,rx_lat,rx_lon,tx_power_dbm,rssi_dbm\n")
        for _ in range(100):
            rows = rng.uniform([48.2, 11.3, -110], [48.3, 11.4, -40], (10_000, 3)).tolist()
            file.writelines(
                f"base,car,48.21,11.35,{a:.7f},{b:.7f},14,{c:.0f}\n" for a, b, c in rows
            )


def _uplinks(path: Path, count: int) -> None:
    """JSON Lines from The Things Stack: a tracker that one gateway hears."""
    rng, gateway = np.random.default_rng(1), {"latitude": 48.21, "longitude": 11.35}
    with path.open("w") as file:
        for number in range(count):
            lat, lon, rssi = rng.uniform([48.2, 11.3, -110], [48.3, 11.4, -40]).round(6).tolist()
            heard = {"gateway_ids": {"gateway_id": "roof"}, "rssi": rssi, "location": gateway}
            fix = {"latitude": lat, "longitude": lon}
            uplink = {"f_cnt": number, "decoded_payload": fix, "rx_metadata": [heard]}
            message = {"end_device_ids": {"device_id": "car"}, "uplink_message": uplink}
            print(json.dumps(message), file=file)


def uplink_growth(folder: Path, count: int) -> float:
    """How many times as long ten times `count` uplinks take to read, at the best of three tries."""
    seconds = []
    for rows in (count, 10 * count):
        _uplinks(path := folder / "uplinks.jsonl", rows)
        seconds.append(min(timed(partial(read_measurements, path))[1] for _ in range(3)))
    return seconds[1] / seconds[0]


def _own_export(path: Path) -> None:
    """A million packets, with all the columns that `export` writes."""
    large_store.write_workspace(path.parent, points=101, radios=101)
    large_store.cost(path.parent, "survey", "--packets", "100")
    large_store.cost(path.parent, "export", "runs.db", "-o", path.name)


def _cost(*arguments: object) -> Cost:
    """The cost of a fresh Python that is given these arguments."""
    command = [sys.executable, *map(str, arguments)]
    return cost_of(subprocess.Popen(command, stderr=subprocess.DEVNULL))


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        for name, write in OVERSIZED.items():
            write(path := Path(folder, name))
            status, seconds, _, peak_mb = _cost(
                "-m", "relaybench", "export", path, "-o", f"{path}.csv"
            )
            targets.at_most(f"{name}: seconds to refuse", seconds if status == 2 else np.inf, 2)
            targets.at_most(f"{name}: MB to refuse", peak_mb, 500)
        for name, write in (("drive-test.csv", _drive_test), ("own-export.csv", _own_export)):
            write(path := Path(folder, name))
            status, seconds, _, peak_mb = _cost("-c", _LOAD, path)
            what = f"{name}: seconds to load a million rows, in {peak_mb:.0f} MB"
            targets.at_most(what, np.inf if status else seconds, 10)
        growth = uplink_growth(Path(folder), 20_000)
        targets.at_most("uplinks: time for 200,000 over time for 20,000", growth, 12)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
