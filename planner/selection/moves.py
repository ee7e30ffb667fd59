"""The compiled moves of `auto`'s simulated annealing. `g` is the instance and `s` the state.

A *swap* moves one relay. A *rebuild* is ruin and recreate: it removes a few neighbouring relays or
connects a far place, rejoins what came apart, trims the branches of least loss per relay, and
spends the budget on the paths of best gain per relay. `noise` is the largest share by which a gain
or loss is randomly reduced.
"""

import numpy as np

from planner.selection.state import (
    COUNT,
    INCUMBENT_COUNT,
    JOURNAL,
    RECORD,
    ROOT,
    VALUE,
    InstanceArrays,
    SearchState,
    below,
    toggle,
    toggle_links,
    uniform,
    update_users,
    walk,
)
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

SWAPS_PER_RELAY, MOST_SWAPS = 10, 300


@inner_part
def _path_end(
    g: InstanceArrays, s: SearchState, reached: int, limit: int, goal: int, noise: float
) -> int:
    """Search breadth first from the connected members for a path of up to `limit` new relays.

    Returns its end: `goal`; or, if members are cut off, the nearest place that touches one; or
    else the end of the path of best gain per relay. −1 if there is none.
    """
    for place in range(len(s.steps)):
        s.steps[place] = -1
    for i in range(reached):
        s.queue[i], s.steps[s.order[i]], s.path_value[s.order[i]] = s.order[i], 0, 0.0
    rejoining, end, at, pick, top = reached < s.counters[COUNT], reached, 0, -1, g.epsilon
    while at < end and s.steps[s.queue[at]] <= limit:
        place, at = s.queue[at], at + 1
        steps = s.steps[place]
        if steps:
            s.path_value[place] += s.gain[place] * (1 - noise * uniform(s))
            if place == goal:
                return goal
            if not rejoining and goal < 0 and s.path_value[place] > top * steps:
                pick, top = place, s.path_value[place] / steps
            if (
                rejoining
                and _touches_cut_off(g, s, place)
                and (pick < 0 or s.path_value[place] > top)
            ):
                pick, top, limit = place, s.path_value[place], steps
        if steps < limit and s.depth[place] < g.max_hops:
            end = _step_from(g, s, place, end)
    return pick


@inner_part
def _step_from(g: InstanceArrays, s: SearchState, place: int, end: int) -> int:
    """Queue a place's unchosen neighbours. Of equally short paths to one, keep the best."""
    steps, path_value = s.steps[place], s.path_value[place]
    for i in range(g.links.start[place], g.links.start[place + 1]):
        other = g.links.to[i]
        if s.steps[other] < 0 and s.slot[other] < 0:
            s.steps[other], s.path_value[other], s.queue[end] = steps + 1, -1.0, other
            end += 1
        if s.steps[other] > steps and path_value > s.path_value[other]:
            s.path_value[other] = path_value
            s.parent[other], s.depth[other] = place, s.depth[place] + 1
    return end


@inner_part
def _touches_cut_off(g: InstanceArrays, s: SearchState, place: int) -> bool:
    found = False
    for i in range(g.links.start[place], g.links.start[place] + s.degree[place]):
        found |= s.depth[s.neighbours[i]] < 0
    return found and s.depth[place] < g.max_hops


@inner_part
def extend(g: InstanceArrays, s: SearchState, limit: int, goal: int, noise: float) -> bool:
    """Add the path that `_path_end` picks to the choice. Returns whether there was one."""
    place = _path_end(g, s, walk(g, s), limit, goal, noise)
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
    """Remove the subtree of least loss per relay, counting at most 2 more than are over budget."""
    reached, pick, least = walk(g, s), -1, np.inf
    for i in range(reached):
        place = s.order[i]
        s.steps[place] = 1
        stays = place < g.fixed or place == keep
        s.path_value[place] = np.inf if stays else s.loss[place] + g.epsilon
    for i in range(reached - 1, max(g.bases, 1) - 1, -1):
        place = s.order[i]
        s.steps[s.parent[place]] += s.steps[place]
        s.path_value[s.parent[place]] += s.path_value[place]
        each = s.path_value[place] / min(s.steps[place], reached - g.size + 2)
        each *= 1 - noise * uniform(s)
        if each < least:
            pick, least = place, each
    for i in range(max(g.bases, 1), reached):
        if s.order[i] == pick or s.slot[s.parent[s.order[i]]] < 0:
            toggle(g, s, s.order[i])
    return pick >= 0


@inner_part
def _ruin(g: InstanceArrays, s: SearchState, count: int) -> None:
    """Remove up to `count` relays, each next to one removed before it."""
    place = s.members[below(s, s.counters[COUNT])]
    for _ in range(count):
        if place >= g.fixed and place != s.counters[ROOT]:
            toggle(g, s, place)
        if s.counters[JOURNAL] and (not s.degree[place] or uniform(s) < 0.3):
            place = s.journal[below(s, s.counters[JOURNAL])]
        if not s.degree[place]:
            return
        place = s.neighbours[g.links.start[place] + below(s, s.degree[place])]


@inner_part
def _rebuild(g: InstanceArrays, s: SearchState) -> bool:
    """Make one ruin-and-recreate move. Returns whether the result is connected and in budget."""
    noise, goal = 0.5 * uniform(s), -1
    count = 1 + int(uniform(s) ** 2 * min(g.size, 12))
    if uniform(s) < 0.15:
        goal = below(s, len(s.gain))
        for _ in range(below(s, 30)):
            other = below(s, len(s.gain))
            goal = other if s.gain[other] > s.gain[goal] else goal
        if s.slot[goal] >= 0 or not extend(g, s, g.size - 1, goal, noise):
            return False
        fill(g, s, s.counters[COUNT] + below(s, count), 1, noise)
    else:
        _ruin(g, s, count)
        if uniform(s) < 0.1:
            drop_cut_off(g, s)
        while walk(g, s) < s.counters[COUNT]:
            if not extend(g, s, count + 2, -1, noise):
                return False
    while s.counters[COUNT] > g.size:
        if not trim(g, s, goal, noise):
            return False
    fill(g, s, g.size, 1 + below(s, count) if uniform(s) < 0.3 else 1, noise)
    return True


@inner_part
def _swap(g: InstanceArrays, s: SearchState, allowance: float) -> None:
    """Try moving a random relay next to a chosen place. Accept a loss of at most `allowance`."""
    old, root, kind = s.members[below(s, s.counters[COUNT])], s.counters[ROOT], uniform(s)
    near = old if kind < 0.4 else s.members[below(s, s.counters[COUNT])]
    if kind > 0.6 and s.degree[old]:
        near = s.neighbours[g.links.start[old] + below(s, s.degree[old])]
    degree = g.links.start[near + 1] - g.links.start[near]
    new = g.links.to[g.links.start[near] + below(s, degree)] if degree else old
    if old < g.fixed or s.slot[new] >= 0:
        return
    change = s.gain[new] - s.loss[old]
    for i in range(g.benefits.start[new], g.benefits.start[new + 1]):
        user = g.benefits.to[i]
        if s.owner[user] == old:
            change += max(min(g.benefits.value[i], s.best[user]) - s.second[user], 0.0)
    if change < -allowance:
        return
    toggle_links(g, s, old)
    toggle_links(g, s, new)
    s.counters[ROOT] = new if old == root else root
    connected = walk(g, s) == s.counters[COUNT]
    toggle_links(g, s, new)
    if connected:
        update_users(g, s, old)
        toggle(g, s, new)
    else:
        toggle_links(g, s, old)
        s.counters[ROOT] = root


@inner_part
def _move_free_base(g: InstanceArrays, s: SearchState) -> None:
    root, other = s.counters[ROOT], s.members[below(s, s.counters[COUNT])]
    s.counters[ROOT] = other
    if other < g.fixed or walk(g, s) < s.counters[COUNT]:
        s.counters[ROOT] = root


@inner_part
def _score(g: InstanceArrays, s: SearchState) -> float:
    """The objective, less a tie-break for each relay. A new best choice is saved as `incumbent`."""
    score = s.totals[VALUE] - 2 * g.epsilon * s.counters[COUNT]
    if score > s.totals[RECORD] + g.epsilon:
        s.totals[RECORD], s.counters[INCUMBENT_COUNT] = score, walk(g, s)
        for i in range(s.counters[COUNT]):
            s.incumbent[i] = s.order[i]
    return float(score)


@inner_part
def _round(g: InstanceArrays, s: SearchState, temperature: float) -> None:
    if not g.bases:
        _move_free_base(g, s)
    s.counters[JOURNAL], least = 0, _score(g, s) + temperature * np.log(uniform(s))
    if not _rebuild(g, s) or _score(g, s) < least:
        for i in range(s.counters[JOURNAL] - 1, -1, -1):
            toggle(g, s, s.journal[i])
    for _ in range(min(SWAPS_PER_RELAY * s.counters[COUNT], MOST_SWAPS)):
        s.counters[JOURNAL] = 0
        _swap(g, s, g.epsilon - temperature * np.log(uniform(s)))
        _score(g, s)


@inner_kernel
def anneal(g: InstanceArrays, s: SearchState, start: IntArray, temperatures: FloatArray) -> None:
    """Run one rebuild and some swaps at each temperature. An empty state first loads `start`."""
    if not s.counters[COUNT]:
        s.counters[ROOT] = start[0]
        for place in start:
            toggle(g, s, place)
        fill(g, s, g.size, g.size, 0.0)
        _score(g, s)
    for temperature in temperatures:
        _round(g, s, temperature)
