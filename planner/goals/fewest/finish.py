"""Builds the plan for `fewest` from its relays, with the redundant links that their paths use."""

import math
from dataclasses import replace

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.goals.fewest.bound import distance_bound
from planner.goals.fewest.clusters import clusters_of
from planner.graph import NO_PARENT, depths, likeliest_routes
from planner.local_search.disjoint import needed_links
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan


def require_budget(task: Task, bound: int = 0) -> None:
    """Raise InfeasibleError if the relay budget is below a known lower bound."""
    budget, limit, users = task.request.relays, task.site.fewest.load_limit, len(task.users)
    if budget is not None and limit is not None and budget * limit < users:
        raise InfeasibleError(
            f"The load limit is too low for the budget: {budget} relays of {limit} users each "
            f"cannot take {users:,}. Allow at least {math.ceil(users / limit)} relays, or raise "
            "[fewest] load_limit."
        )
    service_m, link_m = task.rules.longest_ranges_m()
    if task.candidates is None and link_m > 0:  # before a lattice of many thousand places is laid
        bound = max(bound, distance_bound(task, service_m + 1e-5, link_m + 1e-5))
    if budget is not None and budget < bound:
        raise InfeasibleError(
            f"The budget of {budget} relays is too small: to reach every user and keep the paths "
            f"takes at least {bound}. Raise --relays or the power, or leave the budget out."
        )


def finished(task: Task, relays: Ends, bound: int) -> Plan:
    nodes, bases = placed_nodes(task, relays), len(task.site.bases)
    if task.request.relays is not None and len(nodes) - bases > task.request.relays:
        raise InfeasibleError(
            f"The budget is {task.request.relays} relays, and the best plan found needs "
            f"{len(nodes) - bases} (none can have under {bound}). Raise --relays, or search for "
            "longer with --time-limit."
        )
    ends = ends_of(nodes)
    table = task.rules.link_table(ends)
    owner = clusters_of(task, ends.take(slice(bases, None))).owner
    parents = likeliest_routes(table, np.arange(bases), task.site.plan.max_hops)[0]
    depth = depths(parents)
    pairs = needed_links(table.matrix(table.quality.cost), bases, task.site.fewest.paths).tolist()
    spare = [
        (a, b) if depth[a] > depth[b] else (b, a)
        for a, b in pairs
        if parents[a] != b and parents[b] != a
    ]
    owner = np.where(owner == NO_PARENT, NO_PARENT, owner + bases)
    plan = assemble(task, nodes, parents=parents, user_parents=owner, extra_links=spare)
    return replace(plan, bound=bound)
