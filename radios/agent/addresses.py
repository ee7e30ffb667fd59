"""Where an agent listens, and whether that is on this computer alone."""

from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from sitemodel.errors import InputError

DEFAULT_PORT = 5750


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """HOST or HOST:PORT, with an IPv6 host in brackets."""
        with suppress(ValueError):
            parts = urlsplit("//" + text.removeprefix("tcp://"))
            if parts.hostname and not (parts.path or parts.query or parts.username):
                host = {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(parts.hostname)
                port = DEFAULT_PORT if parts.port is None else parts.port
                return cls(host or parts.hostname, port)
        raise InputError(f"'{text}' is not an address. Write HOST:PORT, as in 127.0.0.1:5750.")

    @property
    def is_loopback(self) -> bool:
        """A name is never trusted to be: what it resolves to can change."""
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return False

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_ipv6 else f"{self.host}:{self.port}"
