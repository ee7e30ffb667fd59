"""How fast the command starts, a large simulated survey is stored, and the demo runs."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import Targets, timed

NODES, PACKETS = 50, 100


def seconds(folder: Path, *arguments: str) -> float:
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))[1]


def write_workspace(folder: Path) -> None:
    points = np.random.default_rng(0).uniform(0, 300, (NODES, 2)).round(1).tolist()
    (folder / "site.toml").write_text(f"[area]\nsize_m = [300, 300]\n[survey]\npoints = {points}")
    radios = (f'[radios.n{number}]\ndriver = "sim"\n' for number in range(NODES))
    (folder / "testbed.toml").write_text("".join(radios))


def bare_inserts(path: Path) -> None:
    """The baseline: as many rows, put straight into SQLite."""
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE packets (link, number, PRIMARY KEY (link, number))")
        rows = product(range(NODES * (NODES - 1)), range(PACKETS))
        connection.executemany("INSERT INTO packets VALUES (?, ?)", rows)


def main() -> int:
    targets = Targets()
    with TemporaryDirectory() as name:
        folder = Path(name)
        python_s = min(seconds(folder, "-c", "") for _ in range(5))
        help_s = min(seconds(folder, "-m", "relaybench", "--help") for _ in range(5))
        targets.at_most(f"--help, s ({help_s / python_s:.0f} × an empty Python)", help_s, 0.3)
        targets.at_most("demo, s", seconds(folder, "-m", "relaybench", "demo"), 30)
        write_workspace(folder)
        survey_s = seconds(folder, "-m", "relaybench", "survey", "--packets", str(PACKETS))
        ratio = survey_s / timed(lambda: bare_inserts(folder / "bare.db"))[1]
        what = f"{NODES} nodes, all pairs, {PACKETS} packets, s ({ratio:.0f} × bare inserts)"
        targets.at_most(what, survey_s, 5)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
