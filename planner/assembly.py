"""From placed nodes to a plan: routes, the listed users, and what is promised of each link."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from planner.graph import NO_PARENT, likeliest_routes
from planner.link_budget import LinkBudget
from planner.nodes import ends_of, fresh_ids, nodes_at, nodes_of, site_ids
from planner.quality import Quality, QualityTable
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Node, Plan, PlannedLink

Preference = Callable[[Quality], FloatArray]
"""What a user gains from each source. It takes the best, and none that gives it nothing."""


def placed_nodes(task: Task, relays: Ends, base: Ends | None = None) -> list[Node]:
    """The site's bases (or `base`, if it has none), its existing relays, and then `relays`."""
    taken = site_ids(task.site)
    bases = nodes_of(task.site.bases, "base")
    if base is not None:
        bases = nodes_at(base, fresh_ids("base", taken) if "base" in taken else ["base"], "base")
    existing = nodes_of(task.site.existing, "relay")
    return [*bases, *existing, *nodes_at(relays, fresh_ids("r", taken), "relay")]


def assemble(
    task: Task,
    nodes: Sequence[Node],
    *,
    parents: IntArray | None = None,
    user_parents: IntArray | None = None,
    preference: Preference | None = None,
    extra_links: Sequence[tuple[int, int]] = (),
) -> Plan:
    """A plan of `nodes`, none of which is a sensor or asleep.

    `parents` (one for each node), `user_parents` (one for each user) and `extra_links` index
    `nodes`, with NO_PARENT for none. Left out, parents are those of the likeliest routes.
    """
    rules, ends = task.rules, ends_of(nodes)
    route_costs = np.zeros(len(nodes))
    if parents is None:
        roots = np.flatnonzero([node.role in ("base", "access_point") for node in nodes])
        table = rules.link_table(ends)
        parents, route_costs = likeliest_routes(table, roots, task.site.plan.max_hops)
    routed = [_wired(n, nodes, p, rules.terms.relay_power_dbm) for n, p in _pairs(nodes, parents)]
    pairs = [(child, parent) for child, parent in enumerate(parents) if parent != NO_PARENT]
    plan = Plan(
        goal="satisfaction", nodes=tuple(routed), links=_links(task, routed, [*pairs, *extra_links])
    )
    if not task.site.users.listed:
        return plan
    if user_parents is None:
        table = rules.service_table(ends, ends_of(task.site.users))
        user_parents = best_sources(table, route_costs, preference)
    return with_sensors(task, plan, nodes_of(task.site.users, "sensor"), user_parents)


def best_sources(
    table: QualityTable, route_costs: FloatArray, preference: Preference | None
) -> IntArray:
    """For each user, the source that it prefers; of equals, the one with the likeliest route."""
    gains = np.ones(len(table)) if preference is None else preference(table.quality)
    costs = table.quality.cost + route_costs[table.row]
    order = np.lexsort((costs, -gains.round(9), table.column))
    order = order[(gains[order] > 0) & np.isfinite(costs[order])]
    users, first = np.unique(table.column[order], return_index=True)
    sources = np.full(table.shape[1], NO_PARENT)
    sources[users] = table.row[order[first]]
    return sources


def with_sensors(task: Task, plan: Plan, sensors: Sequence[Node], parents: IntArray) -> Plan:
    """Add the sensors that have a parent among the plan's nodes. The others are unserved."""
    terms, served = task.rules.terms, np.flatnonzero(parents != NO_PARENT).tolist()
    if twice := {node.id for node in plan.nodes} & {node.id for node in sensors}:
        raise InputError(f"Both a user and a base or relay are named '{min(twice)}'. Rename one.")
    added = [_wired(sensors[i], plan.nodes, parents[i], terms.user_power_dbm) for i in served]
    quality = task.rules.service(ends_of(plan.nodes).take(parents[served]), ends_of(added))
    names = [(node.id, str(node.parent)) for node in added]
    left_out = (node.id for node, parent in _pairs(sensors, parents) if parent == NO_PARENT)
    return replace(
        plan,
        nodes=(*plan.nodes, *added),
        links=(*plan.links, *planned_links(names, quality, terms.user_threshold)),
        unserved=(*plan.unserved, *left_out),
    )


def _pairs(nodes: Sequence[Node], parents: IntArray) -> list[tuple[Node, int]]:
    return list(zip(nodes, parents.tolist(), strict=True))


def _wired(node: Node, nodes: Sequence[Node], parent: int, power_dbm: float | None) -> Node:
    """A power that the method chose for the node stays."""
    own_dbm = power_dbm if node.tx_power_dbm is None else node.tx_power_dbm
    name = None if parent == NO_PARENT else nodes[parent].id
    return replace(node, parent=name, tx_power_dbm=own_dbm)


def _links(
    task: Task, nodes: Sequence[Node], pairs: Sequence[tuple[int, int]]
) -> tuple[PlannedLink, ...]:
    tx, rx = np.array(pairs, np.int64).reshape(-1, 2).T
    ends, powers_dbm = ends_of(nodes), np.array([node.tx_power_dbm for node in nodes], float)
    quality = task.rules.links(ends.take(tx), ends.take(rx), (powers_dbm[tx], powers_dbm[rx]))
    names = [(nodes[a].id, nodes[b].id) for a, b in pairs]
    return planned_links(names, quality, task.rules.terms.threshold)


def with_levels(task: Task, plan: Plan) -> Plan:
    """Predict afresh each link that has a threshold, at the powers of its two nodes."""
    links, nodes = [k for k in plan.links if k.threshold is not None], {n.id: n for n in plan.nodes}
    if not links or not task.rules.has_levels:
        return plan
    terms, tx, rx = task.rules.terms, [nodes[k.tx] for k in links], [nodes[k.rx] for k in links]

    tx_dbm, rx_dbm = (np.array([power_dbm(node, terms) for node in end], float) for end in (tx, rx))
    quality = task.rules.links(ends_of(tx), ends_of(rx), (tx_dbm, rx_dbm))
    fresh = (
        replace(
            link,
            predicted=level,
            link_sigma_db=sigma_db,
            threshold=terms.user_threshold if node.role == "sensor" else terms.threshold,
        )
        for link, node, level, sigma_db in zip(
            links, tx, _numbers(quality.level), _numbers(quality.sigma_db), strict=True
        )
    )
    return replace(plan, links=tuple(k if k.threshold is None else next(fresh) for k in plan.links))


def power_dbm(node: Node, terms: LinkBudget) -> float | None:
    """The node's own power, or else the usual one for its role."""
    usual_dbm = terms.user_power_dbm if node.role == "sensor" else terms.relay_power_dbm
    return usual_dbm if node.tx_power_dbm is None else node.tx_power_dbm


def planned_links(
    names: Sequence[tuple[str, str]], quality: Quality, threshold: float | None
) -> tuple[PlannedLink, ...]:
    levels, sigmas = _numbers(quality.level), _numbers(quality.sigma_db)
    return tuple(
        PlannedLink(tx=tx, rx=rx, predicted=level, link_sigma_db=sigma, threshold=threshold)
        for (tx, rx), level, sigma in zip(names, levels, sigmas, strict=True)
    )


def _numbers(values: FloatArray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(6).tolist()]
