"""The compiled score of a choice of places over sampled futures (sample average approximation).

Whether a link works in each future is one bit, so a word of 64 futures is routed in one step.
The kernels are plain loops over working space that is allocated once. Array expressions would take
several times as long to compile.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.hop_limit import cheapen_tree
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

Bits = NDArray[np.uint64]
NO_LINK = -1
_NONE = np.zeros(0, np.int64)
_ONE, _TWO, _FOUR, _TOP_BYTE = (np.uint64(shift) for shift in (1, 2, 4, 56))
_BITS, _PAIRS, _NIBBLES, _BYTES = (np.uint64(b * 0x0101010101010101) for b in (0x55, 0x33, 0x0F, 1))


class Scratch(NamedTuple):
    """Working space, which holds the results for the last choice that was scored."""

    trial: IntArray
    """The choice. The arrays down to `before` are indexed by position in it."""
    parent: IntArray
    hops: IntArray
    mark: IntArray
    cost: FloatArray
    key: FloatArray
    reached: Bits
    before: Bits
    near: IntArray
    far: IntArray
    link: IntArray
    price: FloatArray
    """With `near`, `far` and `link`, a list of the directed links among the chosen places."""
    first: IntArray
    following: IntArray
    """With `first`, a linked list of the links that each user may use, the best first."""
    source: IntArray
    served: Bits
    points: FloatArray
    available: FloatArray

    @classmethod
    def of_size(cls, places: int, trunks: int, links: int, users: int, words: int) -> "Scratch":
        """`trunks` are the links among places, and `links` those together with the users'."""
        return cls._make(
            (
                *np.empty((4, places), np.int64),
                *np.empty((2, places)),
                *np.empty((2, places, words), np.uint64),
                *np.empty((3, 2 * trunks), np.int64),
                np.empty(2 * trunks),
                np.empty(users, np.int64),
                *np.empty((2, links), np.int64),
                np.empty(words, np.uint64),
                *np.empty((2, users)),
            )
        )


class SampledNetwork(NamedTuple):
    """Every link that a plan might use, and the futures in which it works.

    Places are numbered with the bases first. Links are numbered with those to users last.
    """

    bases: int
    link_of: NDArray[np.int32]
    """The number of the link between each two places, or NO_LINK."""
    start: IntArray
    """The links from place p to its users are numbered from `start[p]` up to `start[p + 1]`."""
    user: IntArray
    """The user at the end of each link to a user."""
    points: FloatArray
    """What that user adds to the objective when it is served over that link."""
    works: Bits
    """For each link, a bit for each future."""
    cost: FloatArray
    """Each link's −log(probability), or infinity if it is too unlikely to be a planned link."""
    users: int
    same_points: bool
    """Whether a user's points are the same from every source."""
    mesh: bool
    hop_limit: int
    availability: float
    """The share of futures in which a user must be connected to be promised; 0 if none is asked."""
    scratch: Scratch


def value(net: SampledNetwork, choice: IntArray) -> float:
    """The expected objective. If an availability is asked for, promised users count most.

    A user who falls short of it then also counts by how near it is, on a log scale of outage, so
    that the search sees progress before a user reaches it.
    """
    return _score(net, choice, _NONE, _NONE, 0)[0]


def expected_points(net: SampledNetwork, choice: IntArray) -> float:
    value(net, choice)
    return float(net.scratch.points.sum())


def routed(net: SampledNetwork, choice: IntArray) -> BoolArray:
    """Which chosen places have a route of planned links to a base, within the hop limit."""
    value(net, choice)
    return np.asarray(net.scratch.cost[: len(choice)] < np.inf)


def best_extension(
    net: SampledNetwork, choice: IntArray, ends: IntArray, before: IntArray, room: int
) -> IntArray:
    """Add to `choice` the path that gains most for each relay that it takes, if any gains.

    The paths lead from each of `ends` through `before` to the choice, and may take `room` relays.
    """
    place, path = _score(net, choice, ends, before, room)[1], []
    while place >= 0 and before[place] >= 0:
        path.append(place)
        place = before[place]
    return np.append(choice, path) if path else choice


@inner_part
def _ones(word: np.uint64) -> int:
    word -= (word >> _ONE) & _BITS
    word = (word & _PAIRS) + ((word >> _TWO) & _PAIRS)
    return int((((word + (word >> _FOUR)) & _NIBBLES) * _BYTES) >> _TOP_BYTE)


@inner_part
def _list_links(net: SampledNetwork, size: int) -> int:
    """List the links among the chosen places, sorted by `near`, and return their number."""
    s, count = net.scratch, 0
    for a in range(size):
        for b in range(size):
            link = net.link_of[s.trial[a], s.trial[b]]
            if link != NO_LINK:
                s.near[count], s.far[count], s.link[count] = a, b, link
                s.price[count], count = net.cost[link], count + 1
    return count


@inner_part
def _route(net: SampledNetwork, size: int, per_hop: float) -> int:
    """Dijkstra's algorithm, with `per_hop` added to each link's cost. Returns the most hops."""
    s = net.scratch
    for a in range(size):
        s.parent[a], s.hops[a], s.mark[a] = -1, 0, 0
        s.cost[a] = s.key[a] = 0.0 if s.trial[a] < net.bases else np.inf
    most = 0
    while True:
        a, least = -1, np.inf
        for b in range(size):
            if not s.mark[b] and s.key[b] < least:
                a, least = b, s.key[b]
        if a < 0:
            return most
        s.mark[a], most = 1, max(most, s.hops[a])
        for b in range(size):
            link = net.link_of[s.trial[a], s.trial[b]]
            if not s.mark[b] and link != NO_LINK and least + net.cost[link] + per_hop < s.key[b]:
                s.key[b], s.cost[b] = least + net.cost[link] + per_hop, s.cost[a] + net.cost[link]
                s.parent[b], s.hops[b] = a, s.hops[a] + 1


@inner_part
def _plan_routes(net: SampledNetwork, size: int, links: int) -> None:
    """Find each chosen place's parent and its route's cost, as `likeliest_routes` does.

    The cost is infinite where there is no route of planned links within the hop limit.
    """
    if _route(net, size, 0.0) <= net.hop_limit:
        return
    s = net.scratch
    _route(net, size, 1000.0)
    for a in range(size):
        if s.hops[a] > net.hop_limit:
            s.cost[a], s.parent[a] = np.inf, -1
    tree, near, far = s.parent[:size], s.near[:links], s.far[:links]
    cheapen_tree(tree, s.cost, near, far, s.price, net.hop_limit, s.hops, s.mark)


@inner_part
def _spread(net: SampledNetwork, size: int, links: int) -> None:
    """Find the futures in which each chosen place reaches a base within the hop limit."""
    s, words, none = net.scratch, len(net.scratch.served), np.uint64(0)
    for a in range(size):
        s.mark[a] = s.trial[a] < net.bases  # whether it has gained futures in the last hop
        for word in range(words):
            s.reached[a, word] = ~none if s.mark[a] else none
    for _ in range(net.hop_limit):
        gaining = 0
        for a in range(size):
            s.hops[a], gaining, s.mark[a] = s.mark[a], gaining + s.mark[a], 0
            for word in range(words * s.hops[a]):
                s.before[a, word] = s.reached[a, word]
        if not gaining:
            return
        for n in range(links):
            a, b, link, gained = s.near[n], s.far[n], s.link[n], none
            if s.hops[a] and s.cost[b] < np.inf and (net.mesh or s.parent[b] == a):
                for word in range(words):
                    new = s.before[a, word] & net.works[link, word] & ~s.reached[b, word]
                    s.reached[b, word] |= new
                    gained |= new
                s.mark[b] |= gained != none


@inner_part
def _list_last_hops(net: SampledNetwork, size: int) -> None:
    """List each user's links: in a mesh all, most points first; else the one expected to give most.

    `points` holds the loss of that one link meanwhile.
    """
    s = net.scratch
    for user in range(net.users):
        s.first[user], s.points[user] = NO_LINK, np.inf
    for a in range(size):
        for link in range(net.start[s.trial[a]], net.start[s.trial[a] + 1]):
            user, earlier, s.source[link] = net.user[link], NO_LINK, a
            later = s.first[user]
            if not net.mesh:
                loss = s.cost[a] + net.cost[link]
                loss -= 0.0 if net.same_points else math.log(net.points[link])
                if not loss < s.points[user]:
                    continue
                s.points[user], later = loss, NO_LINK
            while later != NO_LINK and net.points[later] > net.points[link]:
                earlier, later = later, s.following[later]
            s.following[link] = later
            if earlier == NO_LINK:
                s.first[user] = link
            else:
                s.following[earlier] = link


@inner_part
def _serve(net: SampledNetwork) -> float:
    """Find each user's expected points and availability, and return the `value` of them all."""
    s, words, total = net.scratch, len(net.scratch.served), 0.0
    for user in range(net.users):
        link, points, times = s.first[user], 0.0, 0
        for word in range(words if link != NO_LINK else 0):
            s.served[word] = 0
        while link != NO_LINK:
            source, gained = s.source[link], 0
            for word in range(words):
                new = s.reached[source, word] & net.works[link, word] & ~s.served[word]
                s.served[word] |= new
                gained += _ones(new)
            points, times = points + gained * net.points[link], times + gained
            link = s.following[link]
        s.points[user], s.available[user] = points / (64 * words), times / (64 * words)
        total += s.points[user]
        if net.availability and times:
            near = math.log(max(1 - s.available[user], 1e-9)) / math.log(1 - net.availability)
            total += s.points[user] / s.available[user] * (3.0 if near >= 1 else 2 * near)
    return total


@inner_kernel
def _score(
    net: SampledNetwork, choice: IntArray, ends: IntArray, before: IntArray, room: int
) -> tuple[float, int]:
    """The choice's value, and the end of its best extension, or −1 if none gains.

    One loop scores both, since each level of calls compiles all that is below it again.
    """
    trial, chosen = net.scratch.trial, len(choice)
    for a in range(chosen):
        trial[a] = choice[a]
    best, best_gain, now = -1, 1e-9, 0.0
    for n in range(-1, len(ends)):  # first the choice itself
        size = chosen
        if n >= 0:
            place = ends[n]
            while before[place] >= 0 and size < chosen + room:
                trial[size], size, place = place, size + 1, before[place]
            if before[place] >= 0 or size == chosen:
                continue
        links = _list_links(net, size)
        _plan_routes(net, size, links)
        _spread(net, size, links)
        _list_last_hops(net, size)
        worth = _serve(net)
        now = worth if n < 0 else now
        gain = (worth - now) / max(size - chosen, 1)
        if gain > best_gain:
            best, best_gain = ends[n], gain
    return now, best
