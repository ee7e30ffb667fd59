"""`auto` on the reference instances through the command, start-up included; and link tables."""

import json
import subprocess
import sys
import tempfile
from itertools import chain
from pathlib import Path

from benchmarks.harness import Targets, timed
from benchmarks.instances import instances
from planner.nodes import ends_of
from planner.rules import LinkRules
from relaybench.files.site import read_site


def instance(name: str) -> tuple[Path, dict]:
    """The site file, and the reference values."""
    folders = chain.from_iterable(instances("satisfaction", "coverage").values())
    folder = {each.name: each for each in folders}[name]
    return folder / "site.toml", json.loads((folder / "reference.json").read_text())


def run_plan(site: Path, *options: object) -> tuple[dict, float]:
    """The plan, and the seconds that the command took."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "relaybench", "plan", site, *options, "--json"]
        words = [*map(str, command), "-o", f"{folder}/plan.json"]
        output, seconds = timed(lambda: subprocess.check_output(words))
    return json.loads(output), seconds


def _auto(name: str, *options: object) -> tuple[float, float, float]:
    """The objective and the gap, as % of the best known and of the bound; and the seconds."""
    site, known = instance(name)
    plan, seconds = run_plan(site, "--goal", known["goal"], "--relays", known["relays"], *options)
    gap = 100 * (1 - plan["objective"] / plan["bound"])
    return round(100 * plan["objective"] / known["best_known"], 3), gap, seconds


def _link_table_s() -> float:
    site = read_site(instance("square-km")[0])
    rules, points = LinkRules(site, site.model), ends_of(site.candidates)
    rules.link_table(points.take(slice(10)))
    return timed(lambda: rules.link_table(points))[1]


def main() -> int:
    targets = Targets()
    for name in ("paper-c", "table-1"):  # fills the cache of compiled code
        _auto(name)
    for name in ("paper-a", "paper-b", "paper-c", "table-1"):
        share, gap, seconds = _auto(name)
        targets.at_least(f"{name}: % of the optimum", share, 100)
        targets.at_most("  gap, %", gap, 0)
        targets.at_most("  seconds", seconds, 5)
    for name, limit_s, least, most_gap in (
        ("campus", 6, 99.9, None),
        ("campus", 60, 99.9, 2),
        ("town", 20, 99.5, 15),
        ("square-km", 20, 100, None),
    ):
        share, gap, seconds = _auto(name, "--time-limit", limit_s)
        targets.at_least(f"{name} in {limit_s} s: % of the best known", share, least)
        if most_gap is None:
            print(f"         gap, % (no target): {gap:.3g}")
        else:
            targets.at_most("  gap, %", gap, most_gap)
        if name == "town":
            targets.at_most("  the gap, against the aim", gap, 4)
        targets.at_most("  seconds", seconds, limit_s + 2)
    targets.at_most("seconds for the links among 2,500 points on a map", _link_table_s(), 1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
