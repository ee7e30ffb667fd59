"""The placement problem as sparse matrices over numbered places, which is all that solvers see."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.effort import Effort
from planner.graph import hop_tree
from planner.nodes import ends_of
from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray, IntArray, SparseMatrix
from sitemodel.geometry.paths import Ends


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """A connected facility location problem over the bases, existing relays and candidates.

    Places are numbered in that order. A *choice* is an array of places that begins with the bases
    and holds the existing relays. If there are no bases, its first place becomes the base.
    """

    places: Ends
    links: SparseMatrix
    """Place × place, symmetric: each link's routing cost, about −log(probability that it works)."""
    benefits: SparseMatrix
    """Place × user: the user's weight × its utility (0–100) from a relay at the place."""
    service_costs: FloatArray
    """The routing cost of the path to the user, for each entry of `benefits`."""
    bases: int
    existing: int = 0
    budget: int
    max_hops: int | None = None

    def __len__(self) -> int:
        return len(self.places)

    @property
    def roots(self) -> int:
        """How many places at the start of a choice are bases."""
        return max(self.bases, 1)

    @property
    def size(self) -> int:
        """The most places that a choice may hold, bases included."""
        return min(self.roots + self.budget, len(self))

    @property
    def fixed(self) -> int:
        return self.bases + self.existing

    @cached_property
    def ceiling(self) -> float:
        """The objective if every place were chosen."""
        return self.value(np.arange(len(self)))

    @property
    def epsilon(self) -> float:
        """The least difference in the objective that is more than rounding."""
        return 1e-10 * (self.ceiling or 1.0)

    def hops(self, choice: IntArray) -> FloatArray:
        """The fewest links from each chosen place to a base, over chosen places alone."""
        return hop_tree(self.links[choice][:, choice], self.roots).hops

    def allows(self, choice: IntArray) -> bool:
        """Whether a choice is in budget, holds the fixed places and connects in the hop limit."""
        whole = np.count_nonzero(choice < self.fixed) == self.fixed and len(choice) <= self.size
        return bool(whole) and self.hops(choice).max() <= (self.max_hops or len(self))

    @cached_property
    def distances(self) -> FloatArray:
        """Each place's fewest hops to a base, over any places; all 0 if there is no base yet."""
        return self.hops(np.arange(len(self))) if self.bases else np.zeros(len(self))

    @property
    def within_reach(self) -> BoolArray:
        return self.distances <= min(self.budget, self.max_hops or self.budget)

    def best(self, choice: IntArray) -> FloatArray:
        """Each user's benefit from its best source in the choice."""
        starts, best = self.benefits.indptr[choice], np.zeros(self.benefits.shape[1])
        counts = self.benefits.indptr[choice + 1] - starts
        entries = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        np.maximum.at(best, self.benefits.indices[entries], self.benefits.data[entries])
        return best

    def value(self, choice: IntArray) -> float:
        return float(self.best(choice).sum())

    def better(self, held: IntArray, other: IntArray) -> IntArray:
        """The choice with the higher objective, or else the fewer places, or else `held`."""
        lead = self.value(other) - self.value(held) + 2 * self.epsilon * (len(held) - len(other))
        return other if lead > self.epsilon else held

    @property
    def simple_bound(self) -> float:
        """Bound the objective by using every reachable place, or by summing the largest gains."""
        given, reachable = self.best(np.arange(self.fixed)), np.flatnonzero(self.within_reach)
        gains = -np.sort(-self.gains(given)[reachable])[: self.size - self.fixed]
        return min(float(given.sum() + gains.sum()), self.value(reachable))

    def gains(self, best: FloatArray) -> FloatArray:
        """Each place's marginal gain, given the benefit `best` that each user has already."""
        more = np.append(np.maximum(self.benefits.data - best[self.benefits.indices], 0), 0)
        starts = self.benefits.indptr
        return np.where(np.diff(starts) > 0, np.add.reduceat(more, starts[:-1]), 0.0)


class Solution(NamedTuple):
    choice: IntArray
    bound: float | None = None


Solver = Callable[[Instance, Effort], Solution]
"""A method that chooses the places of an instance."""


def build_instance(task: Task, utility: Utility, candidates: Ends, budget: int) -> Instance:
    site = task.site
    places = Ends.join([ends_of(site.bases), ends_of(site.existing), candidates])
    links = task.rules.link_table(places)
    service = task.rules.service_table(places, ends_of(task.users))
    amounts = utility.amounts(service)
    service, amounts = service.take(amounts > 0), amounts[amounts > 0]
    return Instance(
        places=places,
        links=links.matrix(links.quality.cost),
        benefits=service.matrix(amounts),
        service_costs=service.quality.cost,
        bases=len(site.bases),
        existing=len(site.existing),
        budget=budget,
        max_hops=site.plan.max_hops,
    )


def with_other_candidates(
    task: Task, utility: Utility, instance: Instance, choice: IntArray, others: Ends
) -> tuple[Instance, IntArray]:
    """A new instance whose candidates are the chosen ones and `others`, and the choice in it."""
    free = choice >= instance.fixed
    candidates = Ends.join([instance.places.take(choice[free]), others])
    renumbered = np.where(free, instance.fixed + np.cumsum(free) - 1, choice)
    return build_instance(task, utility, candidates, instance.budget), renumbered
