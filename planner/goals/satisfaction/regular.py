"""`regular`: the baseline of the field experiment, which ignores where the users are.

The publication says only "a regular layout around a central base". Here up to six relays stand
evenly on one ring, and more on a triangular lattice, spaced to leave no gaps in service, to stay
linked and to fit the area. Each takes the nearest place that is allowed and linked to those before.
"""

import numpy as np

from planner.goals.satisfaction.utility import satisfaction_worth
from planner.selection.greedy import frontier
from planner.selection.method import candidates_of, instance_of, plan_of, refuse_sizing
from planner.selection.reach import centre_m, typical_reach
from planner.selection.skeleton import skeleton
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan


def regular(task: Task) -> Plan:
    refuse_sizing(task)
    worth, candidates, layout_m = satisfaction_worth(task), candidates_of(task), _layout_m(task)
    if task.candidates is None:
        allowed_m = layout_m[task.site.area.allows(layout_m)]  # the centre may be a base on a roof
        candidates = Ends.join([task.site.relays_at(allowed_m), candidates])
    instance = instance_of(task, worth, candidates)
    xy_m, choice = instance.places.xy_m, skeleton(instance)
    if not instance.fixed:
        choice = np.hypot(*(xy_m - centre_m(task)).T).argmin(keepdims=True)
    for point_m in layout_m[1:]:
        if len(choice) < instance.size and len(open_ := np.flatnonzero(frontier(instance, choice))):
            choice = np.append(choice, open_[np.hypot(*(xy_m[open_] - point_m).T).argmin()])
    return plan_of(task, worth, instance, choice)


def _layout_m(task: Task) -> FloatArray:
    """The centre and then the points around it, from the inside out, on allowed ground."""
    reach, area, count = typical_reach(task), task.site.area, task.budget
    count = count if task.candidates is None else min(count, len(task.candidates))
    fitting_m = np.sqrt(area.allowed.area / (count + 1) / (np.sqrt(3) / 2))
    spacing_m = min(reach.link_m, np.sqrt(3) * reach.service_m, fitting_m)
    steps = np.arange(-count - 1, count + 2).clip(-300, 300)
    lattice = np.unique(steps[:, None] + steps * np.exp(1j * np.pi / 3))
    lattice = lattice[np.lexsort((np.angle(lattice), np.abs(lattice).round(6)))]
    ring = np.append(0, np.exp(2j * np.pi * np.arange(count) / max(count, 1)))
    for shape in (ring, lattice) if count <= 6 else (lattice,):
        xy_m = centre_m(task) + spacing_m * np.column_stack([shape.real, shape.imag])
        allowed = np.append(True, area.allows(xy_m[1:]))
        if allowed.all():
            break
    return np.asarray(xy_m[allowed][: count + 1])
