"""`auto` for `lifetime`: iterated local search on the expected number of packets delivered.

The assignment's dual prices give the marginal value of each user's packets, and of a larger buffer,
which lengthens the network's life. With them each relay scores trial places on its own, power
included. All then move at once, and an exact assignment confirms the gain or shortens the step. It
needs no gradient, so it works on candidates, around obstacles and on any model.
"""

from functools import partial

import numpy as np
from scipy import spatial

from planner.effort import Effort
from planner.goals.lifetime.assignment import exact
from planner.goals.lifetime.channel import HopModel
from planner.goals.lifetime.finish import finished
from planner.goals.lifetime.placement import Placement, channel_for, fanned_out, home_m
from planner.local_search.places import free_candidates, nearest_allowed
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan

_TRIALS = 10
_FAN_SHARES = (0.5, 0.25, 0.75, 0.9)
_ROUGH, _FINE = 3e-3, 1e-5
"""The step lengths at which a rough climb and a fine climb stop, as shares of the first step."""
_MOVES_PER_ROUND = 200
"""One round of hill climbing takes about as long as this many moves of the other searches."""
_PAIRS_PER_ROUND = 2_000
_USUAL_ROUNDS = 2_000


def auto(task: Task) -> Plan:
    return finished(_HillClimb(channel_for(task)).run(), exact)


class _HillClimb:
    def __init__(self, channel: HopModel) -> None:
        self._channel, self._task, self._rng = channel, channel.task, channel.task.rng
        task, pairs = channel.task, len(channel.task.users) * channel.task.budget
        usual = max(int(_USUAL_ROUNDS / (1 + pairs / _PAIRS_PER_ROUND) ** 0.5), 100)
        self._rounds = Effort.of(task).steps(usual * _MOVES_PER_ROUND) // _MOVES_PER_ROUND + 5
        self._stop = partial(task.deadline.expired, 2e-6 * pairs)
        self._first_step_m = 0.2 * np.hypot(*(task.users.xy_m - home_m(task)).T).mean() + 1
        self._candidates = free_candidates(task, task.site.existing.xy_m)
        self._tree = spatial.KDTree(self._candidates.xy_m)
        gaps_m = self._tree.query(self._candidates.xy_m, [2])[0]
        spacing_m = float(np.median(gaps_m)) if len(gaps_m) > 1 else 0.0
        self._first_step_m = max(self._first_step_m, 2 * spacing_m)
        self._least_step = 0.6 * spacing_m / self._first_step_m  # a shorter one changes nothing

    def run(self) -> Placement:
        fans = [Placement.near(self._channel, fanned_out(self._task, x)) for x in _FAN_SHARES]
        best = max(fans, key=lambda each: each.packets)
        if len(best.relays) == best.fixed:
            return best
        history, left = self._task.history, self._rounds
        history.record(best.packets, 0)
        best = self._climb(best, 1.0, _FINE)
        while self._rounds > 0 and not self._stop():
            history.record(best.packets, (left - self._rounds) * _MOVES_PER_ROUND)
            left = self._rounds
            trial = self._climb(self._perturbed(best), 1.0, _ROUGH, best.packets)
            if trial.packets > best.packets * (1 - 1e-4):
                trial = self._climb(trial, 4 * _ROUGH, _FINE)
            best = max(best, trial, key=lambda each: each.packets)
        history.record(best.packets, (left - self._rounds) * _MOVES_PER_ROUND)
        return best

    def _perturbed(self, placement: Placement) -> Placement:
        """A restart: a new fan of relays, or one or two relays moved towards ill-served users."""
        task, rng, xy_m = self._task, self._rng, placement.relays.xy_m[placement.fixed :].copy()
        if rng.random() < 1 / (2 + len(xy_m) / 4):
            fan_m = fanned_out(task, rng.uniform(0.2, 0.9, len(xy_m)), rng.random())
            return Placement.near(self._channel, fan_m)
        missed = 1.05 - (placement.best.flow * placement.delivery).sum(axis=1) / placement.periods
        for relay in rng.integers(len(xy_m), size=rng.integers(1, 3)):
            user = rng.choice(len(missed), p=missed / missed.sum())
            base_m = home_m(task)[user]
            xy_m[relay] = base_m + rng.random() * (task.users.xy_m[user] - base_m)
            xy_m[relay] += rng.normal(0, self._first_step_m * self._least_step, 2)
        return placement.moved(xy_m)

    def _climb(self, at: Placement, step: float, shortest: float, rival: float = 0.0) -> Placement:
        while step > max(shortest, self._least_step) and self._rounds > 0 and not self._stop():
            self._rounds -= 1
            moved = self._stepped(at, step * self._first_step_m)
            gain = moved.packets - at.packets
            at = moved if gain > 0 else at
            step *= 1.1 if gain > 1e-3 * step * at.packets else 0.55
            if step < 0.05 and at.packets < 0.99 * rival:
                break
        return at

    def _stepped(self, at: Placement, step_m: float) -> Placement:
        xy_m = at.relays.xy_m[at.fixed :]
        angle = 2 * np.pi * (np.arange(_TRIALS) / _TRIALS + self._rng.random((len(xy_m), 1)))
        length_m = step_m * self._rng.uniform(0.2, 1, angle.shape) * (np.arange(_TRIALS) > 0)
        offset_m = length_m[..., None] * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        trials = self._places((xy_m[:, None] + offset_m).reshape(-1, 2))
        choice = _marginal_value(at, trials).argmax(axis=1)
        if not choice.any():
            return at
        return at.moved(trials.xy_m[np.arange(len(xy_m)) * _TRIALS + choice])

    def _places(self, xy_m: FloatArray) -> Ends:
        site = self._task.site
        if site.candidates is None:
            return site.relays_at(nearest_allowed(site.area, xy_m))
        return self._candidates.take(self._tree.query(xy_m)[1])


def _marginal_value(at: Placement, trials: Ends) -> FloatArray:
    """New relay × trial place: the relay's first-order contribution to the objective there."""
    channel, (flow, price) = at.channel, at.best
    user_price = (at.delivery - price).max(axis=1)
    user, relay = np.nonzero(flow[:, at.fixed :])
    share = flow[user, relay + at.fixed] / at.onward.buffer[relay + at.fixed]
    trial = (relay[:, None] * _TRIALS + np.arange(_TRIALS)).ravel()
    user, share = np.repeat(user, _TRIALS), np.repeat(share, _TRIALS)
    onward = channel.onward(trials)
    uplink = channel.uplink(ends_of(channel.task.users).take(user), trials.take(trial))
    surplus = share * (uplink * onward.delivery[trial] - user_price[user])
    value = onward.buffer * (np.bincount(trial, surplus, len(trials)) + user_price.mean())
    return np.where(onward.delivery > 0, value, -np.inf).reshape(-1, _TRIALS)
