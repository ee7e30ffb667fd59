"""Repairs any choice of places into a feasible one, or explains why none exists."""

import heapq

import numpy as np

from planner.goals.fewest.clusters import assign
from planner.goals.fewest.pool import Pool
from planner.graph import NO_PARENT, hop_tree
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.errors import InfeasibleError, named

_MOST_NAMES = 5


def repaired(pool: Pool, wanted: IntArray) -> IntArray:
    """A feasible choice: the usable `wanted` places, plus those that users and paths need."""
    _require_reach(pool)
    chosen = np.zeros(len(pool.places), bool)
    chosen[: pool.fixed] = chosen[wanted] = True
    chosen = _with_all_users_matched(pool, chosen & pool.usable)
    if pool.hop_limit is None:
        return np.flatnonzero(pool.prover.joined(chosen, pool.usable))
    while (
        joined := pool.prover.joined(_within_hops(pool, chosen), pool.usable)
    ).sum() > chosen.sum():
        chosen = joined
    return np.flatnonzero(chosen)


def _assigned(pool: Pool, places: IntArray, cost: IntArray) -> IntArray:
    """Each user's relay, as an index in `places`, by min-cost matching. `cost` is per place."""
    costs = pool.serves[places]
    costs.data = np.repeat(cost, np.diff(costs.indptr))
    return assign(costs, pool.load_limit).owner


def _with_all_users_matched(pool: Pool, chosen: BoolArray) -> BoolArray:
    """Add places by greedy set cover until each user has a relay, hardest to serve first."""
    serves, places = pool.serves, np.flatnonzero(chosen)
    waiting: BoolArray = _assigned(pool, places, np.zeros_like(places)) == NO_PARENT
    gains = np.minimum(serves @ waiting, pool.load_limit) * (pool.usable & ~chosen)
    heap = [(-gains[place], place) for place in np.flatnonzero(gains).tolist()]
    heapq.heapify(heap)
    options, left = np.bincount(serves.indices), int(waiting.sum())
    while heap and left:
        promised, place = heapq.heappop(heap)
        users = serves.indices[serves.indptr[place] : serves.indptr[place + 1]]
        users = users[waiting[users]]
        if len(users) >= -promised:
            users = users[np.argsort(options[users], kind="stable")[: pool.load_limit]]
            chosen[place], waiting[users], left = True, False, left - len(users)
        elif len(users):
            heapq.heappush(heap, (-len(users), place))
    if left:  # only augmenting paths can make room now
        usable = np.flatnonzero(pool.usable)
        owner = _assigned(pool, usable, 1 - chosen[usable])
        _require_room(pool, np.flatnonzero(owner == NO_PARENT))
        chosen[usable[owner]] = True
    return chosen


def _within_hops(pool: Pool, chosen: BoolArray) -> BoolArray:
    """Add the places of a route of fewest hops for each relay that is beyond the hop limit."""
    usable, places = np.flatnonzero(pool.usable), np.flatnonzero(chosen)
    parent = hop_tree(pool.links[usable][:, usable], pool.bases).parent
    far = places[hop_tree(pool.links[places][:, places], pool.bases).hops > (pool.hop_limit or 0)]
    climbing, chosen = np.searchsorted(usable, far), chosen.copy()
    while len(climbing := climbing[climbing >= 0]):
        chosen[usable[climbing]], climbing = True, parent[climbing]
    return chosen


def _require_reach(pool: Pool) -> None:
    site, users = pool.task.site, pool.task.users
    paths = "a path" if pool.paths == 1 else f"{pool.paths} separate paths"
    paths += " to a base" + (f" within {pool.hop_limit} hops" if pool.hop_limit else "")
    cure = "Add candidates or a base, open a way through the obstacles, or raise the power"
    cure += "." if pool.paths == 1 else ", or lower [fewest] paths."
    among = _among(pool)
    if len(stuck := np.flatnonzero(~pool.usable[pool.bases : pool.fixed])):
        raise InfeasibleError(
            f"The existing relay '{site.existing.ids[stuck[0]]}' cannot be given {paths}{among}. "
            + cure
        )
    if len(lost := np.flatnonzero(pool.serves.sum(axis=0) == 0)):
        walled = "it is walled in by an obstacle, or " * bool(site.area.obstacles)
        raise InfeasibleError(
            f"No relay can serve {_names(users.ids[lost].tolist())}{among}: {walled}every place "
            "is out of range. Move the user, add a place nearby, or raise the power."
        )
    if len(lost := np.flatnonzero(pool.usable @ pool.serves == 0)):
        walled = "Obstacles wall it in, or a" if site.area.obstacles else "A"
        raise InfeasibleError(
            f"No place that serves {_names(users.ids[lost].tolist())} has {paths}{among}. {walled} "
            f"link on the way is beyond the range at top power. {cure}"
        )


def _require_room(pool: Pool, left_over: IntArray) -> None:
    if len(left_over):
        raise InfeasibleError(
            f"The load limit of {pool.load_limit} is too low{_among(pool)}: with a relay on every "
            f"place, there is still no room for {_names(pool.task.users.ids[left_over].tolist())}. "
            "Raise [fewest] load_limit, or add candidates there."
        )


def _among(pool: Pool) -> str:
    """An error's suffix, ", among the N places that were tried"; empty if there are no others."""
    tried = f", among the {len(pool.places) - pool.fixed:,} places that were tried"
    return "" if pool.task.tries_every_place else tried


def _names(ids: list[str]) -> str:
    listed = named([f"'{name}'" for name in ids], _MOST_NAMES)
    return f"user{'s' * (len(ids) > 1)} {listed}"
