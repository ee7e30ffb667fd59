"""Cutting a search down when predicting all its links would use up the time limit.

The cost is measured on a sample of the links. First the few longest paths that work are given up,
since most of the time goes on ruling out others of their length. Then candidates are thinned.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.task import Task
from sitemodel.geometry.paths import Ends
from sitemodel.geometry.sampling import spread_rows
from sitemodel.progress import working_s

_SHARE_OF_TIME = 0.35
_SAMPLED_PLACES, _SAMPLED_USERS = 150, 300
_KEPT = 0.98
"""The share of the working paths, shortest first, that the tables still hold."""
_FEWEST_CANDIDATES, _CANDIDATES_PER_RELAY = 300, 5
_CLOSING_S_PER_USER = {False: 4e-5, True: 1.7e-4}
"""To assemble, check and write a plan; and with levels, also to simulate it."""


class Scope(NamedTuple):
    """What a search can afford."""

    task: Task
    """The task to build tables with: the one given, or else a copy that allows no proof."""
    candidates: Ends
    closing_s: float
    """The time to keep for finishing the plan."""


class _TableCost(NamedTuple):
    link_s: float
    service_s: float
    """With `link_s`, the time for each candidate's row of a table."""
    longest_m: tuple[float, float]

    @property
    def row_s(self) -> float:
        return self.link_s + self.service_s


def affordable_scope(task: Task, candidates: Ends) -> Scope:
    closing_s = _CLOSING_S_PER_USER[task.rules.has_levels] * len(task.users)
    pairs = len(candidates) * (len(candidates) / 2 + len(task.users))
    small = pairs < 20 * _SAMPLED_PLACES * _SAMPLED_USERS
    if small or not task.deadline.limited or not task.rules.has_levels:
        return Scope(task, candidates, closing_s)
    _sampled(task, candidates.take(slice(2)))  # loads the compiled code, which must not be timed
    whole, relays = _sampled(task, candidates), task.request.relays or 0
    closing_s += relays * whole.service_s
    allowed_s = _SHARE_OF_TIME * max(task.deadline.remaining_s - closing_s, 0)
    if len(candidates) * whole.row_s <= max(allowed_s, closing_s):
        return Scope(task, candidates, closing_s)
    task.deadline.cut_short = True
    request = replace(task.request, sampled_candidates=True)
    if len(task.site.existing):  # the chains that join them may need any link and any place
        short = replace(task, request=request, longest_m=(whole.longest_m[0], math.inf))
        return Scope(short, candidates, closing_s)
    short = replace(task, request=request, longest_m=whole.longest_m)
    count = int(allowed_s / max(_sampled(short, candidates).row_s, 1e-9))
    count = max(count, _FEWEST_CANDIDATES, _CANDIDATES_PER_RELAY * relays)
    if count < len(candidates):
        candidates = candidates.take(spread_rows(candidates.xy_m, count))
    return Scope(short, candidates, closing_s)


def _sampled(task: Task, candidates: Ends) -> _TableCost:
    rng, users = np.random.default_rng(0), task.users.ends
    some, others = (
        ends.take(rng.permutation(len(ends))[:count])
        for ends, count in ((candidates, _SAMPLED_PLACES), (users, _SAMPLED_USERS))
    )
    started_s = working_s()
    links = task.rules.link_table(some)
    between_s = working_s()
    service = task.rules.service_table(some, others)
    link_s = (between_s - started_s) * len(candidates) / len(some) ** 2
    service_s = (working_s() - between_s) * len(users) / (len(some) * len(others))
    service_m, link_m = (
        float(np.quantile(each.quality.distance_m, _KEPT)) if len(each) >= 50 else math.inf
        for each in (service, links)
    )
    return _TableCost(link_s, service_s, (service_m, link_m))
