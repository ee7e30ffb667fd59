"""From a plan and measurements to a verdict on each link, and a count of the users served."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from relaybench.campaigns.verification.deviation import deviates
from relaybench.campaigns.verification.directions import direction_of, verdict_on
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan, PlannedLink
from sitemodel.quantities import LevelUnit
from sitemodel.verification import Direction, UserCounts, Verdict, Verification, VerifiedLink

_WORST_FIRST: tuple[Verdict, ...] = ("fail", "not measured", "marginal", "pass")


def judge(plan: Plan, rows: Measurements) -> Verification:
    """`rows` name their ends by the plan's node ids."""
    source = ", ".join(rows.sources)
    if rows.heard.any():
        require_unit(plan, rows.unit, source)
    where: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in np.flatnonzero(rows.sent > 0).tolist():
        where[str(rows.tx[row]), str(rows.rx[row])].append(row)

    def direction(tx: str, rx: str) -> Direction | None:
        return direction_of(rows.take(np.array(where[tx, rx]))) if (tx, rx) in where else None

    powers = {node.id: node.tx_power_dbm for node in plan.nodes}
    links = [_verified(k, direction(k.tx, k.rx), direction(k.rx, k.tx)) for k in plan.links]
    return Verification(
        plan_fingerprint=plan.fingerprint,
        source=source,
        simulated=rows.simulated,
        unit=rows.unit if rows.heard.any() else plan.unit,
        users=_count_users(plan, links),
        links=tuple(replace(link, deviates=deviates(link, powers)) for link in links),
    )


def require_unit(plan: Plan, unit: LevelUnit, source: str) -> None:
    if unit != plan.unit and any(link.threshold is not None for link in plan.links):
        raise InputError(
            f"{source}: the levels are in {unit} and the plan's are in {plan.unit}. "
            "Measure with the kind of radio that the plan's model came from."
        )


def _verified(
    link: PlannedLink, forward: Direction | None, reverse: Direction | None
) -> VerifiedLink:
    def badness(direction: Direction) -> tuple[int, float]:
        rank = _WORST_FIRST.index(verdict_on(direction, link.threshold))
        return rank, -math.inf if direction.measured is None else direction.measured

    directions = [direction for direction in (forward, reverse) if direction]
    worse = min(directions, key=badness, default=None)
    return VerifiedLink(
        tx=link.tx,
        rx=link.rx,
        verdict=verdict_on(worse, link.threshold) if worse else "not measured",
        predicted=link.predicted,
        measured=worse.measured if worse else None,
        threshold=link.threshold,
        link_sigma_db=link.link_sigma_db,
        error_db=worse.error_db if worse else None,
        sent=sum(direction.sent for direction in directions),
        received=sum(direction.received for direction in directions),
        directions=len(directions),
        forward=forward,
        reverse=reverse,
    )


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
