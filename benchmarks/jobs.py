"""Large workspaces on simulated ground, and commands that are run in them and measured."""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import planted
from benchmarks.harness import ROOT, cost_of
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from sitemodel.geometry.paths import Ends, Paths

POWER_DBM, FLOOR_DBM = 18.0, -100.0
TESTBED = '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\n'


class Measured(NamedTuple):
    seconds: float
    peak_mb: float
    line_times_s: list[tuple[float, str]]
    """Each line of standard error, with when it came."""


def run(folder: Path, *arguments: object, source: Path = ROOT, **variables: str) -> Measured:
    """Run a command of the relaybench in `source`. It may fail links, but not end in an error."""
    command = [sys.executable, "-m", "relaybench", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(source), **variables}
    started_s = time.perf_counter()
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as process:
        lines = [(time.perf_counter() - started_s, line) for line in process.stderr]
        cost = cost_of(process)
    said = "".join(line for _, line in lines)
    if cost.status not in (0, 1) or "error:" in said or "Traceback" in said:
        raise RuntimeError(f"{' '.join(command)} failed:\n{said}")
    return Measured(time.perf_counter() - started_s, cost.peak_mb, lines)


def read_plan(path: Path) -> dict:
    return json.loads(path.read_text("utf-8"))


def write_site(folder: Path, users: int, side_m: float, nodes: str, tables: str) -> None:
    """A square with a base in the middle and users anywhere. `nodes` and `tables` are TOML."""
    folder.mkdir(parents=True)
    xy_m = np.random.default_rng(0).uniform(0, side_m, (users, 2))
    np.savetxt(folder / "users.csv", xy_m, "%.2f", ",", header="x_m,y_m", comments="")
    middle = f"bases = [[{side_m / 2}, {side_m / 2}]]"
    site = f'[area]\nsize_m = [{side_m}, {side_m}]\n[nodes]\n{middle}\nusers = "users.csv"\n'
    (folder / "site.toml").write_text(f"{site}{nodes}\n{tables}\n")
    (folder / "testbed.toml").write_text(TESTBED)


def write_town(folder: Path, users: int, surveyed_links: int = 600) -> None:
    """A site with 25 users to the hectare, a relay for each 100, and a survey in `survey.csv`."""
    side_m, across = round(20 * users**0.5), round((users / 4) ** 0.5)
    plan = f'[plan]\ngoal = "coverage"\nrelays = {users // 100}\n[model]\nthreshold_dbm = -85'
    write_site(folder, users, side_m, f"candidates = {{ grid = [{across}, {across}] }}", plan)
    rng = np.random.default_rng(1)
    shapes = planted.spread_paths(rng, surveyed_links, 10, 500)
    a_m = rng.uniform(0, side_m, (surveyed_links, 2))
    paths = Paths.between(Ends.at(a_m), Ends.at(a_m + shapes.rx.xy_m - shapes.tx.xy_m))
    level = POWER_DBM - SyntheticGround(MediumSettings()).loss_db(paths)
    rows = planted.packets(paths, level, rng, each=10, fading_db=1.5, floor_dbm=FLOOR_DBM)
    levels = ("" if np.isnan(each) else round(each) for each in rows.level)
    ends_m = np.hstack([rows.tx_xy_m, rows.rx_xy_m]).round(1).tolist()
    header = ["tx_x_m", "tx_y_m", "rx_x_m", "rx_y_m", "tx_power_dbm", "rssi_dbm"]
    _write(
        folder / "survey.csv",
        header,
        ([*m, POWER_DBM, x] for m, x in zip(ends_m, levels, strict=True)),
    )


def write_deployed(folder: Path) -> None:
    """`deployed.csv`: the plan's links as predicted, but for a dead relay and 1 % of weak users."""
    plan, rng = read_plan(folder / "plan.json"), np.random.default_rng(2)
    relays = [node["id"] for node in plan["nodes"] if node["role"] == "relay"]
    rows = []
    for link in plan["links"]:
        weak = link["tx"] not in relays and rng.random() < 0.01
        level = link["threshold_dbm"] - 6 if weak else link["predicted_dbm"]
        dead = relays[len(relays) // 2] in (link["tx"], link["rx"])
        for ends in ((link["tx"], link["rx"]), (link["rx"], link["tx"])):
            rows.append(
                [*ends, POWER_DBM, "" if dead else round(level, 1), 100, 0 if dead else 100]
            )
    _write(
        folder / "deployed.csv", ["tx", "rx", "tx_power_dbm", "rssi_dbm", "sent", "received"], rows
    )


def _write(path: Path, header: list[str], rows) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
