"""`plan` and `evaluate` as a user meets them."""

from pathlib import Path

import pytest

from relaybench.files.model import write_model
from tests.planner.sites import fitted_line

EXAMPLES = Path(__file__).parents[2] / "examples"
SITE = """
[area]
size_m = [200, 100]
[nodes]
bases = [[0, 50]]
users = [[80, 50], [200, 0]]
candidates = [[40, 50]]
[model]
threshold_dbm = -70
"""


@pytest.mark.parametrize("goal", ["satisfaction", "coverage"])
def test_an_example_plans_and_evaluate_agrees(cli, goal):
    site = EXAMPLES / goal / "site.toml"
    plan = cli("plan", site, "--iterations", 100, "--json").json
    scored = cli("evaluate", site, "plan.json", "--json").json
    assert (scored["goal"], scored["feasible"]) == (goal, True)
    assert 0 < scored["objective"] == plan["objective"] <= plan["bound"]
    sensors = [node for node in plan["nodes"] if node["role"] == "sensor"]
    assert sensors
    assert {(n["id"], n["parent"]) for n in sensors} <= {(k["tx"], k["rx"]) for k in plan["links"]}


def test_in_a_workspace_neither_needs_an_argument(cli):
    Path("site.toml").write_text(SITE + "[plan]\nrelays = 2\n")
    write_model(Path("model.json"), fitted_line())
    shown = cli("plan", "--curve")
    assert shown.status == 0
    for words in ("proved optimal", "1 of 2", "u2: no base", "weakest links", "from the site"):
        assert words in shown.out
    assert cli("evaluate", "--json").json["objective"] == 100
    Path("site.toml").write_text(SITE.replace("-70", "-60"))
    broken = cli("evaluate")
    assert broken.status == 1
    assert "'r1' has no chain" in broken.out


def test_the_published_law_is_a_key_of_the_site(cli):
    objectives = []
    for law in ("mean", "published"):
        keys = f'kind = "map"\nexponents = [[2, 2, 2, 2]]\nlaw = "{law}"'
        Path("site.toml").write_text(SITE + keys)
        objectives.append(cli("plan", "--relays", 0, "--json").json["objective"])
    assert objectives == [100, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "no relay budget"),
        (["--relays", -1], "0 or more"),
        (["--relays", 1, "--goal", "coverge"], "Did you mean 'coverage'"),
        (["--relays", 1, "--method", "rada"], "Did you mean 'reda'"),
        (["--relays", 1, "--reliability", 90], "between 0 and 1"),
        (["--relays", 1, "--time-limit", 0], "more than 0"),
        (["--relays", 1, "--method", "gdba", "--curve"], "draws no curve"),
    ],
)
def test_a_bad_request_is_explained(cli, arguments, words):
    Path("site.toml").write_text(SITE)
    write_model(Path("model.json"), fitted_line())
    outcome = cli("plan", *arguments)
    assert outcome.status == 2
    assert words in outcome.err
    assert not Path("plan.json").exists()
