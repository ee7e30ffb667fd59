"""The OR-Play paper's steps: spread the nodes, pick access points among them, and grow trees."""

import math
from collections.abc import Callable

import numpy as np

from planner.goals import Method
from planner.goals.backbone.forces import spread
from planner.goals.backbone.network import Backbone, with_existing
from planner.goals.backbone.raster import coverage, raster_of
from planner.local_search.places import lattice, require_ground
from planner.task import Task
from sitemodel.arrays import FloatArray, IntArray, SparseMatrix
from sitemodel.errors import InfeasibleError
from sitemodel.plan import Plan

Placer = Callable[[Task], list[FloatArray]]
"""Gives positions for each layer (a node set covering the area): working first, then backups."""
Tree = Callable[[SparseMatrix, IntArray], IntArray]

_LATTICES = 100
_POINTS_PER_NODE = 40


def pipeline(place: Placer, tree: Tree) -> Method:
    def method(task: Task) -> Plan:
        require_nodes(task)
        working_m, *backups_m = place(task)
        network = Backbone(task, with_existing(task, working_m))
        return network.plan(tree(network.need, network.published_roots()), backups_m)

    return method


def require_nodes(task: Task) -> None:
    require_ground(task)
    if task.budget < max(len(task.site.existing), 1):
        raise InfeasibleError(
            f"The budget of {task.budget} is too small: a backbone needs an access point, and "
            "keeps its existing relays. Raise --relays."
        )


def virtual_forces(task: Task) -> list[FloatArray]:
    return _spread_layers(task, task.site.backbone.layers)


def backup_layers(task: Task) -> list[FloatArray]:
    """Positions for each spare set of nodes that covers the area, spread by virtual forces."""
    return _spread_layers(task, layers) if (layers := task.site.backbone.layers - 1) else []


def hexagonal_lattice(task: Task) -> list[FloatArray]:
    """Place nodes on the best of many shifted and rotated lattices within the node budget."""
    options = []
    for trial in range(_LATTICES):
        x, y, turn = task.rng.random(3).tolist()
        # Rows along a side of the bounding box fit a rectangle best.
        angle = turn * math.pi / 3 if trial % 2 else round(turn) * math.pi / 2
        options.append(_lattice_within_budget(task, (x, y), angle))
        if trial < _LATTICES - 1 and task.deadline.expired():
            break
    return [_by_coverage(task, options)[0], *backup_layers(task)]


def _spread_layers(task: Task, layers: int) -> list[FloatArray]:
    stop = task.deadline.part(0.5).expired
    layers_m = spread(task.site.area, task.budget, task.rng, layers=layers, stop=stop)
    return _by_coverage(task, list(layers_m))


def _lattice_within_budget(task: Task, shift: tuple[float, float], angle: float) -> FloatArray:
    area = task.site.area
    pitch_m = 0.9 * (2 / 3**0.5 * area.allowed.area / task.budget) ** 0.5
    while len(xy_m := lattice(area, pitch_m, shift, angle)) > task.budget:
        pitch_m *= 1.004
    return xy_m if len(xy_m) else area.bounds[:2] + np.zeros((1, 2))


def _by_coverage(task: Task, options: list[FloatArray]) -> list[FloatArray]:
    """Sort layouts by falling coverage of a coarse raster. After the deadline none is scored."""
    if len(options) == 1:
        return options
    coarse_m = (task.site.area.free.area / task.budget / _POINTS_PER_NODE) ** 0.5
    raster = raster_of(task, max(coarse_m, task.site.backbone.raster_m))
    late = task.deadline.expired
    return sorted(
        options, key=lambda xy: 0 if late() else -coverage(task, with_existing(task, xy), raster)
    )
