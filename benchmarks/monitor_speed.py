"""The time and memory that `monitor` takes on a year of hourly readings of 500 links."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Targets, cost_of

LINKS, HOURS = 500, 8760


def write_log(path: Path, hours: int) -> None:
    """A mesh of 100 nodes, which take turns to send. One falls, and one fades at night."""
    rng = np.random.default_rng(1)
    tx = np.arange(LINKS) // 5
    rx = (tx + np.tile([1, 2, 3, -1, -2], LINKS // 5)) % 100
    usual = rng.uniform(-80, -55, LINKS)
    ends = [f"sensor-{a:03},sensor-{b:03}" for a, b in zip(tx, rx, strict=True)]
    with path.open("w") as file:
        file.write("time,tx,rx,rssi_dbm\n")
        for hour in range(hours):
            level = usual + rng.normal(0, 2, LINKS)
            level -= 10 * ((tx == 7) | (rx == 7)) * (hour > hours // 2)
            level -= 15 * ((tx == 60) | (rx == 60)) * (hour % 24 < 5)
            times = (np.datetime64("2025-01-01T00:00:00") + 3600 * hour + 30 * tx).astype(str)
            rows = zip(times.tolist(), ends, level.tolist(), strict=True)
            file.writelines(f"{time}Z,{link},{value:.1f}\n" for time, link, value in rows)


def cost(log: Path) -> tuple[float, float, float, list[tuple[str, list[str]]]]:
    """The command's seconds, CPU seconds and peak megabytes, and the events that it found."""
    output = log.with_suffix(".json")
    command = [sys.executable, "-m", "relaybench", "monitor", str(log), "-o", str(output)]
    spent = cost_of(subprocess.Popen([*command, "--no-plan"], stdout=subprocess.DEVNULL))
    events = [(each["kind"], each["nodes"]) for each in json.loads(output.read_text())["events"]]
    return spent.seconds, spent.cpu_s, spent.peak_mb, events


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        write_log(log := Path(folder, "log.csv"), HOURS // 10)
        tenth_s = cost(log)[1]
        write_log(log, HOURS)
        seconds, cpu_s, peak_mb, events = cost(log)
    targets.at_most(f"seconds for {LINKS * HOURS:,} rows ({cpu_s:.1f} s of CPU)", seconds, 60)
    targets.at_most("peak MB", peak_mb, 2000)
    targets.at_most("CPU time over that for a tenth of the rows", cpu_s / tenth_s, 12)
    planted = [("daily", ["sensor-060"]), ("node", ["sensor-007"])]
    targets.at_least("the two planted events, and no other", sorted(events) == planted, 1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
