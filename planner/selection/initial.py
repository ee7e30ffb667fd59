"""The initial choice of every solver: the bases and existing relays, joined by a Steiner tree."""

import numpy as np

from planner.deadline import Deadline
from planner.graph import hop_tree
from planner.selection.exact import solve_exactly
from planner.selection.instance import Instance
from planner.selection.program import service_program
from sitemodel.arrays import IntArray
from sitemodel.errors import InfeasibleError

_MAX_NODES = 500
_MAX_LINKS = 40_000


def initial_choice(instance: Instance) -> IntArray:
    """A small feasible set of places. Any new base goes near existing relays, or for most gain."""
    roots = np.arange(instance.bases) if instance.bases else _free_base(instance)
    if not instance.existing:
        return roots
    for direct in (False, True):
        if instance.allows(choice := _joined(instance, roots, direct)):
            return choice
    if instance.links.nnz <= _MAX_LINKS and instance.existing <= instance.budget:
        program = service_program(instance)[0]
        program.objective[:] = 0  # ask only whether any plan exists
        found, _ = solve_exactly(instance, program, Deadline(), max_nodes=_MAX_NODES)
        if found is not None:
            return found
    needed = len(_joined(instance, roots, False)) - len(roots)
    within = f" within {instance.max_hops} hops" if instance.max_hops else ""
    raise InfeasibleError(
        f"No way was found to join the existing relays to a base{within} on a budget of "
        f"{instance.budget}, which counts them. The shortest chains found take {needed} relays."
    )


def with_path(choice: IntArray, before: IntArray, end: int) -> IntArray:
    """`choice`, extended by the path to `end` in the tree of predecessors `before`."""
    path = [end]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.append(choice, [place for place in path[::-1] if place not in choice]).astype(int)


def _free_base(instance: Instance) -> IntArray:
    standing = np.arange(instance.existing)
    gains = instance.gains(instance.best(standing))[instance.existing :]
    hops = hop_tree(instance.links, standing).hops[instance.existing :]
    return instance.existing + np.lexsort((-gains, hops))[:1]


def _joined(instance: Instance, roots: IntArray, direct: bool) -> IntArray:
    """Connect the existing relays, nearest first, to the tree so far or, if `direct`, to a base."""
    choice = roots
    while len(left := np.setdiff1d(np.arange(instance.bases, instance.fixed), choice)):
        hops, before, _ = hop_tree(instance.links, roots if direct else choice)
        choice = with_path(choice, before, int(left[hops[left].argmin()]))
    return choice
