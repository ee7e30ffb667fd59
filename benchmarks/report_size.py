"""The size of a report on 10,000 users, every link of which has been verified."""

import sys

import numpy as np
from scipy.spatial import KDTree

from benchmarks.harness import Targets, timed
from relaybench import report
from sitemodel.geometry.area import Area
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from sitemodel.geometry.points import Points
from sitemodel.links.exponent import SingleExponent
from sitemodel.plan import Node, Plan, PlannedLink
from sitemodel.site import Site
from sitemodel.verification import UserCounts, Verification, VerifiedLink


def town() -> tuple[Site, Plan, Verification]:
    rng, area, origin = np.random.default_rng(1), Area.rectangle(1000, 1000), Origin(48.21, 11.35)
    users, relays = Points.at(rng.uniform(0, 1000, (10_000, 2)), "water-meter-"), area.grid(8, 8)
    model = SingleExponent(exponent=2.4, level_at_1m=-20)
    distance_m, nearest = KDTree(relays).query(users.xy_m)
    nodes = [Node(id=f"r{n}", role="relay", x_m=x, y_m=y) for n, (x, y) in enumerate(relays)]
    nodes += [
        Node(id=name, role="sensor", x_m=x, y_m=y, parent=f"r{relay}", tx_power_dbm=10)
        for name, (x, y), relay in zip(
            users.ids.tolist(), users.xy_m.tolist(), nearest, strict=True
        )
    ]
    links = [
        PlannedLink(
            tx=node.id, rx=str(node.parent), predicted=level, link_sigma_db=4, threshold=-75
        )
        for node, level in zip(nodes[64:], model.level(Paths.of_length(distance_m)), strict=True)
    ]
    plan = Plan(goal="satisfaction", origin=origin, nodes=tuple(nodes), links=tuple(links))
    verification = Verification(
        plan_fingerprint=plan.fingerprint,
        source="town.csv",
        simulated=True,
        users=UserCounts(served=len(users)),
        links=tuple(_verified(link, rng.normal(link.predicted, 4)) for link in links),
    )
    return Site(area=area, origin=origin, users=users, model=model), plan, verification


def _verified(link: PlannedLink, level: float) -> VerifiedLink:
    verdict = "pass" if level > -74.5 else "marginal" if level > -75.5 else "fail"
    known = {
        key: getattr(link, key) for key in ("tx", "rx", "predicted", "threshold", "link_sigma_db")
    }
    return VerifiedLink(
        **known, verdict=verdict, measured=level, error_db=0.5, sent=100, received=99
    )


def main() -> int:
    site, plan, verification = town()
    html, seconds = timed(lambda: report(plan, site=site, verification=verification))
    targets = Targets()
    targets.at_most(
        f"MB of a report on 10,000 users, made in {seconds:.1f} s", len(html.encode()) / 1e6, 5
    )
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
