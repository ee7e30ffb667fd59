"""A small deployment with awkward names, and a link of each verdict."""

from pathlib import Path

from relaybench.files.plan import write_plan
from relaybench.files.verification import write_verification
from sitemodel.geometry.origin import Origin
from sitemodel.plan import Node, Plan, PlannedLink
from sitemodel.verification import UserCounts, Verification, VerifiedLink

NAMES = ["</script><script>alert(1)</script>", "=1+1", "a&b"]
SITE = """name = "<b>North</b> $orchard^$"
[area]
size_m = [300, 200]
origin = { lat = 48.21, lon = 11.35 }
obstacles = [[[220, 10], [260, 10], [260, 30], [220, 30]]]
[nodes]
bases = [[0, 0]]
[model]
kind = "exponent"
exponent = 2.4
threshold_dbm = -80
"""
_NODES = [
    ("=1+1", "relay", 80, 60, "base", "pass", -66.4),
    (NAMES[0], "relay", 180, 100, "=1+1", "fail", -87.3),
    ("a&b", "sensor", 60, 160, "=1+1", "marginal", -79.8),
    ("far", "sensor", 280, 170, NAMES[0], "not measured", None),
]


def orchard_plan():
    nodes = [
        Node(id=name, role=role, x_m=x, y_m=y, parent=to) for name, role, x, y, to, *_ in _NODES
    ]
    return Plan(
        goal="satisfaction",
        objective=200,
        origin=Origin(48.21, 11.35),
        nodes=(Node(id="base", role="base", x_m=0, y_m=0), *nodes),
        links=tuple(
            PlannedLink(tx=node.id, rx=node.parent, predicted=-68.1, link_sigma_db=4, threshold=-80)
            for node in nodes
        ),
    )


def orchard_verification():
    links = [
        VerifiedLink(
            tx=name,
            rx=parent,
            verdict=verdict,
            deviates=verdict in ("fail", "marginal"),
            predicted=-68.1,
            measured=level,
            threshold=-80,
            link_sigma_db=4,
            sent=100 * bool(level),
            received=97 * bool(level),
        )
        for name, _, _, _, parent, verdict, level in _NODES
    ]
    return Verification(
        plan_fingerprint=orchard_plan().fingerprint,
        source="walk.csv",
        simulated=True,
        users=UserCounts(marginal=1, unserved=1),
        links=tuple(links),
    )


def write_orchard(folder=Path()):
    (folder / "site.toml").write_text(SITE)
    write_plan(folder / "plan.json", orchard_plan())
    write_verification(folder / "verification.json", orchard_verification())
