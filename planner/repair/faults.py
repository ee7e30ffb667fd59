"""What a verification's faults mean for links that have not been tried."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import spatial

from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.plan import Node, Plan
from sitemodel.repairs import KnownFault
from sitemodel.verification import Diagnosis, Verification, VerifiedLink

SILENT_DB = 12.0
"""The dB below its threshold at which a link that was never heard is assumed to lie."""
_AT_FAULT_M = 0.5
_ALONG = np.linspace(0.15, 0.85, 8)[:, None]
_WIDTH, _LEAST_WIDTH_M = 0.08, 2.0
"""An obstacle is assumed to extend this share of the path's length to either side of it."""
_WIDE_OBSTACLES = 0.8
_INTERFERENCE_M = 30.0
"""How far around a disturbed node the interference is assumed to reach."""


def is_lossy(link: VerifiedLink) -> bool:
    """Whether a link fell short despite a good level, so that more power will not help."""
    if link.verdict not in ("fail", "marginal") or link.threshold is None:
        return False
    return all(
        way.measured is not None and way.measured - (way.error_db or 0.0) >= link.threshold
        for way in link.ways
    )


def is_inconclusive(link: VerifiedLink, min_delivery: float) -> bool:
    """Whether a link is marginal despite good level and delivery, as with too few packets."""
    delivers = all(way.received >= min_delivery * way.sent for way in link.ways)
    return link.verdict == "marginal" and delivers and (link.threshold is None or is_lossy(link))


def dead_nodes(verification: Verification) -> set[str | None]:
    return {each.node for each in verification.diagnoses if each.cause == "dead node"}


def to_act_on(plan: Plan, verification: Verification) -> Verification:
    """Reinterpret a verification's verdicts and diagnoses for the purpose of a repair.

    An inconclusive link counts as not measured. Interference matters only where it keeps a link
    from passing, and is assumed on any lossy link for which it was not diagnosed.
    """
    links = tuple(
        replace(link, verdict="not measured") if is_inconclusive(link, plan.min_delivery) else link
        for link in verification.links
    )
    lossy = [(link.tx, link.rx) for link in links if is_lossy(link)]
    diagnoses = [
        each
        for each in _doubting_dead_nodes(plan, verification)
        if each.cause != "interference" or not set(lossy).isdisjoint(each.links)
    ]
    explained = {ends for each in diagnoses if each.cause == "interference" for ends in each.links}
    diagnoses += [
        Diagnosis(cause="interference", confidence=0.5, links=(ends,))
        for ends in lossy
        if ends not in explained
    ]
    return replace(verification, links=links, diagnoses=tuple(diagnoses))


def disturbed(nodes: Mapping[str, Node], verification: Verification, paths: Paths) -> BoolArray:
    """Mark the paths that end near a node with interference, or all if it is site-wide."""
    hit = np.zeros(len(paths), bool)
    for each in verification.diagnoses:
        if each.cause == "interference" and each.node:
            for end in (paths.tx, paths.rx):
                hit |= (
                    np.hypot(*(end.xy_m - (nodes[each.node].x_m, nodes[each.node].y_m)).T)
                    <= _INTERFERENCE_M
                )
        elif each.cause == "interference" and len(each.links) > 1:
            hit[:] = True
    return hit


def _doubting_dead_nodes(plan: Plan, verification: Verification) -> Iterator[Diagnosis]:
    """Rediagnose a dead node with one link as an obstructed path, unless an earlier repair did."""
    retried = {name for f in plan.faults if f.cause == "obstructed path" for name in f.nodes}
    return (
        replace(each, cause="obstructed path", node=None)
        if each.cause == "dead node" and len(each.links) == 1 and each.node not in retried
        else each
        for each in verification.diagnoses
    )


def faults_found(plan: Plan, verification: Verification) -> Iterator[KnownFault]:
    """Yield a fault for each faulty node, and for each poor link with no node to blame."""
    places_m = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    for each in verification.diagnoses:
        on_one_path = each.cause == "interference" and not each.node and len(each.links) == 1
        if on_one_path or each.cause in ("obstructed path", "thin margin"):
            nodes: tuple[str, ...] = each.links[0]
        elif each.node and each.cause != "interference":
            nodes = (each.node,)
        else:
            continue
        where_m = tuple(places_m[name] for name in nodes)
        yield KnownFault(cause=each.cause, nodes=nodes, places_m=where_m, loss_db=each.loss_db)


def failures_at(faults: Sequence[KnownFault], node: Node) -> int:
    """Count the nodes that have failed at the place where this node stands."""
    places_m = (fault.places_m[0] for fault in faults if len(fault.places_m) == 1)
    return sum(math.dist(place_m, (node.x_m, node.y_m)) <= _AT_FAULT_M for place_m in places_m)


def shadows(faults: Sequence[KnownFault], paths: Paths) -> Iterator[tuple[FloatArray, float]]:
    """Yield, for each failed path, each of `paths`' chance of sharing its cause, and the dB lost.

    An obstacle may lie anywhere along the failed path, so a new path meets it in proportion to how
    much of the failed one it runs beside.
    """
    failed = [fault for fault in faults if len(fault.places_m) == 2]
    if not failed or not len(paths):
        return
    failed_m = np.array([fault.places_m for fault in failed])
    yield _retraces(paths, failed_m).astype(float), math.inf
    widths_m = np.maximum(_WIDTH * np.hypot(*(failed_m[:, 1] - failed_m[:, 0]).T), _LEAST_WIDTH_M)
    ends_m = np.vstack([paths.tx.xy_m, paths.rx.xy_m])
    gaps_m = np.maximum(
        failed_m.min(axis=1) - ends_m.max(axis=0), ends_m.min(axis=0) - failed_m.max(axis=1)
    )
    for near in np.flatnonzero(gaps_m.max(axis=1) < widths_m):  # by their bounding boxes
        if (fault := failed[near]).cause in ("obstructed path", "interference"):
            share = _share_beside(paths, failed_m[near], widths_m[near])
            yield _WIDE_OBSTACLES * share, fault.loss_db or math.inf


def _retraces(paths: Paths, failed_m: FloatArray) -> BoolArray:
    """Mark the paths that join the same two places as a failed one, in either direction."""
    tree = spatial.KDTree(np.vstack([failed_m, failed_m[:, ::-1]]).reshape(-1, 4))
    ends_m = np.hstack([paths.tx.xy_m, paths.rx.xy_m])
    off_m = tree.query(ends_m, p=np.inf, distance_upper_bound=_AT_FAULT_M)[0]
    return np.asarray(np.isfinite(off_m))


def _share_beside(paths: Paths, line_m: FloatArray, width_m: float) -> FloatArray:
    """The share of a line, given by its two ends, that lies within `width_m` of each path."""
    step_x, step_y = (paths.rx.xy_m - paths.tx.xy_m).T
    points_m = line_m[0] + _ALONG * (line_m[1] - line_m[0])
    x, y = points_m[:, :1] - paths.tx.xy_m[:, 0], points_m[:, 1:] - paths.tx.xy_m[:, 1]
    along = ((x * step_x + y * step_y) / np.maximum(paths.distance_m, 1e-9) ** 2).clip(0, 1)
    beside = (x - along * step_x) ** 2 + (y - along * step_y) ** 2 < width_m**2
    return np.asarray(beside.mean(axis=0))
