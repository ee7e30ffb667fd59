"""Which of a plan's nodes each end of a measurement is."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from sitemodel.addresses import as_address
from sitemodel.arrays import FloatArray, StrArray
from sitemodel.as_built import as_built
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

_AT_THE_NODE_M = 0.5


def named_by_node(
    rows: Measurements, plan: Plan, installed: Sequence[Installation]
) -> Measurements:
    """An end is known by its radio or address in the sheet, its node's id, or where it stood."""
    rows, nodes = rows.seen_from(plan.origin), as_built(plan, installed).nodes
    ids = np.array([node.id for node in nodes])
    places = KDTree([(node.x_m, node.y_m) for node in nodes])
    bound = {name: each.id for each in installed for name in (each.radio, each.address) if name}

    def renamed(names: StrArray, xy_m: FloatArray) -> StrArray:
        distinct, which = np.unique(names, return_inverse=True)
        known = [bound.get(n) or bound.get(as_address(n) or "", n) for n in distinct.tolist()]
        names = np.array(known, np.str_)[which]
        distance_m, nearest = places.query(np.nan_to_num(xy_m, nan=1e12))
        return np.where(~np.isin(names, ids) & (distance_m <= _AT_THE_NODE_M), ids[nearest], names)

    rows = replace(rows, tx=renamed(rows.tx, rows.tx_xy_m), rx=renamed(rows.rx, rows.rx_xy_m))
    _warn_of_strangers(rows, ids)
    return rows


def _warn_of_strangers(rows: Measurements, ids: StrArray) -> None:
    names = np.setdiff1d(np.append(rows.tx, rows.rx), ids).tolist()
    if names:
        log.warning(
            "%s: rows that end at %s are not used, since the plan has no such node. Name the "
            "ends by node id, or bind those names to nodes in a --deployment sheet.",
            ", ".join(rows.sources) or "the measurements",
            ", ".join(map(repr, names[:5])) + ", …" * (len(names) > 5),
        )
