"""Ten million packets in one store: the memory and the time to survey them, and to export them."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import Targets, cost_of

PACKETS = 100
SIZES = 101, 317
"""Points, measured in all pairs: 1.01 and 10.02 million packets."""
RADIOS = {"40 radios": (40, 40), "a radio at each point": SIZES}


def cost(folder: Path, *arguments: str) -> tuple[float, float]:
    """The command's processor seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "relaybench", *arguments]
    spent = cost_of(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
    if spent.status:
        sys.exit(f"{arguments[0]} failed")
    return spent.cpu_s, spent.peak_mb


def write_workspace(folder: Path, points: int, radios: int) -> None:
    places = np.random.default_rng(0).uniform(0, 400, (points, 2)).round(2).tolist()
    (folder / "site.toml").write_text(f"area.size_m = [400, 400]\nsurvey.points = {places}")
    lines = (f'radios.n{number}.driver = "sim"\n' for number in range(radios))
    (folder / "testbed.toml").write_text("".join(lines))


def costs(points: int, radios: int) -> dict[str, tuple[float, float]]:
    """For each command, microseconds a packet and MB."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_workspace(folder, points, radios)
        spent = {
            "survey": cost(folder, "survey", "--packets", str(PACKETS)),
            "export": cost(folder, "export", "runs.db", "-o", "packets.csv"),
        }
        with (folder / "packets.csv").open("rb") as file:
            rows = sum(1 for _ in file) - 1
    assert rows == points * (points - 1) * PACKETS
    return {command: (1e6 * seconds / rows, mb) for command, (seconds, mb) in spent.items()}


def main() -> int:
    targets = Targets()
    for testbed, radios in RADIOS.items():
        small, large = map(costs, SIZES, radios)
        for command, (each_us, peak_mb) in large.items():
            targets.at_most(f"{command} of ten million packets, {testbed}, MB", peak_mb, 500)
            what = f"  time a packet against one million ({each_us:.1f} µs)"
            targets.at_most(what, each_us / small[command][0], 1.25)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
