"""File transfer, direct or through relays, and the satisfaction that it measures.

Both rates are taken over one stretch of one clock. The controller holds both ends and so knows
which chunks are missing: a reliable transfer needs no way back over the air.
"""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

from radios.capabilities import can
from radios.clock import Clock
from radios.radio import Buffered, KeepsTime, Radio, ReportsGaps, ReportsUnderruns
from radios.traffic.forwarding import Forwarder, Forwarding, Forwards, relaying
from radios.traffic.frames import Frame, header_bytes, node_tag
from radios.traffic.outbox import Outbox, flush, paced, send_burst, start_afresh
from radios.traffic.remote import Remote
from sitemodel.errors import InputError
from sitemodel.quantities import LevelUnit

_BURST_PACKETS = 128
_FRUITLESS_SENDS = 400
"""A reliable transfer gives up after this many packets in a row bring nothing new."""


@dataclass(frozen=True, kw_only=True)
class Transfer:
    copy: bytes
    """What arrived, with zeros in place of the chunks that did not."""
    intact: bool
    """Every chunk arrived, and the copy has the original's SHA-256."""
    sha256: str
    packets_sent: int
    packets_received: int
    packets_busy: int
    """Refused by the sender for a busy channel, and not among those sent."""
    seconds: float
    transmit_rate_bps: float
    receive_rate_bps: float
    level: float | None
    """The mean on the last hop, in `unit`."""
    unit: LevelUnit
    simulated: bool
    interruptions: int = 0
    """Overflows, underruns and resets on the route. What they cost was not lost on the air."""

    @property
    def satisfaction(self) -> float:
        """100 × receive rate ÷ transmit rate. For an empty file, whether its packet arrived."""
        if not self.transmit_rate_bps:
            return 100 * self.packets_received / max(self.packets_sent, 1)
        return 100 * (self.receive_rate_bps / self.transmit_rate_bps)


def transfer_bytes(
    data: bytes,
    route: Sequence[Radio],
    clock: Clock,
    *,
    token: int,
    reliable: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Transfer:
    """Send from the first radio of the route to the last, through the others in order."""
    with relaying(route), ExitStack() as hosts:
        token &= 0xFFFFFFFF
        if any(can(radio, Remote) for radio in route):
            session: _FileSender = _AcrossHosts(data, route, token, hosts)
        else:
            session = _FileSender(data, route, token)
        before = _interruptions(route)
        result = session.run(route[0] if can(route[0], KeepsTime) else clock, reliable, progress)
    return replace(result, interruptions=_interruptions(route) - before)


def _interruptions(route: Sequence[Radio]) -> int:
    gaps = sum(radio.gaps() for radio in route[1:] if can(radio, ReportsGaps))
    return gaps + sum(radio.underruns() for radio in route if can(radio, ReportsUnderruns))


class _FileSender:
    def __init__(self, data: bytes, route: Sequence[Radio], token: int) -> None:
        self._data, self._token, self._receiver = data, token, route[-1]
        self._simulated = any(radio.describe().simulated for radio in route)
        self._latency_s = sum(radio.describe().latency_s for radio in route[1:])
        relays = [r for r in route[1:-1] if r.describe().runs_relay or not isinstance(r, Forwards)]
        hosted = [radio for radio in relays if not radio.describe().runs_relay]
        stops = [radio.describe() for radio in (*relays, self._receiver)]
        self._tags = tuple(node_tag(stop.name) for stop in stops)
        self._addresses = {node_tag(stop.name): stop.address for stop in stops}
        self._forwarders: list[Forwarding] = [
            Forwarder(r, r.describe().name, self._addresses) for r in hosted
        ]
        gates = [partial(r.make_room, hops=len(route) - 1) for r in route[1:] if can(r, Buffered)]
        self._outbox = Outbox(route[0], gates, self._note)
        self._chunks = _cut(data, route, len(stops))
        self._unsent = set(range(len(self._chunks)))
        self._arrived: dict[int, bytes] = {}
        self._levels: list[float] = []
        self._packets_sent = self._packets_busy = self._bytes_sent = self._fruitless = 0
        for radio in (*hosted, self._receiver):
            start_afresh(radio)
        flush(route[:1])

    def run(
        self, clock: KeepsTime, reliable: bool, progress: Callable[[int, int], None]
    ) -> Transfer:
        started_s, seconds, attempt = clock.now_s(), 0.0, 0
        while chunks := self._next_pass(reliable):
            for chunk in chunks:
                if chunk not in self._arrived:
                    self._send(chunk, attempt)
                    self._pump(0.0)
                    done = len(self._arrived) if reliable else len(self._chunks) - len(self._unsent)
                    progress(done, len(self._chunks))
            self._empty_route()
            seconds = clock.now_s() - started_s
            while not self._complete and self._pump(self._latency_s):
                self._empty_route()
                seconds = clock.now_s() - started_s
            attempt += 1
        return self._result(max(seconds, 1e-9))

    @property
    def _complete(self) -> bool:
        return len(self._arrived) == len(self._chunks)

    def _next_pass(self, reliable: bool) -> list[int]:
        """A chunk that never left was not lost, so even an unreliable transfer sends it again."""
        if self._fruitless >= _FRUITLESS_SENDS:
            return []
        wanted = range(len(self._chunks)) if reliable else sorted(self._unsent)
        return [chunk for chunk in wanted if chunk not in self._arrived]

    def _send(self, chunk: int, attempt: int) -> None:
        self._outbox.send(chunk, self._frame(chunk, attempt), self._addresses[self._tags[0]])

    def _frame(self, chunk: int, attempt: int) -> bytes:
        self._fruitless += 1
        return Frame(self._token, chunk, attempt, self._tags, 0, self._chunks[chunk]).encode()

    def _note(self, chunk: int, left: bool | None) -> None:
        self._packets_busy += left is False
        if left:
            self._count_sent(chunk)

    def _count_sent(self, chunk: int) -> None:
        self._unsent.discard(chunk)
        self._packets_sent += 1
        self._bytes_sent += len(self._chunks[chunk])

    def _empty_route(self) -> None:
        """Let each hop in turn finish with what it holds."""
        self._outbox.drain()
        for forwarder in self._forwarders:
            flush([forwarder.radio])
            forwarder.pump()
            forwarder.drain()
        flush([self._receiver])
        self._pump(0.0)
        for chunk in self._unsent & self._arrived.keys():  # it left, though a reset hid that
            self._count_sent(chunk)

    def _pump(self, timeout_s: float) -> bool:
        """Move packets down the route. True if any moved."""
        wait_s = timeout_s / (len(self._forwarders) + 1)
        moved = sum(forwarder.pump(wait_s) for forwarder in self._forwarders)
        while packet := self._receiver.receive(wait_s):
            wait_s = 0.0
            frame = Frame.decode(packet.payload)
            if frame and self._is_news(frame):
                self._arrived[frame.chunk] = frame.data
                self._fruitless = 0
                self._levels += [] if packet.level is None else [packet.level]
                moved += 1
        return moved > 0

    def _is_news(self, frame: Frame) -> bool:
        """A copy overheard on its way to a relay does not count: the route is what is measured."""
        return (
            frame.transfer == self._token
            and frame.on_last_hop
            and frame.chunk < len(self._chunks)
            and frame.chunk not in self._arrived
        )

    def _result(self, seconds: float) -> Transfer:
        copy = b"".join(self._arrived.get(i, bytes(len(c))) for i, c in enumerate(self._chunks))
        digest = hashlib.sha256(copy).hexdigest()
        return Transfer(
            copy=copy,
            intact=self._complete and digest == hashlib.sha256(self._data).hexdigest(),
            sha256=digest,
            packets_sent=self._packets_sent,
            packets_received=len(self._arrived),
            packets_busy=self._packets_busy,
            seconds=seconds,
            transmit_rate_bps=8 * self._bytes_sent / seconds,
            receive_rate_bps=8 * sum(map(len, self._arrived.values())) / seconds,
            level=sum(self._levels) / len(self._levels) if self._levels else None,
            unit=self._receiver.describe().unit,
            simulated=self._simulated,
        )


class _AcrossHosts(_FileSender):
    """Chunks go in bursts that the sender's host times, so the network's delay is in no rate."""

    def __init__(self, data: bytes, route: Sequence[Radio], token: int, hosts: ExitStack) -> None:
        super().__init__(data, route, token)
        self._sender = route[0]
        self._here = [each for each in self._forwarders if not can(each.radio, Remote)]
        for index, each in enumerate(self._forwarders):
            if can(radio := each.radio, Remote):
                self._forwarders[index] = hosts.enter_context(radio.forwarder(self._addresses))
        buffered = [d for radio in route[1:] if (d := radio.describe()).latency_s]
        packet_s = max((8 * d.max_payload_bytes / d.rate_bps for d in buffered), default=0.0)
        self._spacing_s = packet_s * (len(route) - 1)  # the hops share the air

    def run(
        self, clock: KeepsTime, reliable: bool, progress: Callable[[int, int], None]
    ) -> Transfer:
        seconds, attempt = 0.0, 0
        while chunks := self._next_pass(reliable):
            for start in range(0, len(chunks), _BURST_PACKETS):
                seconds += self._send_burst(chunks[start : start + _BURST_PACKETS], attempt, clock)
                self._empty_route()
                done = len(self._arrived) if reliable else len(self._chunks) - len(self._unsent)
                progress(done, len(self._chunks))
            while not self._complete and self._pump(self._latency_s):
                self._empty_route()
            attempt += 1
        return self._result(max(seconds, 1e-9))

    def _send_burst(self, chunks: Sequence[int], attempt: int, clock: KeepsTime) -> float:
        frames, to = [self._frame(c, attempt) for c in chunks], self._addresses[self._tags[0]]
        if can(sender := self._sender, Remote):
            burst = sender.send_burst(frames, to, self._pump_here, self._spacing_s)
        else:
            burst = send_burst(sender, frames, to, self._pump_here, paced(self._spacing_s), clock)
        for chunk, left in zip(chunks, burst.left, strict=True):
            self._note(chunk, left)
        return burst.seconds

    def _pump_here(self) -> None:
        for forwarder in self._here:
            forwarder.pump()


def _cut(data: bytes, route: Sequence[Radio], stops: int) -> list[bytes]:
    size = min(radio.describe().max_payload_bytes for radio in route) - header_bytes(stops)
    if size < 1:
        raise InputError(f"a route of {stops} hops leaves no room for data in a packet. Use fewer.")
    return [data[start : start + size] for start in range(0, len(data), size)] or [b""]
