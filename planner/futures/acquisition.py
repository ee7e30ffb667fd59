"""Which links to measure next, when a plan is made for its expected objective over futures.

Plans are searched for on optimistic samples of the posterior. A link among such a plan's nodes
scores by how much of the plan's value hangs on it (its Birnbaum importance), times the standard
deviation by which measuring it would move its probability of working.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from planner.acquisition.places import Pair
from planner.acquisition.posterior import LinkPosterior
from planner.acquisition.scores import AcquisitionScores
from planner.futures.kernels import NO_LINK, SampledNetwork, expected_points, value
from planner.futures.method import search_for
from planner.request import Request
from planner.selection.utility import UtilityOf
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray

_OPTIMISMS = (0.0, 0.75, 1.5, 2.25, 3.0)
"""The standard deviations by which unmeasured links are overrated, until a plan gains enough."""
_GAIN_SOUGHT = 0.15
_VARIANCE_DRAWN = 0.1
_FUTURES, _ROUNDS = 128, 20
_CLOSING_SHARE = 0.25
"""When less than this share of the budget is left, the optimism falls in proportion."""


def futures_scores(
    posterior: LinkPosterior,
    utility_of: UtilityOf,
    request: Request,
    share_left: float,
    rng: np.random.Generator,
) -> AcquisitionScores:
    """Score the unmeasured links. `share_left` is the share of the scout's budget that is left."""
    scores: dict[Pair, float] = defaultdict(float)
    posterior = replace(posterior, residual_db=posterior.repeat_db)
    values, gain = [], 0.0
    for optimism in np.multiply(_OPTIMISMS, min(share_left / _CLOSING_SHARE, 1.0)).tolist():
        sample = posterior.sample_optimistic(_VARIANCE_DRAWN * (optimism > 0), optimism, 0.0, rng)
        seeded = replace(request, seed=int(rng.integers(2**31)))
        task = Task(posterior.places.site, sample, seeded)
        ends, search = search_for(task, utility_of(task), _FUTURES)
        choice = search.improved(search.filled(search.first(), task.budget), task.budget, _ROUNDS)
        places, users = map(posterior.places.index.find, (ends, task.users.ends))
        whole = max(value(search.net, choice), 1e-9)
        a, b, importance = _importances(search.net, choice, places, users, posterior.spread_db)
        amounts = importance * _swing(task, sample, a, b, posterior.spread_db[a, b]) / whole
        own = dict(zip(zip(a.tolist(), b.tolist(), strict=True), amounts.tolist(), strict=True))
        values.append(expected_points(search.net, choice))
        better = 1 - values[0] / max(values[-1], 1e-9)
        if at_stake := sum(own.values()):
            # No one link matters much in a mesh of overrated links, though together they do.
            for pair, score in own.items():
                scores[pair] += score * max(better / at_stake, 1)
            gain = max(gain, at_stake, better)
            if optimism and max(better, at_stake) >= _GAIN_SOUGHT:
                break
    useful = {pair: score for pair, score in scores.items() if score > 0}
    return AcquisitionScores(useful, round(max(values), 3), gain)


def _importances(
    net: SampledNetwork, choice: IntArray, places: IntArray, users: IntArray, spread_db: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each measurable link's two places, and the value gained if it always works over if never."""
    links = [(net.link_of[a, b], places[a], places[b]) for a, b in combinations(choice, 2)]
    links += [
        (link, places[a], users[net.user[link]])
        for a in choice
        for link in range(net.start[a], net.start[a + 1])
    ]
    rows = np.array(links, np.int64).reshape(-1, 3)
    rows = rows[(rows[:, 0] != NO_LINK) & (spread_db[rows[:, 1], rows[:, 2]] > 0)]
    gains = np.empty(len(rows))
    for row, link in enumerate(rows[:, 0].tolist()):
        works, cost = net.works[link].copy(), net.cost[link]
        net.works[link], net.cost[link] = ~np.uint64(0), 0.0
        with_it = value(net, choice)
        net.works[link], net.cost[link] = 0, np.inf
        gains[row] = max(with_it - value(net, choice), 0.0)
        net.works[link], net.cost[link] = works, cost
    return rows[:, 1:].min(axis=1), rows[:, 1:].max(axis=1), gains


def _swing(
    task: Task, sample: LinkPosterior, a: IntArray, b: IntArray, spread_db: FloatArray
) -> FloatArray:
    """Half the change in each link's probability, between readings one `spread_db` high and low."""
    budget, of_user = task.rules.link_budget, b >= sample.places.sources
    threshold = np.where(of_user, budget.user_threshold or 0.0, budget.threshold or 0.0)
    level = sample.usable[a, b] + np.array([spread_db, -spread_db])
    high, low = budget.change.after(level, sample.repeat_db).probability(threshold)
    return np.asarray((high - low) / 2)
