"""A lower bound on the number of relays: the largest of a load, a distance and an LP bound.

Load: users ÷ load limit. Distance: the relays on the paths to the farthest user. LP: a feasible
dual solution of the covering problem in `packing`, over every place where a relay could stand.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial

from planner.goals.fewest.packing import Packing, Weights
from planner.goals.fewest.pool import Pool
from planner.goals.fewest.separators import Rings, groups_of, hop_layers
from planner.graph import hop_tree
from planner.task import Task
from sitemodel.arrays import FloatArray, SparseMatrix
from sitemodel.progress import counted, stage
from sitemodel.site import Site

_MOST_ENTRIES = 1_500_000
_ROUNDS, _MOST_ROUNDS, _ROUNDS_PER_REFINEMENT = 300, 1500, 200
_WORK = 50_000_000
"""A small problem gets more rounds, until they have visited this many entries."""
_SLACK_M = 1e-5
_MOST_USERS = 3000
"""With more users no separator is sought: clustering them takes memory of their number squared."""
_CELLS_PER_RANGE, _MOST_CELLS = 4, 5000
_REFINEMENTS, _SPLIT_SHARE = 6, 0.3
_LEAST_SEPARATING = 0.02
"""Cells are refined only if the separators give this share of the bound."""
_NEIGHBOURS = 6


def lower_bound(pool: Pool) -> int:
    """A proved bound that is quick to find. It counts no relay that only completes a path."""
    task = pool.task
    serves = pool.serves[pool.usable] if task.tries_every_place else _disks(pool)
    cover = _solved(pool, serves, sparse.csr_array((serves.shape[0], 0)))
    bounds = (len(task.users) / pool.load_limit, cover, _distance(pool))
    return max(_rounded_up(max(bounds)), pool.fixed - pool.bases)


class PathBound(NamedTuple):
    relays: int
    proved: bool
    """If not, it assumes that a relay between the places tried reaches no more than they do."""


@stage("bounding")
def path_bound(pool: Pool) -> PathBound:
    """A slower bound, which also counts the relays that the paths to the bases need."""
    task = pool.task
    if task.base_was_placed or len(task.users) > _MOST_USERS:
        return PathBound(0, True)
    if task.candidates is None and pool.radii.exact:
        return PathBound(_rounded_up(_on_cells(pool)), True)
    serves, steps = pool.serves, [pool.links]
    if task.candidates is None or task.request.sampled_candidates:
        around = _neighbourhoods(pool)
        serves, steps = around @ serves, [around, pool.links, around.T.tocsr()]
    groups = groups_of(task.users.xy_m, task.site.bases.xy_m, 0)
    separators = hop_layers(steps, serves, pool.bases, groups)
    relays = _solved(pool, serves[pool.bases :], separators[pool.bases :])
    return PathBound(_rounded_up(relays), task.tries_every_place)


def _rounded_up(relays: float) -> int:
    return math.ceil(relays - 1e-6)


def _solved(pool: Pool, serves: SparseMatrix, separators: SparseMatrix) -> float:
    rounds = int(np.clip(_WORK / (serves.nnz + separators.nnz + 20_000), _ROUNDS, _MOST_ROUNDS))
    rounds = min(rounds, (pool.task.request.iterations or 10**9) // 200 + 1)
    packing = Packing(serves, separators, pool.load_limit, pool.paths)
    weights = packing.improved(packing.start(), rounds, pool.task.deadline.part(0.2).expired)
    return packing.bound(weights.dual)


def _neighbourhoods(pool: Pool) -> SparseMatrix:
    """Place × place: each free place with its nearest free ones, and each fixed place alone."""
    free_m, size = pool.places.xy_m[pool.fixed :], len(pool.places)
    ranks = np.arange(min(_NEIGHBOURS + 1, len(free_m))) + 1
    near = spatial.KDTree(free_m).query(free_m, ranks)[1] + pool.fixed
    rows = np.repeat(np.arange(pool.fixed, size), len(ranks))
    pairs = sparse.csr_array((np.ones(len(rows)), (rows, near.ravel())), (size, size))
    return sparse.csr_array(pairs + pairs.T + sparse.eye_array(size))


def _on_cells(pool: Pool) -> float:
    """The bound over square cells, each of which has whatever any point in it has.

    The cells with the greatest loads are split again and again, which takes that optimism away.
    """
    site, (service_m, link_m) = pool.task.site, _reach_m(pool)
    box, users = site.area.bounds, spatial.KDTree(site.users.xy_m)
    rings = Rings(site.users.xy_m, site.bases.xy_m, service_m, link_m)

    def packing_of(centres_m: FloatArray, sides_m: FloatArray) -> Packing:
        slack_m = sides_m / math.sqrt(2)
        found = users.query_ball_point(centres_m, service_m + slack_m)
        starts, served = np.cumsum([0, *map(len, found)]), np.concatenate(found).astype(int)
        serves = sparse.csr_array((np.ones(len(served)), served, starts), (len(found), users.n))
        return Packing(serves, rings.holding(centres_m, slack_m), pool.load_limit, pool.paths)

    side_m = min(service_m, link_m) / _CELLS_PER_RANGE
    side_m = max(side_m, math.sqrt(box.width_m * box.height_m / _MOST_CELLS))
    cells = (math.ceil(each_m / side_m) for each_m in (box.width_m, box.height_m))
    centres_m = box.cell_centres(*cells).reshape(-1, 2)
    sides_m, split = np.full(len(centres_m), side_m), int(_SPLIT_SHARE * len(centres_m)) + 1
    packing, stop = packing_of(centres_m, sides_m), pool.task.deadline.part(0.25).expired
    weights, best = packing.start(), 0.0
    for left in counted(range(_REFINEMENTS, -1, -1)):
        dual, primal = packing.improved(weights, _ROUNDS_PER_REFINEMENT, stop)
        best = max(best, packing.bound(dual))
        if not left or pool.paths * dual[users.n :].sum() < _LEAST_SEPARATING * best or stop():
            break
        order = np.argsort(-packing.loads(dual), kind="stable")
        full, kept = order[:split], order[split:]
        corners_m = sides_m[full, None, None] / 4 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
        new_m, halves_m = (centres_m[full, None] + corners_m).reshape(-1, 2), sides_m[full] / 2
        packing = packing.take(kept).plus(packing_of(new_m, halves_m.repeat(4)))
        centres_m = np.vstack([centres_m[kept], new_m])
        sides_m = np.append(sides_m[kept], halves_m.repeat(4))
        weights = Weights(dual, np.append(primal[kept], primal[full].repeat(4) / 4).clip(1e-5))
    return best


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
    xy_m, radius_m = pool.task.users.xy_m, _reach_m(pool)[0]
    rng = np.random.default_rng(0)
    while True:  # fewer users need no more relays, so a sample keeps the bound true
        tree = spatial.KDTree(xy_m)
        near = tree.query_ball_point(xy_m, 2 * radius_m, return_length=True)
        excess = float((near**2).sum()) / 4 / _MOST_ENTRIES
        if excess <= 1:
            break
        xy_m = rng.permutation(xy_m)[: int(len(xy_m) * 0.95 / excess ** (1 / 3))]
    places_m = np.unique(xy_m, axis=0)
    centres = spatial.KDTree(np.vstack([places_m, rim_centres(places_m, radius_m)]))
    found = centres.sparse_distance_matrix(tree, radius_m * (1 + 1e-9), output_type="ndarray")
    return sparse.csr_array((np.ones(len(found)), (found["i"], found["j"])), (centres.n, tree.n))


def rim_centres(xy_m: FloatArray, radius_m: float) -> FloatArray:
    """The centres of all circles of this radius that pass through two of the points."""
    a, b = spatial.KDTree(xy_m).query_pairs(2 * radius_m, output_type="ndarray").T
    half_m = (xy_m[b] - xy_m[a]) / 2
    length2 = np.maximum((half_m**2).sum(axis=1, keepdims=True), 1e-18)
    across_m = half_m[:, ::-1] * [1, -1] * np.sqrt(np.maximum(radius_m**2 / length2 - 1, 0))
    return np.vstack([xy_m[a] + half_m + across_m, xy_m[a] + half_m - across_m])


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
