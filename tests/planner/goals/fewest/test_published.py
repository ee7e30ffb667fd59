"""Akhlaghinia, Kavianfar and Rostami's setting: 500 m square, ranges of 30 and 50 m."""

import networkx as nx
import pytest

from planner.goals.fewest.mpchp import divide_and_conquer, keeps_ring_rule
from planner.ranges import Radii
from planner.solving import evaluate
from planner.task import Task
from sitemodel.goal_settings import FewestSettings
from sitemodel.links.disk import Disk
from sitemodel.plan import Node, Plan
from tests.planner.goals.fewest.checks import disk_graph
from tests.planner.sites import disk_site, planned, uniform_site

DISK = Disk(service_radius_m=30, link_radius_m=50)


def test_the_ring_rule_does_not_give_two_paths():
    points = [(0, 0), (30, 30), (30, -30), (60, 0), (90, 30), (90, -30), (120, 0)]
    graph = disk_graph(points, 50)
    linked = nx.to_numpy_array(graph) > 0
    assert all(keeps_ring_rule(linked[row][:, row]) for row in linked)
    assert not keeps_ring_rule(linked[:2, :2])
    assert list(nx.articulation_points(graph)) == [3]

    site = disk_site([(120, 30)], bases=[(0, 30)], size_m=(120, 60), model=DISK)
    nodes = [Node(id=f"r{n}", role="relay", x_m=x, y_m=y + 30) for n, (x, y) in enumerate(points)]
    problems = evaluate(site, Plan(goal="fewest", nodes=tuple(nodes[1:]))).problems
    assert [problem.split("'")[1] for problem in problems] == ["r4", "r5", "r6"]


@pytest.mark.parametrize(
    ("sensors", "bound", "mpchp", "lattice"),
    [(100, 38, 95, 73), (200, 49, 119, 93), (400, 60, 144, 114), (800, 71, 170, 130)],
)
def test_the_relay_counts_on_uniform_sensors(sensors, bound, mpchp, lattice):
    site = uniform_site(0, sensors, 0, 500, model=DISK, fewest=FewestSettings(load_limit=12))
    published, pruned, auto = (
        planned(site, None, goal="fewest", method=method, iterations=steps)
        for method, steps in (("mpchp", None), ("pruned_lattice", 40_000), ("auto", 150_000))
    )
    unrepaired = len(divide_and_conquer(Task(site), Radii(30, 50, exact=True)))
    assert unrepaired == pytest.approx(mpchp, rel=0.15)
    assert pruned.objective == pytest.approx(lattice, rel=0.15)
    assert auto.bound == pytest.approx(bound, rel=0.15)
    assert auto.objective < pruned.objective < published.objective
