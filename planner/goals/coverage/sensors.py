"""Adds the sensor lattice to a plan, if the site has a `[coverage]` table."""

from dataclasses import replace

import numpy as np

from planner.assembly import best_sources, with_sensors
from planner.goals import Method
from planner.goals.coverage.lattice import chosen_layout, layouts
from planner.nodes import ends_of, fresh_ids, nodes_at, site_ids
from planner.task import Task
from sitemodel.plan import Plan, SensorLattice


def with_lattice(place_relays: Method) -> Method:
    def method(task: Task) -> Plan:
        plan, settings = place_relays(task), task.site.coverage
        if settings is None:
            return plan
        sources = ends_of(plan.with_role("base", "relay"))
        layout = chosen_layout(layouts(task, sources, settings), settings)
        ends = task.site.users_at(layout.xy_m)
        parents = best_sources(
            task.rules.service_table(sources, ends), np.zeros(len(sources)), None
        )
        sensors = nodes_at(ends, fresh_ids("s", site_ids(task.site)), "sensor")
        lattice = SensorLattice(
            spacing_m=layout.spacing_m,
            sensors=len(sensors),
            unused=settings.sensors - len(sensors),
            sensed_percent=float(layout.sensed_percent[-1]),
        )
        return replace(with_sensors(task, plan, sensors, parents), lattice=lattice)

    return method
