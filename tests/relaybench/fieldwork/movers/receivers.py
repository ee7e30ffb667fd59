"""A GPS receiver, or gpsd in front of one, on a loopback socket."""

import functools
import operator
import socketserver
import threading
import time
from contextlib import contextmanager, suppress


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def gga(second, north_m=0.0, quality=1):
    """North of 46.5 N 7.5 E, where a minute of latitude is 1852.7 m."""
    clock = f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}"
    return sentence(
        f"GNGGA,{clock},46{30 + north_m / 1852.7:08.5f},N,00730.0,E,{quality},08,0.9,545,M,47,M,,"
    )


@contextmanager
def receiver(line_at, *, gpsd=False):
    """`line_at(n)` gives a connection's nth line. Yields `host:port`."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            if gpsd:
                self.wfile.write(b'{"class":"VERSION","release":"3.25"}\r\n')
                if b'"nmea":true' not in self.rfile.readline():
                    return
            with suppress(OSError):
                for number in range(100_000):
                    self.wfile.write(line_at(number))
                    time.sleep(0.005)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
