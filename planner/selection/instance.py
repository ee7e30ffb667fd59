"""The problem as sparse matrices over numbered places, which is all that its methods see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.nodes import ends_of
from planner.selection.worth import Worth
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray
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

    def best(self, choice: IntArray) -> FloatArray:
        """What each user gets."""
        rows, best = self.gives[choice], np.zeros(self.gives.shape[1])
        np.maximum.at(best, rows.indices, rows.data)
        return best

    def value(self, choice: IntArray) -> float:
        return float(self.best(choice).sum())

    def gains(self, best: FloatArray) -> FloatArray:
        """What each place would add to `best`."""
        more = np.append(np.maximum(self.gives.data - best[self.gives.indices], 0), 0)
        starts = self.gives.indptr
        return np.where(np.diff(starts) > 0, np.add.reduceat(more, starts[:-1]), 0.0)


def build_instance(task: Task, worth: Worth, candidates: Ends) -> Instance:
    site = task.site
    places = Ends.join([ends_of(site.bases), ends_of(site.existing), candidates])
    links = task.rules.link_table(places)
    service = task.rules.service_table(places, ends_of(task.users))
    gives = service.matrix(worth.points(service.quality) * worth.weights[service.column])
    gives.eliminate_zeros()
    return Instance(
        places=places,
        links=links.matrix(links.quality.cost),
        gives=gives,
        bases=len(site.bases),
        existing=len(site.existing),
        budget=task.budget,
        max_hops=site.plan.max_hops,
    )
