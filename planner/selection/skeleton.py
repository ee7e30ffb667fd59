"""Where every method starts: the bases, the existing relays, and a few more that join them up."""

import numpy as np
from scipy.sparse import csgraph

from planner.deadline import Deadline
from planner.selection.exact import solve_exactly, without_worth
from planner.selection.instance import Instance
from planner.selection.program import service_program
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.errors import InfeasibleError

_MAX_NODES = 500
_MAX_LINKS = 40_000


def skeleton(instance: Instance) -> IntArray:
    """A free base goes where it gains most, or next to the existing relays if there are any."""
    roots = np.arange(instance.bases) if instance.bases else _free_base(instance)
    if not instance.existing:
        return roots
    for direct in (False, True):
        if instance.allows(choice := _joined(instance, roots, direct)):
            return choice
    if instance.links.nnz <= _MAX_LINKS and instance.existing <= instance.budget:
        program = without_worth(service_program(instance)[0])
        found = solve_exactly(instance, program, Deadline(), max_nodes=_MAX_NODES).choice
        if found is not None:
            return found
    needed = len(_joined(instance, roots, False)) - len(roots)
    within = f" within {instance.max_hops} hops" if instance.max_hops else ""
    raise InfeasibleError(
        f"No way was found to join the existing relays to a base{within} on a budget of "
        f"{instance.budget}, which counts them. The shortest chains found take {needed} relays."
    )


def paths_from(instance: Instance, choice: IntArray) -> tuple[FloatArray, IntArray, IntArray]:
    """For each place: its hops from `choice`, the place before it, and the one it starts from."""
    hops, before, origins = csgraph.dijkstra(
        instance.links, indices=choice, unweighted=True, min_only=True, return_predecessors=True
    )
    return hops, before, origins


def with_path(choice: IntArray, before: IntArray, end: int) -> IntArray:
    """`choice`, and the places that it lacks on the path to `end`."""
    path = [end]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.append(choice, [place for place in path[::-1] if place not in choice]).astype(int)


def _free_base(instance: Instance) -> IntArray:
    standing = np.arange(instance.existing)
    gains = instance.gains(instance.best(standing))[instance.existing :]
    hops = (
        paths_from(instance, standing)[0][instance.existing :] if instance.existing else 0 * gains
    )
    return instance.existing + np.lexsort((-gains, hops))[:1]


def _joined(instance: Instance, roots: IntArray, direct: bool) -> IntArray:
    """Join the nearest existing relay next: to the rest, or if `direct` straight to a base."""
    choice = roots
    while len(left := np.setdiff1d(np.arange(instance.bases, instance.fixed), choice)):
        hops, before, _ = paths_from(instance, roots if direct else choice)
        choice = with_path(choice, before, int(left[hops[left].argmin()]))
    return choice
