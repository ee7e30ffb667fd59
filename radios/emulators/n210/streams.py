"""The two sample streams of an emulated N210."""

from collections import deque
from collections.abc import Callable

import numpy as np

from radios.emulators.n210 import vrt
from radios.waveforms import Samples

_FLOW_CONTROL, _BURST_ENDED, _UNDERFLOW, _SEQUENCE_ERROR = 0, 1, 2, 4
_HEAD_START_SAMPLES = 16_384


class TxStream:
    """The transmit stream, which queues the host's bursts and plays them out as samples.

    A real N210 starts on a burst's first packet. This one waits for the whole burst, or for a head
    start, so that a test does not fail because the machine that runs it is busy.
    """

    def __init__(self, report: Callable[[int, int], None]) -> None:
        """`report` takes an event and the last sequence number consumed."""
        self._report = report
        self.underruns_due = 0
        self.clear()

    def clear(self) -> None:
        self._packets: deque[vrt.FromHost] = deque()
        self._expected = self._consumed = self._queued = self._bursts = 0
        self.sending = False

    def accept(self, packet: vrt.FromHost) -> None:
        if packet.sequence != self._expected:
            self._report(_SEQUENCE_ERROR, self._consumed)
        self._expected = packet.sequence + 1
        self._packets.append(packet)
        self._queued += len(packet.payload) // 4
        self._bursts += packet.ends_burst

    def play(self, count: int) -> Samples | None:
        """Return the next `count` transmitted samples, or None if they are all silence."""
        played = bytearray()
        while len(played) < 4 * count and self._has_more():
            played += self._take(4 * count - len(played))
        if not played:
            return None
        self._report(_FLOW_CONTROL, self._consumed)
        return np.pad(vrt.to_samples(bytes(played)), (0, count - len(played) // 4))

    def _has_more(self) -> bool:
        if self.sending and not self._packets:
            self._report(_UNDERFLOW, self._consumed)
            self.sending = False
        return self.sending or self._bursts > 0 or self._queued >= _HEAD_START_SAMPLES

    def _take(self, size: int) -> bytes:
        packet, mid_burst, self.sending = self._packets.popleft(), self.sending, True
        payload = packet.payload[:size]
        self._queued -= len(payload) // 4
        if len(packet.payload) > size:
            self._packets.appendleft(packet._replace(payload=packet.payload[size:]))
            return payload
        self._consumed = packet.sequence
        if packet.ends_burst:
            self._bursts, self.sending = self._bursts - 1, False
            self._report(_BURST_ENDED, self._consumed)
        elif self.underruns_due and mid_burst and len(payload) > 1000:
            self.underruns_due -= 1
            self._report(_UNDERFLOW, self._consumed)
            return bytes(len(payload))
        return payload


class RxStream:
    """Cuts the samples that the host has asked for into packets."""

    def __init__(self) -> None:
        self.packets_to_drop = 0
        self.clear()

    def clear(self) -> None:
        self.wanted: float = 0
        self._pending, self._count = b"", 0

    def command(self, word: int) -> None:
        continuous, stop = word >> 29 & 1, word >> 28 & 1
        if stop or not self.wanted:
            self._pending = b""
        self.wanted = 0 if stop else np.inf if continuous else word & 0x0FFFFFFF

    def packets(
        self, samples: Samples, end_ticks: int, divisor: int, stream: int, size: int
    ) -> list[bytes]:
        """Return the VITA 49 packets now due. `end_ticks` is the time just after the samples."""
        self._pending += vrt.to_payload(samples)
        packets = []
        while self.wanted and len(self._pending) >= 4 * (count := int(min(size, self.wanted))):
            ticks = max(0, end_ticks - len(self._pending) // 4 * divisor)
            payload, self._pending = self._pending[: 4 * count], self._pending[4 * count :]
            self.wanted -= count
            packets.append(vrt.data_packet(stream, self._count, ticks, payload, not self.wanted))
            self._count += 1
        dropped = min(self.packets_to_drop, len(packets))
        self.packets_to_drop -= dropped
        return packets[dropped:]
