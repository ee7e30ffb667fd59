"""The problem as sparse matrices over numbered places, which is all that its methods see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from planner.nodes import ends_of
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.paths import Ends


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """Places are numbered: the bases, then the existing relays, then the candidates.

    A *choice* is an array of places that begins with the bases and holds the existing relays.
    With no bases, its first place becomes the base.
    """

    places: Ends
    links: Any
    """Place × place, symmetric CSR: the cost of each link, which is least for the likeliest."""
    gives: Any
    """Place × user, CSR: weight × points."""
    give_costs: FloatArray
    """The cost of the link behind each entry of `gives`."""
    bases: int
    existing: int = 0
    budget: int
    max_hops: int | None = None

    def __len__(self) -> int:
        return len(self.places)

    @property
    def size(self) -> int:
        """The most places in a choice."""
        return min(max(self.bases, 1) + self.budget, len(self))

    @property
    def fixed(self) -> int:
        return self.bases + self.existing

    @cached_property
    def ceiling(self) -> float:
        """The value of all the places together."""
        return self.value(np.arange(len(self)))

    @property
    def tiny(self) -> float:
        """A difference in value below this is rounding."""
        return 1e-10 * (self.ceiling or 1.0)

    def hops(self, choice: IntArray) -> FloatArray:
        """The fewest links from each chosen place to a base, over chosen places alone."""
        among, roots = self.links[choice][:, choice], np.arange(max(self.bases, 1))
        return np.asarray(csgraph.dijkstra(among, indices=roots, unweighted=True, min_only=True))

    def allows(self, choice: IntArray) -> bool:
        """Whether a choice keeps to the budget, holds what is fixed and has short chains."""
        whole = np.count_nonzero(choice < self.fixed) == self.fixed and len(choice) <= self.size
        return bool(whole) and self.hops(choice).max() <= (self.max_hops or len(self))

    @cached_property
    def distances(self) -> FloatArray:
        """The fewest links from each place to a base, over any places. With a free base, 0."""
        return self.hops(np.arange(len(self))) if self.bases else np.zeros(len(self))

    @property
    def within_reach(self) -> BoolArray:
        return self.distances <= min(self.budget, self.max_hops or self.budget)

    def best(self, choice: IntArray) -> FloatArray:
        """What each user gets."""
        starts, best = self.gives.indptr[choice], np.zeros(self.gives.shape[1])
        counts = self.gives.indptr[choice + 1] - starts
        entries = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        np.maximum.at(best, self.gives.indices[entries], self.gives.data[entries])
        return best

    def value(self, choice: IntArray) -> float:
        return float(self.best(choice).sum())

    def better(self, held: IntArray, other: IntArray) -> IntArray:
        """The one of more value; of equals, the one of fewer places; else `held`."""
        lead = self.value(other) - self.value(held) + 2 * self.tiny * (len(held) - len(other))
        return other if lead > self.tiny else held

    @property
    def simple_bound(self) -> float:
        """No plan gives more than all places within reach, or than the largest gains added up."""
        given, reachable = self.best(np.arange(self.fixed)), np.flatnonzero(self.within_reach)
        gains = -np.sort(-self.gains(given)[reachable])[: self.size - self.fixed]
        return min(float(given.sum() + gains.sum()), self.value(reachable))

    def gains(self, best: FloatArray) -> FloatArray:
        """What each place would add to `best`."""
        more = np.append(np.maximum(self.gives.data - best[self.gives.indices], 0), 0)
        starts = self.gives.indptr
        return np.where(np.diff(starts) > 0, np.add.reduceat(more, starts[:-1]), 0.0)


def build_instance(task: Task, worth: Utility, candidates: Ends, budget: int) -> Instance:
    site = task.site
    places = Ends.join([ends_of(site.bases), ends_of(site.existing), candidates])
    links = task.rules.link_table(places)
    service = task.rules.service_table(places, ends_of(task.users))
    amounts = worth.points(service.quality) * worth.weights[service.column]
    service, amounts = service.take(amounts > 0), amounts[amounts > 0]
    return Instance(
        places=places,
        links=links.matrix(links.quality.cost),
        gives=service.matrix(amounts),
        give_costs=service.quality.cost,
        bases=len(site.bases),
        existing=len(site.existing),
        budget=budget,
        max_hops=site.plan.max_hops,
    )
