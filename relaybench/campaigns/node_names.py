"""Which of a plan's nodes each end of a measurement is."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from sitemodel.arrays import FloatArray, StrArray
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan

_AT_THE_NODE_M = 0.5


def named_by_node(rows: Measurements, plan: Plan) -> Measurements:
    """An end that bears no node's id takes the id of the node where it stood, if there is one."""
    rows = rows.seen_from(plan.origin)
    ids = np.array([node.id for node in plan.nodes])
    nodes = KDTree([(node.x_m, node.y_m) for node in plan.nodes])

    def renamed(names: StrArray, xy_m: FloatArray) -> StrArray:
        distance_m, nearest = nodes.query(np.nan_to_num(xy_m, nan=1e12))
        found = ~np.isin(names, ids) & (distance_m <= _AT_THE_NODE_M)
        return np.where(found, ids[nearest], names)

    return replace(rows, tx=renamed(rows.tx, rows.tx_xy_m), rx=renamed(rows.rx, rows.rx_xy_m))
