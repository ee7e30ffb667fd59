"""The state of the compiled annealing, and its incremental update when a place comes or goes.

Gains, losses and each place's chosen neighbours are kept up to date, so that a change costs only
what it touches, and a check of connectivity only the links among the members.
"""

from typing import NamedTuple

import numpy as np

from planner.graph import SparseRows
from planner.selection.instance import Instance
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_part

COUNT, ROOT, JOURNAL, INCUMBENT_COUNT = range(4)  # the counters
VALUE, RECORD = range(2)  # the totals


class InstanceArrays(NamedTuple):
    """An `Instance` as plain arrays, for compiled code."""

    links: SparseRows
    benefits: SparseRows
    by_user: SparseRows
    """The transpose of `benefits`: each user's sources, from the best down."""
    bases: int
    fixed: int
    """Places below this number are bases or existing relays."""
    size: int
    max_hops: int
    epsilon: float
    """The least difference in the objective that is more than rounding."""


class SearchState(NamedTuple):
    """The chosen places (`members`), each user's best two sources, and working arrays."""

    counters: IntArray
    totals: FloatArray
    random: IntArray
    members: IntArray
    slot: IntArray
    """Each place's index in `members`, or −1."""
    degree: IntArray
    neighbours: IntArray
    """Each place's chosen neighbours, `degree` of them, in rows that begin at `links.start`."""
    best: FloatArray
    second: FloatArray
    owner: IntArray
    gain: FloatArray
    loss: FloatArray
    """What the objective would lose without each member; `gain` is what each place would add."""
    order: IntArray
    depth: IntArray
    parent: IntArray
    """With `order` and `depth`, the tree of the last breadth-first search over the members."""
    queue: IntArray
    steps: IntArray
    path_value: FloatArray
    """The gain of the path from the members to each place, or the loss of each member's subtree."""
    journal: IntArray
    incumbent: IntArray


def graph_of(instance: Instance) -> InstanceArrays:
    return InstanceArrays(
        links=SparseRows.of(instance.links),
        benefits=SparseRows.of(instance.benefits),
        by_user=SparseRows.of(instance.benefits.tocsc()).sorted_by_value(descending=True),
        bases=instance.bases,
        fixed=instance.fixed,
        size=instance.size,
        max_hops=instance.max_hops or len(instance),
        epsilon=instance.epsilon,
    )


def empty_state(graph: InstanceArrays, seed: int) -> SearchState:
    places, users = len(graph.links.start) - 1, len(graph.by_user.start) - 1
    owners = np.repeat(np.arange(places), np.diff(graph.benefits.start))

    def numbers(count: int, fill: int = 0) -> IntArray:
        return np.full(count, fill, np.int64)

    return SearchState(
        counters=numbers(4),
        totals=np.array([0.0, -np.inf]),
        random=numbers(1, seed),
        members=numbers(places),
        slot=numbers(places, -1),
        degree=numbers(places),
        neighbours=numbers(len(graph.links.to)),
        best=np.zeros(users),
        second=np.zeros(users),
        owner=numbers(users),
        gain=np.bincount(owners, graph.benefits.value, places).astype(float),
        loss=np.zeros(places),
        order=numbers(places),
        depth=numbers(places),
        parent=numbers(places),
        queue=numbers(places),
        steps=numbers(places),
        path_value=np.zeros(places),
        journal=numbers(8 * places),
        incumbent=numbers(places),
    )


@inner_part
def uniform(s: SearchState) -> float:
    s.random[0] = s.random[0] * 6364136223846793005 + 1442695040888963407
    return float(((s.random[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inner_part
def below(s: SearchState, count: int) -> int:
    return int(uniform(s) * count)


@inner_part
def toggle_links(g: InstanceArrays, s: SearchState, place: int) -> None:
    joins = s.slot[place] < 0
    if joins:
        s.members[s.counters[COUNT]], s.slot[place] = place, s.counters[COUNT]
    else:
        last = s.members[s.counters[COUNT] - 1]
        s.members[s.slot[place]], s.slot[last] = last, s.slot[place]
        s.slot[place] = -1
    s.counters[COUNT] += 1 if joins else -1
    for i in range(g.links.start[place], g.links.start[place + 1]):
        other = g.links.to[i]
        at = g.links.start[other]
        end = at + s.degree[other]
        if joins:
            s.neighbours[end] = place
        else:
            while s.neighbours[at] != place:
                at += 1
            s.neighbours[at] = s.neighbours[end - 1]
        s.degree[other] += 1 if joins else -1


@inner_part
def update_users(g: InstanceArrays, s: SearchState, place: int) -> None:
    """Update the best two sources of the users of `place`, which was just added or removed."""
    for i in range(g.benefits.start[place], g.benefits.start[place + 1]):
        user, given = g.benefits.to[i], g.benefits.value[i]
        was, second, owner = s.best[user], s.second[user], s.owner[user]
        if given < second:
            continue
        s.loss[owner] -= was - second
        if s.slot[place] >= 0:
            best, second, owner = max(given, was), min(given, was), place if given > was else owner
        else:
            best = second = 0.0
            for j in range(g.by_user.start[user], g.by_user.start[user + 1]):
                if s.slot[g.by_user.to[j]] >= 0:
                    if best:
                        second = g.by_user.value[j]
                        break
                    best, owner = g.by_user.value[j], g.by_user.to[j]
        s.best[user], s.second[user], s.owner[user] = best, second, owner
        s.loss[owner] += best - second
        if best != was:
            s.totals[VALUE] += best - was
            for j in range(g.by_user.start[user], g.by_user.start[user + 1]):
                offered = g.by_user.value[j]
                s.gain[g.by_user.to[j]] += max(offered - best, 0.0) - max(offered - was, 0.0)


@inner_part
def toggle(g: InstanceArrays, s: SearchState, place: int) -> None:
    toggle_links(g, s, place)
    update_users(g, s, place)
    s.journal[s.counters[JOURNAL]] = place
    s.counters[JOURNAL] += 1


@inner_part
def walk(g: InstanceArrays, s: SearchState) -> int:
    """Search breadth first from the bases; count the members reached. Others get depth −1."""
    for i in range(s.counters[COUNT]):
        s.depth[s.members[i]] = -1
    reached, at = max(g.bases, 1), 0
    for i in range(reached):
        s.order[i] = i if g.bases else s.counters[ROOT]
        s.depth[s.order[i]] = 0
    while at < reached and s.depth[s.order[at]] < g.max_hops:
        place, at = s.order[at], at + 1
        for i in range(g.links.start[place], g.links.start[place] + s.degree[place]):
            other = s.neighbours[i]
            if s.depth[other] < 0:
                s.depth[other], s.parent[other], s.order[reached] = s.depth[place] + 1, place, other
                reached += 1
    return reached
