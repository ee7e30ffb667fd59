"""The part of VITA 49 that an N210 speaks. Words are 32 bits, big-endian."""

import struct
from typing import NamedTuple

import numpy as np

from radios.waveforms import Samples

_FULL_SCALE = 32767
_STREAM_ID, _CONTEXT, _TRAILER, _END_OF_BURST, _TIME = 1 << 28, 4 << 28, 1 << 26, 1 << 24, 1 << 20


class FromHost(NamedTuple):
    sequence: int
    payload: bytes
    ends_burst: bool


def unpack(datagram: bytes) -> FromHost | None:
    """Parse a datagram from the host. None for the empty one that only announces its address."""
    sequence, header = struct.unpack_from(">II", datagram)
    if not header:
        return None
    first = 2 + bool(header & _STREAM_ID) + 2 * bool(header & 3 * _TIME)
    end = 1 + (header & 0xFFFF) - bool(header & _TRAILER)
    return FromHost(sequence, datagram[4 * first : 4 * end], bool(header & _END_OF_BURST))


def context_packet(stream: int, first: int, second: int) -> bytes:
    return struct.pack(">4I", _CONTEXT | _STREAM_ID | 4, stream, first, second)


def data_packet(stream: int, count: int, ticks: int, payload: bytes, last: bool) -> bytes:
    flags = _STREAM_ID | _TRAILER | _TIME | _END_OF_BURST * last
    header = flags | count % 16 << 16 | len(payload) // 4 + 5
    return struct.pack(">IIQ", header, stream, ticks) + payload + bytes(4)


def to_samples(payload: bytes) -> Samples:
    parts = np.frombuffer(payload, ">i2").astype(np.float32)
    parts /= _FULL_SCALE
    return parts.view(np.complex64)


def to_payload(samples: Samples) -> bytes:
    parts = np.rint(samples.view(np.float32) * _FULL_SCALE)
    return parts.clip(-_FULL_SCALE, _FULL_SCALE).astype(">i2").tobytes()
