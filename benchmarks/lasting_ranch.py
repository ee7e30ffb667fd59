"""Everyone, dependably: a scouted mesh on real hills, then 50 simulated deployments of its plan."""

import sys
from dataclasses import replace

import numpy as np

import relaybench
from benchmarks.harness import Targets, shared_folder
from relaybench.workflows.inputs import load_site

FILES = ("cases/ranch/site.toml", "cases/ranch/testbed.toml", "field-data/sites/srtm.tif")
DEPLOYMENTS = 50


def main() -> int:
    folder, targets = shared_folder(*FILES) / "cases/ranch", Targets()
    site, testbed = load_site(folder / "site.toml"), folder / "testbed.toml"
    site = replace(site, plan=replace(site.plan, routing="mesh", availability=0.95, relays=30))
    plan = relaybench.scout(site, testbed, links=150).plan
    print(f"{len(plan.with_role('relay'))} relays, {plan.expected:.1f} % of users expected")
    targets.at_least("users promised", len(plan.with_role("sensor")), len(site.users))
    seeds = range(1, DEPLOYMENTS + 1)
    served = [relaybench.verify(plan, testbed, site=site, seed=n).users.served for n in seeds]
    targets.at_least("% of users who pass", 100 * np.mean(served) / len(site.users), 90)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
