"""The problem as sparse tables over numbered places: the bases, the existing relays, the rest.

A *choice* is a rising array of places that holds all the bases and existing relays.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from planner.goals.fewest.paths import DisjointPaths
from planner.local_search.building import listed_ground, open_ground
from planner.local_search.places import (
    Radii,
    along_edges,
    free_candidates,
    inside,
    lattice,
    moves_freely,
    nearest_allowed,
)
from planner.local_search.space import SearchSpace
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Ends

_PAIRS = 1_500_000
_PAIRS_WHEN_QUICK = 100_000
_MOST_PLACES = 300_000


@dataclass(frozen=True, eq=False)
class Pool:
    task: Task
    radii: Radii
    places: Ends

    @property
    def bases(self) -> int:
        return len(self.task.site.bases)

    @property
    def fixed(self) -> int:
        return self.bases + len(self.task.site.existing)

    @property
    def paths(self) -> int:
        return self.task.site.fewest.paths

    @property
    def hop_limit(self) -> int | None:
        return self.task.site.plan.max_hops

    @property
    def load_limit(self) -> int:
        return min(self.task.site.fewest.load_limit or len(self.task.users), len(self.task.users))

    @cached_property
    def links(self) -> Any:
        table = self.task.rules.link_table(self.places)
        return table.matrix(table.quality.cost)

    @cached_property
    def serves(self) -> Any:
        """Place × user. Bases serve nobody."""
        table = self.task.rules.service_table(self.places, ends_of(self.task.users))
        return table.take(table.row >= self.bases).matrix()

    @cached_property
    def prover(self) -> DisjointPaths:
        return DisjointPaths(self.links, self.bases, self.paths)

    @cached_property
    def usable(self) -> BoolArray:
        """The places that would have their paths, were there a relay on every place."""
        return self.prover.usable(np.ones(len(self.places), bool), self.hop_limit)

    @cached_property
    def ground(self) -> SearchSpace:
        task, (service_m, link_m, _) = self.task, self.radii
        if moves_freely(task, self.radii, _fixed_m(task)):
            return open_ground(task.site.area, task.users.xy_m, service_m, link_m)
        tables = (self.links, self.serves)
        return listed_ground(self.places.xy_m, task.users.xy_m, *tables, service_m, link_m)


def pool_of(task: Task, radii: Radii, wanted_m: FloatArray | None = None) -> Pool:
    """The site's candidates; or else the `wanted_m` positions, and then a fine lattice."""
    if task.candidates is None:
        xy_m = np.vstack(
            [np.zeros((0, 2)) if wanted_m is None else wanted_m, _anywhere(task, radii)]
        )
        return Pool(task, radii, _after_fixed(task, task.site.relays_at(xy_m)))
    return Pool(task, radii, _after_fixed(task, free_candidates(task, task.site.existing.xy_m)))


def _after_fixed(task: Task, places: Ends) -> Ends:
    return Ends.join([ends_of(task.site.bases), ends_of(task.site.existing), places])


def _anywhere(task: Task, radii: Radii) -> FloatArray:
    """A lattice, with the places that it could miss: by users, by fixed nodes, round corners."""
    site, pitch_m = task.site, _pitch_m(task, radii)
    angles = np.arange(6) * np.pi / 3 + 0.1
    ring_m = min(pitch_m, radii.link_m / 2) / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    near_m = np.vstack([(_fixed_m(task)[:, None] + ring_m).reshape(-1, 2), _by_users(task, radii)])
    near_m = nearest_allowed(site.area, near_m)
    if pitch_m > radii.link_m:  # links are too short to join the places of any affordable lattice
        return inside(site.area, near_m)
    parts = (lattice(site.area, pitch_m), near_m)
    return inside(site.area, np.vstack([*parts, along_edges(site.area, pitch_m)]))


def _fixed_m(task: Task) -> FloatArray:
    return np.vstack([task.site.bases.xy_m, task.site.existing.xy_m])


def _pitch_m(task: Task, radii: Radii) -> float:
    """Fine enough to search on where that is needed, and as fine as the tables can afford."""
    ground_m2 = 2 / 3**0.5 * task.site.area.allowed.area
    pairs = _PAIRS if task.request.iterations is None else _PAIRS_WHEN_QUICK
    linked_m2, served_m2 = (min(math.pi * r**2, ground_m2) for r in (radii.link_m, radii.service_m))
    affordable_m = max(
        (ground_m2 * linked_m2 / pairs) ** 0.25, (len(task.users) * served_m2 / pairs) ** 0.5
    )
    steps = 2.5 if moves_freely(task, radii, _fixed_m(task)) else 8
    fine_m = min(radii.service_m, radii.link_m, ground_m2**0.5) / steps
    return float(
        max(min(max(fine_m, affordable_m), radii.link_m / 2), (ground_m2 / _MOST_PLACES) ** 0.5)
    )


def _by_users(task: Task, radii: Radii) -> FloatArray:
    """The places of enough users to seat all the others near them."""
    xy_m = task.users.xy_m
    cell = np.unique(xy_m // (radii.service_m / 1.5), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(cell, kind="stable")
    rank = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    return np.asarray(xy_m[order[rank % (task.site.fewest.load_limit or len(cell)) == 0]])
