"""How often planted faults are flagged and named, and how often healthy links are accused.

The priors of the diagnosis were set on seeds below 200. They are judged here on other seeds, on
which nothing may be tuned.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks.deployments import Deployment
from benchmarks.harness import Targets
from radios.medium.settings import Fault
from sitemodel.verification import Cause, Verification

SEEDS, LOSS_DB, SURE_SIGMA_DB = range(1000, 1200), 15.0, 4.0
OPEN_GROUND = {"exponent": 2.7, "shadowing_db": 2.5, "scatter_db": 2.0}
"""Every other deployment stands on this, where a model can be sure to 4 dB."""

OF_A_NODE = ("dead node", "weak antenna", "weak transmitter", "interference")
LEAST_NAMED_PERCENT = dict.fromkeys(OF_A_NODE, 85) | {"obstructed path": 90, "model off": 90}

Tally = dict[str, list[bool]]


def planted(deployment: Deployment, seed: int) -> Iterator[tuple[Cause, Fault, set[str]]]:
    """Each fault, and the nodes that a link must have among its ends to suffer from it."""
    rng, links = np.random.default_rng(seed), deployment.plan.links
    link = links[rng.integers(len(links))]
    yield "obstructed path", Fault(radios=(link.tx, link.rx), loss_db=LOSS_DB), {link.tx, link.rx}
    yield "model off", Fault(loss_db=LOSS_DB), set()
    ends = [end for link in links for end in (link.tx, link.rx)]
    if hubs := sorted({end for end in ends if 3 <= ends.count(end) < len(links)}):
        node = hubs[rng.integers(len(hubs))]
        yield "dead node", Fault(radios=(node,), drop=1.0), {node}
        yield "weak antenna", Fault(radios=(node,), loss_db=LOSS_DB), {node}
        yield "weak transmitter", Fault(sender=node, loss_db=LOSS_DB), {node}
        yield "interference", Fault(radios=(node,), drop=0.4), {node}


def names(found: Verification, cause: Cause, ends: set[str]) -> bool:
    """Whether the first diagnosis that touches the fault has its cause and its place."""
    for each in found.diagnoses:
        if any(ends <= set(link) for link in each.links):
            return each.cause == cause and (len(ends) != 1 or {each.node} == ends)
    return False


def study(seeds: Iterable[int]) -> Tally:
    tally: Tally = defaultdict(list)
    for seed in seeds:
        deployment = Deployment.seeded(seed, **OPEN_GROUND if seed % 2 else {})
        healthy = deployment.verify()
        tally["healthy"] += [link.deviates for link in healthy.links]
        tally["accused"].append(any(each.cause != "thin margin" for each in healthy.diagnoses))
        for cause, fault, ends in planted(deployment, seed):
            found = deployment.verify(fault)
            tally[cause].append(names(found, cause, ends))
            hit = [k for k in found.links if ends <= {k.tx, k.rx} and fault.loss_db]
            tally["flagged"] += [k.deviates for k in hit if k.link_sigma_db <= SURE_SIGMA_DB]
    return tally


def percent(outcomes: list[bool]) -> float:
    return 100 * float(np.mean(outcomes))


def main() -> int:
    targets, tally = Targets(), study(SEEDS)
    flagged, healthy = tally["flagged"], tally["healthy"]
    targets.at_least(f"faulty links that deviate, % of {len(flagged)}", percent(flagged), 93)
    targets.at_most(f"healthy links that deviate, % of {len(healthy)}", percent(healthy), 6)
    for cause, least in LEAST_NAMED_PERCENT.items():
        targets.at_least(f"{cause} named, % of {len(tally[cause])}", percent(tally[cause]), least)
    print(f"       healthy deployments with a fault named, %: {percent(tally['accused']):.3g}")
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
