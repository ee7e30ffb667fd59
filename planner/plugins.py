"""Methods from other packages: entry points of `relaybench.methods`, each named GOAL.METHOD."""

from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.goals import Method, goal_named
from planner.task import Task
from sitemodel.errors import InputError, suggest
from sitemodel.plan import Plan


def method_named(goal: str, name: str) -> Method:
    """Find a goal's method. Hyphens and underscores are the same in its name.

    Built-in methods come first, so that installing a package cannot change what a name means.
    """
    key, methods = name.replace("-", "_"), goal_named(goal).methods
    if key in methods:
        return methods[key]
    if key in _installed(goal):
        return partial(_plan_by, _installed(goal)[key])
    known = {**_installed(goal), **methods}
    raise InputError(f"This goal has no method '{name}'. {suggest(name, known)}")


@cache
def _installed(goal: str) -> dict[str, EntryPoint]:
    entries = entry_points(group="relaybench.methods")
    ours = (entry for entry in entries if entry.name.startswith(f"{goal}."))
    return {entry.name.partition(".")[2].replace("-", "_"): entry for entry in ours}


def _plan_by(entry: EntryPoint, task: Task) -> Plan:
    try:
        method: Callable[[Task], Any] = entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"The method '{entry.name}' cannot be loaded: {error}.") from error
    answer = method(task)
    if isinstance(answer, Plan):
        return answer
    xy_m = np.asarray(answer, float)
    if (xy_m.size and xy_m.shape[1:] != (2,)) or not np.isfinite(xy_m).all():
        raise InputError(f"The method '{entry.name}' must return a Plan, or rows of x and y.")
    return _plan_at(xy_m.reshape(-1, 2), task)


def _plan_at(xy_m: Any, task: Task) -> Plan:
    """Make a plan with relays at the positions. If the site has no base, the first is the base."""
    name = str(task.request.goal)
    goal, base = goal_named(name), None
    if goal.has_bases and not len(task.site.bases) and len(xy_m):
        base, xy_m = task.site.relays_at(xy_m[:1]), xy_m[1:]
    nodes = placed_nodes(task, task.site.relays_at(xy_m), base)
    if goal.needs_model or task.model:
        return assemble(task, nodes)
    return Plan(goal=name, nodes=tuple(nodes))
