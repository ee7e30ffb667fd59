"""A goal is one folder: the registry finds it, and no other source file knows it by name."""

import ast
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import planner.goals
from relaybench.sweeps.reading import read_sweep
from tests.relaybench.workspaces import IDEAL, write_testbed

ROOT = Path(__file__).parents[3]
SOURCE = ("calibration", "planner", "pytest_relaybench", "radios", "relaybench", "sitemodel")
BUILT_IN = {"backbone", "coverage", "fewest", "lifetime", "satisfaction"}
SITE = """[area]
size_m = [300, 200]
[nodes]
bases = [[0, 100]]
users = [[20, 110], [110, 90], [200, 100], [290, 190]]
[model]
kind = "disk"
service_radius_m = 45
link_radius_m = 100
[plan]
goal = "chain"
relays = 2
[chain]
spacing_m = 90
"""


@pytest.fixture
def chain(cli, monkeypatch):
    """A workspace for the goal in `added/chain`, which is put among the built-in goals."""
    folders = [*planner.goals.__path__, str(Path(__file__).with_name("added"))]
    monkeypatch.setattr(planner.goals, "__path__", folders)
    Path("site.toml").write_text(SITE)
    yield
    planner.goals.goal_named.cache_clear()


def saved_plan():
    plan = json.loads(Path("plan.json").read_text())
    return plan, {node["id"]: node for node in plan["nodes"]}


def words(text):
    return " ".join(text.split())


def test_an_added_goal_goes_through_every_command(cli, chain):
    printed = words(cli("plan").out)
    plan, nodes = saved_plan()
    assert [nodes[name]["x_m"] for name in ("r1", "r2")] == [90, 180]
    assert (plan["goal"], plan["figures"]) == ("chain", {"chain_length_m": 180})
    assert "objective 3 users" in printed
    assert "chain length m 180" in printed
    assert cli("evaluate", "--json").json["objective"] == 3
    outages = cli("outages", "--json").json["outages"]
    costs = [(each["node"], each["lost"], each["unit"], each["users_lost"]) for each in outages]
    assert costs == [("r1", 2, "users", ["u2", "u3"]), ("r2", 1, "users", ["u3"])]

    obstacle = "[[medium.faults]]\nplaces_m = [[90, 100], [180, 100]]\nloss_db = 70"
    write_testbed(f"{IDEAL}exponent = 2\n{obstacle}")
    assert cli("verify").status == 1
    repair = cli("repair", "--json")
    assert repair.status == 0
    assert [change["kind"] for change in repair.json["repair"]["changes"]] == ["move"]
    assert cli("verify").status == 0
    plan, nodes = saved_plan()
    route_m = [(nodes[name]["x_m"], nodes[name]["y_m"]) for name in ("base", "r1", "r2")]
    length_m = math.dist(*route_m[:2]) + math.dist(*route_m[1:])
    assert plan["figures"]["chain_length_m"] == pytest.approx(length_m) != 180
    assert plan["objective"] == cli("evaluate", "--json").json["objective"] == 3

    assert cli("report").status == 0
    page = Path("report.html").read_text()
    for text in ("Relays stand in a row.", "Chain length m", f"{length_m:.7g}", "If a relay dies"):
        assert text in page


def test_an_added_goal_s_table_may_be_left_out(cli, chain):
    Path("site.toml").write_text(SITE.partition("[chain]")[0])
    assert [node["x_m"] for node in cli("plan", "--json").json["nodes"][:3]] == [0, 50, 100]


def test_a_sweep_runs_an_added_goal_again_when_its_settings_change(cli, chain):
    Path("sweep.toml").write_text('goal = "chain"\nmethods = "auto"\nsites = "site.toml"\n')
    before = read_sweep(Path("sweep.toml")).trials[0].key
    assert read_sweep(Path("sweep.toml")).trials[0].key == before
    Path("site.toml").write_text(SITE.replace("spacing_m = 90", "spacing_m = 80"))
    assert read_sweep(Path("sweep.toml")).trials[0].key != before


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"chain"', '"chian"', "site.toml: there is no goal 'chian'. Did you mean 'chain'?"),
        ("[chain]", "[chian]", "site.toml: unknown key 'chian'. Did you mean 'chain'?"),
        ("spacing_m", "spasing_m", "[chain]: unknown key 'spasing_m'. Did you mean 'spacing_m'?"),
        ("spacing_m = 90", "spacing_m = -1", "[chain]: 'spacing_m' is -1, but should be greater"),
    ],
)
def test_a_mistake_in_a_site_is_named(cli, chain, right, wrong, message):
    Path("site.toml").write_text(SITE.replace(right, wrong))
    outcome = cli("plan")
    assert outcome.status == 2
    assert message in words(outcome.err)


@pytest.mark.parametrize(
    ("command", "file", "text"),
    [
        (["evaluate"], "plan.json", '{"goal": "fewst", "nodes": []}'),
        (["sweep", "sweep.toml"], "sweep.toml", 'goal = "fewst"\nmethods = "auto"'),
    ],
)
def test_a_misspelt_goal_in_a_plan_or_sweep_gets_a_suggestion(cli, chain, command, file, text):
    Path(file).write_text(text)
    outcome = cli(*command)
    assert outcome.status == 2
    assert f"{file}: there is no goal 'fewst'. Did you mean 'fewest'?" in words(outcome.err)


def test_listing_the_goals_imports_no_numerical_library():
    script = "import sys, planner.goals as g; print(*g.goal_names(), 'numpy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == [*sorted(BUILT_IN), "False"]


def leaks(source):
    """The lines that compare a goal's name, key a table by it, or import a goal's modules."""
    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if _leaks(node)})


def _leaks(node):
    match node:
        case ast.Import(names=names):
            return any(_is_inside_a_goal(each.name) for each in names)
        case ast.ImportFrom(module=module, names=names):
            return any(_is_inside_a_goal(f"{module}.{each.name}") for each in names)
        case ast.Compare(left=left, comparators=others):
            sides = [left, *others]
            return any(map(_is_goal, sides)) and any(map(_names_in, sides))
        case ast.Match(subject=subject):
            return _is_goal(subject)
        case ast.Subscript(slice=key) | ast.Call(func=ast.Attribute(attr="get"), args=[key, *_]):
            return isinstance(key, ast.Attribute) and key.attr == "goal"
        case ast.Dict(keys=items) | ast.Tuple(elts=items) | ast.List(elts=items):
            return len(set().union(*map(_names_in, filter(None, items)))) > 1
        case ast.Constant(value=value):  # "coverage" and "satisfaction" are also quantities
            return value in BUILT_IN - {"coverage", "satisfaction"}
    return False


def _is_inside_a_goal(module):
    return any(f"{module}.".startswith(f"planner.goals.{name}.") for name in BUILT_IN)


def _is_goal(node):
    return "goal" in ast.unparse(node).rpartition(".")[2].lower()


def _names_in(node):
    items = getattr(node, "elts", [node])
    return {each.value for each in items if isinstance(each, ast.Constant)} & BUILT_IN


@pytest.mark.parametrize(
    "source",
    [
        'plan.goal == "coverage"',
        'goal not in {"satisfaction"}',
        'name == "lifetime"',
        "match plan.goal:\n case _: pass",
        "UNITS[plan.goal]",
        "UNITS.get(plan.goal)",
        '{"coverage": "%", "satisfaction": "points"}',
        "import planner.goals.fewest",
        "from planner.goals import coverage",
        "from planner.goals.backbone.score import max_hops",
    ],
)
def test_the_scan_finds_each_kind_of_leak(source):
    assert leaks(source) == [1]


def test_no_file_outside_the_goals_knows_a_goal_by_name():
    files = [path for package in SOURCE for path in (ROOT / package).rglob("*.py")]
    outside = [path for path in files if ROOT / "planner/goals" not in path.parents]
    assert len(outside) > 200
    assert [f"{path}:{line}" for path in outside for line in leaks(path.read_text("utf-8"))] == []
