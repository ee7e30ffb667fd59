"""`regular`: the field-experiment baseline of Wang et al., which ignores where the users are.

Their paper says only "a regular layout around a central base". Here up to six relays stand evenly
on one ring, and more on a triangular lattice, spaced to leave no gaps in service, to stay linked
and to fit the area. Each takes the nearest place that is allowed and linked to those before.
"""

import numpy as np

from planner.goals.satisfaction.utility import satisfaction_utility
from planner.ranges import central_radii, centre_m
from planner.selection.greedy import with_nearest
from planner.selection.initial import initial_choice
from planner.selection.method import candidates_of, instance_of, plan_of, refuse_sizing
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan


def regular(task: Task) -> Plan:
    refuse_sizing(task)
    utility, candidates, layout_m = satisfaction_utility(task), candidates_of(task), _layout_m(task)
    if task.candidates is None:
        allowed_m = layout_m[task.site.area.allows(layout_m)]  # the centre may be a base on a roof
        candidates = Ends.join([task.site.relays_at(allowed_m), candidates])
    instance = instance_of(task, utility, candidates)
    choice = initial_choice(instance)
    if not instance.fixed:
        choice = with_nearest(instance, choice[:0], centre_m(task))
    for point_m in layout_m[1 : 1 + max(instance.size - len(choice), 0)]:
        choice = with_nearest(instance, choice, point_m)
    return plan_of(task, utility, instance, choice)


def _layout_m(task: Task) -> FloatArray:
    """The regular layout's allowed points: the centre, and then the others from the inside out."""
    reach, area, count = central_radii(task), task.site.area, task.budget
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
