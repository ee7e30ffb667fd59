"""Post-optimisation: make a choice's routes more reliable, and drop the relays that add nothing.

It is hill climbing on the expected objective when links fail independently. Each relay in turn is
dropped, or moved to a place that keeps the nominal objective. If a reliability is required, spare
relays are also added where they help. On a fitted model with listed candidates, a move may
lower the nominal objective.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.effort import Effort
from planner.graph import SparseRows
from planner.selection.auto import anneal_once
from planner.selection.greedy import frontier
from planner.selection.initial import initial_choice
from planner.selection.instance import Instance
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import kernel
from sitemodel.errors import InfeasibleError
from sitemodel.progress import stage
from sitemodel.threads import in_threads

_RELAY_COST = 0.005  # of the value
_PASSES = 3
_TRIALS, _QUICK_TRIALS = 200, 50
_WORK_PER_PASS = 3e7
_LEAST_LINK_CHANCES = (0.0, 0.96, 0.99)


def without_idle(instance: Instance, choice: IntArray) -> IntArray:
    """Drop the relays that neither add value nor connect others, the last placed first."""
    least = instance.value(choice) - instance.epsilon
    while True:
        count = len(choice)
        for place in _movable(instance, choice)[::-1]:
            rest = choice[choice != place]
            if place != choice[0] and instance.value(rest) >= least and instance.allows(rest):
                choice = rest
        if len(choice) == count:
            return choice


def robust_alternatives(instance: Instance, effort: Effort) -> list[IntArray]:
    """Find choices whose nominal objective may be lower, but whose expected one may be higher.

    The best choice chains links that barely meet the reliability. These come from brief searches in
    which service is weighted by its probability, and relays may use only more reliable links.
    """
    benefits = instance.benefits.copy()
    benefits.data *= np.exp(-instance.service_costs)

    def search(chance: float) -> list[IntArray]:
        links = instance.links.copy()
        links.data[np.exp(-links.data) < chance] = 0
        links.eliminate_zeros()
        surer = replace(instance, links=links, benefits=benefits)
        with suppress(InfeasibleError):  # an existing relay may have no surer chain
            return [anneal_once(surer, effort.unrecorded(), initial_choice(surer))]
        return []

    hurried = effort.iterations is not None or effort.deadline.expired()
    found = in_threads(search, _LEAST_LINK_CHANCES[:1] if hurried else _LEAST_LINK_CHANCES)
    return [choice for each in found for choice in each]


@stage("making the routes surer")
def post_optimise(
    instance: Instance,
    choice: IntArray,
    effort: Effort,
    spare: bool,
    alternatives: Sequence[IntArray] = (),
    may_lose_value: bool = False,
) -> IntArray:
    """Hill-climb on the expected objective, from `choice` or a better one of `alternatives`."""
    deadline, trials = effort.deadline, _TRIALS if effort.iterations is None else _QUICK_TRIALS
    climb = _Climb(instance, choice, spare, trials, may_lose_value)
    least = -np.inf if may_lose_value else instance.value(choice) - instance.epsilon
    for alternative in alternatives:
        if instance.value(alternative) >= least:
            climb.take_best(alternative[None])
    for _ in range(_PASSES):
        before = climb.choice
        for place in _movable(instance, climb.choice):
            if not climb.drop(place) and not deadline.expired():
                climb.move(place)
        while (
            spare and len(climb.choice) < instance.size and not deadline.expired() and climb.add()
        ):
            pass
        if climb.choice is before or deadline.remaining_s <= 0:
            break
    return climb.choice


def _movable(instance: Instance, choice: IntArray) -> list[int]:
    return [place for place in choice.tolist() if place >= instance.fixed]


class _Climb:
    def __init__(
        self, instance: Instance, choice: IntArray, spare: bool, trials: int, may_lose_value: bool
    ) -> None:
        self._instance, self.choice, self._may_lose_value = instance, choice, may_lose_value
        self._value = instance.value(choice)
        self._fee = (_RELAY_COST if spare else 1.0) * self._value + instance.epsilon
        self._links = SparseRows.of(instance.links)
        self._benefits = SparseRows.of(instance.benefits)
        self._service_chances = np.exp(-instance.service_costs)
        work = len(choice) * (instance.links[choice].nnz + instance.benefits[choice].nnz + 1)
        self._trials = int(np.clip(_WORK_PER_PASS / work, 8, trials))
        self._score = self._scores(choice[None])[0]

    def drop(self, place: int) -> bool:
        rest = self.choice[self.choice != place]
        least = self._value - self._instance.epsilon
        free = self._may_lose_value or self._instance.value(rest) >= least
        return free and place != self.choice[0] and self.take_best(rest[None])

    def move(self, place: int) -> None:
        best = self._instance.best(self.choice[self.choice != place])
        missing = 0 if self._may_lose_value else self._value - best.sum() - self._instance.epsilon
        others = self._few(self._instance.gains(best) >= missing, place)
        self.take_best(np.where(self.choice == place, others[:, None], self.choice))

    def add(self) -> bool:
        others = self._few(np.ones(len(self._instance), bool), self.choice[0])
        return self.take_best(np.column_stack([np.tile(self.choice, (len(others), 1)), others]))

    def _few(self, able: BoolArray, near: int) -> IntArray:
        """The places nearest to `near`, among those marked `able` that are linked to the choice."""
        able &= frontier(self._instance, self.choice, any_hops=True)
        places, xy_m = np.flatnonzero(able), self._instance.places.xy_m
        apart_m = np.hypot(*(xy_m[places] - xy_m[near]).T)
        return places[np.argsort(apart_m, kind="stable")[: self._trials]]

    def take_best(self, choices: IntArray) -> bool:
        scores = self._scores(choices)
        if scores.max(initial=-np.inf) <= self._score + self._instance.epsilon:
            return False
        self.choice, self._score = choices[scores.argmax()], scores.max()
        self._value = self._instance.value(self.choice)
        return True

    def _scores(self, choices: IntArray) -> FloatArray:
        instance, choices = self._instance, np.ascontiguousarray(choices)
        max_hops, users = instance.max_hops or len(instance), instance.benefits.shape[1]
        costs = _route_costs(choices, self._links, instance.roots, max_hops)
        scores = _expected(choices, np.exp(-costs), self._benefits, self._service_chances, users)
        connected = np.isfinite(costs).all(axis=1)
        return np.where(connected, scores - self._fee * choices.shape[1], -np.inf)


@kernel
def _route_costs(choices: IntArray, links: SparseRows, roots: int, max_hops: int) -> FloatArray:
    """The least route cost to a base from each place of each choice (hop-limited Bellman–Ford)."""
    costs = np.full(choices.shape, np.inf)
    cost, before = np.full(len(links.start), -1.0), np.empty(choices.shape[1])  # −1: not chosen
    for row, choice in enumerate(choices):
        for i, place in enumerate(choice):
            cost[place] = 0.0 if i < roots else np.inf
        for hop in range(max_hops + 1):
            changed = False
            for i, place in enumerate(choice):
                before[i], costs[row, i] = costs[row, i], cost[place]
                changed |= cost[place] < before[i]
            if not changed or hop == max_hops:
                break
            for i, place in enumerate(choice):
                end = links.start[place + 1] if costs[row, i] < before[i] else 0
                for j in range(links.start[place], end):
                    cost[links.to[j]] = min(cost[links.to[j]], costs[row, i] + links.value[j])
        for place in choice:
            cost[place] = -1.0
    return costs


@kernel
def _expected(
    choices: IntArray,
    route_chances: FloatArray,
    benefits: SparseRows,
    service_chances: FloatArray,
    users: int,
) -> FloatArray:
    """Each choice's expected objective, if each user takes the likeliest of its best sources."""
    results, best, arrives = np.zeros(len(choices)), np.zeros(users), np.zeros(users)
    for row, choice in enumerate(choices):
        for i, place in enumerate(choice):
            for j in range(benefits.start[place], benefits.start[place + 1]):
                user, given = benefits.to[j], benefits.value[j]
                if given >= best[user]:
                    more = given * route_chances[row, i] * service_chances[j]
                    if given > best[user] or more > arrives[user]:
                        results[row] += more - arrives[user]
                        best[user], arrives[user] = given, more
        for place in choice:
            for j in range(benefits.start[place], benefits.start[place + 1]):
                best[benefits.to[j]] = arrives[benefits.to[j]] = 0.0
    return results
