"""A USRP's twin: the same flowgraphs, joined by a channel model that the medium drives.

Sending only notes a frame and the level at which each twin will hear it. The frames are run through
the flowgraphs in a batch when somebody waits for one, or when two million samples have gathered.
A twin's clock is the length of what it has sent.
"""

import contextlib
import math
import threading

from radios.driver import Bench
from radios.drivers.usrp import nominal
from radios.drivers.usrp.air import TwinChannel, noise_seed
from radios.drivers.usrp.device import Device, Event, Role, Tuning
from radios.drivers.usrp.installation import require_python
from radios.drivers.usrp.options import CLOCK_TOLERANCE_PPM, UsrpOptions
from radios.drivers.usrp.worker import Worker, samples_from
from radios.medium import draws
from radios.tokens import token_for
from radios.waveforms import Samples


class Twin(Device):
    simulated = True
    latency_s = 0.001

    def __init__(self, name: str, options: UsrpOptions, bench: Bench) -> None:
        def make_air() -> contextlib.closing[TwinChannel]:
            python = require_python(name, options.python, bench.folder)
            return contextlib.closing(TwinChannel(Worker(python, "twins"), bench.medium))

        self._air, self._medium = bench.shared("usrp twins", make_air), bench.medium
        super().__init__(name, options, self._air.worker)
        self.identity = {"serial": f"twin-{name}", "motherboard": "N210", "daughterboard": "SBX"}
        chance, _ = draws.uniform_and_normal(token_for(bench.medium.settings.seed, "clock", name))
        self.clock_ppm = CLOCK_TOLERANCE_PPM * (2 * chance - 1)
        self.tuning = Tuning(0.0, 0.0, 0.0, 0.0)
        self.role: Role = "modem"
        self.inbox: list[Event] = []
        self.arrival = threading.Event()
        self.is_recording, self.recorded = False, ""
        self._fed_dbm: float | None = None
        self._now_s = 0.0
        self._air.change(self)

    @property
    def noise_dbfs(self) -> float:
        return nominal.noise_dbfs(self.tuning.rx_gain_db, self.options.sample_rate_hz)

    @property
    def leak_db(self) -> float:
        """The gain from the samples that it sends to those that it receives."""
        tuning, options = self.tuning, self.options
        leak_dbm = nominal.output_dbm(0.0, tuning.tx_gain_db) - options.twin_isolation_db
        if abs(tuning.tx_hz - tuning.rx_hz) >= options.sample_rate_hz:
            leak_dbm -= nominal.CHANNEL_REJECTION_DB
        return nominal.reading_dbfs(leak_dbm, tuning.rx_gain_db)

    def feed(self, level_dbm: float | None, frequency_hz: float) -> None:
        """Stand in for a signal generator on its port. Only the power meter reads it."""
        self._fed_dbm = level_dbm

    def tune(self, wanted: Tuning) -> Tuning:
        self._air.change(self)
        rx_gain_db, tx_gain_db = (math.ceil(2 * gain_db) / 2 for gain_db in wanted[2:])
        self.tuning = wanted._replace(rx_gain_db=rx_gain_db, tx_gain_db=tx_gain_db)
        power_dbm = nominal.output_dbm(self.sent_level_dbfs, tx_gain_db)
        self._medium.tune(self.name, power_dbm, wanted.tx_hz)
        return self.tuning

    def start(self, role: Role, quiet_s: float = 0.0) -> None:
        self._air.change(self)
        self.role = role

    def measure_dbfs(self, *, as_floor: bool = False) -> float:
        if as_floor:
            return self.noise_dbfs
        level_dbfs = None
        if self.role == "probe":
            level_dbfs = self.sent_level_dbfs + self.leak_db
        elif self._fed_dbm is not None:
            level_dbfs = nominal.reading_dbfs(self._fed_dbm, self.tuning.rx_gain_db)
        seed = noise_seed(self._medium, self.name, level_dbfs)
        return float(
            self._call("measure", level_dbfs=level_dbfs, noise_dbfs=self.noise_dbfs, seed=seed)
        )

    def send(self, frame: bytes) -> None:
        self._now_s += self.air_s(len(frame))
        self._air.send(self, frame)

    def drain(self) -> int:
        self._air.flush()
        return 0

    def pause(self, seconds: float) -> None:
        self._now_s += seconds

    def poll(self, timeout_s: float) -> list[Event]:
        if timeout_s and not self.inbox:
            self.arrival.clear()
            self._air.flush()
            if not self.inbox and self.arrival.wait(timeout_s):
                self._air.flush()
        return self._air.take(self)

    def now_s(self) -> float:
        return self._now_s

    def record(self) -> None:
        self._air.change(self)
        self.is_recording, self.recorded = True, ""

    def recording(self) -> Samples:
        self._air.change(self)
        self.is_recording = False
        return samples_from(self.recorded)

    def close(self) -> None:
        self._air.leave(self)
