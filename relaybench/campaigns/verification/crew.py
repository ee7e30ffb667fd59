"""Which radio is installed at which node, and how the others stand in for the rest."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from relaybench.campaigns.schedule import Stop, Walker, schedule
from relaybench.campaigns.team import Team
from relaybench.movers.mover import Spot
from sitemodel.addresses import as_address
from sitemodel.errors import suggest
from sitemodel.plan import Plan
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

Pair = tuple[str, str]


@dataclass(frozen=True)
class Crew:
    installed: Mapping[str, str]
    """Node to radio."""
    standing: Stop
    """The links whose both ends are installed."""
    walk: Sequence[Stop]
    """The others."""

    @property
    def stand_in_links(self) -> set[frozenset[str]]:
        ends = ((stop.spots[a], stop.spots[b]) for stop in self.walk for a, b in stop.pairs)
        return {frozenset((a.label, b.label)) for a, b in ends}


def crew_for(plan: Plan, team: Team, sheet: Sequence[Installation]) -> Crew:
    """A radio is installed where the sheet says, or at the node whose name it bears."""
    pairs = [(link.tx, link.rx) for link in plan.links]
    linked = {end for pair in pairs for end in pair}
    spots = {n.id: Spot((n.x_m, n.y_m), n.height_m, label=n.id) for n in plan.nodes}
    listed = _listed(sheet, team)
    free = [name for name in team.names if name not in listed.values()]
    named = [node for node in spots if node in free and node not in listed]
    installed = {node: node for node in named} | listed
    inner = [pair for pair in pairs if installed.keys() >= set(pair)]
    outer = [pair for pair in pairs if not installed.keys() >= set(pair)]
    standing = Stop(
        {radio: spots[node] for node, radio in installed.items() if node in linked},
        tuple((installed[a], installed[b]) for a, b in inner),
    )
    spare, staying = [name for name in free if name not in named], dict(installed)
    while named and len(spare) < _needed(outer, staying):  # only a sheet pins a radio down
        spare.append(staying.pop(named.pop(0)))
    return Crew(installed, standing, _walk(outer, spots, staying, spare))


def _listed(sheet: Sequence[Installation], team: Team) -> dict[str, str]:
    addresses = {as_address(each.address): name for name, each in team.descriptions.items()}
    radios = {}
    for row in sheet:
        if row.address and row.address in addresses:
            radios[row.id] = addresses[row.address]
        elif row.radio in team.names:
            radios[row.id] = row.radio
        elif row.radio or row.address:
            hint = suggest(row.radio, team.names) if row.radio else "Add it to the testbed."
            wanted = row.radio or row.address
            log.warning("'%s', at %s, is not among the radios in use. %s", wanted, row.id, hint)
    return radios


def _needed(pairs: Sequence[Pair], staying: Mapping[str, str]) -> int:
    return max((sum(end not in staying for end in pair) for pair in pairs), default=0)


def _walk(
    pairs: Sequence[Pair], spots: Mapping[str, Spot], staying: Mapping[str, str], spare: list[str]
) -> list[Stop]:
    possible = [pair for pair in pairs if _needed([pair], staying) <= len(spare)]
    if left := len(pairs) - len(possible):
        log.warning(
            "%d of the plan's links cannot be measured, for want of a radio at each end. Bind "
            "their nodes in the deployment sheet, or add two radios to carry to the testbed.",
            left,
        )
    walker = Walker(next(iter(spots.values())).xy_m)
    stops = _visits([p for p in possible if _needed([p], staying) == 1], spots, staying, spare)
    for stop in stops:
        walker.put(spare[0], stop.spots[spare[0]])
    bare = [(spots[a], spots[b]) for a, b in possible if _needed([(a, b)], staying) == 2]
    return stops + (schedule(bare, spare, walker) if bare else [])


def _visits(
    pairs: Sequence[Pair], spots: Mapping[str, Spot], staying: Mapping[str, str], spare: list[str]
) -> list[Stop]:
    """One radio goes to each bare node, the nearest next, and meets its installed neighbours."""
    neighbours: dict[str, list[str]] = {}
    for a, b in pairs:
        bare, fitted = (b, a) if a in staying else (a, b)
        neighbours.setdefault(bare, []).append(fitted)
    stops, here = [], next(iter(spots.values()))
    while neighbours:
        _, node = min((math.dist(here.xy_m, spots[node].xy_m), node) for node in neighbours)
        here, others = spots[node], {staying[n]: spots[n] for n in neighbours.pop(node)}
        stops.append(Stop({spare[0]: here, **others}, tuple((spare[0], r) for r in others)))
    return stops
