"""The worker's loop: JSON requests and replies over ZeroMQ, and the two ways that it ends itself.

A request is `{"call": method, "arguments": {...}}`. A reply is `{"result": ...}` or
`{"error": text}`. Standard output carries nothing of ours, because UHD prints there.

The controller holds the other end of standard input, so however it dies, the worker sees the end of
that file and stops the radio. If the worker hangs instead, a timer outside the interpreter ends it.
"""

import contextlib
import faulthandler
import os
import pkgutil
import sys
import traceback
from typing import Any

import zmq

_HOSTS = {"device": "flowgraphs.device:DeviceHost", "twins": "flowgraphs.twins:TwinHost"}
_HANG_S = 60.0
_TICK_MS = 200


def serve(role: str, endpoint: str) -> None:
    host = pkgutil.resolve_name(_HOSTS[role])()
    socket = zmq.Context().socket(zmq.REP)
    socket.connect(endpoint)
    poller = zmq.Poller()
    poller.register(socket, zmq.POLLIN)
    poller.register(sys.stdin.fileno(), zmq.POLLIN)
    while True:
        faulthandler.dump_traceback_later(_HANG_S, exit=True)
        ready = dict(poller.poll(_TICK_MS))
        if sys.stdin.fileno() in ready:
            break
        if socket in ready:
            socket.send_json(_answer(host, socket.recv_json()))
    faulthandler.dump_traceback_later(2.0, exit=True)
    with contextlib.suppress(RuntimeError):  # an unplugged radio cannot be told to stop
        host.stop()
    os._exit(0)  # UHD's destructors would wait on such a radio, register by register


def _answer(host: Any, request: Any) -> dict[str, Any]:
    try:
        return {"result": getattr(host, request["call"])(**request["arguments"])}
    except Exception as error:
        traceback.print_exc()
        return {"error": " ".join(str(error).split()) or type(error).__name__}
