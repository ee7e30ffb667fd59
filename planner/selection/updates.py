"""Adding and removing a place, compiled.

Gains, losses and each place's chosen neighbours are kept up to date, so that a change costs only
what it touches, and a check of connectivity only the links among the members.
"""

from planner.selection.state import COUNT, JOURNAL, ROOT, VALUE, InstanceArrays, SearchState
from sitemodel.compiled import inner_part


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
    for i in range(g.link_start[place], g.link_start[place + 1]):
        other = g.link_to[i]
        at = g.link_start[other]
        end = at + s.touching[other]
        if joins:
            s.held[end] = place
        else:
            while s.held[at] != place:
                at += 1
            s.held[at] = s.held[end - 1]
        s.touching[other] += 1 if joins else -1


@inner_part
def update_users(g: InstanceArrays, s: SearchState, place: int) -> None:
    """Rank anew the sources of the users whom `place`, just added or removed, matters to."""
    for i in range(g.give_start[place], g.give_start[place + 1]):
        user, given = g.give_user[i], g.give[i]
        was, second, owner = s.best[user], s.second[user], s.owner[user]
        if given < second:
            continue
        s.loss[owner] -= was - second
        if s.slot[place] >= 0:
            best, second, owner = max(given, was), min(given, was), place if given > was else owner
        else:
            best = second = 0.0
            for j in range(g.take_start[user], g.take_start[user + 1]):
                if s.slot[g.take_place[j]] >= 0:
                    if best:
                        second = g.take[j]
                        break
                    best, owner = g.take[j], g.take_place[j]
        s.best[user], s.second[user], s.owner[user] = best, second, owner
        s.loss[owner] += best - second
        if best != was:
            s.totals[VALUE] += best - was
            for j in range(g.take_start[user], g.take_start[user + 1]):
                s.gain[g.take_place[j]] += max(g.take[j] - best, 0.0) - max(g.take[j] - was, 0.0)


@inner_part
def toggle(g: InstanceArrays, s: SearchState, place: int) -> None:
    toggle_links(g, s, place)
    update_users(g, s, place)
    s.journal[s.counters[JOURNAL]] = place
    s.counters[JOURNAL] += 1


@inner_part
def walk(g: InstanceArrays, s: SearchState) -> int:
    """How many members a base reaches within the hop limit. The others get depth −1."""
    for i in range(s.counters[COUNT]):
        s.depth[s.members[i]] = -1
    reached, at = max(g.bases, 1), 0
    for i in range(reached):
        s.order[i] = i if g.bases else s.counters[ROOT]
        s.depth[s.order[i]] = 0
    while at < reached and s.depth[s.order[at]] < g.max_hops:
        place, at = s.order[at], at + 1
        for i in range(g.link_start[place], g.link_start[place] + s.touching[place]):
            other = s.held[i]
            if s.depth[other] < 0:
                s.depth[other], s.parent[other], s.order[reached] = s.depth[place] + 1, place, other
                reached += 1
    return reached
