"""Repairs in free space, where a link of 100 m has −62 dBm at 18 dBm and 6 dB less at 200 m."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx
import pytest

import relaybench
from benchmarks import repair as benchmark
from planner.findings import task_for
from planner.repair import search
from relaybench.files.plan import read_plan, write_plan
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import FewestSettings
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan, PlannedLink
from sitemodel.site import Site, StatedBudget
from tests.relaybench.verification.plans import LOST, ROLES, judged
from tests.relaybench.workspaces import IDEAL, write_site, write_testbed

THRESHOLD = -68.0
FREE_SPACE = SingleExponent(
    level_at_1m=-22, exponent=2, shadowing_db=1, conditions=Conditions(power_dbm=18)
)
CHAIN = {"base": (0, 200, None), "r1": (150, 200, "base"), "u1": (300, 200, "r1")}


def level(a, b):
    return a.tx_power_dbm - 40 - 20 * math.log10(math.dist((a.x_m, a.y_m), (b.x_m, b.y_m)))


def standing(places, power_dbm=18, **site):
    nodes = {
        name: Node(id=name, role=ROLES[name[0]], x_m=x, y_m=y, parent=up, tx_power_dbm=power_dbm)
        for name, (x, y, up) in places.items()
    }
    promise = {"link_sigma_db": 1, "threshold": THRESHOLD}
    links = tuple(
        PlannedLink(tx=n.id, rx=n.parent, predicted=level(n, nodes[n.parent]), **promise)
        for n in nodes.values()
        if n.parent
    )
    ground = Site(
        area=Area.rectangle(700, 400),
        bases=Points.at([places["base"][:2]], "base"),
        users=Points.at([each[:2] for name, each in places.items() if name[0] == "u"], "u"),
        model=FREE_SPACE,
        budget=StatedBudget(relay_power_dbm=18, user_power_dbm=18),
        **site,
    )
    return ground, Plan(goal="coverage", relays=1, nodes=tuple(nodes.values()), links=links)


def verified(plan, loss_db):
    nodes = {node.id: node for node in plan.nodes}
    return judged(lambda a, b: level(nodes[a], nodes[b]) - loss_db(nodes[a], nodes[b]), plan)


def mended(site, plan, loss_db, **options):
    """The repair, which must make the plan pass."""
    found = verified(plan, loss_db)
    assert not found.passed
    repair = relaybench.repair(plan, site, found, **options)
    assert not repair.unrepaired
    assert verified(repair.plan, loss_db).passed
    return repair


def kinds(repair):
    return [(change.kind, change.node) for change in repair.changes]


def between(plan, one, other, loss_db):
    ends = {(node.x_m, node.y_m) for node in plan.nodes if node.id in (one, other)}
    return lambda a, b: loss_db if {(a.x_m, a.y_m), (b.x_m, b.y_m)} == ends else 0


def dead(name):
    return lambda a, b: LOST if name in (a.id, b.id) else 0


@pytest.mark.parametrize("silent", [False, True])
def test_an_obstructed_path_is_routed_around_if_a_relay_is_there(silent):
    site, plan = standing(CHAIN | {"r2": (120, 120, "base"), "u1": (220, 200, "r1")})
    repair = mended(site, plan, between(plan, "u1", "r1", LOST if silent else 25))
    assert kinds(repair) == [("re-route", "u1")]
    assert repair.links[0][0].predicted == pytest.approx(-64.1, abs=0.1)
    assert repair.chance > 0.99


def test_power_is_raised_at_both_ends_and_no_further_than_needed():
    site, plan = standing({"base": (0, 200, None), "u1": (50, 200, "base")}, power_dbm=8)
    repair = mended(site, plan, lambda a, b: 3)
    assert kinds(repair) == [("raise power", "base"), ("raise power", "u1")]
    assert [node.tx_power_dbm for node in repair.plan.nodes] == [12, 12]


def test_a_relay_is_moved_rather_than_another_added():
    site, plan = standing(CHAIN)
    repair = mended(site, plan, between(plan, "u1", "r1", 25))
    assert kinds(repair) == [("move", "r1")]


def test_a_relay_that_must_stay_gets_help_from_a_candidate():
    existing = Points.at([(150, 200)], "r")
    candidates = Points.at([(160, 201), (220, 300), (600, 50)], "c")
    site, plan = standing(CHAIN, existing=existing, candidates=candidates)
    repair = mended(site, plan, between(plan, "u1", "r1", 25))
    assert kinds(repair) == [("add", "r2"), ("re-route", "u1")]
    assert (repair.plan.nodes[-1].x_m, repair.plan.relays) == (220, 2)
    assert relaybench.evaluate(site, repair.plan).feasible


def test_a_dead_relay_is_replaced_by_one_with_another_name_and_place():
    site, plan = standing(CHAIN)
    repair = mended(site, plan, dead("r1"))
    assert kinds(repair) == [("add", "r2"), ("remove", "r1"), ("re-route", "u1")]
    new = repair.plan.nodes[-1]
    assert math.dist((new.x_m, new.y_m), (150, 200)) > 2
    again = mended(site, repair.plan, dead("r2"))
    assert [(c.repair, c.node) for c in again.plan.changes if c.kind == "add"] == [
        (1, "r2"),
        (2, "r3"),
    ]


def test_a_dead_relay_s_own_place_is_used_once_if_no_other_will_do():
    site, plan = standing(CHAIN, candidates=Points.at([(150, 200), (600, 50)], "c"))
    second = mended(site, plan, dead("r1")).plan
    assert [(node.id, node.x_m) for node in second.with_role("relay")] == [("r2", 150)]
    assert relaybench.repair(second, site, verified(second, dead("r2"))).unrepaired


def test_two_relays_bridge_a_gap_that_one_cannot():
    site, plan = standing({"base": (0, 200, None), "u1": (480, 200, "base")})
    assert [kind for kind, _ in kinds(mended(site, plan, lambda a, b: 0))].count("add") == 2


def test_a_model_that_is_off_everywhere_is_not_trusted_for_new_links():
    site, plan = standing(CHAIN | {"u2": (0, 100, "base"), "u3": (0, 300, "base")})
    repair = mended(site, plan, lambda a, b: 5)
    nodes = {node.id: node for node in repair.plan.nodes}
    for link, _ in repair.links:
        assert link.predicted == pytest.approx(level(nodes[link.tx], nodes[link.rx]) - 5, abs=0.5)


@pytest.mark.parametrize(
    ("loss_db", "options", "told"),
    [(dead("base"), {}, "base seems dead"), (dead("r1"), {"max_added": 0}, "No change was found")],
)
def test_what_cannot_be_repaired_is_said_and_no_user_is_dropped(loss_db, options, told):
    site, plan = standing(CHAIN | {"u2": (0, 100, "base")})
    repair = relaybench.repair(plan, site, verified(plan, loss_db), **options)
    assert told in repair.unrepaired[0]
    assert (repair.chance, len(repair.plan.with_role("sensor"))) == (0, 2)


DISK = '[model]\nkind = "disk"\nservice_radius_m = 70\nlink_radius_m = 110\n'
NEAR = "users = [[40, 10], [38, 20], [30, 30], [20, 40], [42, 5], [35, 25]]\n"
SITES = {
    "satisfaction": (f"users = {{ grid = [15, 10] }}\n{DISK}", "greedy", 4),
    "backbone": (DISK, "virtual_forces", 7),
    "lifetime": (NEAR, "wcbip", 3),
}


@pytest.mark.parametrize("goal", SITES)
def test_a_plan_of_any_goal_keeps_its_rules_and_its_worth_when_a_relay_dies(cli, goal):
    text, method, relays = SITES[goal]
    write_site(text)
    plan = relaybench.plan("site.toml", goal=goal, method=method, relays=relays)
    victim = max(plan.with_role("relay"), key=lambda n: sum(k.rx == n.id for k in plan.links)).id
    found = judged(lambda *ends: LOST if victim in ends else -60, plan)
    repair = relaybench.repair(plan, "site.toml", found)
    assert not repair.unrepaired
    assert victim not in {node.id for node in repair.plan.nodes}
    assert relaybench.evaluate("site.toml", repair.plan).problems == ()
    assert repair.plan.objective == pytest.approx(plan.objective, rel=0.15)
    pairs = {(link.tx, link.rx) for link in repair.plan.links}
    assert {(turn.user, turn.relay) for turn in repair.plan.schedule} <= pairs
    assert bool(repair.plan.schedule) == (goal == "lifetime")


@pytest.mark.parametrize("silent", [{"r2"}, {"r2", "r3"}])
def test_a_ring_of_relays_gets_its_second_paths_back(cli, silent):
    write_site(f"users = [[120, 110], [150, 130]]\n{DISK}[fewest]\nload_limit = 1\n")
    ring = {
        "base": (0, 0, None),
        "r1": (100, 0, "base"),
        "r2": (100, 100, "r1"),
        "r3": (0, 100, "base"),
    }
    _, plan = standing(
        ring
        | {
            "r4": (190, 90, "r2"),
            "r5": (180, 10, "r1"),
            "u1": (120, 110, "r2"),
            "u2": (150, 130, "r4"),
        }
    )
    pairs = [*((link.tx, link.rx) for link in plan.links), ("r2", "r3"), ("r4", "r5")]
    plan = replace(
        plan, goal="fewest", relays=5, links=tuple(PlannedLink(tx=a, rx=b) for a, b in pairs)
    )
    repair = relaybench.repair(
        plan, "site.toml", judged(lambda *e: LOST if silent <= {*e} else -60, plan)
    )
    assert (repair.unrepaired, relaybench.evaluate("site.toml", repair.plan).problems) == ((), ())
    graph = networkx.Graph((k.tx, k.rx) for k in repair.plan.links if not k.tx.startswith("u"))
    assert networkx.is_biconnected(graph)
    assert len({node.parent for node in repair.plan.with_role("sensor")}) == 2
    assert len(repair.plan.with_role("relay")) <= 6


def test_a_workspace_needs_no_arguments_and_keeps_each_plan_that_it_replaces(cli):
    _, plan = standing(CHAIN)
    write_plan(Path("plan.json"), plan)
    Path("site.toml").write_text(
        "[area]\nsize_m = [400, 400]\n[nodes]\nbases = [[0, 200]]\nusers = [[300, 200]]\n"
        "[survey]\npoints = [[0, 0], [10, 0], [0, 40], [90, 70], [300, 300]]\n"
    )
    free_space = IDEAL + "exponent = 2\n"
    write_testbed(free_space)
    assert cli("survey").status == cli("fit").status == cli("verify").status == 0
    assert "nothing to repair" in cli("repair").out
    write_testbed(free_space + "[[medium.faults]]\nplaces_m = [[150, 200]]\ndrop = 1")
    assert "Dead node: r1" in cli("verify").out
    outcome = cli("repair", "--json")
    assert (outcome.status, outcome.json["repair"]["changes"][0]["kind"]) == (0, "add")
    assert [read_plan(each) for each in Path().glob("plan.before*")] == [plan]
    assert "Run `relaybench verify` first" in cli("repair").err
    assert cli("verify").status == 0


def test_links_that_were_not_measured_are_left_alone():
    site, plan = standing(CHAIN)
    found = relaybench.verify(plan, measurements=Measurements.of([-60, -61], tx="r1", rx="base"))
    repair = relaybench.repair(plan, site, found)
    assert repair.plan == plan
    assert "not measured" in repair.unrepaired[0]


def test_faults_planted_in_surveyed_deployments_are_repaired():
    outcomes = sum(benchmark.study(range(2)).values(), start=Counter())
    assert benchmark.restored_percent(outcomes) >= 75


def test_a_link_that_needs_its_raised_power_is_tabulated_at_that_power():
    site, plan = standing({"base": (0, 200, None), "u1": (50, 200, "base")}, power_dbm=8)
    site = replace(site, budget=StatedBudget(relay_power_dbm=8, user_power_dbm=8))
    louder = replace(FREE_SPACE, conditions=Conditions(power_dbm=18, power_levels_dbm=(8, 18)))
    repair = mended(site := replace(site, model=louder), plan, lambda a, b: 3)
    rules, ends = task_for(site, repair.plan, None).rules, (site.bases.ends, site.users.ends)
    assert rules.service_table(*ends).quality.level == pytest.approx(rules.service(*ends).level)
    assert rules.service(*ends).level[0] > THRESHOLD + 5


def test_among_many_users_trying_changes_locally_finds_what_trying_them_all_does(monkeypatch):
    crowd = {f"u{n}": (270 + n % 13 * 4, 180 + n // 13 * 4, "r1") for n in range(1, 131)}
    site, plan = standing(CHAIN | crowd)
    locally = mended(site, plan, dead("r1"))
    monkeypatch.setattr(search, "_FEW_USERS", 1000)
    assert locally.changes == mended(site, plan, dead("r1")).changes
    assert [kind for kind, _ in kinds(locally)].count("add") == 1


def test_among_many_users_a_repair_counts_all_of_them_towards_the_load_limit():
    relays = {f"r{n + 1}": (100, 160 + 40 * n, "base") for n in range(3)}
    users = {f"u{n + 1}": (150 + n % 11, 190 + n // 11, f"r{n % 3 + 1}") for n in range(132)}
    settings = FewestSettings(load_limit=44, paths=1)
    site, plan = standing({"base": CHAIN["base"]} | relays | users, fewest=settings)
    repair = mended(site, replace(plan, goal="fewest", relays=3), dead("r1"))
    assert max(Counter(node.parent for node in repair.plan.with_role("sensor")).values()) == 44
