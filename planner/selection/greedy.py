"""Connected greedy: keep adding the place of best gain among those linked to the chosen."""

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.goals import Method
from planner.nodes import ends_of
from planner.selection.instance import build_instance
from planner.selection.worth import WorthOf
from planner.task import Task
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan


def connected_greedy(worth_of: WorthOf) -> Method:
    def method(task: Task) -> Plan:
        worth = worth_of(task)
        anywhere = Ends.at(task.site.area.grid(40, 40), task.site.relay_height_m)
        candidates = anywhere if task.candidates is None else ends_of(task.candidates)
        instance = build_instance(task, worth, candidates)
        choice = list(range(instance.bases + instance.existing))
        while len(choice) < instance.size:
            gains = instance.gains(instance.best(np.array(choice, int)))
            if choice:
                gains *= instance.links[choice].sum(axis=0) > 0
                if gains.max() <= 0:
                    break
            choice.append(int(gains.argmax()))
        new = instance.places.take(np.array(choice[instance.bases + instance.existing :], int))
        base = None
        if not instance.bases:
            base, new = new.take(slice(1)), new.take(slice(1, None))
        return assemble(task, placed_nodes(task, new, base), preference=worth.points)

    return method
