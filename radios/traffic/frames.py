"""The packets of a file transfer. Each carries its whole route, so a relay needs no table."""

import struct
import zlib
from typing import NamedTuple

_HEADER = struct.Struct(">2sIIBBB")  # magic, transfer, chunk, attempt, hop, route length
_MAGIC = b"RF"


def node_tag(name: str) -> int:
    """The two bytes that stand for a node on the air."""
    return zlib.crc32(name.encode()) & 0xFFFF


def header_bytes(route_length: int) -> int:
    return _HEADER.size + 2 * route_length


class Frame(NamedTuple):
    transfer: int
    chunk: int
    attempt: int
    route: tuple[int, ...]
    """The tags of the relays and, last, the receiver."""
    hop: int
    """The place in `route` of the node that this copy is meant for."""
    data: bytes

    def encode(self) -> bytes:
        count = len(self.route)
        head = _HEADER.pack(_MAGIC, self.transfer, self.chunk, self.attempt % 256, self.hop, count)
        return head + struct.pack(f">{count}H", *self.route) + self.data

    @classmethod
    def decode(cls, payload: bytes) -> "Frame | None":
        """Parse a packet's payload. Returns None if it is not a frame."""
        if len(payload) < _HEADER.size:
            return None
        magic, transfer, chunk, attempt, hop, count = _HEADER.unpack_from(payload)
        if magic != _MAGIC or hop >= count or len(payload) < header_bytes(count):
            return None
        route = struct.unpack_from(f">{count}H", payload, _HEADER.size)
        return cls(transfer, chunk, attempt, route, hop, payload[header_bytes(count) :])

    @property
    def on_last_hop(self) -> bool:
        return self.hop == len(self.route) - 1
