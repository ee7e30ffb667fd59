"""Seeded deployments on the simulated medium, surveyed, fitted and planned, for planting faults."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

import relaybench
from radios.driver import find_driver
from radios.medium.settings import Fault, MediumSettings
from radios.testbed import RadioEntry, Testbed
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site
from sitemodel.verification import Verification

SIZE_M = (1200.0, 800.0)
USERS, RELAYS, SURVEY_POINTS = 14, 4, 14


@dataclass(frozen=True)
class Deployment:
    site: Site
    medium: MediumSettings
    survey: Measurements
    model: LinkModel
    plan: Plan

    @classmethod
    def seeded(cls, seed: int, goal: str = "coverage", **medium: object) -> "Deployment":
        """`medium` holds changes to the default medium."""
        rng = np.random.default_rng(seed)
        points_m = rng.uniform((0, 0), SIZE_M, (SURVEY_POINTS, 2)).round(1)
        near_m = (points_m + rng.normal(0, 60, points_m.shape)).clip((0, 0), SIZE_M).round(1)
        first, second = np.triu_indices(SURVEY_POINTS, 1)
        pairs_m = np.stack([np.r_[points_m[first], points_m], np.r_[points_m[second], near_m]], 1)
        site = Site(
            area=Area.rectangle(*SIZE_M),
            bases=Points.at([(100.0, SIZE_M[1] / 2)], "base"),
            users=Points.at(rng.uniform((0, 0), SIZE_M, (USERS, 2)).round(1), "u"),
            candidates=None,
            survey_pairs_m=pairs_m,
        )
        settings = MediumSettings(seed=seed, **medium)
        rows = relaybench.survey(site, _testbed("abcd", settings), packets=10).measurements
        model = relaybench.fit(rows, site=site)
        budget = None if goal == "fewest" else RELAYS
        method = "greedy" if goal in ("coverage", "satisfaction") else "auto"
        plan = relaybench.plan(site, goal=goal, method=method, relays=budget, model=model)
        return cls(site, settings, rows, model, plan)

    def verify(self, *faults: Fault) -> Verification:
        """With a radio of its own installed at each node."""
        names = [node.id for node in self.plan.nodes]
        return relaybench.verify(self.plan, _testbed(names, replace(self.medium, faults=faults)))

    def repaired(self, verification: Verification, max_added: int | None = None) -> "Deployment":
        repair = relaybench.repair(
            self.plan,
            self.site,
            verification,
            model=self.model,
            survey=self.survey,
            max_added=max_added,
        )
        return replace(self, plan=repair.plan)

    def place_m(self, name: str) -> tuple[float, float]:
        return next((node.x_m, node.y_m) for node in self.plan.nodes if node.id == name)


def _testbed(names: Iterable[str], medium: MediumSettings) -> Testbed:
    driver = find_driver("sim")
    entry = RadioEntry(driver=driver, options=driver.options())
    return Testbed(radios=dict.fromkeys(names, entry), medium=medium)
