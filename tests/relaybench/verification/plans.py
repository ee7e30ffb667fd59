"""Small plans, and measurements of them made by hand."""

import math

import relaybench
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan, PlannedLink

LOST = math.nan
PLACES = {"base": (0, 0), "r1": (100, 0), "r2": (200, 0), "r3": (0, 100)}
PLACES |= {"u1": (100, 100), "u2": (100, -100), "u3": (300, 0), "u4": (0, 200)}
PARENTS = {"r1": "base", "r2": "r1", "r3": "base", "u1": "r1", "u2": "r1", "u3": "r2", "u4": "r3"}
ROLES = {"b": "base", "r": "relay", "u": "sensor"}
TREE = Plan(
    goal="coverage",
    nodes=tuple(
        Node(id=name, role=ROLES[name[0]], x_m=x, y_m=y, parent=PARENTS.get(name), tx_power_dbm=18)
        for name, (x, y) in PLACES.items()
    ),
    links=tuple(
        PlannedLink(tx=tx, rx=rx, predicted=-62, link_sigma_db=3, threshold=-85)
        for tx, rx in PARENTS.items()
    ),
)
"""Every link is 100 m long, so free space gives it −62 dBm."""


def judged(level_of, plan=TREE, received_of=lambda tx, rx: 50):
    """Verify a batch of 50 packets each way on each link. `level_of` may give LOST."""
    ends = [pair for link in plan.links for pair in ((link.tx, link.rx), (link.rx, link.tx))]
    levels = [level_of(*pair) for pair in ends]
    received = [0 if math.isnan(k) else received_of(*p) for k, p in zip(levels, ends, strict=True)]
    tx, rx = zip(*ends, strict=True)
    rows = Measurements.of(levels, tx=tx, rx=rx, sent=50, received=received)
    return relaybench.verify(plan, measurements=rows)
