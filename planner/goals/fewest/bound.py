"""A lower bound on the number of relays: the largest of a load, a cover and a distance bound.

Load: users ÷ load limit. Cover: a feasible dual solution of the set-cover LP, over every set of
users that one relay could serve. Distance: the relays on the paths to the farthest user.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse, spatial

from planner.goals.fewest.pool import Pool
from planner.graph import hop_tree
from planner.task import Task
from sitemodel.arrays import FloatArray, SparseMatrix
from sitemodel.site import Site

_MOST_ENTRIES = 1_500_000
_ROUNDS = 300
_SLACK_M = 1e-5


def lower_bound(pool: Pool) -> int:
    sets = pool.serves[pool.usable] if pool.task.tries_every_place else _disks(pool)
    rounds = min(_ROUNDS, (pool.task.request.iterations or 10**9) // 200 + 1)
    stop = pool.task.deadline.part(0.3).expired
    bounds = (len(pool.task.users) / pool.load_limit, _cover(sets, rounds, stop), _distance(pool))
    return max(math.ceil(max(bounds) - 1e-6), pool.fixed - pool.bases)


def _reach_m(pool: Pool) -> tuple[float, float]:
    rules, radii = pool.task.rules, pool.radii
    longest_m = rules.longest_ranges_m()
    service_m, link_m = radii[:2] if radii.exact else longest_m
    box = pool.task.site.area.bounds
    # Probing stops at twice the diagonal, which is no limit on reach.
    far_m = 1.9 * math.hypot(box.width_m, box.height_m)
    return (
        (service_m if service_m < far_m else longest_m[0]) + _SLACK_M,
        (link_m if link_m < far_m else longest_m[1]) + _SLACK_M,
    )


def _disks(pool: Pool) -> SparseMatrix:
    """Disk × user: the users in each service disk that is centred on a user or has two on its rim.

    The users of any other disk are a subset of one of these.
    """
    xy_m, radius_m = np.unique(pool.task.users.xy_m, axis=0), _reach_m(pool)[0]
    rng = np.random.default_rng(0)
    while True:  # fewer users need no more relays, so a sample keeps the bound true
        tree = spatial.KDTree(xy_m)
        near = tree.query_ball_point(xy_m, 2 * radius_m, return_length=True)
        excess = float((near**2).sum()) / 4 / _MOST_ENTRIES
        if excess <= 1:
            break
        xy_m = rng.permutation(xy_m)[: int(len(xy_m) * 0.95 / excess ** (1 / 3))]
    centres = spatial.KDTree(np.vstack([xy_m, rim_centres(xy_m, radius_m)]))
    found = centres.sparse_distance_matrix(tree, radius_m * (1 + 1e-9), output_type="ndarray")
    return sparse.csr_array((np.ones(len(found)), (found["i"], found["j"])), (centres.n, tree.n))


def rim_centres(xy_m: FloatArray, radius_m: float) -> FloatArray:
    """The centres of all circles of this radius that pass through two of the points."""
    a, b = spatial.KDTree(xy_m).query_pairs(2 * radius_m, output_type="ndarray").T
    half_m = (xy_m[b] - xy_m[a]) / 2
    length2 = np.maximum((half_m**2).sum(axis=1, keepdims=True), 1e-18)
    across_m = half_m[:, ::-1] * [1, -1] * np.sqrt(np.maximum(radius_m**2 / length2 - 1, 0))
    return np.vstack([xy_m[a] + half_m + across_m, xy_m[a] + half_m - across_m])


def _cover(sets: SparseMatrix, rounds: int, stop: Callable[[], bool]) -> float:
    """A lower bound on set cover, from a dual LP solution found by multiplicative weights.

    Users get shares that sum to at most 1 in every set, so no cover has fewer sets than their
    total.
    """
    sets = sets[np.diff(sets.indptr) > 0]
    by_user = sets.T.tocsr()
    share, price = np.ones(sets.shape[1]), np.ones(sets.shape[0])
    share /= (sets @ share).max()
    price /= (by_user @ price).mean()
    best = 1.0
    for count in range(rounds):
        full = sets @ share
        if count % 20 == 0 or count == rounds - 1:
            worst = np.maximum.reduceat(full[by_user.indices], by_user.indptr[:-1])
            best = max(best, float((share / worst).sum()))
            if stop():
                break
        price = np.maximum(price * np.clip(full, 0.3, 3), 1e-30)
        paid = by_user @ price
        share = np.maximum(share * np.clip(paid, 0.5, 2) ** -0.5, 1e-12)
        price *= np.clip((sets @ share) / np.maximum(full, 1e-300), 0.3, 3) ** 2
    return best


def _distance(pool: Pool) -> int:
    if not pool.task.tries_every_place:
        return distance_bound(pool.task, *_reach_m(pool))
    by_user, depth = pool.serves.T.tocsr(), hop_tree(pool.links, pool.bases).hops
    hops = int(np.minimum.reduceat(depth[by_user.indices], by_user.indptr[:-1]).max())
    return _relays_on_paths(pool.task.site, hops)


def distance_bound(task: Task, service_m: float, link_m: float) -> int:
    """A lower bound on the relays needed to reach the farthest user, given the longest ranges."""
    site = task.site
    if task.base_was_placed:  # another place for the base may need shorter paths
        return _relays_on_paths(site, 0)
    farthest_m = spatial.KDTree(site.bases.xy_m).query(site.users.xy_m)[0].max()
    return _relays_on_paths(site, math.ceil(max(farthest_m - service_m, 0) / link_m))


def _relays_on_paths(site: Site, hops: int) -> int:
    """The fewest relays that give one relay, `hops` from a base, its required disjoint paths."""
    paths = site.fewest.paths
    return max(paths * (hops - 1), paths - len(site.bases), 0) + 1
