"""The arrays that the compiled local search reads and keeps up to date."""

from typing import NamedTuple

import numpy as np

from planner.selection.instance import Instance
from planner.selection.rows import SparseRows
from sitemodel.arrays import FloatArray, IntArray

COUNT, ROOT, JOURNAL, CHAMPION_COUNT = range(4)  # the counters
VALUE, RECORD = range(2)  # the totals


class InstanceArrays(NamedTuple):
    """An instance as flat arrays. Each `_start` cuts the arrays after it into rows."""

    link_start: IntArray
    link_to: IntArray
    give_start: IntArray
    give_user: IntArray
    give: FloatArray
    take_start: IntArray
    take_place: IntArray
    take: FloatArray
    """By user, from the best source down."""
    bases: int
    fixed: int
    """Places below this number are bases or existing relays."""
    size: int
    max_hops: int
    tiny: float
    """A difference in value below this is rounding."""


class SearchState(NamedTuple):
    counters: IntArray
    totals: FloatArray
    random: IntArray
    members: IntArray
    slot: IntArray
    """Each place's index in `members`, or −1."""
    touching: IntArray
    held: IntArray
    """For every place, its `touching` chosen neighbours, in the rows of `link_start`."""
    best: FloatArray
    second: FloatArray
    owner: IntArray
    gain: FloatArray
    loss: FloatArray
    """What the value would gain with each place, and lose without each member."""
    order: IntArray
    depth: IntArray
    parent: IntArray
    """The last breadth-first walk over the members."""
    queue: IntArray
    steps: IntArray
    worth: FloatArray
    """Of the path from the members to each place, or of the branch below each member."""
    journal: IntArray
    champion: IntArray


def graph_of(instance: Instance) -> InstanceArrays:
    links, gives = SparseRows.of(instance.links), SparseRows.of(instance.gives)
    takes = SparseRows.of(instance.gives.tocsc())
    users = np.repeat(np.arange(len(takes.start) - 1), np.diff(takes.start))
    order = np.lexsort((-takes.value, users))
    return InstanceArrays(
        link_start=links.start,
        link_to=links.to,
        give_start=gives.start,
        give_user=gives.to,
        give=gives.value,
        take_start=takes.start,
        take_place=takes.to[order],
        take=takes.value[order],
        bases=instance.bases,
        fixed=instance.fixed,
        size=instance.size,
        max_hops=instance.max_hops or len(instance),
        tiny=instance.tiny,
    )


def empty_state(graph: InstanceArrays, seed: int) -> SearchState:
    places, users = len(graph.link_start) - 1, len(graph.take_start) - 1
    owners = np.repeat(np.arange(places), np.diff(graph.give_start))

    def numbers(count: int, fill: int = 0) -> IntArray:
        return np.full(count, fill, np.int64)

    return SearchState(
        counters=numbers(4),
        totals=np.array([0.0, -np.inf]),
        random=numbers(1, seed),
        members=numbers(places),
        slot=numbers(places, -1),
        touching=numbers(places),
        held=numbers(len(graph.link_to)),
        best=np.zeros(users),
        second=np.zeros(users),
        owner=numbers(users),
        gain=np.bincount(owners, graph.give, places).astype(float),
        loss=np.zeros(places),
        order=numbers(places),
        depth=numbers(places),
        parent=numbers(places),
        queue=numbers(places),
        steps=numbers(places),
        worth=np.zeros(places),
        journal=numbers(8 * places),
        champion=numbers(places),
    )
