"""The whole of the toy goal `chain`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.checks import chain_problems
from planner.goals import Evaluation, Goal
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.plan import Plan
from sitemodel.quantities import Positive


@dataclass(frozen=True, kw_only=True)
class ChainSettings:
    spacing_m: Positive = 50.0


def eastwards(task: Task) -> Plan:
    spacing_m = task.site.goal_settings.get("chain", ChainSettings()).spacing_m
    xy_m = task.site.bases.xy_m[0] + np.outer(np.arange(1, task.budget + 1), (spacing_m, 0))
    return assemble(task, placed_nodes(task, task.site.relays_at(xy_m)))


def score(task: Task, plan: Plan) -> Evaluation:
    table = task.rules.service_table(ends_of(plan.with_role("base", "relay")), task.users.ends)
    return Evaluation(objective=len(set(table.column)), problems=tuple(chain_problems(task, plan)))


def with_length(task: Task, plan: Plan) -> Plan:
    places_m = {node.id: node.place_m for node in plan.nodes}
    hops_m = (math.dist(n.place_m, places_m[str(n.parent)]) for n in plan.with_role("relay"))
    return replace(plan, figures={"chain_length_m": sum(hops_m)})


GOAL = Goal(
    methods={"auto": eastwards},
    score=score,
    unit="users",
    settings=ChainSettings,
    with_figures=with_length,
    description="Relays stand in a row.",
)
