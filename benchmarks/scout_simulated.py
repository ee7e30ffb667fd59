"""The scout against survey, fit and plan: two radios and two hours each, walking included.

The sites are the demo's, with users drawn afresh, on the simulator's default ground. The scout's
constants were set on the trials of `scout_real` and on seeds below 100. They are judged here on
other seeds, on which nothing may be tuned.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import relaybench
from benchmarks.harness import Targets
from benchmarks.promise_simulated import POWER_DBM
from benchmarks.tally import Tally
from radios.drivers.sim import DRIVER, SimOptions
from radios.medium.channel import Station
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed
from relaybench.files.workspace import STARTER
from relaybench.workflows.inputs import load_site
from sitemodel.change import ChangeSettings
from sitemodel.geometry.points import Points
from sitemodel.plan import Node, Plan

SEEDS, MINUTES, DEPLOYMENTS = range(1000, 1100), 120, 20
SCOUT, SURVEY = "scout", "survey, fit and plan"


def two_radios(seed: int) -> Testbed:
    radios = {name: RadioEntry(driver=DRIVER, options=SimOptions()) for name in "ab"}
    return Testbed(radios=radios, medium=MediumSettings(seed=seed))


def delivered(plan: Plan, ground: SyntheticGround, own_radios: bool) -> float:
    """Users, on average over many puttings-up: of the two radios, or of a new one at each node."""
    tally, threshold_dbm = Tally(), plan.links[0].threshold if plan.links else 0
    for visit in range(DEPLOYMENTS):

        def works(*ends: Node, visit: int = visit) -> bool:
            names = [f"{node.id} {visit}" for node in ends] if own_radios else "ab"
            a, b = (
                Station(name, (node.x_m, node.y_m), node.height_m, visit, POWER_DBM)
                for name, node in zip(names, ends, strict=True)
            )
            ways = ground.links(a, [b]) + ground.links(b, [a])
            return min(way.level_dbm for way in ways) >= threshold_dbm

        tally.add(plan, works)
    return tally.delivered / DEPLOYMENTS


def one_site(seed: int) -> dict[str, tuple[float, ...]]:
    """By method: users promised, expected, delivered, and delivered by radios never measured."""
    site, testbed = load_site(STARTER / "site.toml"), two_radios(seed)
    budget, plan = replace(site.budget, threshold_dbm=-75), replace(site.plan, relays=5)
    site = replace(site, budget=budget, plan=plan, change=ChangeSettings())
    users_m = np.random.default_rng(seed).uniform(0, site.area.bounds[2:], (len(site.users), 2))
    site, ground = (
        replace(site, users=Points.at(users_m.round(1), "u")),
        SyntheticGround(testbed.medium),
    )
    rows = relaybench.survey(site, testbed, minutes=MINUTES, seed=seed).measurements
    plans = {
        SCOUT: relaybench.scout(site, testbed, minutes=MINUTES, seed=seed).plan,
        SURVEY: relaybench.plan(site, model=relaybench.fit(rows, site=site), seed=seed),
    }
    return {
        name: (
            plan.objective / 100,
            plan.expected / 100,
            *(delivered(plan, ground, own) for own in (False, True)),
        )
        for name, plan in plans.items()
    }


def means(results: list[dict[str, tuple[float, ...]]]) -> dict[str, list[float]]:
    return {name: np.mean([each[name] for each in results], axis=0).tolist() for name in results[0]}


def main() -> int:
    with ProcessPoolExecutor(2) as pool:
        targets, users = Targets(), means(list(pool.map(one_site, SEEDS)))
    print(
        "| Users of 30 | Promised | Expected | Delivered | By other radios |\n|---|--:|--:|--:|--:|"
    )
    for name, figures in users.items():
        print(f"| {name} |", " | ".join(f"{figure:.1f}" for figure in figures), "|")
    _, expected, got, _ = users[SCOUT]
    targets.at_most("% between expected and delivered", 100 * abs(expected / got - 1), 5)
    ratio = got / users[SURVEY][2]
    targets.above("delivered, over survey, fit and plan", ratio, 1)
    targets.at_least("  the same, against the aim", ratio, 1.25)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
