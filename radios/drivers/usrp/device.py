"""`Device`: the interface that a real USRP behind UHD and its simulated twin both implement."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from radios.drivers.usrp.options import UsrpOptions
from radios.drivers.usrp.worker import Worker, samples_from
from radios.levels import Source
from radios.waveforms import Samples

HEADER = struct.Struct(">HH")
"""The header before each payload: the sender's id and the packet's sequence number."""
MAX_PAYLOAD_BYTES = 256
LONGEST_FRAME_BYTES = HEADER.size + MAX_PAYLOAD_BYTES

Role = Literal["modem", "probe", "amplify", "decode"]
"""What a device's flowgraph does. A probe sends without pause, to measure its own leakage."""

Event = Mapping[str, Any]
"""A receiver's report: `time_s`, and `frame`, `level_dbfs` and `clipped` for a packet.

`overflow` marks lost samples instead, and `unknown` a link that a replayed file lacks.
"""


class Tuning(NamedTuple):
    rx_hz: float
    tx_hz: float
    rx_gain_db: float
    tx_gain_db: float


class Device(ABC):
    simulated: bool
    latency_s: float
    identity: Mapping[str, str]
    """`serial`, `motherboard`, `daughterboard`, and whatever else is known."""

    def __init__(self, name: str, options: UsrpOptions, worker: Worker) -> None:
        self.name, self.options, self.worker = name, options, worker
        modem = self._call("describe", modem=options.modem, longest_bytes=LONGEST_FRAME_BYTES)
        self.sent_level_dbfs: float = modem["level_dbfs"]
        self._burst_samples: list[int] = modem["burst_samples"]

    def air_s(self, frame_bytes: int) -> float:
        return self._burst_samples[frame_bytes] / self.options.sample_rate_hz

    def waveform(self, frame: bytes) -> Samples:
        return samples_from(self._call("waveform", modem=self.options.modem, frame=frame.hex()))

    def signal_source(self, source: Source) -> Source:
        """Return what feeds the port during level calibration: `source`, unless this is a twin."""
        return source

    def _call(self, method: str, allow_s: float = 0.0, /, **arguments: Any) -> Any:
        return self.worker.call(self.name, method, allow_s, **arguments)

    @abstractmethod
    def tune(self, wanted: Tuning) -> Tuning:
        """Set the frequencies and gains, and return those that the radio actually took."""

    @abstractmethod
    def start(self, role: Role, quiet_s: float = 0.0) -> None:
        """Run in this role. A decoding relay holds frames until it hears none for `quiet_s`."""

    @abstractmethod
    def measure_dbfs(self, *, as_floor: bool = False) -> float:
        """Measure the total power in the band. `as_floor` keeps it as the packets' noise floor."""

    @abstractmethod
    def send(self, frame: bytes) -> None: ...

    @abstractmethod
    def drain(self) -> int:
        """Wait until all has been sent. Returns the number of underruns so far."""

    @abstractmethod
    def pause(self, seconds: float) -> None:
        """Transmit nothing for this long after the end of the last burst."""

    @abstractmethod
    def poll(self, timeout_s: float) -> list[Event]: ...

    @abstractmethod
    def now_s(self) -> float: ...

    @abstractmethod
    def record(self, during: Callable[[], object]) -> Samples:
        """Return the samples received while `during` sends a burst, and for a little longer."""

    @abstractmethod
    def close(self) -> None: ...
