"""The goals fewest, backbone and lifetime against the best known plans, through the command."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import relaybench
from benchmarks.harness import ROOT, Targets, timed
from benchmarks.instances import instances
from planner.goals.backbone import trees
from planner.goals.backbone.network import Backbone
from planner.nodes import ends_of
from planner.task import Task
from relaybench.workflows.inputs import load_plan, load_site
from sitemodel.plan import Plan
from sitemodel.site import Site

LIMITS_S = {"fewest": 30, "backbone": 10, "lifetime": 5}
EXAMPLES = ROOT / "examples"


def run_plan(site: Path, *flags: object) -> tuple[Plan, float]:
    """The plan, and the seconds that the whole command took."""
    with TemporaryDirectory() as folder:
        output = Path(folder) / "plan.json"
        command = [sys.executable, "-m", "relaybench", "plan", site, "-o", output, *map(str, flags)]
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))[1]
        return load_plan(output), seconds


def warm_up(goal: str) -> None:
    """Leave the goal's compiled code in the cache."""
    run_plan(EXAMPLES / goal / "site.toml", "--time-limit", 1)


def bip_power(site: Site | Path, plan: Plan) -> float:
    nodes = plan.with_role("access_point", "relay")
    need = Backbone(Task(load_site(site)), ends_of(nodes)).need
    roots = np.flatnonzero([node.role == "access_point" for node in nodes])
    return float(trees.powers(need, trees.bip(need, roots)).sum())


def check(targets: Targets, goal: str, folder: Path) -> tuple[float, float]:
    known: dict[str, Any] = json.loads((folder / "reference.json").read_text())
    site, name, limit_s = folder / "site.toml", f"{goal} {folder.name}", LIMITS_S[goal]
    budget = ["--relays", known["relays"]] * bool(known["relays"])
    plan, seconds = run_plan(site, "--goal", goal, "--time-limit", limit_s, *budget)
    result, best = relaybench.evaluate(site, plan), known["best_known"]
    targets.at_most(f"{name}, rules broken", len(result.problems), 0)
    targets.at_most(f"{name}, s", seconds, limit_s + 2)
    if goal == "fewest":
        targets.at_most(f"{name}, relays (bound {plan.bound:g})", result.objective, 1.03 * best)
        targets.at_most(f"{name}, gap, %", 100 * (1 - plan.bound / result.objective), 15)
    elif goal == "backbone":
        targets.at_least(f"{name}, coverage, %", result.objective, best + 1e-4)
        share = result.figures["total_power"] / bip_power(site, plan)
        targets.at_most(f"{name}, total power ÷ BIP's", share, 1)
    else:
        targets.at_least(f"{name}, share of the best known", result.objective / best, 0.999)
    return result.objective, best


def main(goals: tuple[str, ...] = tuple(LIMITS_S)) -> int:
    targets = Targets()
    for goal, folders in instances(*goals).items():
        warm_up(goal)
        found = [check(targets, goal, folder) for folder in folders]
        if goal == "fewest":
            ours, best = np.sum(found, axis=0)
            targets.at_most("fewest, relays in all", ours, best - 1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(tuple(sys.argv[1:] or LIMITS_S)))
