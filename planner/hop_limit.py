"""Making a tree's routes cheaper while none grows past a hop limit.

The cheapest such tree is NP-hard to find, so this is a local search: it moves one node at a time,
with all that hangs from it, to a parent that gives it a cheaper route.
"""

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel


@inner_kernel
def cheapen_tree(
    parent: IntArray,
    cost: FloatArray,
    near: IntArray,
    far: IntArray,
    price: FloatArray,
    limit: int,
    depth: IntArray,
    height: IntArray,
) -> None:
    """Change each node's `parent` (negative for none) and route `cost` in place.

    Link i lets `far[i]` have the parent `near[i]`, and adds `price[i]`, which is positive, to its
    route. The cheapest new route is taken first, as in Dijkstra's algorithm. `depth` and `height`
    are working space, with room for every node.
    """
    while True:
        for node in range(len(parent)):
            depth[node] = height[node] = 0
        for node in range(len(parent)):
            above = parent[node]
            while above >= 0:
                depth[node] += 1
                height[above], above = max(height[above], depth[node]), parent[above]
        best, least = -1, np.inf
        for link in range(len(near)):
            through = cost[near[link]] + price[link]
            fits = depth[near[link]] + 1 + height[far[link]] <= limit
            if fits and through < min(least, cost[far[link]] - 1e-9) and parent[far[link]] >= 0:
                best, least = link, through
        if best < 0:
            return
        moved, saving = far[best], cost[far[best]] - least
        parent[moved] = near[best]
        for node in range(len(parent)):
            above = node
            while above >= 0 and above != moved:
                above = parent[above]
            cost[node] -= saving * (above == moved)
