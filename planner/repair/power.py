"""Raising transmit power, only for the nodes that need it and only as far as they need."""

from dataclasses import replace

import numpy as np

from planner.repair.forecast import HOPELESS
from planner.repair.problem import Draft, Nodes, RepairProblem
from sitemodel.plan import Node

_STEP_DB = 2.0
_NEGLIGIBLE_COST = 0.3


def loudest(problem: RepairProblem, node: Node) -> Node:
    top_dbm = problem.top_dbm[node.role == "sensor"]
    if top_dbm is None or node.tx_power_dbm is None or top_dbm <= node.tx_power_dbm:
        return node
    return replace(node, tx_power_dbm=top_dbm)


def turned_down(problem: RepairProblem, loud: Draft, quiet: Nodes) -> Nodes:
    """Raise powers in `quiet` until each link is nearly as good as in the high-power `loud`."""
    nodes = dict(quiet)
    for pair, best in loud.links.items():
        allowed = best.cost + _NEGLIGIBLE_COST
        if all(nodes[name].tx_power_dbm == loud.nodes[name].tx_power_dbm for name in pair):
            continue
        as_it_is = problem.forecaster.of(nodes[pair[0]], nodes[pair[1]])
        if best.cost > HOPELESS / 2 or as_it_is.cost <= allowed:
            continue
        ends = [loud.nodes[name] for name in pair]
        for side, name in enumerate(pair):
            for step_dbm in _steps_dbm(problem, nodes[name], loud.nodes[name]):
                ends[side] = replace(nodes[name], tx_power_dbm=step_dbm)
                if problem.forecaster.of(*ends).cost <= allowed:
                    break
            nodes[name] = ends[side]
    return nodes


def _steps_dbm(problem: RepairProblem, quiet: Node, loud: Node) -> list[float | None]:
    low_dbm, high_dbm = quiet.tx_power_dbm, loud.tx_power_dbm
    if low_dbm is None or high_dbm is None:
        return [low_dbm]
    offered = problem.task.rules.model.conditions.power_levels_dbm
    steps = offered or np.arange(high_dbm, low_dbm, -_STEP_DB).tolist()
    return [low_dbm, *sorted(step for step in steps if low_dbm < step <= high_dbm)]
