"""Backbone's `auto`: anneal nodes for coverage, choose access points, then anneal the trees.

It starts from virtual forces, and places afresh any node that the access points cannot reach. Two
searches run in parallel. The trees start from the better of BIP (broadcast incremental power) and
hop-greedy, and never cost more.
"""

import math

import numpy as np

from planner.effort import Effort
from planner.goals.backbone import centres, trees
from planner.goals.backbone.forces import ROUNDS, ForceParameters, spread
from planner.goals.backbone.moves import Cover, anneal
from planner.goals.backbone.network import Backbone, with_existing
from planner.goals.backbone.published import backup_layers, require_nodes
from planner.goals.backbone.raster import coverage, raster_of
from planner.goals.backbone.tree_power import BATCHES, minimise_tree_power
from planner.graph import depths
from planner.local_search.disjoint import ABSENT, OPEN
from planner.local_search.mesh import antennas_of, mesh_of
from planner.local_search.places import free_candidates, lattice, moves_freely
from planner.local_search.space import ANYWHERE, SearchSpace, continuous_space, discrete_space
from planner.ranges import affordable_pitch_m, typical_radii
from planner.task import Task
from sitemodel.arrays import IntArray
from sitemodel.compiled import compile_for
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan
from sitemodel.threads import in_threads

_STEPS_PER_NODE = 15_000
_MOST_STEPS = 2_500_000
_STEPS_PER_ROUND = 10_000
_HOTTEST, _COLDEST = 0.01, 0.0003
"""The first and last temperatures, as shares of the raster points served per node."""
_TREE_WORK = 10_000_000
_MOST_NODES_TO_SOLVE = 300
_PAIRS = 2_000_000


def auto(task: Task) -> Plan:
    require_nodes(task)
    backups_m = backup_layers(task)
    nodes, roots = _covering(task)
    network = Backbone(task, nodes)
    return network.plan(_low_power_trees(network, roots), backups_m)


def _covering(task: Task) -> tuple[Ends, IntArray]:
    """Place the nodes for coverage. Returns them, and access points that meet any hop limit."""
    quick = task.request.iterations
    stop = task.deadline.part(0.2).expired
    rounds = ROUNDS if quick is None else min(ROUNDS, quick // 200)
    layers_m = spread(
        task.site.area, task.budget, task.rng, ForceParameters(rounds=rounds), stop=stop
    )
    start = with_existing(task, layers_m[0])
    space, places = _space(task, start)
    network = Backbone(task, start)
    kept = _within_reach(network)
    covers = [_cover(network, kept, space, len(places)) for _ in range(Effort.of(task).workers)]
    _anneal(task, space, covers)
    best = max(covers, key=lambda each: np.count_nonzero(each.servers))
    options = [_nodes(task, each, places) for each in (best, _cover(network, kept, space, 0))]
    return max(options, key=lambda each: coverage(task, each[0], raster_of(task)))


def _space(task: Task, start: Ends) -> tuple[SearchSpace, Ends]:
    """The search space and its listed places, which begin with those of `start`."""
    area, raster = task.site.area, raster_of(task)
    radii = typical_radii(task, raster)
    if moves_freely(task, radii, task.site.existing.xy_m):
        return continuous_space(area, raster.xy_m, radii.service_m, radii.link_m), start
    pairs = _PAIRS if task.request.iterations is None else _PAIRS // 20
    others = free_candidates(task, start.xy_m)
    if task.candidates is None:
        pitch_m = affordable_pitch_m(area.allowed.area, radii, pairs, most_points=pairs / 20)
        others = task.site.relays_at(lattice(area, max(pitch_m, radii.service_m / 12)))
    places = Ends.join([start, others])
    served_m2 = min(math.pi * radii.service_m**2, area.free.area)
    coarse_m = (len(places) * served_m2 / pairs) ** 0.5
    raster = raster_of(task, max(coarse_m, task.site.backbone.raster_m))
    links, serves = task.rules.link_table(places), task.rules.service_table(places, raster)
    return discrete_space(places.xy_m, raster.xy_m, links.matrix(), serves.matrix(), radii), places


def _within_reach(network: Backbone) -> IntArray:
    """The nodes that can reach an access point. With a hop limit, access points lead the list."""
    site, size = network.task.site, np.bincount(network.island)
    standing = np.arange(len(network.nodes)) < len(site.existing)
    size[network.island[standing]] += len(standing)
    largest = np.argsort(-size, kind="stable")[: site.backbone.access_points]
    if site.plan.max_hops is None:
        return np.flatnonzero(np.isin(network.island, largest) | standing)
    near, weight = network.hops <= site.plan.max_hops, 1.0 + len(standing) * standing
    roots: list[int] = []
    for _ in range(min(site.backbone.access_points, len(near))):
        gains = near @ weight
        gains[roots] = -1
        roots.append(int(gains.argmax()))
        weight[near[roots[-1]]] = 0
    return np.append(roots, np.setdiff1d(np.flatnonzero((weight == 0) | standing), roots))


def _cover(network: Backbone, kept: IntArray, space: SearchSpace, places: int) -> Cover:
    """The annealing's first state: `kept` nodes are placed, and the other allowed nodes are not."""
    site, arcs = network.task.site, network.need[kept][:, kept].tocoo()
    nodes, islands = max(min(network.task.budget, places), len(kept)), site.backbone.access_points
    placed, source = np.arange(nodes) < len(kept), np.resize(kept, nodes)
    place = np.full(nodes, ANYWHERE) if space.is_continuous else source
    links = np.column_stack([arcs.row, arcs.col])[arcs.row < arcs.col]
    state, roots = np.where(placed, OPEN, ABSENT), min(islands, nodes)
    return Cover(
        stays=placed & (source < len(site.existing)),
        most_islands=islands,
        mesh=mesh_of(network.nodes.xy_m[source], place, state, links, roots, site.plan.max_hops),
        servers=np.zeros(len(space.user_m), np.int64),
        points=np.zeros((nodes + 1, space.most_served + 1), np.int64),
        size=np.full(nodes + 1, -1),
    )


def _anneal(task: Task, space: SearchSpace, covers: list[Cover]) -> None:
    nodes, rngs = len(covers[0].stays), task.rng.spawn(len(covers))
    steps = Effort.of(task).steps(min(_STEPS_PER_NODE * nodes, _MOST_STEPS))
    rounds = max(steps // _STEPS_PER_ROUND, 20)

    def run(temperature: float, step_m: float, count: int) -> None:
        def one(n: int) -> None:
            anneal(space, covers[n], temperature, step_m, count, rngs[n])

        list(in_threads(one, range(len(covers))))

    compile_for(anneal, space, covers[0], 0.0, 0.0, 0, rngs[0])
    run(0.0, 0.0, 0)
    share = float((covers[0].servers > 0).sum() / max((covers[0].size > 0).sum(), 1))
    hottest = _HOTTEST
    if not space.is_continuous:  # a hop between places changes more than a nudge does
        hops_m = np.hypot(*(space.place_m - space.place_m[space.nearby[:, 0]]).T)
        hottest = max(hottest, 0.1 * min(float(np.median(hops_m)) / space.service_m, 1))
    for progress in Effort.of(task).schedule(rounds, 0.8):
        cooled = (_COLDEST / hottest) ** progress
        run(share * hottest * cooled, 0.3 * space.service_m * cooled**0.5, steps // rounds)
        if task.history.wanted:
            served = max(np.count_nonzero(each.servers) for each in covers)
            task.history.record(100 * served / len(space.user_m), steps // rounds)
        if any(each.servers.all() for each in covers):
            break


def _nodes(task: Task, cover: Cover, places: Ends) -> tuple[Ends, IntArray]:
    mesh, site = cover.mesh, task.site
    xy_m, new = np.column_stack([mesh.x_m, mesh.y_m]), (mesh.graph.state != ABSENT) & ~cover.stays
    nodes = Ends.join([site.existing.ends, antennas_of(mesh, np.flatnonzero(new), places, site)])
    roots = [np.hypot(*(nodes.xy_m - at_m).T).argmin() for at_m in xy_m[: mesh.roots]]
    return nodes, np.unique(roots)


def _low_power_trees(network: Backbone, roots: IntArray) -> IntArray:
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
    effort, usual = Effort.of(task), 1000 * nodes
    steps = min(effort.steps(usual), usual, max(_TREE_WORK // nodes, 100 * nodes))
    return minimise_tree_power(need, parent, limit, steps, task.rng, effort.schedule(BATCHES, 0.8))
