"""Agents in processes of their own, and a proxy whose connections can be cut. All on loopback."""

import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from tests.processes import Command


class AgentProcess:
    def __init__(self, name, radios, *flags, driver='driver = "sim"', extra=""):
        self.radios, self._flags, self._testbed = (
            list(radios),
            flags,
            Path(f"{name}.toml").resolve(),
        )
        tables = (f"[radios.{r}]\n{driver.format(radio=r)}\n" for r in self.radios)
        self._testbed.write_text("".join(tables) + extra)
        self.address = "127.0.0.1:0"
        self.start()

    def start(self):
        """Again on the same port, once it has been killed."""
        arguments = "--testbed", self._testbed, "--listen", self.address, *self._flags
        self.process = Command("agent", *arguments)
        self.address = self.process.await_line("listening on").split()[-1]

    def tables(self, address=None, keys=""):
        """Its radios, for a controller's testbed."""
        table = f'driver = "agent"\naddress = "{address or self.address}"\n{keys}\n'
        return "".join(f"[radios.{radio}]\n{table}" for radio in self.radios)


class Proxy:
    """While `cut`, it hangs up on everyone. `tap` sees each piece that goes to the agent."""

    def __init__(self, target):
        host, port = target.split(":")
        self._target = host, int(port)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self.tap = lambda data: None
        self.delay_s = 0.0
        self._mended_s, self._open = 0.0, []
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, seconds):
        self._mended_s = time.monotonic() + seconds
        while self._open:
            _hang_up(self._open.pop())

    def close(self):
        self.cut(float("inf"))
        _hang_up(self._server)

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._server.accept()[0])

    def _join(self, near):
        if time.monotonic() < self._mended_s:
            return _hang_up(near)
        far = socket.create_connection(self._target)
        self._open += [near, far]
        for ends in ((near, far, True), (far, near, False)):
            ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._copy, args=ends, daemon=True).start()
        return None

    def _copy(self, source, sink, outward):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                time.sleep(self.delay_s)
                sink.sendall(data)
                if outward:
                    self.tap(data)
        _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
