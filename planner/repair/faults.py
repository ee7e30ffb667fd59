"""What a verification's faults mean for links that have not been tried."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.plan import Node, Plan
from sitemodel.repairs import KnownFault
from sitemodel.verification import Verification

_SAME_PLACE_M = 0.5
_ALONG = np.linspace(0.15, 0.85, 8)[:, None]
_WIDTH, _LEAST_WIDTH_M = 0.08, 2.0
"""An obstacle reaches this share of the path's length to either side of it."""
_WIDE_OBSTACLES = 0.8


def with_benefit_of_doubt(plan: Plan, verification: Verification) -> Verification:
    """A node with one silent link is given another path before it is given up for dead."""
    retried = {name for f in plan.faults if f.cause == "obstructed path" for name in f.nodes}
    diagnoses = (
        replace(each, cause="obstructed path", node=None)
        if each.cause == "dead node" and len(each.links) == 1 and each.node not in retried
        else each
        for each in verification.diagnoses
    )
    return replace(verification, diagnoses=tuple(diagnoses))


def faults_found(plan: Plan, verification: Verification) -> Iterator[KnownFault]:
    """Each faulty node, and each link that fell short with no node to blame."""
    places_m = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    for each in verification.diagnoses:
        if each.cause in ("obstructed path", "thin margin"):
            nodes: tuple[str, ...] = each.links[0]
        elif each.node and each.cause != "interference":
            nodes = (each.node,)
        else:
            continue
        where_m = tuple(places_m[name] for name in nodes)
        yield KnownFault(cause=each.cause, nodes=nodes, places_m=where_m, loss_db=each.loss_db)


def failures_at(faults: Sequence[KnownFault], node: Node) -> int:
    """How many nodes have failed where this one stands."""
    places_m = (fault.places_m[0] for fault in faults if len(fault.places_m) == 1)
    return sum(math.dist(place_m, (node.x_m, node.y_m)) <= _SAME_PLACE_M for place_m in places_m)


def shadows(faults: Sequence[KnownFault], paths: Paths) -> Iterator[tuple[FloatArray, float]]:
    """For each path that failed: the chance that each of `paths` shares its fate, and the loss.

    An obstacle may lie anywhere along the failed path, so a new path meets it in proportion to
    how much of the failed one it runs beside.
    """
    for fault in faults:
        if len(fault.places_m) == 2:
            a_m, b_m = np.array(fault.places_m)
            same = _joins(paths, a_m, b_m) | _joins(paths.reversed(), a_m, b_m)
            yield same.astype(float), math.inf
            if fault.cause == "obstructed path":
                yield _WIDE_OBSTACLES * _share_beside(paths, a_m, b_m), fault.loss_db or math.inf


def _joins(paths: Paths, a_m: FloatArray, b_m: FloatArray) -> BoolArray:
    off_m = np.maximum(np.hypot(*(paths.tx.xy_m - a_m).T), np.hypot(*(paths.rx.xy_m - b_m).T))
    return np.asarray(off_m <= _SAME_PLACE_M)


def _share_beside(paths: Paths, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
    step_m = (paths.rx.xy_m - paths.tx.xy_m)[:, None]
    to_m = a_m + _ALONG * (b_m - a_m) - paths.tx.xy_m[:, None]
    along = (to_m * step_m).sum(axis=2) / np.maximum(paths.distance_m, 1e-9)[:, None] ** 2
    off_m = np.linalg.norm(to_m - along.clip(0, 1)[..., None] * step_m, axis=2)
    return np.asarray((off_m < max(_WIDTH * math.dist(a_m, b_m), _LEAST_WIDTH_M)).mean(axis=1))
