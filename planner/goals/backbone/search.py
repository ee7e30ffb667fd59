"""`auto`: anneal the nodes for coverage, solve for the access points, then anneal the trees.

It starts from virtual forces, less any nodes beyond the reach of the access points, which it
places afresh. Two searches run side by side. The trees start from BIP's, and never cost more.
"""

import math

import numpy as np

from planner.goals.backbone import centres, trees
from planner.goals.backbone.forces import ROUNDS, spread
from planner.goals.backbone.moves import Cover, anneal, cover_of
from planner.goals.backbone.network import Backbone, with_existing
from planner.goals.backbone.published import backup_layers, require_nodes
from planner.goals.backbone.raster import coverage, raster_of
from planner.goals.backbone.tree_power import BATCHES, minimise_tree_power
from planner.graph import depths
from planner.local_search.building import listed_ground, open_ground
from planner.local_search.disjoint import ABSENT
from planner.local_search.effort import (
    compiling_aside,
    schedule,
    side_by_side,
    steps_for,
    workers_for,
)
from planner.local_search.places import Radii, free_candidates, lattice, moves_freely, radii_of
from planner.local_search.space import ANYWHERE, SearchSpace
from planner.task import Task
from sitemodel.arrays import IntArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan

_STEPS_PER_NODE = 15_000
_MOST_STEPS = 2_500_000
_STEPS_PER_ROUND = 10_000
_HOTTEST, _COLDEST = 0.01, 0.0003
"""As shares of the points that fall to one node."""
_TREE_WORK = 10_000_000
_MOST_NODES_TO_SOLVE = 300
_PAIRS = 2_000_000


@compiling_aside
def auto(task: Task) -> Plan:
    require_nodes(task)
    backups_m = backup_layers(task)
    nodes, roots = _covering(task)
    network = Backbone(task, nodes)
    return network.plan(_thrifty_trees(network, roots), backups_m)


def _covering(task: Task) -> tuple[Ends, IntArray]:
    """The nodes, existing ones first, and access points that keep the hop limit, if any."""
    quick = task.request.iterations
    stop = task.deadline.part(0.2).expired
    rounds = ROUNDS if quick is None else min(ROUNDS, quick // 200)
    start = with_existing(
        task, spread(task.site.area, task.budget, task.rng, rounds=rounds, stop=stop)[0]
    )
    ground, places = _ground(task, start)
    network = Backbone(task, start)
    kept = _within_reach(network)
    covers = [_cover(network, kept, ground, len(places)) for _ in range(workers_for(task))]
    _anneal(task, ground, covers)
    best = max(covers, key=lambda each: np.count_nonzero(each.servers))
    options = [_nodes(task, each, places) for each in (best, _cover(network, kept, ground, 0))]
    return max(options, key=lambda each: coverage(task, each[0], raster_of(task)))


def _ground(task: Task, start: Ends) -> tuple[SearchSpace, Ends]:
    """With the places that it lists, which begin with those of the start."""
    area, raster = task.site.area, raster_of(task)
    radii = radii_of(task, raster)
    if moves_freely(task, radii, task.site.existing.xy_m):
        return open_ground(area, raster.xy_m, radii.service_m, radii.link_m), start
    pairs = _PAIRS if task.request.iterations is None else _PAIRS // 20
    others = free_candidates(task, start.xy_m)
    if task.candidates is None:
        others = task.site.relays_at(lattice(area, _pitch_m(task, radii, pairs)))
    places = Ends.join([start, others])
    served_m2 = min(math.pi * radii.service_m**2, area.free.area)
    coarse_m = (len(places) * served_m2 / pairs) ** 0.5
    raster = raster_of(task, max(coarse_m, task.site.backbone.raster_m))
    links, serves = task.rules.link_table(places), task.rules.service_table(places, raster)
    tables = (links.matrix(), serves.matrix())
    return listed_ground(places.xy_m, raster.xy_m, *tables, *radii[:2]), places


def _pitch_m(task: Task, radii: Radii, pairs: int) -> float:
    ground_m2 = task.site.area.allowed.area
    affordable_m = (ground_m2 * min(math.pi * radii.link_m**2, ground_m2) / pairs) ** 0.25
    return float(max(affordable_m, radii.service_m / 12, (20 * ground_m2 / pairs) ** 0.5))


def _within_reach(network: Backbone) -> IntArray:
    """The nodes that the access points can serve; under a hop limit, the access points first."""
    site, size = network.task.site, np.bincount(network.island)
    standing = np.arange(len(network.nodes)) < len(site.existing)
    size[network.island[standing]] += len(standing)
    largest = np.argsort(-size, kind="stable")[: site.backbone.access_points]
    if site.plan.max_hops is None:
        return np.flatnonzero(np.isin(network.island, largest) | standing)
    near, worth = network.hops <= site.plan.max_hops, 1.0 + len(standing) * standing
    roots: list[int] = []
    for _ in range(min(site.backbone.access_points, len(near))):
        gains = near @ worth
        gains[roots] = -1
        roots.append(int(gains.argmax()))
        worth[near[roots[-1]]] = 0
    return np.append(roots, np.setdiff1d(np.flatnonzero((worth == 0) | standing), roots))


def _cover(network: Backbone, kept: IntArray, ground: SearchSpace, places: int) -> Cover:
    task, links = network.task, network.need[kept][:, kept].tocoo()
    return cover_of(
        ground,
        network.nodes.xy_m[kept],
        np.full(len(kept), ANYWHERE) if ground.is_open else kept,
        np.column_stack([links.row, links.col])[links.row < links.col],
        nodes=max(min(task.budget, places), len(kept)),
        stays=kept < len(task.site.existing),
        most_islands=task.site.backbone.access_points,
        hop_limit=task.site.plan.max_hops,
    )


def _anneal(task: Task, ground: SearchSpace, covers: list[Cover]) -> None:
    nodes, rngs = len(covers[0].stays), task.rng.spawn(len(covers))
    steps = steps_for(task, min(_STEPS_PER_NODE * nodes, _MOST_STEPS))
    rounds = max(steps // _STEPS_PER_ROUND, 20)

    def run(heat: float, step_m: float, count: int) -> None:
        side_by_side(
            lambda n: anneal(ground, covers[n], heat, step_m, count, rngs[n]), range(len(covers))
        )

    run(0.0, 0.0, 0)
    share = float((covers[0].servers > 0).sum() / max((covers[0].size > 0).sum(), 1))
    hottest = _HOTTEST
    if not ground.is_open:  # a hop between places changes more than a nudge does
        hops_m = np.hypot(*(ground.place_m - ground.place_m[ground.nearby[:, 0]]).T)
        hottest = max(hottest, 0.1 * min(float(np.median(hops_m)) / ground.service_m, 1))
    for progress in schedule(task, rounds, 0.8):
        cooled = (_COLDEST / hottest) ** progress
        run(share * hottest * cooled, 0.3 * ground.service_m * cooled**0.5, steps // rounds)
        if any(each.servers.all() for each in covers):
            break


def _nodes(task: Task, cover: Cover, places: Ends) -> tuple[Ends, IntArray]:
    mesh, present = cover.mesh, np.flatnonzero(cover.mesh.graph.state != ABSENT)
    xy_m = np.column_stack([mesh.x_m, mesh.y_m])
    present = present[~cover.stays[present]]
    existing = places.take(slice(len(task.site.existing)))
    if (mesh.place[present] >= 0).all():
        new = places.take(mesh.place[present])
    else:
        new = task.site.relays_at(xy_m[present])
    nodes = Ends.join([existing, new])
    roots = [np.hypot(*(nodes.xy_m - at_m).T).argmin() for at_m in xy_m[: mesh.roots]]
    return nodes, np.unique(roots)


def _thrifty_trees(network: Backbone, roots: IntArray) -> IntArray:
    network.require_links()
    task, nodes, need = network.task, len(network.nodes), network.need
    limit, settings = task.site.plan.max_hops, task.site.backbone
    start = centres.with_farthest(network.distance_m, np.zeros(1, np.int64), settings.access_points)
    central = centres.recentred(network.distance_m, start)
    affordable = nodes <= _MOST_NODES_TO_SOLVE and task.request.iterations is None
    if affordable or settings.exact_access_points:
        stop = task.deadline.part(0.5).expired
        central = centres.exact_centres(network.distance_m, central, stop)
    if limit is None or centres.radius_of(network.hops, central) <= limit:
        roots = central
    options = [trees.hop_greedy(need, roots), trees.bip(need, roots)]
    options = [x for x in options if limit is None or depths(x).max() <= limit] or options
    parent = min(options, key=lambda each: trees.powers(need, each).sum())
    steps = min(steps_for(task, 1000 * nodes), 1000 * nodes, max(_TREE_WORK // nodes, 100 * nodes))
    return minimise_tree_power(need, parent, limit, steps, task.rng, schedule(task, BATCHES, 0.8))
