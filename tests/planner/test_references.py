"""Scores that were computed elsewhere, for the benchmark instances."""

import json

import pytest

from planner.solving import evaluate
from relaybench.files.plan import read_plan
from relaybench.files.site import read_site
from sitemodel.plan import Node, Plan


@pytest.mark.parametrize("name", ["paper-a", "paper-b", "paper-c", "campus", "town"])
def test_the_best_known_satisfaction_is_reproduced(shared, name):
    folder = shared / "benchmarks" / "satisfaction" / name
    site, known = (
        read_site(folder / "site.toml"),
        json.loads((folder / "reference.json").read_text()),
    )
    at = dict(zip(site.candidates.ids, site.candidates.xy_m, strict=True))
    nodes = [Node(id=c, role="relay", x_m=at[c][0], y_m=at[c][1]) for c in known["best_known_plan"]]
    result = evaluate(site, Plan(goal="satisfaction", relays=known["relays"], nodes=tuple(nodes)))
    assert result.feasible
    assert result.objective == pytest.approx(known["best_known"], abs=1e-3)


@pytest.mark.parametrize("name", ["table-1", "square-km"])
def test_the_coverage_of_each_reference_plan_is_reproduced(shared, name):
    folder = shared / "benchmarks" / "coverage" / name
    site, known = (
        read_site(folder / "site.toml"),
        json.loads((folder / "reference.json").read_text()),
    )
    for method, scores in known["methods"].items():
        result = evaluate(site, read_plan(folder / "plans" / f"{method}.json"))
        assert result.feasible
        assert result.objective == pytest.approx(scores["objective"], abs=1e-4)
