"""Planning a mesh over futures, against planning the same site for links that never change."""

import sys
from dataclasses import replace

import numpy as np

import relaybench
from benchmarks.harness import Targets, peak_memory_mb, timed
from sitemodel.change import ChangeSettings
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import PlanSettings
from sitemodel.links.exponent import SingleExponent
from sitemodel.site import Site, StatedBudget


def sites(users: int, candidates: int, relays: int) -> tuple[Site, Site]:
    rng, side_m = np.random.default_rng(0), 50 * np.sqrt(candidates)
    usual = Site(
        area=Area.rectangle(side_m, side_m),
        bases=Points.at([(side_m / 2, side_m / 2)], "base"),
        users=Points.at(rng.uniform(0, side_m, (users, 2)), "u"),
        candidates=Points.at(rng.uniform(0, side_m, (candidates, 2)), "c"),
        model=SingleExponent(level_at_1m=-20, exponent=2.8, shadowing_db=4),
        budget=StatedBudget(threshold_dbm=-78),
        plan=PlanSettings(goal="coverage", relays=relays),
    )
    mesh = replace(usual.plan, routing="mesh")
    return usual, replace(usual, plan=mesh, change=ChangeSettings(kind="season"))


def main() -> int:
    for site in sites(100, 40, 4):  # compiles the kernels
        relaybench.plan(site)
    usual, mesh = sites(1000, 400, 20)
    _, usual_s = timed(lambda: relaybench.plan(usual))
    plan, mesh_s = timed(lambda: relaybench.plan(mesh))
    print(f"fixed links: {usual_s:.1f} s; mesh: {mesh_s:.1f} s, expecting {plan.expected:.1f} %")
    targets = Targets()
    targets.at_most("time, against fixed links", mesh_s / usual_s, 3)
    targets.at_most("peak memory, MB", peak_memory_mb(), 1000)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
