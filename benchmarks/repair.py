"""How often repairs restore a deployment that passed, once a relay dies or a path is obstructed.

The repair was developed on seeds below 100. It is judged here on other seeds, on which nothing may
be tuned.
"""

import sys
from collections import Counter
from collections.abc import Iterable

import numpy as np

from benchmarks.deployments import Deployment
from benchmarks.harness import Targets
from radios.medium.settings import Fault

SEEDS, ROUNDS, MOST_ADDED = range(1000, 1100), 3, 2
OBSTRUCTION_DB = 30.0


def passing(seed: int) -> Deployment | None:
    """A plan keeps only most of its promises, so it is first repaired until it passes."""
    deployment = Deployment.seeded(seed)
    if not deployment.plan.links:
        return None
    for _ in range(1 + ROUNDS):
        if (found := deployment.verify()).passed:
            return deployment if deployment.plan.with_role("relay") else None
        deployment = deployment.repaired(found)
    return None


def dead_relay(deployment: Deployment, rng: np.random.Generator) -> Fault:
    """Its radio is dead wherever it is carried."""
    relays = deployment.plan.with_role("relay")
    return Fault(radios=(relays[rng.integers(len(relays))].id,), drop=1.0)


def obstruction(deployment: Deployment, rng: np.random.Generator) -> Fault:
    link = deployment.plan.links[rng.integers(len(deployment.plan.links))]
    ends_m = (deployment.place_m(link.tx), deployment.place_m(link.rx))
    return Fault(places_m=ends_m, loss_db=OBSTRUCTION_DB)


def outcome(deployment: Deployment, fault: Fault) -> str:
    """The rounds that it took. No user may be dropped on the way."""
    before = deployment.plan
    for rounds in range(1 + ROUNDS):
        added = [c for c in deployment.plan.changes[len(before.changes) :] if c.kind == "add"]
        if (found := deployment.verify(fault)).passed:
            whole = found.users.served == len(before.with_role("sensor"))
            return str(rounds) if whole and len(added) <= MOST_ADDED else "not restored"
        if rounds < ROUNDS:
            deployment = deployment.repaired(found, MOST_ADDED - len(added))
    return "not restored"


def study(seeds: Iterable[int]) -> dict[str, Counter[str]]:
    outcomes = {plant.__name__: Counter[str]() for plant in (dead_relay, obstruction)}
    for seed in seeds:
        deployment = passing(seed)
        for plant in (dead_relay, obstruction) if deployment else ():
            fault = plant(deployment, np.random.default_rng(seed))
            outcomes[plant.__name__][outcome(deployment, fault)] += 1
    return outcomes


def restored_percent(outcomes: Counter[str]) -> float:
    """Of the faults that made the deployment fail."""
    return 100 * (1 - outcomes["not restored"] / (outcomes.total() - outcomes["0"]))


def main() -> int:
    targets = Targets()
    for name, outcomes in study(SEEDS).items():
        print(f"{name}, seeds by rounds of repair: {dict(sorted(outcomes.items()))}")
        targets.at_least(f"{name}: restored, %", restored_percent(outcomes), 90)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
