"""Finding API frames in a stream of bytes that may hold noise and may be split anywhere.

digi-xbee's own reader trusts any length that follows a 7E, so two stray bytes cost it the frames
behind them. Here a start byte is only a candidate: it must be followed by a possible length, a
type that modules send and a right checksum. If not, the search goes on from the very next byte.
"""

_START, _ESCAPE = 0x7E, 0x7D
_LONGEST_BODY = 300
_SHORTEST_BODY = {
    0x80: 11, 0x81: 5, 0x88: 5, 0x89: 3, 0x8A: 2, 0x8B: 7, 0x90: 12, 0x91: 18, 0x97: 15,
}  # fmt: skip


class FrameReader:
    """Splits a byte stream into whole, unescaped frames, each from start byte to checksum."""

    def __init__(self, *, escaped: bool = False) -> None:
        self.escaped = escaped
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        self._buffer += data
        frames: list[bytes] = []
        while (start := self._buffer.find(_START)) >= 0:
            del self._buffer[:start]
            frame, size = self._candidate(0)
            if not size:
                return frames
            del self._buffer[:size]
            frames += [frame] if frame else []
        self._buffer.clear()
        return frames

    def on_idle(self) -> list[bytes]:
        """When the line goes idle, drop an unfinished frame as noise if a whole one follows it."""
        frames: list[bytes] = []
        start = 0
        while (start := self._buffer.find(_START, start + 1)) > 0:
            if self._candidate(start)[0]:
                del self._buffer[:start]
                frames += self.feed(b"")
                start = 0
        return frames

    def _candidate(self, start: int) -> tuple[bytes | None, int]:
        """Return the frame at `start` or None, and how many bytes to consume (0: wait for more)."""
        if not self.escaped:
            return _parse(bytes(self._buffer[start : start + _LONGEST_BODY + 4]))
        end = self._buffer.find(_START, start + 1)
        frame, size = _parse(_unescape(self._buffer[start : end if end > 0 else None]))
        # An escaped frame holds no other start byte, so its own is all that need be passed over.
        return frame, int(size > 0 or end > 0)


def _parse(data: bytes) -> tuple[bytes | None, int]:
    if len(data) < 4:
        return None, 0
    length = int.from_bytes(data[1:3])
    if data[3] not in _SHORTEST_BODY or not _SHORTEST_BODY[data[3]] <= length <= _LONGEST_BODY:
        return None, 1
    if len(data) < length + 4:
        return None, 0
    if sum(data[3 : length + 4]) & 0xFF != 0xFF:
        return None, 1
    return data[: length + 4], length + 4


def _unescape(data: bytearray) -> bytes:
    first, *rest = bytes(data).split(bytes([_ESCAPE]))
    return first + b"".join(bytes([part[0] ^ 0x20]) + part[1:] for part in rest if part)
