"""Make any choice of places a plan that keeps the rules, or say why there is none."""

import heapq

import numpy as np

from planner.goals.fewest.paths import hops_from_bases, shallowest_parents
from planner.goals.fewest.pool import Pool
from planner.transport import ship
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.errors import InfeasibleError

_MOST_NAMES = 5


def repaired(pool: Pool, wanted: IntArray) -> IntArray:
    """The wanted places that can have their paths, with more for the users and for those paths."""
    _require_reach(pool)
    chosen = np.zeros(len(pool.places), bool)
    chosen[: pool.fixed] = chosen[wanted] = True
    chosen = _seating_all(pool, chosen & pool.usable)
    if pool.hop_limit is None:
        return np.flatnonzero(pool.prover.joined(chosen, pool.usable))
    while (
        joined := pool.prover.joined(_within_hops(pool, chosen), pool.usable)
    ).sum() > chosen.sum():
        chosen = joined
    return np.flatnonzero(chosen)


def _unseated(pool: Pool, places: IntArray) -> BoolArray:
    """The users left over by a largest assignment to these places."""
    waiting = np.ones(pool.serves.shape[1], bool)
    waiting[_seats(pool, places, np.zeros_like(places))[0]] = False
    return waiting


def _seats(pool: Pool, places: IntArray, cost: IntArray) -> tuple[IntArray, IntArray]:
    arcs = pool.serves[places].T.tocsr().tocoo()
    room = np.full(len(places), pool.load_limit)
    taken = ship(arcs.row, arcs.col, cost[arcs.col], np.ones(arcs.shape[0]), room).flow > 0.5
    return arcs.row[taken], places[arcs.col[taken]]


def _seating_all(pool: Pool, chosen: BoolArray) -> BoolArray:
    """Greedy: add the place that seats the most waiting users, the hardest to serve first."""
    serves, waiting = pool.serves, _unseated(pool, np.flatnonzero(chosen))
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
    if left:  # only shifting seated users along can make room now
        usable = np.flatnonzero(pool.usable)
        seated, places = _seats(pool, usable, 1 - chosen[usable])
        _require_room(pool, np.setdiff1d(np.arange(len(waiting)), seated))
        chosen[places] = True
    return chosen


def _within_hops(pool: Pool, chosen: BoolArray) -> BoolArray:
    """Give each relay that is too far out a route of fewest hops."""
    usable, places = np.flatnonzero(pool.usable), np.flatnonzero(chosen)
    parent = shallowest_parents(pool.links[usable][:, usable], pool.bases)
    far = places[hops_from_bases(pool.links[places][:, places], pool.bases) > (pool.hop_limit or 0)]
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
    """The words that limit a refusal to the pool, where the site allows other places too."""
    tried = f", among the {len(pool.places) - pool.fixed:,} places that were tried"
    return "" if pool.task.tries_every_place else tried


def _names(ids: list[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMES:,} more" if len(ids) > _MOST_NAMES else ""
    return (
        f"user{'s' * (len(ids) > 1)} " + ", ".join(f"'{name}'" for name in ids[:_MOST_NAMES]) + more
    )
