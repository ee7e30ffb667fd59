"""Growing and cutting whole branches, compiled. `noise` is the most that a gain is marked down."""

import numpy as np

from planner.selection.state import COUNT, InstanceArrays, SearchState
from planner.selection.updates import toggle, uniform, walk
from sitemodel.compiled import inner_part


@inner_part
def _spread(
    g: InstanceArrays, s: SearchState, reached: int, limit: int, goal: int, noise: float
) -> int:
    """Search outwards from the last walk, by up to `limit` new relays, and pick a place to join.

    That is `goal`; or, if members are cut off, the nearest place that touches one; or else the
    end of the path of best gain per relay. −1 if there is none.
    """
    for place in range(len(s.steps)):
        s.steps[place] = -1
    for i in range(reached):
        s.queue[i], s.steps[s.order[i]], s.worth[s.order[i]] = s.order[i], 0, 0.0
    mending, end, at, pick, top = reached < s.counters[COUNT], reached, 0, -1, g.tiny
    while at < end and s.steps[s.queue[at]] <= limit:
        place, at = s.queue[at], at + 1
        steps = s.steps[place]
        if steps:
            s.worth[place] += s.gain[place] * (1 - noise * uniform(s))
            if place == goal:
                return goal
            if not mending and goal < 0 and s.worth[place] > top * steps:
                pick, top = place, s.worth[place] / steps
            if mending and _touches_cut_off(g, s, place) and (pick < 0 or s.worth[place] > top):
                pick, top, limit = place, s.worth[place], steps
        if steps < limit and s.depth[place] < g.max_hops:
            end = _step_from(g, s, place, end)
    return pick


@inner_part
def _step_from(g: InstanceArrays, s: SearchState, place: int, end: int) -> int:
    """Queue the free neighbours. Of equally short paths to one, it keeps that of most worth."""
    steps, worth = s.steps[place], s.worth[place]
    for i in range(g.link_start[place], g.link_start[place + 1]):
        other = g.link_to[i]
        if s.steps[other] < 0 and s.slot[other] < 0:
            s.steps[other], s.worth[other], s.queue[end] = steps + 1, -1.0, other
            end += 1
        if s.steps[other] > steps and worth > s.worth[other]:
            s.worth[other], s.parent[other], s.depth[other] = worth, place, s.depth[place] + 1
    return end


@inner_part
def _touches_cut_off(g: InstanceArrays, s: SearchState, place: int) -> bool:
    found = False
    for i in range(g.link_start[place], g.link_start[place] + s.touching[place]):
        found |= s.depth[s.held[i]] < 0
    return found and s.depth[place] < g.max_hops


@inner_part
def extend(g: InstanceArrays, s: SearchState, limit: int, goal: int, noise: float) -> bool:
    place = _spread(g, s, walk(g, s), limit, goal, noise)
    found = place >= 0
    while found and s.slot[place] < 0:
        toggle(g, s, place)
        place = s.parent[place]
    return found


@inner_part
def fill(g: InstanceArrays, s: SearchState, size: int, limit: int, noise: float) -> None:
    while s.counters[COUNT] < size and extend(
        g, s, min(limit, size - s.counters[COUNT]), -1, noise
    ):
        pass


@inner_part
def drop_cut_off(g: InstanceArrays, s: SearchState) -> None:
    walk(g, s)
    for i in range(s.counters[COUNT] - 1, -1, -1):
        if s.depth[s.members[i]] < 0 and s.members[i] >= g.fixed:
            toggle(g, s, s.members[i])


@inner_part
def trim(g: InstanceArrays, s: SearchState, keep: int, noise: float) -> bool:
    """Remove the branch of least loss per relay, of those not much larger than the excess."""
    reached, pick, least = walk(g, s), -1, np.inf
    for i in range(reached):
        place = s.order[i]
        s.steps[place] = 1
        s.worth[place] = np.inf if place < g.fixed or place == keep else s.loss[place] + g.tiny
    for i in range(reached - 1, max(g.bases, 1) - 1, -1):
        place = s.order[i]
        s.steps[s.parent[place]] += s.steps[place]
        s.worth[s.parent[place]] += s.worth[place]
        each = s.worth[place] / min(s.steps[place], reached - g.size + 2) * (1 - noise * uniform(s))
        if each < least:
            pick, least = place, each
    for i in range(max(g.bases, 1), reached):
        if s.order[i] == pick or s.slot[s.parent[s.order[i]]] < 0:
            toggle(g, s, s.order[i])
    return pick >= 0
