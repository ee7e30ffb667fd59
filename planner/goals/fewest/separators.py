"""Vertex separators between users and the bases: rings that each disjoint path must cross.

They surround the bases, and the groups of users that single-linkage clustering sets apart. That is
where a plan needs relays that serve nobody.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial
from scipy.cluster import hierarchy

from sitemodel.arrays import BoolArray, FloatArray, IntArray, SparseMatrix

_MOST_GROUPS, _MOST_RINGS = 80, 250
_LEAST_GAP = 0.7
"""A group's least distance from the other users, in service ranges."""
_RINGS_PER_RANGE = 7.7
"""Not a whole number, so that no ring starts where another ends: a cell there would be in both."""


class Group(NamedTuple):
    users: IntArray
    gap_m: float
    """The distance to the nearest other user or base."""


def groups_of(users_m: FloatArray, bases_m: FloatArray, least_gap_m: float) -> list[Group]:
    """The most isolated of the users' single-linkage clusters."""
    members, groups = [[row] for row in range(len(users_m) + len(bases_m))], []
    for a, b, gap_m, _ in hierarchy.linkage(np.vstack([users_m, bases_m]), "single").tolist():
        pair = members[int(a)], members[int(b)]
        members.append(pair[0] + pair[1])
        if gap_m > least_gap_m:
            groups += [Group(np.array(each), gap_m) for each in pair if max(each) < len(users_m)]
    return groups[-_MOST_GROUPS:]


class Rings:
    """Separators on open ground: bands as wide as the longest link, which no link can jump."""

    def __init__(
        self, users_m: FloatArray, bases_m: FloatArray, service_m: float, link_m: float
    ) -> None:
        from_base_m, step_m = spatial.KDTree(bases_m).query(users_m)[0], link_m / _RINGS_PER_RANGE
        around = [(bases_m, np.arange(0, from_base_m.max() - service_m - link_m, step_m))]
        for users, gap_m in groups_of(users_m, bases_m, _LEAST_GAP * service_m):
            last_m = max(gap_m - service_m, service_m) + link_m
            last_m = min(last_m, from_base_m[users].min() - link_m)
            around.append((users_m[users], np.arange(service_m, last_m, step_m)))
        stride = sum(len(radii_m) for _, radii_m in around) // _MOST_RINGS + 1
        self._width_m = link_m
        self._around = [(spatial.KDTree(xy_m), radii_m[::stride]) for xy_m, radii_m in around]

    def holding(self, xy_m: FloatArray, slack_m: FloatArray) -> SparseMatrix:
        """Point × ring: whether the ring comes within the point's slack."""
        columns = []
        for tree, inner_m in self._around:
            farthest_m = inner_m.max(initial=0) + self._width_m + 2 * slack_m.max()
            away_m = tree.query(xy_m, distance_upper_bound=farthest_m)[0]
            outside = (away_m + slack_m)[:, None] > inner_m
            columns.append(outside & ((away_m - slack_m)[:, None] <= inner_m + self._width_m))
        return sparse.csr_array(np.hstack(columns), dtype=float)


def hop_layers(
    steps: list[SparseMatrix], serves: SparseMatrix, bases: int, groups: list[Group]
) -> SparseMatrix:
    """Place × separator, among listed places: the layers of breadth-first searches.

    The product of `steps` says which places are linked. The first `bases` places are the bases.
    """
    by_user, at_base = serves.T.tocsr(), np.arange(serves.shape[0]) < bases
    columns: list[BoolArray] = []
    for users, _ in groups:
        layers = _layers(steps, np.asarray(by_user[users].sum(axis=0) > 0))
        columns += takewhile(lambda layer: not layer[:bases].any(), layers)
    beyond = ~at_base
    for layer in _layers(steps, at_base):
        beyond &= ~layer
        if (by_user @ (~beyond).astype(float)).all():  # each user has a place that is not beyond
            break
        columns.append(layer)
    return sparse.csr_array(np.reshape(columns, (-1, len(at_base))).T, dtype=float)


def _layers(steps: list[SparseMatrix], start: BoolArray) -> Iterator[BoolArray]:
    """Yield the places that are one hop from `start`, then two hops, and so on."""
    seen, layer = start.copy(), start
    while True:
        for step in steps:
            layer = np.bincount(step[layer].indices, minlength=len(seen)) > 0
        if not (layer := layer & ~seen).any():
            return
        seen |= layer
        yield layer
