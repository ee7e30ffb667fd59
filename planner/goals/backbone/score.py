"""Score a backbone: the area that it serves, and the power and depth of its trees."""

from collections.abc import Iterator
from math import dist

from planner.checks import parent_problems
from planner.goals import Evaluation
from planner.goals.backbone.raster import coverage, raster_of
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.plan import Plan


def score(task: Task, plan: Plan) -> Evaluation:
    nodes = ends_of(plan.with_role("access_point", "relay"))
    figures = {"total_power": total_power(plan), "max_hops": max_hops(plan)}
    problems = (*_tree_problems(task, plan), *parent_problems(task, plan, required=True))
    objective = round(coverage(task, nodes, raster_of(task)), 9)
    return Evaluation(objective=objective, problems=problems, figures=figures)


def total_power(plan: Plan) -> float:
    """The sum over nodes of the squared distance to the farthest child, in m²."""
    at = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    farthest_m: dict[str, float] = {}
    for node in plan.with_role("relay"):
        if node.parent in at:
            length_m = dist(at[node.id], at[node.parent])
            farthest_m[node.parent] = max(length_m, farthest_m.get(node.parent, 0.0))
    return sum(length_m**2 for length_m in farthest_m.values())


def max_hops(plan: Plan) -> int:
    return max(hops_by_node(plan).values(), default=0)


def hops_by_node(plan: Plan) -> dict[str, int]:
    """The hops from each relay or access point, along its parents, to an access point."""
    roots, routes = {node.id for node in plan.with_role("access_point")}, plan.routes()
    return {
        node.id: next((n for n, name in enumerate(route) if name in roots), len(route) - 1)
        for node in plan.with_role("access_point", "relay")
        for route in [routes[node.id]]
    }


def _tree_problems(task: Task, plan: Plan) -> Iterator[str]:
    count, allowed = len(plan.with_role("access_point")), task.site.backbone.access_points
    if count > allowed:
        yield f"The plan has {count} access points, and the site allows {allowed}."
    if (limit := task.site.plan.max_hops) is not None:
        for name, hops in hops_by_node(plan).items():
            if hops > limit:
                yield f"'{name}' is {hops} hops from its access point, and the limit is {limit}."
