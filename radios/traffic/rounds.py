"""The link test. In a round one radio sends numbered packets, and others listen."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, runtime_checkable

import numpy as np

from radios.radio import Packet, Radio, ReportsGaps
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.quantities import DeliveryKind, LevelUnit

_PROBE = struct.Struct(">2sQI")  # magic, the round's token, the packet's number
_MAGIC = b"RT"
PROBE_BYTES = 24


class Outcome(IntEnum):
    LOST = 0
    HEARD = 1
    NOT_MEASURED = 2
    """The listener was not listening, or a replayed file lacks the link."""
    BUSY = 3
    """Never sent, because the channel was busy."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkResult:
    """One listener's part of a round. The arrays have an entry for each packet number."""

    tx: str
    rx: str
    outcome: IntArray
    level: FloatArray
    saturated: BoolArray
    unit: LevelUnit
    delivery_kind: DeliveryKind = "raw"
    duplicates: int = 0
    strangers: int = 0
    """Packets that were not of this round."""

    def count(self, outcome: Outcome) -> int:
        return int((self.outcome == outcome).sum())

    @property
    def received(self) -> int:
        return self.count(Outcome.HEARD)

    @property
    def sent(self) -> int:
        """The packets that left the sender while the listener listened."""
        return self.received + self.count(Outcome.LOST)

    @property
    def median_level(self) -> float | None:
        levels = self.level[np.isfinite(self.level)]
        return float(np.median(levels)) if len(levels) else None


@runtime_checkable
class RunsRounds(Protocol):
    """A radio that cannot take part by `send` and `receive`, and supplies its own round."""

    def run_round(
        self, sender: Radio, listeners: Sequence[Radio], packets: int, token: int
    ) -> list[LinkResult]:
        """As the function of this name. The radio is the sender or the only listener."""


def run_round(
    sender: Radio, listeners: Sequence[Radio], packets: int, token: int
) -> list[LinkResult]:
    """A result for each listener, in order. `token` (64 bits) marks this round's packets."""
    if isinstance(sender, RunsRounds):
        return sender.run_round(sender, listeners, packets, token)
    together = [radio for radio in listeners if not isinstance(radio, RunsRounds)]
    groups = [together] if sender.describe().broadcasts else [[radio] for radio in together]
    results = [r for group in groups if group for r in _probe(sender, group, packets, token)]
    for radio in listeners:
        if isinstance(radio, RunsRounds):
            results += radio.run_round(sender, [radio], packets, token)
    by_listener = {result.rx: result for result in results}
    return [by_listener[radio.describe().name] for radio in listeners]


def _probe(sender: Radio, listeners: Sequence[Radio], packets: int, token: int) -> list[LinkResult]:
    tallies = [_Tally(listener, packets, token) for listener in listeners]
    to = tallies[0].description.address if len(tallies) == 1 else None
    busy = np.zeros(packets, bool)
    for number in range(packets):
        probe = _PROBE.pack(_MAGIC, token, number).ljust(PROBE_BYTES, b"\x55")
        busy[number] = not sender.send(probe, to)
        if number % 8 == 7:  # often enough that no driver's queue overflows
            for tally in tallies:
                tally.collect(0.0)
    for tally in tallies:
        tally.finish()
    return [tally.result(sender, busy) for tally in tallies]


class _Tally:
    """Sorts what one listener hears into this round's packets, duplicates and strangers'."""

    def __init__(self, radio: Radio, packets: int, token: int) -> None:
        while radio.receive(0.0):  # whatever came before the round
            pass
        self.description = radio.describe()
        self._radio, self._packets, self._token = radio, packets, token
        self._gaps = radio.gaps if isinstance(radio, ReportsGaps) else lambda: 0
        self._gaps_seen = self._gaps()
        self._heard: dict[int, Packet] = {}
        self._latest = -1
        self._deaf: list[slice] = []
        self._duplicates = self._strangers = 0

    def collect(self, timeout_s: float) -> None:
        """Take packets until none comes in time, the last is in, or strangers alone keep coming."""
        patience = self._strangers + 64
        while self._strangers < patience and (packet := self._radio.receive(timeout_s)):
            self._sort(packet)
            if self._latest == self._packets - 1:
                timeout_s = 0.0

    def finish(self) -> None:
        complete = self._latest == self._packets - 1
        self.collect(0.0 if complete else self.description.latency_s)
        self._note_gaps(until=self._packets)

    def result(self, sender: Radio, busy: BoolArray) -> LinkResult:
        outcome = np.full(self._packets, Outcome.LOST, np.int64)
        level, saturated = np.full(self._packets, np.nan), np.zeros(self._packets, bool)
        for stretch in self._deaf:
            outcome[stretch] = Outcome.NOT_MEASURED
        outcome[busy] = Outcome.BUSY
        numbers, heard = list(self._heard), self._heard.values()
        outcome[numbers] = Outcome.HEARD
        level[numbers] = [packet.level for packet in heard]
        saturated[numbers] = [packet.saturated for packet in heard]
        return LinkResult(
            tx=sender.describe().name,
            rx=self.description.name,
            outcome=outcome,
            level=level,
            saturated=saturated,
            unit=self.description.unit,
            delivery_kind=sender.describe().delivery,
            duplicates=self._duplicates,
            strangers=self._strangers,
        )

    def _sort(self, packet: Packet) -> None:
        magic, token, number = _PROBE.unpack_from(packet.payload.ljust(_PROBE.size, b"\xff"))
        if magic != _MAGIC or token != self._token or number >= self._packets:
            self._strangers += 1
        elif number in self._heard:
            self._duplicates += 1
        else:
            self._note_gaps(until=number)
            self._heard[number] = packet
            self._latest = max(self._latest, number)

    def _note_gaps(self, until: int) -> None:
        """After a gap, nothing is known of the packets since the last one heard."""
        if (gaps := self._gaps()) != self._gaps_seen:
            self._gaps_seen = gaps
            self._deaf.append(slice(self._latest + 1, until))
