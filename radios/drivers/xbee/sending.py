"""Sending as fast as the line allows, without overrunning a module's small buffers.

Flow control lines are often unwired, so they are not used. One frame is on the air while the next
crosses the serial line, and a third waits for the first one's status.
"""

import time
from collections import deque
from functools import cache

from radios.drivers.xbee.line import PendingRequest
from radios.drivers.xbee.module import Module
from radios.drivers.xbee.packets import Firmware, transmit
from radios.radio import Departure

NO_RETRIES = {"802.15.4": 0x01, "DigiMesh": 0x41, "Zigbee": 0x00}
"""Transmit options for one unacknowledged, point-to-point try. Zigbee offers neither."""
ACKNOWLEDGED = {"802.15.4": 0x00, "DigiMesh": 0x40, "Zigbee": 0x00}
THROUGH_MESH = {"DigiMesh": 0xC0, "Zigbee": 0x00}

DELIVERED, _BUSY = 0x00, 0x02
_UNANSWERED = (0x01, 0x21, 0x24, 0x25)  # no ACK, no network ACK, no such address, no route
_STATUS_BYTES, _FRAME_BYTES, _AIR_BYTES = 7, 15, 31
_SHORT_BYTES = 24
"""Up to this payload size, three frames fit in the buffer space of about one full frame."""
_AIR_BYTE_S, _CHANNEL_ACCESS_S = 32e-6, 0.5e-3
_DRIFT = 1.01
"""Slows the sender by 1 %: serial clocks differ, and a faster one would overflow the listener."""


class Transmitter:
    def __init__(self, module: Module, firmware: Firmware) -> None:
        self._module, self._firmware = module, firmware
        self._in_flight: deque[Departure] = deque()
        self._overlaps = True

    def submit(self, address: bytes, options: int, payload: bytes) -> Departure:
        ahead = 2 if len(payload) <= _SHORT_BYTES else 1
        self.drain(ahead if self._overlaps else 0)
        self._module.recover_from_reset()
        ticket = self._request(address, options, payload)
        departure = cache(lambda: was_transmitted(self._status(ticket, options)))
        self._in_flight.append(departure)
        if self._firmware != "802.15.4":  # the listener must read DB before another packet comes
            departure()
        return departure

    def status(self, address: bytes, options: int, payload: bytes) -> int | None:
        """Send one packet alone, and return its transmit status, or None if none came."""
        self.drain()
        return self._status(self._request(address, options, payload), options)

    def drain(self, down_to: int = 0) -> None:
        while len(self._in_flight) > down_to:
            self._in_flight.popleft()()

    def _request(self, address: bytes, options: int, payload: bytes) -> PendingRequest:
        return self._module.line.request(transmit(self._firmware, address, options, payload))

    def _status(self, ticket: PendingRequest, options: int) -> int | None:
        routed = options == THROUGH_MESH.get(self._firmware)
        reply = self._module.await_reply(ticket, routed=routed)
        if reply is None and not ticket.void:
            self._overlaps = False  # this module's buffer may be smaller than its guide says
        return reply.status if reply else None


def was_transmitted(status: int | None) -> bool | None:
    if status == DELIVERED or status in _UNANSWERED:
        return True
    return False if status == _BUSY else None


class ReceivePacer:
    """Holds a sender back to the rate at which a listener's serial line can empty its buffer."""

    def __init__(self, byte_time_s: float, escaped: bool) -> None:
        """`byte_time_s` is a byte's time on the serial line. 0 turns pacing off."""
        self.byte_time_s, self._escaped = byte_time_s, escaped
        self._due_s = 0.0

    def make_room(self, payload: bytes, hops: int) -> None:
        spacing_s = self.spacing_s(payload, hops)
        now_s = time.monotonic()
        if self._due_s > now_s:
            time.sleep(self._due_s - now_s)
        # A little lateness may be made up, but never so much that two packets come as one.
        self._due_s = max(self._due_s, now_s - spacing_s / 4) + spacing_s

    def spacing_s(self, payload: bytes, hops: int = 1) -> float:
        if not self.byte_time_s:
            return 0.0
        size = len(payload) + _FRAME_BYTES + (_STATUS_BYTES if hops > 1 else 0)
        if self._escaped:  # every Digi address has a 13 in it
            size += 2 + sum(map(payload.count, b"\x7e\x7d\x11\x13"))
        air_s = _CHANNEL_ACCESS_S + (len(payload) + _AIR_BYTES) * _AIR_BYTE_S
        return _DRIFT * max(size * self.byte_time_s, hops * air_s)
