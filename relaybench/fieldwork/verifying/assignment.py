"""Which radio is installed at which node, and which are carried to stand in at other nodes."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

from relaybench.fieldwork.itinerary import Stop, Walker, schedule
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.verifying.far_ends import is_far
from sitemodel.addresses import as_address
from sitemodel.antenna import Spot
from sitemodel.errors import suggest
from sitemodel.plan import Plan
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

Pair = tuple[str, str]


@dataclass(frozen=True)
class RadioAssignment:
    installed: Mapping[str, str]
    """The name of the radio installed at each node, by node id."""
    homes: Mapping[str, Spot]
    """Where each installed radio stands, by its name."""
    standing: Stop
    """One stop with all the links that the installed radios can measure without moving."""
    walk: Sequence[Stop]
    """The stops at which carried radios measure the remaining links."""

    @property
    def stand_ins(self) -> set[tuple[str, str]]:
        """The (node, other end) pairs of links measured with a stand-in radio at that node."""
        return {
            (stop.spots[radio].label, stop.spots[other].label)
            for stop in self.walk
            for pair in stop.pairs
            for radio, other in (pair, pair[::-1])
            if self.installed.get(stop.spots[radio].label) != radio
        }


def assign_radios(plan: Plan, group: RadioGroup, sheet: Sequence[Installation]) -> RadioAssignment:
    """Decide which radio measures at each node of the plan.

    A radio is installed at the node given in the deployment sheet, or at the node that has its
    name. The others are carried.
    """
    spots = {n.id: Spot((n.x_m, n.y_m), n.height_m, n.gain_db, label=n.id) for n in plan.nodes}
    listed = _listed(sheet, group)
    free = [name for name in group.names if name not in listed.values()]
    named = [node for node in spots if node in free and node not in listed]
    installed = {node: node for node in named} | listed
    far = {
        radio.name: radio.details.get("via")
        for radio in group.descriptions.values()
        if is_far(radio)
    }
    walk = _Walk(spots, dict(installed), [name for name in free if name not in named], set(far))
    pairs = [(link.tx, link.rx) for link in plan.links]
    inner, outer = list(filterfalse(walk.empty, pairs)), list(filter(walk.empty, pairs))
    linked = {end for pair in inner for end in pair}
    homes = {radio: spots[node] for node, radio in installed.items()}
    _compare_antennas(homes, group)
    homes = _with_own_antennas(homes, group)
    standing = Stop(
        {radio: spot for radio, spot in homes.items() if spot.label in linked},
        tuple((installed[a], installed[b]) for a, b in inner),
    )
    # A sheet pins a radio down, unless it is the one that must go to the far ends.
    walk.borrow([node for node, radio in listed.items() if radio in far.values()] + named, outer)
    stops = [Stop(_with_own_antennas(stop.spots, group), stop.pairs) for stop in walk.stops(outer)]
    return RadioAssignment(installed, homes, standing, stops)


def _with_own_antennas(spots: Mapping[str, Spot], group: RadioGroup) -> dict[str, Spot]:
    """The spots with the testbed's antenna gains, or the planned gain where it gives none."""
    entries = group.rig.testbed.radios
    return {r: replace(s, gain_db=entries[r].gain_db or s.gain_db) for r, s in spots.items()}


def _compare_antennas(homes: Mapping[str, Spot], group: RadioGroup) -> None:
    for radio, spot in homes.items():
        if (own_db := group.rig.testbed.radios[radio].gain_db) and own_db != spot.gain_db:
            told = "'%s' has %g dB of antenna gain in the testbed, but %s was planned with %g dB."
            log.warning(told, radio, own_db, spot.label, spot.gain_db)


def _listed(sheet: Sequence[Installation], group: RadioGroup) -> dict[str, str]:
    addresses = {as_address(each.address): name for name, each in group.descriptions.items()}
    radios = {}
    for row in sheet:
        if row.radio in group.names:
            radios[row.id] = row.radio
        elif row.address and row.address in addresses:
            radios[row.id] = addresses[row.address]
        elif wanted := row.radio or row.address:
            hint = suggest(row.radio, group.names) if row.radio else "None of them can reach it."
            log.warning("'%s', at %s, is not among the radios in use. %s", wanted, row.id, hint)
    return radios


@dataclass
class _Walk:
    spots: Mapping[str, Spot]
    staying: dict[str, str]
    """The radios that stay installed, by node id."""
    carried: list[str]
    far: set[str]

    def empty(self, pair: Pair) -> list[str]:
        """The ends of a link at which a carried radio must stand.

        Two radios that have no computer (far ends) cannot measure each other, so one is replaced.
        """
        if all(self.staying.get(end) in self.far for end in pair):
            return [pair[1]]
        return [end for end in pair if end not in self.staying]

    def can_measure(self, pair: Pair) -> bool:
        empty = self.empty(pair)
        ends = [self.staying[end] for end in pair if end not in empty] + self.carried[: len(empty)]
        return len(ends) == 2 and not self.far.issuperset(ends)

    def borrow(self, nodes: list[str], pairs: Sequence[Pair]) -> None:
        """Take down these nodes' radios to carry, one by one, until all `pairs` can be measured."""
        self.carried.sort(key=self.far.__contains__)
        while nodes and not all(map(self.can_measure, pairs)):
            self.carried.append(self.staying.pop(nodes.pop(0)))
            self.carried.sort(key=self.far.__contains__)

    def stops(self, pairs: Sequence[Pair]) -> list[Stop]:
        possible = list(filter(self.can_measure, pairs))
        if left := len(pairs) - len(possible):
            log.warning(
                "%d of the plan's links cannot be measured, for want of a radio at each end. Bind "
                "their nodes in the deployment sheet, or add two radios to carry to the testbed.",
                left,
            )
        stops = self._visits([pair for pair in possible if len(self.empty(pair)) == 1])
        walker = Walker(next(iter(self.spots.values())).xy_m)
        for stop in stops:
            walker.put(self.carried[0], stop.spots[self.carried[0]])
        both = [(self.spots[a], self.spots[b]) for a, b in possible if len(self.empty((a, b))) == 2]
        radios = self.carried[:2] if self.far.intersection(self.carried) else self.carried
        return stops + (schedule(both, radios, walker) if both else [])

    def _visits(self, pairs: Sequence[Pair]) -> list[Stop]:
        """Stops that take a radio to each node that lacks one, to measure to installed radios."""
        neighbours: dict[str, list[str]] = {}
        for pair in pairs:
            (empty,) = self.empty(pair)
            neighbours.setdefault(empty, []).extend(end for end in pair if end != empty)
        stops, here = [], next(iter(self.spots.values()))
        while neighbours:
            _, node = min((math.dist(here.xy_m, self.spots[n].xy_m), n) for n in neighbours)
            others = {self.staying[each]: self.spots[each] for each in neighbours.pop(node)}
            here, radio = self.spots[node], self.carried[0]
            stops.append(Stop({radio: here, **others}, tuple((radio, each) for each in others)))
        return stops
