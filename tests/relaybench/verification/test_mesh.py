"""Verifying a mesh, in which a user needs only one route that passes."""

import random
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import networkx
import pytest

import relaybench
from relaybench.files.plan import write_plan
from relaybench.files.verification import read_verification
from relaybench.reporting.verification_text import diagnoses_shown
from relaybench.verification.staleness import why_stale
from sitemodel.measurements import Measurements
from sitemodel.mesh_routes import routes_over
from sitemodel.plan import PlannedLink
from tests.relaybench.verification.plans import LOST, PLACES, TREE, judged
from tests.relaybench.verification.test_radios import FREE_SPACE, fault
from tests.relaybench.workspaces import write_testbed

SPARES = [("r1", "r3"), ("u1", "r3"), ("u2", "base")]
MESH = replace(
    TREE,
    routing="mesh",
    links=(*TREE.links, *(replace(TREE.links[0], tx=tx, rx=rx) for tx, rx in SPARES)),
)
MARGINAL = -85.0


def levels(**special):
    """Every link reads −62 dBm, but for those named as in `r1_base=LOST`."""
    return lambda a, b: special.get(f"{a}_{b}", special.get(f"{b}_{a}", -62))


def best(found):
    return {route.nodes[0]: (">".join(route.nodes), route.verdict) for route in found.best_routes}


def test_a_user_passes_by_a_detour_and_the_failed_link_is_lost_redundancy():
    found = judged(levels(r1_base=LOST), MESH)
    assert (found.passed, found.users.served, found.count("fail")) == (True, 4, 1)
    assert best(found)["u3"] == ("u3>r2>r1>r3>base", "pass")
    assert [link.name for link in found.links if link.is_lost_redundancy] == ["r1 - base"]
    assert not judged(levels(r1_base=LOST), replace(MESH, routing="fixed")).passed


@pytest.mark.parametrize(("hop_limit", "verdict"), [(3, "pass"), (2, "fail")])
def test_a_detour_must_keep_the_hop_limit(hop_limit, verdict):
    found = judged(levels(r1_base=LOST), replace(MESH, hop_limit=hop_limit))
    assert (best(found)["u3"][1], found.passed) == (verdict, verdict == "pass")


def test_a_thin_margin_is_shown_only_on_a_needed_link():
    plan = replace(MESH, links=tuple(replace(k, threshold=-63) for k in MESH.links))
    found = judged(levels(u1_r3=-65, u3_r2=-65), plan)
    assert [each.cause for each in found.diagnoses] == ["thin margin"] * 2
    assert [each.links for each in diagnoses_shown(found)] == [(("u3", "r2"),)]


def test_a_user_never_forwards():
    found = judged(levels(r1_base=LOST, r1_r3=LOST), MESH)  # r1 still hears u1 and u2
    assert (found.passed, found.users.served, best(found)["u3"][1]) == (False, 3, "fail")
    assert not any(link.is_lost_redundancy for link in found.links)


def test_a_user_is_judged_by_its_best_route():
    found = judged(levels(u1_r1=LOST, u1_r3=MARGINAL), MESH)
    assert (found.passed, best(found)["u1"]) == (False, ("u1>r3>base", "marginal"))
    rows = Measurements.of([LOST, LOST], tx=["u1", "r1"], rx=["r1", "u1"], sent=50, received=0)
    found = relaybench.verify(MESH, measurements=rows)
    assert (found.passed, found.users.unmeasured) == (False, 4)


def test_a_user_with_no_planned_route_prevents_a_pass():
    found = judged(levels(), replace(MESH, links=tuple(k for k in MESH.links if k.tx != "u4")))
    assert (found.passed, found.users.unmeasured, len(found.route_gaps)) == (False, 1, 1)


def test_a_plan_without_users_follows_its_relays():
    links = tuple(link for link in MESH.links if link.tx[0] == "r")
    plan = replace(MESH, nodes=MESH.with_role("base", "relay"), links=links)
    assert judged(levels(r1_base=LOST), plan).passed
    assert not judged(levels(r2_r1=LOST), plan).passed


def test_routes_agree_with_a_search_of_every_simple_path():
    rng, names = random.Random(1), list(PLACES)
    for _ in range(200):
        plan = replace(MESH, hop_limit=rng.choice([None, 1, 2]))
        graph = networkx.gnp_random_graph(len(names), 0.35, rng)
        graph = networkx.relabel_nodes(graph, dict(enumerate(names)))
        routes = routes_over(plan, graph.edges)
        for name in names[1:]:
            allowed = {
                tuple(path)
                for path in networkx.all_simple_paths(graph, name, "base")
                if all(each[0] == "r" for each in path[1:-1])
                and sum(each[0] == "r" for each in path) <= (plan.hop_limit or 9)
            }
            assert routes[name] in allowed if allowed else name not in routes


def test_verdicts_under_another_routing_are_stale():
    found = judged(levels(r1_base=LOST), MESH)
    assert why_stale(found, MESH) is None
    assert "routing" in why_stale(found, replace(MESH, routing="fixed"))
    assert "hop limit" in why_stale(found, replace(MESH, hop_limit=2))


@pytest.mark.parametrize(("dead", "status"), [("r3", 0), ("r2", 1)])
def test_the_status_junit_and_headline_follow_the_users(cli, dead, status):
    spare = PlannedLink(tx="u4", rx="base", predicted=-68, link_sigma_db=3, threshold=-85)
    write_plan(Path("plan.json"), replace(MESH, links=(*MESH.links, spare)))
    write_testbed(FREE_SPACE + fault(radios=[dead], drop=1), PLACES)
    outcome, found = (
        cli("verify", "--junit", "out.xml"),
        read_verification(Path("verification.json")),
    )
    assert (outcome.status, found.passed) == (status, not status)
    assert ("Lost redundancy: r3 - base" in outcome.out) == (dead == "r3")
    assert ("Cut off on every route: u3." in outcome.out) == (dead == "r2")
    passed = {frozenset((link.tx, link.rx)) for link in found.links if link.verdict == "pass"}
    assert all(passed >= set(map(frozenset, pairwise(route.nodes))) for route in found.routes)
    assert [route.verdict for route in found.routes] == ["pass"] * (6 - status)
    suite = ElementTree.parse("out.xml").getroot()[0]
    assert (suite.get("failures"), suite.get("skipped")) == [("0", "4"), ("3", "0")][status]
    page = relaybench.report("plan.json", verification=found)
    assert ["Passed: every promised user", "Failed: 1 of 4 promised users cut off"][status] in page
    assert page.count(' spare" d=') == 4 + 1  # and one in the legend


def on_channels(*readings, verification=True):
    """Rows of r1 - base, from a frequency in MHz, a level and the packets sent each way."""
    mhz, level, sent = (list(column) * 2 for column in zip(*readings, strict=True))
    tx = ["r1"] * len(readings) + ["base"] * len(readings)
    rows = Measurements.of(
        level,
        tx=tx,
        rx=tx[::-1],
        sent=sent,
        received=sent,
        frequency_hz=[1e6 * each for each in mhz],
        verification=verification,
    )
    return relaybench.verify(TREE, measurements=rows).links[0]


def test_a_link_is_judged_on_its_worst_channel():
    link = on_channels((2410, -60, 50), (2445, -90, 50))
    assert (link.verdict, link.measured, link.forward.frequency_hz) == ("fail", -90, 2445e6)
    assert on_channels((2410, -60, 50), (2445, LOST, 0)).verdict == "not measured"
    assert on_channels((2410, -60, 50), (2445, -90, 50), verification=False).measured == -75


def test_verify_measures_each_channel(cli):
    write_plan(Path("plan.json"), TREE)
    write_testbed(FREE_SPACE)
    outcome = cli("verify", "--json", "--channel", 11, "--channel", 26)
    assert outcome.status == 0
    assert {k["forward"]["frequency_hz"] for k in outcome.json["links"]} <= {2405e6, 2480e6}
    assert cli("verify", "--measurements", "runs.db", "--channel", 11).status == 2
