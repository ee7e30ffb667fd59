"""`milp`: the plain single-commodity-flow programme in HiGHS, as a baseline for `auto`."""

from planner.selection.effort import Effort, Solution
from planner.selection.exact import solve_exactly
from planner.selection.instance import Instance
from planner.selection.program import service_program
from planner.selection.skeleton import skeleton


def flow_milp(instance: Instance, effort: Effort) -> Solution:
    start = skeleton(instance)
    choice, bound = solve_exactly(instance, service_program(instance)[0], effort.deadline)
    return Solution(start if choice is None else choice, min(bound, instance.simple_bound))
