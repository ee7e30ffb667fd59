"""The transmit power that each backbone link needs, and the power that each node is set to."""

import numpy as np

from planner.goals.backbone.raster import raster_of
from planner.nodes import ends_of
from planner.quality import TOLERANCE, QualityTable
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends

_STEP_DB = 0.1
_DEEPEST_CUT_DB = 60.0


def needs(task: Task, links: QualityTable) -> SparseMatrix:
    """The power that each link needs: length² under a disk, and otherwise a share of top power."""
    if not task.rules.has_levels:
        return links.matrix(np.maximum(links.quality.distance_m**2, 1e-12))
    spare_db = np.clip(links.quality.margin - task.site.backbone.spare_db, 0, _DEEPEST_CUT_DB)
    if len(levels_dbm := _levels_dbm(task)):
        spare_db = levels_dbm[-1] - _rounded_up(levels_dbm[-1] - spare_db, levels_dbm)
    # The small term prefers the stronger of two links that round to the same level.
    return links.matrix(10 ** (-spare_db / 10) * (1 + 1e-3 / (2 + links.quality.margin)))


def powers_dbm(task: Task, nodes: Ends, parent: IntArray) -> list[float | None]:
    """Each node's lowest power that reaches its children, its parent and the points it serves.

    Each raster point is served by the node that it hears best, so no coverage is given up.
    """
    if not len(levels_dbm := _levels_dbm(task)):
        return [task.rules.link_budget.relay_power_dbm] * len(nodes)
    child = np.flatnonzero(parent >= 0)
    ends = (nodes.take(child), nodes.take(parent[child]))
    need_dbm = _for_service_dbm(task, nodes)
    for_links_dbm = levels_dbm[-1] - task.rules.links(*ends).margin
    for end in (child, parent[child]):
        np.maximum.at(need_dbm, end, for_links_dbm)
    return list(_rounded_up(need_dbm + task.site.backbone.spare_db, levels_dbm).tolist())


def power_notes(task: Task) -> tuple[str, ...]:
    if not len(_levels_dbm(task)) or _listed_dbm(task):
        return ()
    return (
        "Nodes are set to powers in steps of 0.1 dB. If the radio has only some, list them as "
        "power_levels_dbm in the site's [backbone].",
    )


def _listed_dbm(task: Task) -> tuple[float, ...]:
    return task.site.backbone.power_levels_dbm or task.rules.model.conditions.power_levels_dbm


def _levels_dbm(task: Task) -> FloatArray:
    """The powers that a node may use, ascending. Empty if the model cannot vary the power."""
    top_dbm, lowest_dbm = task.rules.link_budget.relay_power_dbm, task.site.backbone.min_power_dbm
    if top_dbm is None or task.rules.model.conditions.power_dbm is None:
        return np.zeros(0)
    if lowest_dbm is not None and lowest_dbm > top_dbm:
        raise InputError(
            f"The site's [backbone] min_power_dbm is {lowest_dbm:g}, above the relays' top power "
            f"of {top_dbm:g} dBm. Lower it."
        )
    levels_dbm = np.sort(_listed_dbm(task) or top_dbm - np.arange(0, _DEEPEST_CUT_DB, _STEP_DB))
    if not np.isclose(levels_dbm, top_dbm, atol=0.05).any():
        raise InputError(
            f"The relays' top power, {top_dbm:g} dBm, is not among the radio's levels. Set "
            f"[model] relay_power_dbm to one of: {', '.join(f'{x:g}' for x in levels_dbm)}."
        )
    floor_dbm = -60 if lowest_dbm is None else max(-60, lowest_dbm)
    within = (levels_dbm < top_dbm - 0.05) & (levels_dbm >= floor_dbm - TOLERANCE)
    return np.append(levels_dbm[within].round(6), top_dbm)


def _rounded_up(need_dbm: FloatArray, levels_dbm: FloatArray) -> FloatArray:
    return levels_dbm[np.minimum(np.searchsorted(levels_dbm, need_dbm), len(levels_dbm) - 1)]


def _for_service_dbm(task: Task, nodes: Ends) -> FloatArray:
    powers = (task.rules.link_budget.relay_power_dbm, task.rules.link_budget.user_power_dbm)
    weaker_dbm = min(dbm for dbm in powers if dbm is not None)
    table = task.rules.service_table(nodes, raster_of(task))
    order = np.lexsort((-table.quality.margin, table.column))
    best = order[np.unique(table.column[order], return_index=True)[1]]
    need_dbm = np.full(len(nodes), -np.inf)
    np.maximum.at(need_dbm, table.row[best], weaker_dbm - table.quality.margin[best])
    if task.site.users.listed:  # their links are promised at the users' own power
        need_dbm[task.rules.service_table(nodes, ends_of(task.site.users)).row] = np.inf
        need_dbm = np.minimum(need_dbm, weaker_dbm)
    return need_dbm
