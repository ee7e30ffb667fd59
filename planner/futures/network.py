"""Tabulating the links among a task's places and users, and sampling their futures."""

import math

import numpy as np

from planner.futures.kernels import NO_LINK, SampledNetwork, Scratch
from planner.futures.sampling import Futures
from planner.quality import Quality
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.geometry.paths import Ends
from sitemodel.progress import stage

_LEAST_CHANCE = 0.03
"""A link that is less likely to work than this is left out of the search."""


@stage("drawing futures")
def sampled_network(
    task: Task, utility: Utility, places: Ends, count: int, rng: np.random.Generator
) -> SampledNetwork:
    """Sample `count` futures, a multiple of 64. `places` must begin with the site's bases.

    There are too many links to draw the model's errors jointly, so here they are independent.
    """
    site, rules, mesh = task.site, task.rules, task.site.plan.routing == "mesh"
    loose = rules.at_reliability(_LEAST_CHANCE) if mesh else rules
    links, service = loose.link_table(places), loose.service_table(places, task.users.ends)
    links = links.take(links.row < links.column)
    service = service.take(utility.amounts(service) > 0)
    link_of = np.full((len(places),) * 2, NO_LINK, np.int32)
    link_of[links.row, links.column] = link_of[links.column, links.row] = np.arange(len(links))
    quality = Quality.join([links.quality, service.quality])
    budget, sizes = rules.link_budget, (len(links), len(service))
    threshold = np.repeat([budget.threshold or 0.0, budget.user_threshold or 0.0], sizes)
    a, b = np.append(links.row, service.row), np.append(links.column, len(places) + service.column)
    futures = Futures(budget.change, len(places) + len(task.users), count, rng)
    margin_db = quality.level - threshold
    planned = np.append(
        rules.plannable(links.quality, to_users=False),
        rules.plannable(service.quality, to_users=True),
    )
    points = utility.points(service.quality)
    return SampledNetwork(
        bases=len(site.bases),
        link_of=link_of,
        start=len(links) + np.searchsorted(service.row, np.arange(len(places) + 1)),
        user=b - len(places),
        points=np.append(np.zeros(len(links)), utility.amounts(service)),
        works=futures.works(a, b, margin_db, quality.sigma_db).view(np.uint64),
        cost=np.where(planned, quality.cost, np.inf),
        users=len(task.users),
        same_points=not len(points) or not np.ptp(points),
        mesh=mesh,
        hop_limit=site.plan.max_hops or len(places),
        availability=_sought(site.plan.availability, count),
        scratch=Scratch.of_size(len(places), len(links), len(a), len(task.users), count // 64),
    )


def _sought(availability: float | None, count: int) -> float:
    """The availability to reach in the search: higher than asked by the error of its sample."""
    if availability is None:
        return 0.0
    error = math.sqrt(availability * (1 - availability) / count)
    return min(availability + 1.5 * error, 1 - 0.5 / count)
