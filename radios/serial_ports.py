"""Serial ports and pyserial URLs, for radios and GPS receivers."""

import socket
from contextlib import suppress
from typing import Any

import serial
from serial.urlhandler import protocol_socket

_WRITE_TIMEOUT_S = 2.0


def open_serial(name: str, baud: int, timeout_s: float) -> Any:
    """Open a port for exclusive use. Raises OSError, or ValueError for a malformed URL."""
    if name.lower().startswith("socket://"):
        return _Socket(name, baud, timeout=timeout_s, write_timeout=_WRITE_TIMEOUT_S)
    # pyserial's RFC 2217 client refuses a write timeout.
    limit_s = None if name.lower().startswith("rfc2217://") else _WRITE_TIMEOUT_S
    return serial.serial_for_url(
        name, baud, timeout=timeout_s, write_timeout=limit_s, exclusive=True
    )


def read_available(port: Any) -> bytes:
    """Wait for one byte, up to the port's timeout, and take whatever has come with it."""
    first: bytes = port.read(1)
    return first + port.read(port.in_waiting) if first else first


class _Socket(protocol_socket.Serial):
    """A faster `socket://` port.

    pyserial's reports at most one byte waiting, delays small writes and sleeps on closing.
    """

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def reset_input_buffer(self) -> None:
        """Do nothing: a new connection has no stale input, and a busy one would never empty."""

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(4096, socket.MSG_PEEK))
        except BlockingIOError:
            return 0

    def cancel_read(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            with suppress(OSError):
                self._socket.close()
