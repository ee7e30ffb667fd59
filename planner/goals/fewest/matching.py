"""A maximum matching of users to relays under a load limit, kept up to date as relays change.

A user whose relays are all full is matched by an augmenting path: other users shift to make room.
"""

from typing import NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part


class Matching(NamedTuple):
    limit: int
    unmatched: int
    """The index of a dummy relay, which owns the users that have no real one."""
    servers: IntArray
    server_count: IntArray
    owner: IntArray
    load: IntArray
    first: IntArray
    after: IntArray
    before: IntArray
    """With `first` and `after`, a doubly linked list of each relay's users."""
    weight: FloatArray
    """The penalty for leaving each user unmatched."""
    seen: IntArray
    newcomer: IntArray
    queue: IntArray


def empty_matching(users: int, nodes: int, limit: int, most_servers: int) -> Matching:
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
def add_edge(matching: Matching, relay: int, user: int) -> None:
    """Record that the relay can now serve the user."""
    if matching.server_count[user] < matching.servers.shape[1]:
        matching.servers[user, matching.server_count[user]] = relay
        matching.server_count[user] += 1


@inner_part
def remove_edge(matching: Matching, relay: int, user: int) -> None:
    """Record that the relay can no longer serve the user, and unmatch the two if need be."""
    for at in range(matching.server_count[user]):
        if matching.servers[user, at] == relay:
            matching.server_count[user] -= 1
            matching.servers[user, at] = matching.servers[user, matching.server_count[user]]
            break
    if matching.owner[user] == relay:
        match(matching, user, matching.unmatched)


@inner_part
def match(matching: Matching, user: int, relay: int) -> None:
    before, after = matching.before[user], matching.after[user]
    if before >= 0:
        matching.after[before] = after
    else:
        matching.first[matching.owner[user]] = after
    if after >= 0:
        matching.before[after] = before
    matching.load[matching.owner[user]] -= 1
    matching.before[user], matching.after[user] = -1, matching.first[relay]
    if matching.first[relay] >= 0:
        matching.before[matching.first[relay]] = user
    matching.first[relay], matching.owner[user] = user, relay
    matching.load[relay] += 1


@inner_part
def maximise(matching: Matching) -> float:
    """Match as many users as possible, and return the total weight of those left unmatched."""
    matching.seen[matching.unmatched] += 1
    user, left = matching.first[matching.unmatched], 0.0
    while user >= 0:
        following = matching.after[user]
        if _augment(matching, user):
            matching.seen[matching.unmatched] += 1  # relays searched in vain stay marked until now
        else:
            left += matching.weight[user]
        user = following
    return left


@inner_part
def nth_user(matching: Matching, relay: int, n: int) -> int:
    user: int = matching.first[relay]
    for _ in range(n):
        user = matching.after[user]
    return user


@inner_part
def _augment(matching: Matching, user: int) -> bool:
    stamp, head, tail, mover = matching.seen[matching.unmatched], 0, 0, user
    while mover >= 0:
        for at in range(matching.server_count[mover]):
            relay = matching.servers[mover, at]
            if matching.seen[relay] == stamp:
                continue
            matching.seen[relay], matching.newcomer[relay] = stamp, mover
            matching.queue[tail] = relay
            tail += 1
            if matching.load[relay] < matching.limit:
                while relay != matching.unmatched:
                    vacated = matching.owner[matching.newcomer[relay]]
                    match(matching, matching.newcomer[relay], relay)
                    relay = vacated
                return True
        mover = -1 if mover == user else matching.after[mover]
        if mover < 0 and head < tail:
            mover = matching.first[matching.queue[head]]
            head += 1
    return False
