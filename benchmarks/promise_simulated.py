"""Promised against delivered: survey, fit, plan and deploy on the simulator's default ground.

That ground has mixed exponents, 4 dB of shadowing that a survey can learn and 3 dB that it cannot.
A user who is served scores 100 points, so delivered satisfaction is 100 × the users delivered.
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

import relaybench
from benchmarks.harness import Targets
from benchmarks.tally import HEADER, Tally, Works
from planner.request import Request
from planner.solving import solve
from radios.drivers.sim import DRIVER, SimOptions
from radios.medium.channel import Station
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.links.disk import Disk
from sitemodel.links.exponent import SingleExponent
from sitemodel.plan import Node
from sitemodel.site import Site, StatedBudget

SIDE_M, USERS, RELAYS, MINUTES = 500, 80, 6, 120
POWER_DBM, THRESHOLD_DBM = 18.0, -80.0
MARGINS_DB = range(15)
OURS, TRUTH, DISK = "the fitted model, at 0.9", "the hidden ground, at 0.9", "a free-space disk"


@dataclass(frozen=True, kw_only=True, eq=False)
class HiddenGround(SingleExponent):
    """Knows every path's loss. It cannot know which radios will stand there, or just how."""

    ground: SyntheticGround

    def level(self, paths, power_dbm=None):
        return POWER_DBM - self.ground.loss_db(paths)


def site_of(seed: int) -> Site:
    area, rng = Area.rectangle(SIDE_M, SIDE_M), np.random.default_rng(seed)
    return Site(
        area=area,
        bases=Points.at([SIDE_M / 2, SIDE_M / 2], "base"),
        users=Points.at(rng.uniform(0, SIDE_M, (USERS, 2)), "u"),
        candidates=Points.at(area.grid(10, 10), "c"),
        budget=StatedBudget(threshold_dbm=THRESHOLD_DBM),
    )


def deployed_on(ground: SyntheticGround) -> Works:
    """Every node is a radio of its own, newly put up. Both directions must reach the threshold."""

    def works(*ends: Node) -> bool:
        a, b = (Station(n.id, (n.x_m, n.y_m), n.height_m, 1, POWER_DBM) for n in ends)
        ways = ground.links(a, [b]) + ground.links(b, [a])
        return min(way.level_dbm for way in ways) >= THRESHOLD_DBM

    return works


def study(seeds: range, margins_db: range = MARGINS_DB) -> dict[str | int, Tally]:
    """By what was planned on. A number is the least-squares line, less so many dB."""
    tallies: dict[str | int, Tally] = defaultdict(Tally)
    radios = {name: RadioEntry(driver=DRIVER, options=SimOptions()) for name in "ab"}
    radius_m = 10 ** ((POWER_DBM - 40.05 - THRESHOLD_DBM) / 20)
    for seed in seeds:
        site, medium = site_of(seed), MediumSettings(seed=seed)
        ground, testbed = SyntheticGround(medium), Testbed(radios=radios, medium=medium)
        rows = relaybench.survey(site, testbed, minutes=MINUTES, seed=seed).measurements
        truth = HiddenGround(ground=ground, exponent=1, level_at_1m=0, shadowing_db=2)
        line, quick = relaybench.fit(rows, plain=True), Request(relays=RELAYS, iterations=100)
        plans = {
            OURS: solve(site, relaybench.fit(rows, site=site), Request(relays=RELAYS)),
            TRUTH: solve(site, truth, replace(quick, reliability=0.9)),
            DISK: solve(site, Disk(service_radius_m=radius_m, link_radius_m=radius_m), quick),
        }
        for margin_db in margins_db:
            careful = replace(site, budget=StatedBudget(threshold_dbm=THRESHOLD_DBM + margin_db))
            plans[margin_db] = solve(careful, line, replace(quick, reliability=0.5))
        for name, plan in plans.items():
            tallies[name].add(plan, deployed_on(ground))
    return tallies


def best_margin(tallies: dict[str | int, Tally], percent_working: float) -> int:
    """In hindsight, of those under which at least so many links work; else the widest."""
    margins = [name for name in tallies if isinstance(name, int)]
    reliable = [each for each in margins if tallies[each].percent_working >= percent_working]
    return max(reliable or margins[-1:], key=lambda each: tallies[each].delivered)


def main() -> int:
    with ProcessPoolExecutor(2) as pool:
        even, odd = pool.map(study, (range(0, 100, 2), range(1, 100, 2)))
    targets, tallies = Targets(), {name: even[name] + odd[name] for name in even}
    ours = tallies[OURS]
    equal, ninety = best_margin(tallies, ours.percent_working), best_margin(tallies, 90)
    print(HEADER, tallies[DISK].row(DISK), tallies[0].row("the least-squares line"), sep="\n")
    print(tallies[ninety].row(f"the line less {ninety} dB, the best at which 90 % work"))
    print(tallies[equal].row(f"the line less {equal} dB, the best that is as reliable"))
    print(ours.row(OURS), tallies[TRUTH].row(TRUTH), sep="\n")
    targets.at_least("% of planned links that work", ours.percent_working, 90)
    ratio = ours.delivered / tallies[equal].delivered
    targets.above("delivered, over the line that is as reliable", ratio, 1)
    targets.at_least("  the same, against the aim", ratio, 1.5)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
