"""`reda` (Wang, Tian, Gao, Wu and Chen): freeze each place's gain as a weight, then find a tree.

Places are ranked greedily, ignoring links, and each keeps the gain that it had when it was taken.
The connected set of most weight is then found exactly if the instance is small, and otherwise by
path greedy: the publication names no solver. Unlike there, a fixed base is ranked first and must be
in the tree, and the budget that the tree leaves is spent by true gain.
"""

import heapq
from dataclasses import replace

import numpy as np
from scipy import sparse

from planner.selection.effort import Effort, Solution
from planner.selection.exact import solve_exactly
from planner.selection.greedy import grown, path_greedy
from planner.selection.instance import Instance
from planner.selection.post_optimisation import without_idle
from planner.selection.program import service_program
from sitemodel.arrays import FloatArray

_SMALL = 120
_MAX_NODES = 200


def reda(instance: Instance, effort: Effort) -> Solution:
    # With a user of its own for each place, the value of a set is its weight.
    weighted = replace(instance, gives=sparse.diags_array(frozen_weights(instance), format="csr"))
    tree = path_greedy(weighted, effort).choice
    if len(instance) <= _SMALL:
        program = service_program(weighted)[0]
        exact = solve_exactly(weighted, program, effort.deadline, max_nodes=_MAX_NODES).choice
        tree = tree if exact is None else weighted.better(tree, exact)
    return Solution(grown(instance, without_idle(weighted, tree), effort))


def frozen_weights(instance: Instance) -> FloatArray:
    """Gains only fall, so a place's gain is worked out anew only when it tops the heap."""
    gives, best, weights = (
        instance.gives,
        np.zeros(instance.gives.shape[1]),
        np.zeros(len(instance)),
    )
    heap = [(-np.inf, place) for place in range(len(instance))]
    while heap:
        place = heapq.heappop(heap)[1]
        row = slice(gives.indptr[place], gives.indptr[place + 1])
        users, amounts = gives.indices[row], gives.data[row]
        gain = float(np.maximum(amounts - best[users], 0).sum())
        if place >= instance.fixed and heap and (-gain, place) > heap[0]:
            heapq.heappush(heap, (-gain, place))
        else:
            weights[place], best[users] = gain, np.maximum(best[users], amounts)
    return weights
