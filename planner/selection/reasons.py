"""Explains why each user that a plan leaves unserved is unserved.

A reason calls something impossible only if every allowed place was tried. Otherwise it says what
the search found.
"""

import numpy as np

from planner.graph import hop_tree
from planner.local_search.places import NO_GROUND
from planner.selection.instance import Instance
from planner.selection.leftover import Extensions, relays_left
from planner.task import Task
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.plan import Shortfall

_IN_OBSTACLE = "they stand inside an obstacle, which no signal crosses"
_ON_TARGET = "the target is reached without them"
_IMPOSSIBLE = (
    "no base, existing relay or allowed candidate serves them",
    "no candidate that serves them has a chain of links to a base",
    "the chain to them takes more relays than the budget",
    "the hop limit keeps relays too far from them",
)
_NOT_FOUND = (
    "no base serves them, and the search found no place for a relay that would",
    "the search found no chain of links from them to a base; listed candidates may give one",
    "the shortest chain that the search found to them takes more relays than the budget",
    "the search found no chain to them within the hop limit",
)


def shortfalls(
    task: Task,
    whole: Instance,
    instance: Instance,
    choice: IntArray,
    unserved: BoolArray,
    bound: float | None,
) -> tuple[Shortfall, ...]:
    """Group the unserved users by reason. `choice` indexes `instance`; `whole` is the original."""
    if not unserved.any():
        return ()
    hops = whole.distances
    if not whole.bases and whole is instance:
        hops = hop_tree(whole.links, choice[:1]).hops
    limits = (len(whole), whole.budget, min(whole.budget, whole.max_hops or whole.budget))
    reached = [_served_from(whole, hops <= limit) for limit in (np.inf, *limits)]
    # Each user gets the first of these reasons that holds for it.
    causes = [(_IN_OBSTACLE, task.site.area.in_obstacle(task.users.xy_m) & ~reached[0])]
    on_target = task.request.target_percent is not None
    if relays_left(instance, choice):
        places = np.isfinite(Extensions(instance, choice).added)
        why = _ON_TARGET if on_target else _why_unspent(task)
        causes.append((why, _served_from(instance, places)))
    wording = _IMPOSSIBLE if task.tries_every_place else _NOT_FOUND
    causes += [(reason, ~served) for reason, served in zip(wording, reached, strict=True)]
    last = _ON_TARGET if on_target else _why_unaffordable(task, instance, choice, bound)
    causes.append((last, unserved))
    found = []
    for reason, holds in causes:
        if (these := unserved & holds).any():
            found.append(Shortfall(reason=reason, users=tuple(task.users.ids[these].tolist())))
        unserved = unserved & ~holds
    return tuple(found)


def isolation(task: Task, instance: Instance) -> tuple[str, ...]:
    """A warning if no place is linked to a base, so that no relay can be placed."""
    if not instance.bases or not instance.budget or (instance.distances == 1).any():
        return ()
    if task.candidates is not None and not len(task.candidates):
        return (NO_GROUND,)
    tried = "where a relay may stand" if task.tries_every_place else "that the search tried"
    walls = "open a way through the obstacles, " * bool(task.site.area.obstacles)
    return (
        f"No place {tried} is linked to a base. Add candidates nearer to one, {walls}raise the "
        "power, or lower the threshold or the reliability.",
    )


def _served_from(instance: Instance, places: BoolArray) -> BoolArray:
    return np.asarray(places.astype(float) @ instance.benefits > 0)


def _why_unspent(task: Task) -> str:
    if task.deadline.cut_short:
        return "the search was stopped early, with relays left that could serve them"
    return "this method leaves relays unused that could serve them; 'auto' would place them"


def _why_unaffordable(task: Task, instance: Instance, choice: IntArray, bound: float | None) -> str:
    if left := relays_left(instance, choice):
        if task.tries_every_place:
            return f"adding them takes more relays than are left ({left})"
        return f"the search found no way to add them with the relays that are left ({left})"
    if bound is not None and instance.value(choice) >= bound - instance.epsilon:
        return "every relay is placed, and no other use of the budget gains more"
    return "every relay of the budget is placed"
