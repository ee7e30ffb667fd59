"""The moves of `auto`'s annealing, compiled.

A *swap* moves one relay. A *rebuild* tears out a few neighbouring relays or reaches out to a far
place, joins up what came apart, trims the branches of least loss per relay, and spends the budget
on the paths of best gain per relay: so whole branches shift.
"""

import numpy as np

from planner.selection.branches import drop_cut_off, extend, fill, trim
from planner.selection.state import (
    CHAMPION_COUNT,
    COUNT,
    JOURNAL,
    RECORD,
    ROOT,
    VALUE,
    InstanceArrays,
    SearchState,
)
from planner.selection.updates import below, toggle, toggle_links, uniform, update_users, walk
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

SWAPS_PER_RELAY, MOST_SWAPS = 10, 300


@inner_part
def _tear(g: InstanceArrays, s: SearchState, count: int) -> None:
    """Remove up to `count` relays, each next to one removed before it."""
    place = s.members[below(s, s.counters[COUNT])]
    for _ in range(count):
        if place >= g.fixed and place != s.counters[ROOT]:
            toggle(g, s, place)
        if s.counters[JOURNAL] and (not s.touching[place] or uniform(s) < 0.3):
            place = s.journal[below(s, s.counters[JOURNAL])]
        if not s.touching[place]:
            return
        place = s.held[g.link_start[place] + below(s, s.touching[place])]


@inner_part
def _rebuild(g: InstanceArrays, s: SearchState) -> bool:
    """Whether the result keeps the rules."""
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
        _tear(g, s, count)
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
    """Move a relay next to itself, to a neighbour or to any member, if that loses little."""
    old, root, kind = s.members[below(s, s.counters[COUNT])], s.counters[ROOT], uniform(s)
    near = old if kind < 0.4 else s.members[below(s, s.counters[COUNT])]
    if kind > 0.6 and s.touching[old]:
        near = s.held[g.link_start[old] + below(s, s.touching[old])]
    degree = g.link_start[near + 1] - g.link_start[near]
    new = g.link_to[g.link_start[near] + below(s, degree)] if degree else old
    if old < g.fixed or s.slot[new] >= 0:
        return
    change = s.gain[new] - s.loss[old]
    for i in range(g.give_start[new], g.give_start[new + 1]):
        user = g.give_user[i]
        if s.owner[user] == old:
            change += max(min(g.give[i], s.best[user]) - s.second[user], 0.0)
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
    """The value, less a trifle for each relay. The best so far is copied to `champion`."""
    score = s.totals[VALUE] - 2 * g.tiny * s.counters[COUNT]
    if score > s.totals[RECORD] + g.tiny:
        s.totals[RECORD], s.counters[CHAMPION_COUNT] = score, walk(g, s)
        for i in range(s.counters[COUNT]):
            s.champion[i] = s.order[i]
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
        _swap(g, s, g.tiny - temperature * np.log(uniform(s)))
        _score(g, s)


@inner_kernel
def anneal(g: InstanceArrays, s: SearchState, start: IntArray, temperatures: FloatArray) -> None:
    """A rebuild and some swaps at each temperature. An empty state first takes up `start`."""
    if not s.counters[COUNT]:
        s.counters[ROOT] = start[0]
        for place in start:
            toggle(g, s, place)
        fill(g, s, g.size, g.size, 0.0)
        _score(g, s)
    for temperature in temperatures:
        _round(g, s, temperature)
