"""100,000 clustered users, 25,000 candidates and 200 relays, through the command."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Targets, peak_memory_mb
from benchmarks.planning_speed import run_plan

USERS, CANDIDATES, RELAYS, VILLAGES, SIDE_M = 100_000, 25_000, 200, 300, 3162
SITE = f"""
area.size_m = [{SIDE_M}, {SIDE_M}]
nodes = {{ bases = [[{SIDE_M / 2}, {SIDE_M / 2}]], users = "u.csv", candidates = "c.csv" }}
model = {{ kind = "disk", service_radius_m = 20 }}
plan.relays = {RELAYS}
"""


def write_site(folder: Path) -> Path:
    """As many users and candidates to the hectare as `town` has, on ten times the ground."""
    rng = np.random.default_rng(0)
    village = rng.integers(VILLAGES, size=USERS)
    centres_m, spreads_m = rng.uniform(0, SIDE_M, (VILLAGES, 2)), rng.uniform(15, 60, (VILLAGES, 1))
    users_m = rng.normal(centres_m[village], spreads_m[village]).clip(0, SIDE_M)
    for name, xy_m in (("u", users_m), ("c", rng.uniform(0, SIDE_M, (CANDIDATES, 2)))):
        np.savetxt(folder / f"{name}.csv", xy_m, "%.2f", ",", header="x_m,y_m", comments="")
    (folder / "site.toml").write_text(SITE)
    return folder / "site.toml"


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        site = write_site(Path(folder))
        greedy, _ = run_plan(site, "--method", "path_greedy")
        plan, seconds = run_plan(site)
    targets, lead = Targets(), 100 * (plan["objective"] / greedy["objective"] - 1)
    print(f"objective {plan['objective']:,.0f}, bound {plan['bound']:,.0f}")
    targets.at_least("% above path greedy", lead, 5)
    targets.at_most("seconds", seconds, 120)
    targets.at_most("GB", peak_memory_mb(children=True) / 1000, 2)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
