"""Among choices of the same value, one whose routes are likelier to work, with no idle relay.

A hill climb: each relay in turn is dropped, or moved to a place that loses nothing. What counts is
the value that is expected to arrive if links fail independently. Under a reliability, spare relays
are also spent where they raise that noticeably. On a fitted model a move may also lose value.
"""

from collections.abc import Sequence

import numpy as np

from planner.deadline import Deadline
from planner.selection.greedy import frontier
from planner.selection.instance import Instance
from planner.selection.rows import SparseRows
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import kernel

_WORTH_A_RELAY = 0.005  # of the value
_PASSES = 3
_TRIALS = 200
_WORK_PER_PASS = 3e7


def without_idle(instance: Instance, choice: IntArray) -> IntArray:
    """Drop the relays that neither add value nor hold up a chain, the last placed first."""
    least = instance.value(choice) - instance.tiny
    while True:
        count = len(choice)
        for place in _movable(instance, choice)[::-1]:
            rest = choice[choice != place]
            if place != choice[0] and instance.value(rest) >= least and instance.allows(rest):
                choice = rest
        if len(choice) == count:
            return choice


def post_optimise(
    instance: Instance,
    choice: IntArray,
    deadline: Deadline,
    spare: bool,
    rivals: Sequence[IntArray] = (),
) -> IntArray:
    """Given `rivals`, value may be given up wherever more of it is then expected to arrive."""
    climb = _Climb(instance, choice, spare, prudent=bool(rivals))
    for rival in rivals:
        climb.take_best(rival[None])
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
    def __init__(self, instance: Instance, choice: IntArray, spare: bool, prudent: bool) -> None:
        self._instance, self.choice, self._prudent = instance, choice, prudent
        self._value = instance.value(choice)
        self._fee = (_WORTH_A_RELAY if spare else 1.0) * self._value + instance.tiny
        self._links, self._gives = SparseRows.of(instance.links), SparseRows.of(instance.gives)
        work = len(choice) * (instance.links[choice].nnz + instance.gives[choice].nnz + 1)
        self._trials = int(np.clip(_WORK_PER_PASS / work, 8, _TRIALS))
        self._score = self._scores(choice[None])[0]

    def drop(self, place: int) -> bool:
        rest = self.choice[self.choice != place]
        free = self._prudent or self._instance.value(rest) >= self._value - self._instance.tiny
        return free and place != self.choice[0] and self.take_best(rest[None])

    def move(self, place: int) -> None:
        best = self._instance.best(self.choice[self.choice != place])
        missing = 0 if self._prudent else self._value - best.sum() - self._instance.tiny
        others = self._few(self._instance.gains(best) >= missing, place)
        self.take_best(np.where(self.choice == place, others[:, None], self.choice))

    def add(self) -> bool:
        others = self._few(np.ones(len(self._instance), bool), self.choice[0])
        return self.take_best(np.column_stack([np.tile(self.choice, (len(others), 1)), others]))

    def _few(self, able: BoolArray, near: int) -> IntArray:
        """Of the places marked able that are linked to the choice, those nearest to `near`."""
        able &= frontier(self._instance, self.choice, any_hops=True)
        places, xy_m = np.flatnonzero(able), self._instance.places.xy_m
        return places[
            np.argsort(np.hypot(*(xy_m[places] - xy_m[near]).T), kind="stable")[: self._trials]
        ]

    def take_best(self, choices: IntArray) -> bool:
        scores = self._scores(choices)
        if scores.max(initial=-np.inf) <= self._score + self._instance.tiny:
            return False
        self.choice, self._score = choices[scores.argmax()], scores.max()
        self._value = self._instance.value(self.choice)
        return True

    def _scores(self, choices: IntArray) -> FloatArray:
        instance, values = self._instance, np.zeros((2, self._instance.gives.shape[1]))
        roots, max_hops = max(instance.bases, 1), instance.max_hops or len(instance)
        costs = _route_costs(np.ascontiguousarray(choices), self._links, roots, max_hops)
        scores = _expected(
            np.ascontiguousarray(choices), costs, self._gives, instance.give_costs, values
        )
        return np.where(
            np.isfinite(costs).all(axis=1), scores - self._fee * choices.shape[1], -np.inf
        )


@kernel
def _route_costs(choices: IntArray, links: SparseRows, roots: int, max_hops: int) -> FloatArray:
    """For each place of each choice, by Bellman and Ford's method, one hop a round."""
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
    costs: FloatArray,
    gives: SparseRows,
    give_costs: FloatArray,
    zeros: FloatArray,
) -> FloatArray:
    """What each choice should deliver, if each user takes the likeliest of its best sources."""
    results, best, arrives = np.zeros(len(choices)), zeros[0], zeros[1]
    for row, choice in enumerate(choices):
        for i, place in enumerate(choice):
            for j in range(gives.start[place], gives.start[place + 1]):
                user, given = gives.to[j], gives.value[j]
                if given >= best[user]:
                    more = given * np.exp(-costs[row, i] - give_costs[j])
                    if given > best[user] or more > arrives[user]:
                        results[row] += more - arrives[user]
                        best[user], arrives[user] = given, more
        for place in choice:
            for j in range(gives.start[place], gives.start[place + 1]):
                best[gives.to[j]] = arrives[gives.to[j]] = 0.0
    return results
