"""The goals fewest, backbone and lifetime on large sites, with no time limit."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.goal_targets import run_plan, warm_up
from benchmarks.harness import Targets


class Case(NamedTuple):
    goal: str
    name: str
    side_m: float
    users: int
    tables: str
    limit_s: float


_FEWEST = """
[model]
kind = "disk"
service_radius_m = 30
link_radius_m = 50
[fewest]
load_limit = 12
"""
_BACKBONE = """
[model]
kind = "disk"
service_radius_m = 60
link_radius_m = 150
[backbone]
access_points = 50
[plan]
relays = 1000
"""
CASES = (
    Case("fewest", "10,000 sensors on 3.1 km²", 1768, 10_000, _FEWEST, 120),
    Case("fewest", "10,000 sensors on 0.25 km²", 500, 10_000, _FEWEST, 120),
    Case("backbone", "1,000 nodes on 10 km²", 3162, 0, _BACKBONE, 60),
    Case("lifetime", "1,000 users and 50 relays", 120, 1000, "[plan]\nrelays = 50", 60),
)


def write_site(folder: Path, case: Case) -> Path:
    users_m = np.random.default_rng(0).uniform(0, case.side_m, (case.users, 2)).round(2).tolist()
    nodes = f"[nodes]\nbases = [{[case.side_m / 2] * 2}]\nusers = {users_m}" * bool(case.users)
    (folder / "site.toml").write_text(
        f"[area]\nsize_m = {[case.side_m] * 2}\n{nodes}\n{case.tables}"
    )
    return folder / "site.toml"


def main(goals: tuple[str, ...] = ()) -> int:
    targets = Targets()
    for case in (each for each in CASES if each.goal in goals or not goals):
        warm_up(case.goal)
        with TemporaryDirectory() as folder:
            plan, seconds = run_plan(write_site(Path(folder), case), "--goal", case.goal)
        found = f"objective {plan.objective:g}" + (f", bound {plan.bound:g}" if plan.bound else "")
        targets.at_most(f"{case.goal}, {case.name} ({found}), s", seconds, case.limit_s)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(tuple(sys.argv[1:])))
