"""The problem of `fewest` as sparse tables over numbered places: bases, existing relays, others.

A *choice* is a rising array of places that holds all the bases and existing relays.
"""

import math
from functools import cached_property

import numpy as np

from planner.local_search.disjoint import DisjointPaths
from planner.local_search.places import (
    along_edges,
    free_candidates,
    inside,
    lattice,
    moves_freely,
    nearest_allowed,
)
from planner.local_search.space import SearchSpace, continuous_space, discrete_space
from planner.ranges import Radii, affordable_pitch_m
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends

_PAIRS = 1_500_000
_PAIRS_WHEN_QUICK = 100_000
_MOST_PLACES = 300_000


class Pool:
    """The places open to relays for the goal `fewest`, with their tables and the site's limits."""

    def __init__(self, task: Task, radii: Radii, wanted_m: FloatArray | None = None) -> None:
        """Tabulate the site's candidate places or, without any, `wanted_m` and a fine lattice."""
        site, users = task.site, len(task.users)
        if task.candidates is None:
            first_m = np.zeros((0, 2)) if wanted_m is None else wanted_m
            free = site.relays_at(np.vstack([first_m, _anywhere(task, radii)]))
        else:
            free = free_candidates(task, site.existing.xy_m)
        self.task, self.radii = task, radii
        self.places = Ends.join([site.bases.ends, site.existing.ends, free])
        self.bases, self.fixed = len(site.bases), len(site.bases) + len(site.existing)
        self.paths, self.hop_limit = site.fewest.paths, site.plan.max_hops
        self.load_limit = min(site.fewest.load_limit or users, users)
        links = task.rules.link_table(self.places)
        self.links = links.matrix(links.quality.cost)
        service = task.rules.service_table(self.places, task.users.ends)
        self.serves = service.take(service.row >= self.bases).matrix()
        """Place × user: whether a relay at the place serves the user. Bases serve nobody."""
        self.prover = DisjointPaths(self.links, self.bases, self.paths)
        self.usable = self.prover.usable(np.ones(len(self.places), bool), self.hop_limit)
        """Which places would have their disjoint paths if there were a relay on every place."""

    @cached_property
    def space(self) -> SearchSpace:
        task, radii, users_m = self.task, self.radii, self.task.users.xy_m
        if moves_freely(task, radii, _fixed_m(task)):
            return continuous_space(task.site.area, users_m, radii.service_m, radii.link_m)
        return discrete_space(self.places.xy_m, users_m, self.links, self.serves, radii)


def _anywhere(task: Task, radii: Radii) -> FloatArray:
    """A lattice of points, plus places that it could miss: near users, fixed nodes and corners."""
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
    """The lattice's pitch: a fraction of the shorter range, or coarser to keep tables small."""
    ground_m2 = 2 / 3**0.5 * task.site.area.allowed.area
    pairs = _PAIRS if task.request.iterations is None else _PAIRS_WHEN_QUICK
    affordable_m = affordable_pitch_m(ground_m2, radii, pairs, len(task.users))
    steps = 2.5 if moves_freely(task, radii, _fixed_m(task)) else 8
    fine_m = min(radii.service_m, radii.link_m, ground_m2**0.5) / steps
    finest_m = math.sqrt(ground_m2 / _MOST_PLACES)
    return float(max(min(max(fine_m, affordable_m), radii.link_m / 2), finest_m))


def _by_users(task: Task, radii: Radii) -> FloatArray:
    """Candidate places at users' positions: in each small cell, enough to serve all its users."""
    xy_m = task.users.xy_m
    cell = np.unique(xy_m // (radii.service_m / 1.5), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(cell, kind="stable")
    rank = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    return np.asarray(xy_m[order[rank % (task.site.fewest.load_limit or len(cell)) == 0]])
