from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from benchmarks.goal_targets import bip_power
from planner.goals.backbone.forces import random_points
from planner.goals.backbone.raster import coverage, raster_of
from planner.nodes import ends_of
from planner.solving import evaluate
from planner.task import Task
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.goal_settings import BackboneSettings, PlanSettings
from sitemodel.links.disk import Disk
from sitemodel.site import StatedBudget
from tests.planner.rough_sites import LEVELS_DBM, fitted, rough_site
from tests.planner.sites import disk_site, planned

WORKING = ("access_point", "relay")


def square(radius_m=60, link_m=150, side_m=1000, **settings):
    disk = Disk(service_radius_m=radius_m, link_radius_m=link_m)
    settings = BackboneSettings(**{"access_points": 5, **settings})
    return disk_site([], bases=[], size_m=(side_m, side_m), model=disk, backbone=settings)


def backbone(site, relays, model=None, **request):
    return planned(site, relays, model, goal="backbone", **{"iterations": 10_000, **request})


def covered(xy_m, radii_m):
    tasks = [Task(square(radius_m)) for radius_m in radii_m]
    return [coverage(task, Ends.at(xy_m), raster_of(task)) for task in tasks]


def test_the_published_coverage_and_power_of_100_nodes_on_a_square_kilometre():
    methods, radii_m = ("virtual_forces", "mst", "edmonds", "bip"), (50, 60, 70, 80)
    plans = {method: backbone(square(), 100, method=method) for method in methods}
    forced_m = ends_of(plans["bip"].nodes).xy_m
    scattered_m = random_points(square().area, 100, np.random.default_rng(0))
    assert covered(forced_m, radii_m) == pytest.approx([77.7, 97.2, 99.8, 100], abs=1)
    assert covered(scattered_m, radii_m) == pytest.approx([51, 64, 76, 85], abs=5)
    powers = [plan.total_power / 1000 for plan in plans.values()]
    assert powers == pytest.approx([560, 649, 649, 495], rel=0.15)
    assert plans["edmonds"].nodes == plans["mst"].nodes

    auto = backbone(square(), 100, iterations=100_000)
    assert auto.objective > plans["bip"].objective
    assert auto.total_power < bip_power(square(), auto)


@pytest.mark.parametrize(("radius_m", "percent"), [(50, 77.4), (60, 96.7)])
def test_the_published_coverage_of_a_hexagonal_lattice(radius_m, percent):
    plan = backbone(square(radius_m), 100, method="hexagonal_lattice")
    assert plan.objective == pytest.approx(percent, abs=1)


@pytest.mark.parametrize("candidates", [False, True])
@pytest.mark.parametrize("kind", ["disk", "line", "map"])
def test_auto_beats_virtual_forces_and_keeps_out_of_obstacles_on_any_model(kind, candidates):
    site = rough_site(0, candidates=candidates, backbone=BackboneSettings(access_points=5))
    site = replace(site, budget=StatedBudget(user_threshold_dbm=-59))
    model = fitted(kind, site.area)
    auto = backbone(site, 9, model, iterations=120_000)
    forced = backbone(site, 9, model, method="bip")
    assert auto.objective >= forced.objective + (not candidates)  # 120 places leave little to gain
    assert backbone(site, 9, model, iterations=500) == backbone(site, 9, model, iterations=500)
    shed, pond = (shapely.Polygon(rings[0]) for rings in (site.area.obstacles, site.area.forbidden))
    for plan in (auto, forced):
        at = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
        assert at["e1"] == (25, 40)
        assert not any(
            shapely.contains_xy(shed | pond, *at[n.id]) for n in plan.with_role(*WORKING)
        )
        assert not any(shed.crosses(shapely.LineString([at[k.tx], at[k.rx]])) for k in plan.links)


def test_each_node_takes_the_lowest_of_the_radios_levels_that_does_its_work():
    site = square(side_m=60, access_points=2, spare_db=0)
    model = fitted("line", site.area)
    plan, points = backbone(site, 10, model, method="bip"), raster_of(Task(site))
    nearest = cdist(points.xy_m, ends_of(plan.nodes).xy_m).argmin(axis=1)
    safe_dbm = plan.links[0].threshold + 1.28155 * 3
    for number, node in enumerate(plan.nodes):
        others = [n for n in plan.nodes if n.parent == node.id or n.id == node.parent]
        far = Ends.join([ends_of(others), points.take(nearest == number)])
        paths = Paths.between(ends_of([node] * len(far)), far)
        works = [model.level(paths, dbm).min() >= safe_dbm for dbm in LEVELS_DBM]
        assert node.tx_power_dbm == LEVELS_DBM[works.index(True)]
    assert len({node.tx_power_dbm for node in plan.nodes}) > 1
    floored = replace(site, backbone=replace(site.backbone, min_power_dbm=6))
    assert min(node.tx_power_dbm for node in backbone(floored, 10, model).nodes) == 7


def test_links_beyond_the_top_power_stop_virtual_forces_but_not_auto():
    site = square(30, 40, 400, access_points=2)
    with pytest.raises(InfeasibleError, match="beyond the top power"):
        backbone(site, 16, method="virtual_forces")
    plan = backbone(site, 16, iterations=30_000)
    assert len(plan.nodes) == 16
    assert plan.objective > 0.7 * 16 * np.pi * 30**2 / 400**2 * 100


def test_a_hop_limit_is_kept_or_its_price_is_named():
    site = replace(square(30, 70, 400, access_points=2), plan=PlanSettings(max_hops=2))
    with pytest.raises(InfeasibleError, match=r"within 2 hops takes \d+ access points"):
        backbone(site, 60, method="virtual_forces")
    assert backbone(site, 30).max_hops == 2
    roomy = replace(site, backbone=BackboneSettings(access_points=20))
    plan = backbone(roomy, 60, method="virtual_forces")
    assert plan.max_hops == 2
    assert len(plan.with_role("access_point")) < 20


@pytest.mark.parametrize("method", ["auto", "virtual_forces"])
def test_each_backup_layer_covers_the_area_by_itself(method):
    plan = backbone(square(side_m=400, access_points=1, layers=3), 16, method=method)
    assert len(plan.with_role("backup")) == 32
    assert plan.layer_coverage[0] == pytest.approx(plan.objective)
    assert len(plan.layer_coverage) == 3
    assert min(plan.layer_coverage) > 75  # nodes thrown at random cover about 62 %
    assert len(plan.links) == 15


def test_a_broken_plan_is_told_what_it_breaks():
    site = square(side_m=300, access_points=2)
    plan = backbone(site, 9)
    leaf = next(n for n in plan.with_role("relay") if n.id not in {m.parent for m in plan.nodes})

    def problems(**changes):
        nodes = tuple(replace(node, **changes) if node is leaf else node for node in plan.nodes)
        return " ".join(evaluate(site, replace(plan, nodes=nodes)).problems)

    assert not problems()
    assert "has no parent" in problems(parent=None)
    assert "loop" in problems(parent=leaf.id)
    assert "3 access points" in problems(role="access_point", parent=None)
    assert "not linked" in problems(x_m=900)
