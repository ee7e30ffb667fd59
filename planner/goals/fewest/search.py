"""`auto`: from a greedy plan, take one relay away and move the rest until every user fits again.

The paths hold at every step, and the users are kept in a largest matching. Two searches run side by
side, and the one behind adopts the other's plan. It ends at the lower bound, or when its steps or
its time are spent. A step costs a few microseconds, and O(relays) of that.
"""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from planner.goals.fewest import exact
from planner.goals.fewest.bound import lower_bound
from planner.goals.fewest.clusters import best_of, clusters_of
from planner.goals.fewest.finish import finished, require_budget
from planner.goals.fewest.lattice import placing, repaired_and_pruned
from planner.goals.fewest.layout import RelayLayout, layout_of, movable, new_relays, present, prune
from planner.goals.fewest.moves import Pulls, refit
from planner.goals.fewest.polish import polish
from planner.goals.fewest.pool import Pool, pool_of
from planner.local_search.effort import (
    compiling_aside,
    side_by_side,
    steps_for,
    stopper,
    workers_for,
)
from planner.local_search.places import radii_of, with_a_base
from planner.local_search.space import SearchSpace
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan

_STEPS_PER_RELAY = 30_000
_MOST_STEPS = 6_000_000
_STEPS_PER_ROUND = 100_000
_STEPS_PER_BATCH = 5_000
_STEPS_PER_SHUFFLE = 2_000
_STEPS_TO_GIVE_UP = 150_000
_POLISH_WORK = 200_000_000
"""Steps × users, since each step measures every cluster."""
_PULLING, _FOCUSING = 0.3, 0.4
_PERSISTING = 0.9
"""A long chain takes many shuffles under the same pull to go taut."""
_MEMORY = 0.9
_SNUG = 0.9
"""Of the first lattice's pitch, so that it holds together on the pool's places."""


class FewestSearch:
    def __init__(self, ground: SearchSpace, layout: RelayLayout, rng: np.random.Generator) -> None:
        self.best, self._layout = layout, deepcopy(layout)
        self._ground, self._rng, self._fruitless = ground, rng, 0
        self._pulls = self._fresh_pulls()

    @property
    def count(self) -> int:
        return len(present(self.best)) - self.best.bases

    def adopt(self, best: RelayLayout) -> None:
        self.best, self._layout, self._fruitless = best, deepcopy(best), 0

    def run(self, steps: int, enough: int, stop: Callable[[], bool]) -> None:
        while steps > 0 and self.count > enough and not stop():
            layout, seats = self._layout, self._layout.seats
            if not seats.load[seats.waiting]:
                self._drop_one()
            if seats.load[seats.waiting] or self._rng.random() > _PERSISTING:
                self._pulls = self._fresh_pulls()
            shuffle = _STEPS_PER_BATCH if seats.load[seats.waiting] else _STEPS_PER_SHUFFLE
            batch = min(steps, shuffle)
            taken = refit(self._ground, layout, self._pulls, batch, self._rng)
            steps, self._fruitless = steps - taken - 1, self._fruitless + taken
            seats.weight[:] = 1 + (seats.weight - 1) * _MEMORY
            if not seats.load[seats.waiting] and len(present(layout)) < len(present(self.best)):
                self.best, self._fruitless = deepcopy(layout), 0
            elif self._fruitless > _STEPS_TO_GIVE_UP:
                self.adopt(self.best)

    def _fresh_pulls(self) -> Pulls:
        """Towards a waiting user, to stretch chains; towards a node, to shorten them; or local."""
        rng, seats, mesh = self._rng, self._layout.seats, self._layout.mesh
        node, user = rng.choice(present(self._layout)), seats.first[seats.waiting]
        x, y = mesh.x_m[node], mesh.y_m[node]
        if user >= 0 and rng.random() < 0.7:
            x, y = self._ground.user_m[user]
        return Pulls(rng.random() < _FOCUSING, x, y, rng.random(seats.waiting) < _PULLING)

    def _drop_one(self) -> None:
        """One that few users depend on. If the paths need them all, the next batch shuffles."""
        layout, order = self._layout, self._rng.permutation(movable(self._layout))
        layout.seats.weight[:] = 1
        for most in (0.0, 1.0, 2.0, 4.0, np.inf):
            if len(order) > 1 and prune(self._ground, layout, order, most, 1):
                return


@compiling_aside
def auto(task: Task) -> Plan:
    task = with_a_base(task)
    require_budget(task)
    pool = pool_of(task, radii_of(task, ends_of(task.users)))
    layout = _start(pool)
    bound = enough = lower_bound(pool)
    require_budget(task, bound)
    if exact.is_small(pool) and task.request.iterations is None:
        layout = _searched(pool, layout, bound, _STEPS_PER_ROUND // 4)
        proved, better = exact.prove(pool, len(present(layout)) - pool.bases)
        layout = layout if better is None else layout_of(pool.ground, pool, better)
        enough = max(bound, proved)
        bound = enough if task.tries_every_place else bound
    usual = min(_STEPS_PER_RELAY * len(present(layout)), _MOST_STEPS)
    layout = _searched(pool, layout, enough, steps_for(task, usual))
    return finished(task, _polished(pool, layout), bound)


def _start(pool: Pool) -> RelayLayout:
    """A greedy cover suits a crowded site. Where the paths cost more, a lattice may be better."""
    starts = [np.zeros((0, 2)), placing(pool.task, pool.radii, _SNUG)]
    return min((repaired_and_pruned(pool, xy_m) for xy_m in starts), key=lambda x: len(present(x)))


def _searched(pool: Pool, layout: RelayLayout, bound: int, steps: int) -> RelayLayout:
    task, stop = pool.task, stopper(pool.task, 1.5 * _finishing_s(pool) + 0.3)
    searches = [FewestSearch(pool.ground, layout, rng) for rng in task.rng.spawn(workers_for(task))]
    leader = searches[0]
    while steps > 0 and len(movable(leader.best)) and leader.count > bound and not stop():
        share = min(steps, _STEPS_PER_ROUND)
        side_by_side(lambda each, share=share: each.run(share, bound, stop), searches)  # type: ignore[misc]
        steps, leader = steps - share, min(searches, key=lambda each: each.count)
        for each in searches:
            if each.count > leader.count:
                each.adopt(leader.best)
    return leader.best


def _polished(pool: Pool, layout: RelayLayout) -> Ends:
    task, stop = pool.task, stopper(pool.task, _finishing_s(pool))
    options, layout = [new_relays(layout, pool)], deepcopy(layout)
    layout.seats.weight[:] = 1
    steps = min(500 * len(movable(layout)), _POLISH_WORK // (len(task.users) + 1000))
    steps = min(steps, steps_for(task, steps))
    for _ in range(20):
        if steps and not stop():
            polish(pool.ground, layout, steps // 20, task.rng)
    options.append(new_relays(layout, pool))
    existing = ends_of(task.site.existing)
    return options[best_of([clusters_of(task, Ends.join([existing, each])) for each in options])]


def _finishing_s(pool: Pool) -> float:
    return 3e-4 * len(pool.task.users)
