"""Carrying out transfers: put the radios in place, send the file, and keep the result at once.

A trial that the run already holds is not made again. So resuming, and going back a step, are both
done by running the campaign from its start.
"""

import json
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from radios.radio import Radio, Settings
from radios.tokens import token_for
from radios.traffic.transfer import Transfer, transfer_bytes
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.runs import Run
from sitemodel.experiment import Trial
from sitemodel.geometry.spot import Spot

_log = logging.getLogger(__name__)

_TRIES = 3
_NOT_MEASURED = "not measured"


class Trials:
    def __init__(self, group: RadioGroup, mover: Mover, run: Run, data: bytes, seed: int) -> None:
        self.group, self._mover, self._run, self._data, self._seed = group, mover, run, data, seed
        self._made: list[str] = []

    def along(self, spots: Sequence[Spot]) -> Trial | None:
        """From the first spot to the last, through a relay at each other. None if not measured."""
        name = json.dumps([[*spot.xy_m, spot.height_m] for spot in spots])

        def make() -> Trial | None:
            if not (reached := self.place(spots)):
                return None
            distance_m = math.dist(reached[0].xy_m, reached[-1].xy_m)
            return self._send(self.route(len(spots)), name, distance_m=distance_m)

        return self._once(name, make)

    def on_bench(self, prepare: Callable[[], object], **setting: float) -> Trial | None:
        """Between two radios that stay where they are. `setting` is a field of the trial."""
        name = json.dumps(setting)

        def make() -> Trial | None:
            prepare()
            return self._send(self.route(2), name, distance_m=None, **setting)

        return self._once(name, make)

    def route(self, length: int) -> list[Radio]:
        """The group's first radio sends and its last receives, so each keeps its job."""
        return [self.group.radios[name] for name in self._names(length)]

    def place(self, spots: Sequence[Spot]) -> list[Spot] | None:
        """Where the radios really stand. None if a spot is out of reach."""
        reached = []
        for name, spot in zip(self._names(len(spots)), spots, strict=True):
            if not (at := self._mover.move(name, spot, token_for(self._seed, spot.xy_m) >> 32)):
                return None
            reached.append(at)
        return reached

    def forget_last(self) -> None:
        if self._made:
            self._run.set_note(self._made.pop(), None)

    def _names(self, length: int) -> list[str]:
        return [*self.group.names[: length - 1], self.group.names[-1]]

    def _once(self, name: str, make: Callable[[], Trial | None]) -> Trial | None:
        if (kept := self._run.note(name)) is not None:
            return None if kept == _NOT_MEASURED else Trial(**kept)
        trial = make()
        self._run.set_note(name, asdict(trial) if trial else _NOT_MEASURED)
        self._made.append(name)
        return trial

    def _send(self, route: list[Radio], name: str, **known: Any) -> Trial | None:
        """A transfer that a computer interrupted says nothing about the air, and is made again."""
        for attempt in range(_TRIES):
            token = token_for("experiment", self._seed, name, attempt)
            result = transfer_bytes(self._data, route, self.group.rig.clock, token=token)
            if result.transmit_rate_bps and (result.intact or not result.interruptions):
                return _trial(result, route[0].apply(Settings()), known)
        _log.warning("A transfer was interrupted %d times, and is left as not measured.", _TRIES)
        return None


def _trial(result: Transfer, sender: Settings, known: dict[str, Any]) -> Trial:
    details: dict[str, Any] = {name: sender.details.get(name) for name in ("modem", "tx_gain_db")}
    return Trial(
        **(known | details),
        level=result.level,
        unit=result.unit,
        transmit_rate_bps=result.transmit_rate_bps,
        receive_rate_bps=result.receive_rate_bps,
    )
