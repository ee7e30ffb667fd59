"""The raster of points that samples the area, and the percentage of them that nodes serve."""

import math

import numpy as np

from planner.task import Task
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends

MAX_POINTS = 5_000_000
_NODES_PER_BLOCK = 100


def raster_of(task: Task, pitch_m: float | None = None) -> Ends:
    """A square grid's cell centres, from the area's south-west corner: on site, off obstacles."""
    site, box = task.site, task.site.area.bounds
    pitch_m = pitch_m or site.backbone.raster_m
    columns, rows = math.ceil(box.width_m / pitch_m), math.ceil(box.height_m / pitch_m)
    if columns * rows > MAX_POINTS:
        raise InputError(
            f"A raster of {pitch_m:g} m has {columns * rows:,} points on this area, and the limit "
            f"is {MAX_POINTS:,}. Raise raster_m in the site's [backbone]."
        )
    cells = np.indices((rows, columns)).reshape(2, -1)[::-1].T
    xy_m = (box.west, box.south) + (cells + 0.5) * pitch_m
    if not (free := site.area.contains(xy_m)).any():
        raise InputError(
            f"No point of a {pitch_m:g} m raster lies in the free area. "
            "Lower raster_m in the site's [backbone]."
        )
    return site.users_at(xy_m[free])


def coverage(task: Task, nodes: Ends, raster: Ends) -> float:
    """The percentage of the raster's points that some node serves."""
    waiting = np.arange(len(raster))
    for first in range(0, len(nodes), _NODES_PER_BLOCK):
        block = nodes.take(slice(first, first + _NODES_PER_BLOCK))
        waiting = np.delete(waiting, task.rules.service_table(block, raster.take(waiting)).column)
    return 100 * (1 - len(waiting) / len(raster))
