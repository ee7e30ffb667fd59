"""An agent's address, and the options of the sockets at both ends."""

from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

import zmq

from radios.agent.messages import MAX_BYTES
from sitemodel.errors import InputError

DEFAULT_PORT = 5750
_PING_MS, _DEAD_MS = 1000, 5000
_QUEUE_MESSAGES = 64


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Parse HOST or HOST:PORT. An IPv6 host stands in brackets."""
        with suppress(ValueError):
            parts = urlsplit("//" + text.removeprefix("tcp://"))
            if parts.hostname and not (parts.path or parts.query or parts.username):
                host = {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(parts.hostname)
                port = DEFAULT_PORT if parts.port is None else parts.port
                return cls(host or parts.hostname, port)
        raise InputError(f"'{text}' is not an address. Write HOST:PORT, as in 127.0.0.1:5750.")

    @property
    def is_loopback(self) -> bool:
        """Whether the host is a numeric loopback address. A name might resolve elsewhere."""
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def prepare(socket: zmq.Socket[bytes], address: Address) -> None:
    socket.linger = 0
    socket.ipv6 = ":" in address.host
    socket.maxmsgsize = MAX_BYTES  # ZeroMQ hangs up on a longer frame, without reading it
    socket.hwm = _QUEUE_MESSAGES
    # Wi-Fi fails without a word, and TCP alone would take minutes to notice and reconnect.
    socket.heartbeat_ivl, socket.heartbeat_timeout = _PING_MS, _DEAD_MS
    socket.connect_timeout = socket.handshake_ivl = _DEAD_MS
