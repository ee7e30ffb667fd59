"""Which relay takes which user, kept a largest matching while relays come, go and move.

A user whose relays are all full is seated by an augmenting path: others shift along to make room.
"""

from typing import Any, NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part


class Matching(NamedTuple):
    limit: int
    waiting: int
    """The number of the relay that does not exist, which holds the users that have none."""
    servers: IntArray
    server_count: IntArray
    owner: IntArray
    load: IntArray
    first: IntArray
    after: IntArray
    before: IntArray
    """With `first` and `after`, a doubly linked list of each relay's users."""
    weight: FloatArray
    """What it costs to leave each user waiting."""
    seen: IntArray
    newcomer: IntArray
    queue: IntArray


def empty_seating(users: int, nodes: int, limit: int, most_servers: int) -> Matching:
    count, load, seen, newcomer, queue = (
        np.zeros(size, np.int64) for size in (users, *[nodes + 1] * 4)
    )
    first, after = np.full(nodes + 1, -1), np.append(np.arange(1, users), -1)
    first[nodes], load[nodes] = 0, users
    servers, owner = np.zeros((users, most_servers), np.int64), np.full(users, nodes)
    lists = (first, after, np.arange(users) - 1)
    return Matching(
        limit, nodes, servers, count, owner, load, *lists, np.ones(users), seen, newcomer, queue
    )


@inner_part
def offer(seats: Any, relay: int, user: int) -> None:
    """The relay now serves the user."""
    if seats.server_count[user] < seats.servers.shape[1]:
        seats.servers[user, seats.server_count[user]] = relay
        seats.server_count[user] += 1


@inner_part
def withdraw(seats: Any, relay: int, user: int) -> None:
    """The relay no longer serves the user."""
    for at in range(seats.server_count[user]):
        if seats.servers[user, at] == relay:
            seats.server_count[user] -= 1
            seats.servers[user, at] = seats.servers[user, seats.server_count[user]]
            break
    if seats.owner[user] == relay:
        seat(seats, user, seats.waiting)


@inner_part
def seat(seats: Any, user: int, relay: int) -> None:
    before, after = seats.before[user], seats.after[user]
    if before >= 0:
        seats.after[before] = after
    else:
        seats.first[seats.owner[user]] = after
    if after >= 0:
        seats.before[after] = before
    seats.load[seats.owner[user]] -= 1
    seats.before[user], seats.after[user] = -1, seats.first[relay]
    if seats.first[relay] >= 0:
        seats.before[seats.first[relay]] = user
    seats.first[relay], seats.owner[user] = user, relay
    seats.load[relay] += 1


@inner_part
def seat_all(seats: Any) -> float:
    """Seat as many as can be, and weigh those that are left."""
    seats.seen[seats.waiting] += 1
    user, left = seats.first[seats.waiting], 0.0
    while user >= 0:
        following = seats.after[user]
        if _make_room(seats, user):
            seats.seen[seats.waiting] += 1  # relays searched in vain stay marked until now
        else:
            left += seats.weight[user]
        user = following
    return left


@inner_part
def nth_user(seats: Any, relay: int, n: int) -> int:
    user: int = seats.first[relay]
    for _ in range(n):
        user = seats.after[user]
    return user


@inner_part
def _make_room(seats: Any, user: int) -> bool:
    stamp, head, tail, mover = seats.seen[seats.waiting], 0, 0, user
    while mover >= 0:
        for at in range(seats.server_count[mover]):
            relay = seats.servers[mover, at]
            if seats.seen[relay] == stamp:
                continue
            seats.seen[relay], seats.newcomer[relay], seats.queue[tail] = stamp, mover, relay
            tail += 1
            if seats.load[relay] < seats.limit:
                while relay != seats.waiting:
                    vacated = seats.owner[seats.newcomer[relay]]
                    seat(seats, seats.newcomer[relay], relay)
                    relay = vacated
                return True
        mover = -1 if mover == user else seats.after[mover]
        if mover < 0 and head < tail:
            mover = seats.first[seats.queue[head]]
            head += 1
    return False
