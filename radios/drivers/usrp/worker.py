"""The controller's end of a worker process, and its watchdog.

The worker reads our pipe on its standard input, and ends when that closes, so it cannot outlive us.
"""

import base64
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, Literal, NoReturn

import numpy as np
import zmq

from radios.waveforms import Samples
from sitemodel.errors import RadioError

TIMEOUT_S = 8.0
"""A call to a worker that takes longer than this is taken to have hung."""
STARTING_S = 45.0
_POLL_MS = 50
_ENDING_S = 3.0
_START_SCRIPT = Path(__file__).parents[3] / "flowgraphs" / "start.py"


class Worker:
    def __init__(self, python: Path, role: Literal["device", "twins"]) -> None:
        # A socket file in a folder of our own: no other user or host can make the radio transmit.
        self._folder = tempfile.TemporaryDirectory(prefix="rb-")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the worker
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
        endpoint = f"ipc://{self._folder.name}/w"
        self._socket.bind(endpoint)
        self._lock = threading.Lock()
        self._failure: str | None = None
        self._started = False
        self.process = subprocess.Popen(
            [python, "-I", _START_SCRIPT, role, endpoint],
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            process_group=0,  # Ctrl-C is ours to handle, and then the radio stops in order
        )

    def call(self, radio: str, method: str, allow_s: float = 0.0, /, **arguments: Any) -> Any:
        """Call a method in the worker. Errors name `radio`, and `allow_s` adds to the timeout."""
        with self._lock:
            if self._failure:
                raise RadioError(f"radio '{radio}': {self._failure}")
            self._failure = "its worker was interrupted."  # a late reply would answer the next call
            deadline_s = time.monotonic() + allow_s + (TIMEOUT_S if self._started else STARTING_S)
            self._await(zmq.POLLOUT, radio, deadline_s)
            self._socket.send_json({"call": method, "arguments": arguments})
            self._await(zmq.POLLIN, radio, deadline_s)
            reply: Any = self._socket.recv_json()
            if "error" in reply:
                self._fail(radio, f"{reply['error'].rstrip('.')}.")
            if not self._started:
                self._started = True
                self._folder.cleanup()  # the connection stands, so a kill now leaves nothing behind
            self._failure = None
            return reply["result"]

    @property
    def failed(self) -> bool:
        return self._failure is not None

    def close(self) -> None:
        self._failure = self._failure or "it is closed."
        self._end(_ENDING_S)
        self._socket.close(linger=0)
        self._log.close()
        self._folder.cleanup()

    def _await(self, event: int, radio: str, deadline_s: float) -> None:
        while not self._socket.poll(_POLL_MS, event):
            if (status := self.process.poll()) is not None:
                how = f"was killed by signal {-status}" if status < 0 else f"ended ({status})"
                self._fail(radio, f"its GNU Radio worker {how}.{self._last_error()}")
            if time.monotonic() > deadline_s:
                self._end(0.0)
                self._fail(
                    radio,
                    f"its GNU Radio worker hung, and was stopped.{self._last_error()} "
                    "If the computer is overloaded, lower 'sample_rate_hz'.",
                )

    def _fail(self, radio: str, reason: str) -> NoReturn:
        self._failure = reason
        self._end(_ENDING_S)
        raise RadioError(f"radio '{radio}': {reason}")

    def _end(self, grace_s: float) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        try:
            self.process.wait(grace_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _last_error(self) -> str:
        self._log.seek(max(0, self._log.seek(0, 2) - 4096))
        lines = self._log.read().decode(errors="replace").splitlines()
        errors = [line.strip() for line in lines if "error" in line.lower() or "what()" in line]
        return f' Its last error: "{errors[-1][:300]}".' if errors else ""


def samples_from(text: str) -> Samples:
    return np.frombuffer(base64.b64decode(text), "<c8")
