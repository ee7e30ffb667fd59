"""Measuring at a sequence of stops: move the radios, let each send a round of packets, store it.

A resumed run goes through the same stops and skips the links that are stored. The links of a radio
that fails are stored as not measured, and a resumed run measures them.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from radios.radio import Settings
from radios.tokens import token_for
from radios.traffic.rounds import LinkResult, begin_round
from relaybench.fieldwork.itinerary import Point, Stop
from relaybench.fieldwork.movers.mover import Mover, Redo
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.runs import Run
from relaybench.terminal import Progress, no_progress
from sitemodel.antenna import Spot
from sitemodel.errors import RadioError


class _Placing(NamedTuple):
    asked: Spot
    visit: int


class _Round(NamedTuple):
    turn: int
    tuning: Settings
    sender: str
    listeners: list[str]


class Campaign:
    def __init__(self, group: RadioGroup, mover: Mover, run: Run, purpose: str) -> None:
        """`purpose`, the command's name and seed, seeds the ids of rounds and of radio placings."""
        self._group, self._mover, self._run, self._purpose = group, mover, run, purpose
        self._stops: list[tuple[Stop, dict[str, _Placing]]] = []
        self._latest: dict[str, _Placing] = {}
        self._standing: dict[str, tuple[_Placing, Spot]] = {}
        self.power_dbm: Mapping[str, float] = {}
        """Transmit power by spot label. At any other spot a radio keeps its own power."""
        self.skipped: set[Point] = {(x, y) for x, y in run.note("skipped") or ()}
        """The places that the mover could not reach. They are never asked for again."""

    def carry_out(self, stops: Sequence[Stop], progress: Progress = no_progress) -> None:
        """Measure the links of each stop in turn. It may be called again with further stops."""
        first = number = len(self._stops)
        for stop in stops:
            self._append(stop)
        while number < len(self._stops):
            progress(max(number - first, 0), len(stops))
            try:
                self._measure(number)
                number += 1
            except Redo:
                number = self._undo_before(number)
        progress(len(stops), len(stops))

    def run_round(
        self, stop: Stop, sender: str, listeners: Sequence[str], token: int
    ) -> Iterable[LinkResult]:
        """Send one round of packets, with the radios in place and tuned. Subclasses override it."""
        radios = self._group.radios
        hearing = [radios[name] for name in listeners]
        return begin_round(radios[sender], hearing, self._group.packets, token)

    def _append(self, stop: Stop) -> None:
        for radio, spot in stop.spots.items():
            if radio not in self._latest or self._latest[radio].asked != spot:
                self._latest[radio] = _Placing(
                    spot, token_for(self._purpose, len(self._stops)) >> 32
                )
        self._stops.append((stop, {radio: self._latest[radio] for radio in stop.spots}))

    def _measure(self, number: int) -> None:
        """Measure one stop. A failed radio is retried before the stop, and once more after it."""
        stop = self._stops[number][0]
        if any(self._missing_rounds(number)):
            self._group.revive(stop.spots)
            failed_before = set(self._group.failures)
            self._visit(number)
            if self._group.revive(stop.spots.keys() - failed_before):
                self._visit(number)
            self._group.require_two()

    def _visit(self, number: int) -> None:
        stop, placings = self._stops[number]
        for radio, placing in placings.items():
            if radio not in self._group.failures and self._is_needed(radio, stop):
                self._move(radio, placing)
        spots = dict(stop.spots)
        spots |= {
            r: at for r, (placing, at) in self._standing.items() if placing == placings.get(r)
        }
        waiting, at_once = self._missing_rounds(number), self._group.rounds_at_once
        while self._group.has_two and (rounds := list(islice(waiting, at_once))):
            begun = [
                self._begin(stop, each, token_for(self._purpose, number, each.turn))
                for each in rounds
            ]
            for each, (settings, results) in zip(rounds, begun, strict=True):
                self._run.add_round(number, each.turn, self._fill(each, results), spots, settings)

    def _missing_rounds(self, number: int) -> Iterator[_Round]:
        """Yield the rounds of a stop that are not fully stored, each with its missing listeners."""
        stop, measured = self._stops[number][0], self._run.links_measured(number)
        partners: dict[str, list[str]] = {radio: [] for radio in stop.spots}
        for a, b in self._reachable(stop):
            partners[a].append(b)
            partners[b].append(a)
        for turn, (tuning, sender) in enumerate(product(self._group.tunings, stop.spots)):
            if listeners := [name for name in partners[sender] if (turn, name) not in measured]:
                yield _Round(turn, tuning, sender, listeners)

    def _reachable(self, stop: Stop) -> Iterator[tuple[str, str]]:
        skipped = {radio for radio, spot in stop.spots.items() if spot.xy_m in self.skipped}
        return (pair for pair in stop.pairs if skipped.isdisjoint(pair))

    def _is_needed(self, radio: str, stop: Stop) -> bool:
        pairs = (pair for pair in self._reachable(stop) if radio in pair)
        return any(self._group.failures.keys().isdisjoint(pair) for pair in pairs)

    def _begin(
        self, stop: Stop, wanted: _Round, token: int
    ) -> tuple[Settings, Iterable[LinkResult]]:
        """Tune the radios and start a round. Returns the sender's settings and the results."""
        group, (_, tuning, sender, listeners) = self._group, wanted
        power_dbm = self.power_dbm.get(stop.spots[sender].label, tuning.power_dbm)
        group.tune([sender], replace(tuning, power_dbm=power_dbm))
        if tuning.channel is not None:
            group.tune(listeners, Settings(channel=tuning.channel))
        settings = group.settings.get(sender, Settings())
        living = [name for name in listeners if name not in group.failures]
        if living and sender not in group.failures:
            try:
                with group.transmitting(sender, len(living)):
                    return settings, self.run_round(stop, sender, living, token)
            except RadioError as error:
                group.fail(sender, str(error))
        return settings, ()

    def _fill(self, wanted: _Round, results: Iterable[LinkResult]) -> list[LinkResult]:
        """Record any listener's failure, and fill in a not-measured result where there is none."""
        group, known = self._group, {result.rx: result for result in results}
        for result in known.values():
            if result.failure:
                group.fail(result.rx, result.failure)
        return [known.get(rx) or group.not_measured(wanted.sender, rx) for rx in wanted.listeners]

    def _move(self, radio: str, placing: _Placing) -> None:
        if radio in self._standing and self._standing[radio][0] == placing:
            return
        asked = placing.asked
        self._standing.pop(radio, None)
        if reached := self._mover.move(radio, asked, placing.visit):
            self._standing[radio] = placing, replace(reached, label=asked.label)
        else:
            self.skipped.add(asked.xy_m)
            self._run.set_note("skipped", sorted(self.skipped))

    def _undo_before(self, number: int) -> int:
        """Forget the last stop that was measured before this one, and return its number."""
        previous = self._run.stop_before(number)
        self._run.forget_stop(previous)
        self._standing.clear()
        return previous
