"""`auto` for a site with `[change]`, a mesh or an availability: maximise what is expected."""

from dataclasses import dataclass, replace

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.futures.network import sampled_network
from planner.futures.search import FuturesSearch
from planner.goals import Method
from planner.hurry import affordable_scope
from planner.reliability import LIKELY, promised_objective
from planner.selection.method import barred_candidates, candidates_of, short_of
from planner.selection.utility import Utility, UtilityOf, stake_of
from planner.task import Task
from sitemodel.arrays import IntArray
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.paths import Ends
from sitemodel.geometry.points import Points
from sitemodel.geometry.sampling import spread_rows
from sitemodel.plan import Plan, Shortfall

_FUTURES, _FEWEST_FUTURES = 1024, 256
_LINK_FUTURES = 100_000_000
"""The most link levels to draw. A large site gets fewer futures, down to the fewest."""
_MOST_CANDIDATES = 2000
_ROUNDS, _ROUNDS_TO_SIZE = 400, 40
_SHARE_FOR_SEARCH = 0.8
_NOT_FOUND = "no link to them is good enough to plan on, from the best relays found in the budget"


@dataclass(frozen=True)
class ForFutures:
    """A method that plans over sampled futures if the site asks for it, and else is `usual`."""

    utility_of: UtilityOf
    usual: Method

    def __call__(self, task: Task) -> Plan:
        if not (task.site.plans_for_futures and task.rules.has_levels):
            return self.usual(task)
        if len(task.site.bases):
            return _Planning(task, self.utility_of).plan()
        request = replace(task.request, iterations=200, target_percent=None, curve=False)
        (base,) = self.usual(replace(task, request=request)).with_role("base")
        bases = Points.at(
            [(base.x_m, base.y_m)], "base", height_m=base.height_m, gain_db=base.gain_db
        )
        plan = self(replace(task, site=replace(task.site, bases=bases), base_was_placed=True))
        note = "The base was placed for the links that are likely, before any future was drawn."
        return replace(plan, assumptions=(*plan.assumptions, note))


def search_for(
    task: Task, utility: Utility, count: int | None = None
) -> tuple[Ends, FuturesSearch]:
    """The task's places, bases and existing relays first, and a search over `count` futures."""
    site, candidates = task.site, candidates_of(task)
    if len(candidates) > _MOST_CANDIDATES:
        candidates = candidates.take(spread_rows(candidates.xy_m, _MOST_CANDIDATES))
    task, candidates, closing_s = affordable_scope(task, candidates)
    standing = Ends.join([site.bases.ends, site.existing.ends])
    taken_m = set(map(tuple, np.column_stack([standing.xy_m, standing.height_m]).tolist()))
    spots_m = np.column_stack([candidates.xy_m, candidates.height_m]).tolist()
    places = Ends.join(
        [standing, candidates.take(np.array([tuple(s) not in taken_m for s in spots_m], bool))]
    )
    if count is None and task.request.iterations is not None:
        count = _FEWEST_FUTURES
    elif count is None:
        affordable = _LINK_FUTURES // (len(places) * (len(places) // 2 + len(task.users)))
        count = int(np.clip(affordable // 64 * 64, _FEWEST_FUTURES, _FUTURES))
    rng = np.random.default_rng([task.request.seed, 2])
    net = sampled_network(task, utility, places, count, rng)
    share = np.clip(1 - closing_s / (task.deadline.remaining_s or 1), 0.2, _SHARE_FOR_SEARCH)
    deadline = task.deadline.part(float(share))
    return places, FuturesSearch(net, len(standing), rng, deadline, task.history.show)


class _Planning:
    def __init__(self, task: Task, utility_of: UtilityOf) -> None:
        self._task, self._utility = task, utility_of(task)
        self._places, self._search = search_for(task, self._utility)
        open_ended = task.request.relays is None and task.request.target_percent
        self._budget = len(self._places) if open_ended else task.budget
        self._first = self._search.first()
        if self._relays(self._first) > self._budget:
            raise InfeasibleError(
                f"The existing relays and their chains to a base take {self._relays(self._first)} "
                f"relays, and the budget is {self._budget}. Raise it."
            )

    def plan(self) -> Plan:
        request = self._task.request
        if request.target_percent is not None:
            choice = self._fewest_reaching(request.target_percent)
        else:
            rounds = (
                _ROUNDS if request.iterations is None else min(request.iterations, 50 * _ROUNDS)
            )
            choice = self._search.best(self._first, self._budget, rounds)
        budget = self._relays(choice) if request.target_percent else self._budget
        plan = replace(self._assembled(choice), relays=budget)
        return replace(plan, curve=self._curve(choice, budget)) if request.curve else plan

    def _relays(self, choice: IntArray) -> int:
        return len(choice) - self._search.net.bases

    def _promised(self, choice: IntArray, least: float = LIKELY) -> float:
        """The objective of the users who reach the site's availability, or else `least`."""
        task = replace(self._task)  # with a fresh generator, so the draws are the final plan's
        plan, least = self._assembled(choice), task.site.plan.availability or least
        return promised_objective(task, plan, stake_of(task, plan, self._utility), least)

    def _fewest_reaching(self, percent: float) -> IntArray:
        """Add relays until the promise reaches the target. Then take them away while it holds."""
        target = self._utility.ceiling * percent / 100 * (1 - 1e-9)
        choice, relays = self._first, self._relays(self._first)
        while (promised := self._promised(choice)) < target:
            if relays >= self._budget or relays > 2 * self._relays(choice) + 8:
                what = f"The best found with {self._relays(choice)} relays promises"
                raise short_of(percent, what, promised, self._utility)
            relays = min(relays + 1 + relays // 4, self._budget)
            choice = self._search.best(choice, relays, _ROUNDS_TO_SIZE)
        while len(choice) > len(self._first) and not self._task.deadline.expired():
            fewer = self._search.without_least(choice)
            fewer = self._search.best(fewer, self._relays(choice) - 1, _ROUNDS // 2)
            if self._promised(fewer) < target:
                break
            choice = fewer
        return choice

    def _curve(self, best: IntArray, budget: int) -> tuple[float | None, ...]:
        values: list[float | None] = [None] * self._relays(self._first)
        choice = self._first
        for relays in range(len(values), budget + 1):
            choice = (
                best
                if relays >= self._relays(best)
                else self._search.best(choice, relays, _ROUNDS_TO_SIZE)
            )
            values.append(round(self._promised(choice, least=0.0), 9))
        return tuple(values)

    def _assembled(self, choice: IntArray) -> Plan:
        task, site = self._task, self._task.site
        new = np.sort(choice[choice >= len(site.bases) + len(site.existing)])
        nodes = placed_nodes(task, self._places.take(new))
        plan = assemble(task, nodes, preference=self._utility.points)
        return replace(
            plan,
            assumptions=self._utility.assumptions,
            warnings=tuple(barred_candidates(task)),
            shortfalls=(Shortfall(reason=_NOT_FOUND, users=plan.unserved),) * bool(plan.unserved),
        )
