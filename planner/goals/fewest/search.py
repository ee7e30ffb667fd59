"""`auto` for `fewest`: repeatedly remove a relay, and move the rest until all users are matched.

It starts from a greedy plan. The disjoint paths hold at every step, and the users are kept in a
maximum matching. Two searches run in parallel, and the one behind adopts the other's plan. It ends
at the lower bound, or when its steps or time run out. A step costs O(relays): a few microseconds.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from planner.effort import Effort
from planner.goals.fewest import exact
from planner.goals.fewest.bound import PathBound, lower_bound, path_bound
from planner.goals.fewest.clusters import best_relays
from planner.goals.fewest.finish import finished, require_budget
from planner.goals.fewest.lattice import random_lattice, repaired_and_pruned
from planner.goals.fewest.layout import RelayLayout, layout_of, movable, new_relays, present, prune
from planner.goals.fewest.moves import Attractors, move_until_matched, polish
from planner.goals.fewest.pool import Pool
from planner.local_search.places import with_a_base
from planner.local_search.space import SearchSpace
from planner.nodes import ends_of
from planner.ranges import typical_radii
from planner.task import Task
from sitemodel.compiled import compile_for
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan
from sitemodel.progress import advance
from sitemodel.threads import in_threads

_STEPS_PER_RELAY = 30_000
_MOST_STEPS = 6_000_000
_STEPS_PER_ROUND = 100_000
_STEPS_PER_BATCH = 5_000
_STEPS_PER_SHUFFLE = 2_000
_STEPS_TO_GIVE_UP = 150_000
_SECONDS_PER_USER = 3e-4  # to assemble, check and write a plan
_POLISH_WORK = 200_000_000
"""The limit on polishing, in steps × users, since each step measures every user's distance."""
_LOCAL_SHARE, _GLOBAL_CHANCE = 0.3, 0.4
_KEEP_ATTRACTORS = 0.9
"""The chance that relays drift to the same points for another batch, as long chains need."""
_WEIGHT_DECAY = 0.9
_START_PITCH = 0.9
"""The starting lattice's pitch as a share of the widest gap-free one, so links survive snapping."""


class FewestSearch:
    def __init__(self, space: SearchSpace, layout: RelayLayout, rng: np.random.Generator) -> None:
        self.best, self._layout = layout, deepcopy(layout)
        self._space, self._rng, self._stalled = space, rng, 0
        self._attractors = self._random_attractors()
        compile_for(move_until_matched, space, layout, self._attractors, 0, rng)

    @property
    def count(self) -> int:
        return len(present(self.best)) - self.best.bases

    def adopt(self, best: RelayLayout) -> None:
        self.best, self._layout, self._stalled = best, deepcopy(best), 0

    def run(self, steps: int, enough: int, stop: Callable[[], bool]) -> None:
        while steps > 0 and self.count > enough and not stop():
            layout, matching = self._layout, self._layout.matching
            if not matching.load[matching.unmatched]:
                self._drop_one()
            if matching.load[matching.unmatched] or self._rng.random() > _KEEP_ATTRACTORS:
                self._attractors = self._random_attractors()
            shuffle = _STEPS_PER_BATCH if matching.load[matching.unmatched] else _STEPS_PER_SHUFFLE
            batch = min(steps, shuffle)
            taken = move_until_matched(self._space, layout, self._attractors, batch, self._rng)
            steps, self._stalled = steps - taken - 1, self._stalled + taken
            matching.weight[:] = 1 + (matching.weight - 1) * _WEIGHT_DECAY
            if not matching.load[matching.unmatched] and len(present(layout)) < len(
                present(self.best)
            ):
                self.best, self._stalled = deepcopy(layout), 0
            elif self._stalled > _STEPS_TO_GIVE_UP:
                self.adopt(self.best)

    def _random_attractors(self) -> Attractors:
        """Draw points for relays to drift to: one unmatched user or node for all, or many nodes."""
        rng, matching, mesh = self._rng, self._layout.matching, self._layout.mesh
        node, user = rng.choice(present(self._layout)), matching.first[matching.unmatched]
        x, y = mesh.x_m[node], mesh.y_m[node]
        if user >= 0 and rng.random() < 0.7:
            x, y = self._space.user_m[user]
        is_global = rng.random() < _GLOBAL_CHANCE
        return Attractors(is_global, x, y, rng.random(matching.unmatched) < _LOCAL_SHARE)

    def _drop_one(self) -> None:
        """Remove a relay that few users depend on, unless the disjoint paths need them all."""
        layout, order = self._layout, self._rng.permutation(movable(self._layout))
        layout.matching.weight[:] = 1
        for most in (0.0, 1.0, 2.0, 4.0, np.inf):
            if len(order) > 1 and prune(self._space, layout, order, most, 1):
                return


def auto(task: Task) -> Plan:
    task = with_a_base(task)
    require_budget(task)
    pool = Pool(task, typical_radii(task, ends_of(task.users)))
    layout = _start(pool)
    bound = enough = lower_bound(pool)
    require_budget(task, bound)
    if exact.is_small(pool) and task.request.iterations is None:
        layout = _searched(pool, layout, bound, _STEPS_PER_ROUND // 4)
        proved, better = exact.prove(pool, len(present(layout)) - pool.bases)
        layout = layout if better is None else layout_of(pool.space, pool, better)
        enough = max(bound, proved)
        bound = enough if task.tries_every_place else bound
    paths = PathBound(0, True)
    if task.request.iterations is None and len(present(layout)) - pool.bases > enough:
        paths = path_bound(pool)
        bound = max(bound, paths.relays * paths.proved)
        require_budget(task, bound)
    usual = min(_STEPS_PER_RELAY * len(present(layout)), _MOST_STEPS)
    layout = _searched(pool, layout, max(enough, bound), Effort.of(task).steps(usual))
    plan = finished(task, _polished(pool, layout), bound)
    # An assumed bound must not pass for a proof of optimality, nor stand if the plan refutes it.
    relays = len(plan.with_role("relay"))
    if paths.relays > relays or (assumed := min(paths.relays, relays - 1)) <= bound:
        return plan
    note = (
        f"The bound assumes that no relay reaches more than those that were tried near it, on "
        f"{len(pool.places) - pool.fixed:,} places. Without that assumption it is {bound}."
    )
    return replace(plan, bound=assumed, assumptions=(*plan.assumptions, note))


def _start(pool: Pool) -> RelayLayout:
    """The first layout: a greedy cover or a pruned lattice, whichever has fewer relays."""
    starts = [np.zeros((0, 2)), random_lattice(pool.task, pool.radii, _START_PITCH)]
    return min((repaired_and_pruned(pool, xy_m) for xy_m in starts), key=lambda x: len(present(x)))


def _searched(pool: Pool, layout: RelayLayout, bound: int, steps: int) -> RelayLayout:
    task = pool.task
    stop = partial(task.deadline.expired, 1.5 * _SECONDS_PER_USER * len(task.users) + 0.3)
    if task.deadline.interrupted:
        return layout
    rngs = task.rng.spawn(Effort.of(task).workers)
    searches = [FewestSearch(pool.space, layout, rng) for rng in rngs]
    leader, all_steps = searches[0], steps
    task.history.record(leader.count, 0)
    while steps > 0 and len(movable(leader.best)) and leader.count > bound and not stop():
        share = min(steps, _STEPS_PER_ROUND)
        list(in_threads(partial(FewestSearch.run, steps=share, enough=bound, stop=stop), searches))
        steps, leader = steps - share, min(searches, key=lambda each: each.count)
        task.history.record(leader.count, share)
        advance(all_steps - steps, all_steps)
        for each in searches:
            if each.count > leader.count:
                each.adopt(leader.best)
    return leader.best


def _polished(pool: Pool, layout: RelayLayout) -> Ends:
    task, before, layout = pool.task, new_relays(layout, pool), deepcopy(layout)
    layout.matching.weight[:] = 1
    steps = min(500 * len(movable(layout)), _POLISH_WORK // (len(task.users) + 1000))
    steps = min(steps, Effort.of(task).steps(steps))
    for _ in range(20):
        if steps and not task.deadline.expired(_SECONDS_PER_USER * len(task.users)):
            polish(pool.space, layout, steps // 20, task.rng)
    return best_relays(task, [before, new_relays(layout, pool)])
