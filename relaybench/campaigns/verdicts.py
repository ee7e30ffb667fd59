"""From a plan and measurements to a verdict on each link, and a count of the users served."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from sitemodel.errors import InputError
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan, PlannedLink
from sitemodel.verification import UserCounts, Verdict, Verification, VerifiedLink

_WORST_FIRST: tuple[Verdict, ...] = ("fail", "not measured", "marginal", "pass")
_DISK_DELIVERY = 0.9
_ASSUMED_FADING_DB = 2.0
_Z_95 = 1.96


@dataclass(frozen=True)
class _Direction:
    sent: int
    received: int
    mean: float | None = None
    error_db: float = 0.0


def judge(plan: Plan, rows: Measurements) -> Verification:
    """`rows` name their ends by the plan's node ids."""
    if rows.unit != plan.unit and any(link.threshold is not None for link in plan.links):
        raise InputError(
            f"{', '.join(rows.sources)}: the levels are in {rows.unit} and the plan's are in "
            f"{plan.unit}. Measure with the kind of radio that the plan's model came from."
        )
    where: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in np.flatnonzero(rows.sent > 0).tolist():
        where[str(rows.tx[row]), str(rows.rx[row])].append(row)
    links = []
    for link in plan.links:
        both = [where[ends] for ends in ((link.tx, link.rx), (link.rx, link.tx)) if ends in where]
        links.append(_verified(link, [_direction(rows.take(np.array(each))) for each in both]))
    return Verification(
        plan_fingerprint=plan.fingerprint,
        source=", ".join(rows.sources),
        simulated=rows.simulated,
        unit=plan.unit,
        users=_count_users(plan, links),
        links=tuple(links),
    )


def _direction(rows: Measurements) -> _Direction:
    sent, received = int(rows.sent.sum()), int(rows.received.sum())
    levels, packets = rows.level[rows.heard], np.maximum(rows.received[rows.heard], 1)
    if not len(levels):
        return _Direction(sent, received)
    mean = float(np.average(levels, weights=packets))
    if len(levels) == 1:
        return _Direction(sent, received, mean, _Z_95 * _ASSUMED_FADING_DB / math.sqrt(packets[0]))
    variance = packets @ (levels - mean) ** 2 / (len(levels) - 1)
    if not variance and mean.is_integer():  # whole-dB readings that agree may all be rounded
        return _Direction(sent, received, mean, 0.5)
    error_db = stdtrit(len(levels) - 1, 0.975) * math.sqrt(variance / packets.sum())
    return _Direction(sent, received, mean, float(error_db))


def _verdict(direction: _Direction, threshold: float | None) -> Verdict:
    if threshold is None:
        return "pass" if direction.received >= _DISK_DELIVERY * direction.sent else "fail"
    if direction.mean is None:
        return "marginal" if direction.received else "fail"
    if direction.mean - direction.error_db >= threshold - 1e-6:
        return "pass"
    return "fail" if direction.mean + direction.error_db < threshold else "marginal"


def _verified(link: PlannedLink, directions: list[_Direction]) -> VerifiedLink:
    def badness(direction: _Direction) -> tuple[int, float]:
        rank = _WORST_FIRST.index(_verdict(direction, link.threshold))
        return rank, -math.inf if direction.mean is None else direction.mean

    worse = min(directions, key=badness, default=None)
    return VerifiedLink(
        tx=link.tx,
        rx=link.rx,
        verdict=_verdict(worse, link.threshold) if worse else "not measured",
        deviates=worse is not None and _deviates(link, worse),
        predicted=link.predicted,
        measured=worse.mean if worse else None,
        threshold=link.threshold,
        link_sigma_db=link.link_sigma_db,
        error_db=worse.error_db if worse and worse.mean is not None else None,
        sent=sum(direction.sent for direction in directions),
        received=sum(direction.received for direction in directions),
        directions=len(directions),
    )


def _deviates(link: PlannedLink, direction: _Direction) -> bool:
    if link.predicted is None or link.link_sigma_db is None:
        return False
    allowed_db = math.hypot(_Z_95 * link.link_sigma_db, direction.error_db)
    if direction.mean is not None:
        return abs(direction.mean - link.predicted) > allowed_db
    # Silence says only that the level is below the threshold.
    threshold = link.predicted if link.threshold is None else link.threshold
    return not direction.received and link.predicted - threshold > allowed_db


def _count_users(plan: Plan, links: Iterable[VerifiedLink]) -> UserCounts:
    verdicts = {frozenset((link.tx, link.rx)): link.verdict for link in links}
    roots = {node.id for node in plan.with_role("base", "access_point")}

    def worst(route: list[str]) -> Verdict:
        hops = [verdicts.get(frozenset(hop), "not measured") for hop in pairwise(route)]
        if route[-1] not in roots:
            hops.append("not measured" if hops else "fail")
        return min(hops, key=_WORST_FIRST.index)

    routes = plan.routes()
    counts = Counter(worst(routes[user.id]) for user in plan.with_role("sensor"))
    return UserCounts(
        served=counts["pass"],
        marginal=counts["marginal"],
        unserved=counts["fail"] + len(plan.unserved),
        unmeasured=counts["not measured"],
    )
