"""Carrying out stops: move the radios, run a round from each, store it.

A resumed run goes through the same stops and passes over the rounds that are stored.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from radios.medium.draws import key
from radios.radio import Settings
from radios.traffic.rounds import run_round
from relaybench.campaigns.schedule import Point, Stop
from relaybench.campaigns.team import Team
from relaybench.movers.mover import Mover, Redo, Spot
from relaybench.store.runs import Run

log = logging.getLogger(__name__)

Progress = Callable[[int, int], None]
"""Called with the work done and the work in all."""


def no_progress(done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class _Placing:
    asked: Spot
    visit: int


class Fieldwork:
    def __init__(self, team: Team, mover: Mover, run: Run, purpose: str) -> None:
        """`purpose` names the campaign and its seed, from which packets and visits are marked."""
        self._team, self._mover, self._run, self._purpose = team, mover, run, purpose
        self._done = run.rounds_done()
        self._stops: list[tuple[Stop, dict[str, _Placing]]] = []
        self._latest: dict[str, _Placing] = {}
        self._standing: dict[str, tuple[_Placing, Spot]] = {}
        self._powers_dbm: dict[str, float] = {}
        self.power_dbm: Mapping[str, float] = {}
        """The power to send with from a spot of this label. Elsewhere a radio keeps its own."""
        self.skipped: set[Point] = {(x, y) for x, y in run.note("skipped") or ()}
        """The places that the mover could not reach. They are never asked for again."""

    def carry_out(self, stops: Sequence[Stop], progress: Progress = no_progress) -> None:
        """May be called again with further stops."""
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

    def _append(self, stop: Stop) -> None:
        for radio, spot in stop.spots.items():
            if radio not in self._latest or self._latest[radio].asked != spot:
                self._latest[radio] = _Placing(spot, key(self._purpose, len(self._stops)) >> 32)
        self._stops.append((stop, {radio: self._latest[radio] for radio in stop.spots}))

    def _measure(self, number: int) -> None:
        stop, placings = self._stops[number]
        waiting = [(n, r) for n, r in enumerate(stop.spots) if (number, n) not in self._done]
        if not waiting:
            return
        partners = self._put_up(stop, placings)
        spots = {radio: self._standing[radio][1] for radio in partners}
        for turn, sender in waiting:
            if listeners := [self._team.radios[name] for name in partners.get(sender, ())]:
                settings = self._set_power(sender, stop.spots[sender].label)
                token = key(self._purpose, number, turn)
                results = run_round(self._team.radios[sender], listeners, self._team.packets, token)
                self._run.add_round(number, turn, results, spots, settings)
                self._done.add((number, turn))

    def _put_up(self, stop: Stop, placings: Mapping[str, _Placing]) -> dict[str, list[str]]:
        """Move the radios that are needed. Returns each one's partners."""
        for radio, placing in placings.items():
            if radio in self._partners(stop):
                self._move(radio, placing)
        return self._partners(stop)

    def _partners(self, stop: Stop) -> dict[str, list[str]]:
        partners: dict[str, list[str]] = {}
        for a, b in stop.pairs:
            if self.skipped.isdisjoint((stop.spots[a].xy_m, stop.spots[b].xy_m)):
                partners.setdefault(a, []).append(b)
                partners.setdefault(b, []).append(a)
        return partners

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

    def _set_power(self, radio: str, label: str) -> Settings:
        team, wanted_dbm = self._team, self.power_dbm.get(label)
        if wanted_dbm is not None and self._powers_dbm.get(radio) != wanted_dbm:
            self._powers_dbm[radio] = wanted_dbm
            team.settings[radio] = team.radios[radio].apply(Settings(power_dbm=wanted_dbm))
            took_dbm = team.settings[radio].power_dbm
            if took_dbm is not None and abs(took_dbm - wanted_dbm) > 0.5:
                log.warning("radio '%s' sends %g dBm, not %g dBm.", radio, took_dbm, wanted_dbm)
        return team.settings[radio]

    def _undo_before(self, number: int) -> int:
        """Forget the last stop that was measured before this one, and return its number."""
        previous = max((stop for stop, _ in self._done if stop < number), default=number)
        self._run.forget_stop(previous)
        self._done = {done for done in self._done if done[0] != previous}
        self._standing.clear()
        return previous
