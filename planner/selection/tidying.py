"""Among choices of the same value, one whose routes are likelier to work, with no idle relay.

A hill climb: each relay in turn is dropped, or moved to a place that loses nothing. What counts is
the value that is expected to arrive if links fail independently. Under a reliability, spare relays
are also spent where they raise that noticeably.
"""

import numpy as np

from planner.deadline import Deadline
from planner.selection.instance import Instance
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import kernel

_WORTH_A_RELAY = 0.005  # of the value
_PASSES = 3
_TRIALS = 200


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


def tidied(instance: Instance, choice: IntArray, deadline: Deadline, spare: bool) -> IntArray:
    climb = _Climb(instance, choice, spare)
    for _ in range(_PASSES):
        before = climb.choice
        for place in _movable(instance, climb.choice):
            if not deadline.interrupted:
                climb.move(place)
        while spare and len(climb.choice) < instance.size and climb.add():
            pass
        if climb.choice is before or deadline.remaining_s <= 0:
            break
    return climb.choice


def _movable(instance: Instance, choice: IntArray) -> list[int]:
    return [place for place in choice.tolist() if place >= instance.fixed]


class _Climb:
    def __init__(self, instance: Instance, choice: IntArray, spare: bool) -> None:
        self._instance, self.choice = instance, choice
        self._value = instance.value(choice)
        self._fee = (_WORTH_A_RELAY if spare else 1.0) * self._value + instance.tiny
        links, gives = instance.links, instance.gives
        self._arrays = (
            *(np.asarray(each, np.int64) for each in (links.indptr, links.indices)),
            links.data,
            *(np.asarray(each, np.int64) for each in (gives.indptr, gives.indices)),
            gives.data,
            instance.give_costs,
        )
        self._score = self._scores(choice[None])[0]

    def move(self, place: int) -> None:
        rest = self.choice[self.choice != place]
        best = self._instance.best(rest)
        missing = self._value - best.sum() - self._instance.tiny
        if missing <= 0 and place != self.choice[0] and self._take_best(rest[None]):
            return
        others = self._few(self._instance.gains(best) >= missing, place)
        self._take_best(np.where(self.choice == place, others[:, None], self.choice))

    def add(self) -> bool:
        others = self._few(np.ones(len(self._instance), bool), self.choice[0])
        return self._take_best(np.column_stack([np.tile(self.choice, (len(others), 1)), others]))

    def _few(self, able: BoolArray, near: int) -> IntArray:
        """Of the free places marked able, those nearest to `near`."""
        able[self.choice] = False
        places, xy_m = np.flatnonzero(able), self._instance.places.xy_m
        return places[np.argsort(np.hypot(*(xy_m[places] - xy_m[near]).T), kind="stable")[:_TRIALS]]

    def _take_best(self, choices: IntArray) -> bool:
        scores = self._scores(choices)
        if scores.max(initial=-np.inf) <= self._score + self._instance.tiny:
            return False
        self.choice, self._score = choices[scores.argmax()], scores.max()
        self._value = self._instance.value(self.choice)
        return True

    def _scores(self, choices: IntArray) -> FloatArray:
        instance = self._instance
        limits = (max(instance.bases, 1), instance.max_hops or len(instance), instance.gives.shape[1])
        expected = _expected(np.ascontiguousarray(choices), *limits, *self._arrays)
        return expected - self._fee * choices.shape[1]


@kernel
def _expected(
    choices: IntArray,
    roots: int,
    max_hops: int,
    users: int,
    link_start: IntArray,
    link_to: IntArray,
    link_cost: FloatArray,
    give_start: IntArray,
    give_user: IntArray,
    give: FloatArray,
    give_cost: FloatArray,
) -> FloatArray:
    """The value that each choice is expected to deliver; −inf if it breaks the rules."""
    results, places = np.zeros(len(choices)), len(link_start) - 1
    cost, spent = np.full(places, -1.0), np.empty(choices.shape[1])  # −1: not chosen
    best, arrives = np.zeros(users), np.zeros(users)
    for row in range(len(choices)):
        choice = choices[row]
        for i in range(len(choice)):
            cost[choice[i]], spent[i] = 0.0 if i < roots else np.inf, np.inf
        for _ in range(max_hops):  # Bellman and Ford, one hop a round
            changed = [(i, cost[choice[i]]) for i in range(len(choice)) if cost[choice[i]] < spent[i]]
            if not changed:
                break
            for i, so_far in changed:
                spent[i] = so_far
                for j in range(link_start[choice[i]], link_start[choice[i] + 1]):
                    cost[link_to[j]] = min(cost[link_to[j]], so_far + link_cost[j])
        for place in choice:
            for j in range(give_start[place], give_start[place + 1]):
                user = give_user[j]
                if give[j] >= best[user]:
                    more = give[j] * np.exp(-cost[place] - give_cost[j])
                    if give[j] > best[user] or more > arrives[user]:
                        results[row] += more - arrives[user]
                        best[user], arrives[user] = give[j], more
        for place in choice:
            results[row] -= np.inf if cost[place] == np.inf else 0.0
            cost[place] = -1.0
            for j in range(give_start[place], give_start[place + 1]):
                best[give_user[j]] = arrives[give_user[j]] = 0.0
    return results
