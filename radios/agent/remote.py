"""A radio behind an agent, used like one that is plugged in here."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from radios.agent.hosts import AgentHost, AgentHosts, Pending
from radios.agent.messages import Call, Held, convert
from radios.radio import Description, Packet, Radio, Settings
from radios.traffic.forwarding import Pump
from radios.traffic.outbox import Burst, Poll
from radios.traffic.probes import Heard
from radios.traffic.rounds import LinkResult
from sitemodel.errors import RadioError, RelaybenchError
from sitemodel.quantities import DeliveryKind
from sitemodel.readings import blank_readings, readings_from


class RemoteRadio:
    def __init__(self, hosts: AgentHosts, host: AgentHost, hold: Call, held: Held) -> None:
        """`hold` is the call that opened it, and `held` the answer."""
        self.host, self._hosts, self._hold, self._name = host, hosts, hold, hold[1]
        self._description = self._with_agent(held.description)
        self._carried, self._reports_underruns = held.carried, held.reports_underruns
        self._emulated = held.description.simulated and not held.carried
        self._applied = Settings()
        self._inbox: deque[Packet] = deque()
        self._open, self.failed = True, False
        self._sessions_lost = host.sessions_lost
        host.openings[self._name] = lambda: [self._hold, ("apply", self._name, [self._applied])]

    def describe(self) -> Description:
        return self._description

    def apply(self, settings: Settings) -> Settings:
        """Change settings. After a failure the agent first reopens the radio, which is a retry."""
        wanted = _combined(self._applied, settings)
        if self.failed:
            self.result(self.defer("hold", *self._hold[2]))
        took, description = self.result(self.defer("apply", wanted if self.failed else settings))
        self._applied, self.failed, self._sessions_lost = wanted, False, self.host.sessions_lost
        self._description = self._with_agent(convert(Description, description))
        return convert(Settings, took)

    def send(self, payload: bytes, to: str | None = None) -> bool:
        return self.send_burst([payload], to, lambda: None, 0.0).left == [True]

    def receive(self, timeout_s: float) -> Packet | None:
        if not (self._inbox and self._open):
            arrived = self.result(self.defer("receive", timeout_s))
            self._inbox.extend(Packet(bytes.fromhex(data), *rest) for data, *rest in arrived)
        return self._inbox.popleft() if self._inbox else None

    def gaps(self) -> int:
        return int(self.result(self.defer("interruptions"))[0])

    def underruns(self) -> int:
        return int(self.result(self.defer("interruptions"))[1]) if self._reports_underruns else 0

    def close(self) -> None:
        if self.host.openings.pop(self._name, None):
            self._hosts.medium.leave(self._name)
            self._clean_up("release")
        self._open = False

    def lost_session(self) -> bool:
        return self._sessions_lost != self.host.sessions_lost

    def listen(self, packets: int, token: int) -> "_RemoteListener":
        """Have the agent count a link test's packets. For a real radio, wait until it listens."""
        self._inbox.clear()
        return _RemoteListener(self, packets, token, wait=not self._carried)

    def send_probes(
        self, packets: int, token: int, to: str | None, meanwhile: Poll, spacing_s: float
    ) -> list[int]:
        return list(self.result(self.defer("probe", packets, token, to, spacing_s), meanwhile))

    def send_burst(
        self, payloads: Sequence[bytes], to: str | None, meanwhile: Poll, spacing_s: float
    ) -> Burst:
        call = self.defer("send", [payload.hex() for payload in payloads], to, spacing_s)
        return Burst(*self.result(call, meanwhile))

    @contextmanager
    def forwarder(self, addresses: Mapping[int, str]) -> Iterator[Pump]:
        self.result(self.defer("forward", addresses))
        try:
            yield lambda timeout_s: int(self.result(self.defer("forwarded", timeout_s)))
        finally:
            self._clean_up("forward", None)

    def result(self, call: Pending, meanwhile: Poll = lambda: None, everyone: bool = False) -> Any:
        """Wait for a call's result. With `everyone`, all agents' queued calls are sent too."""
        try:
            return self._hosts.result(call, meanwhile, None if everyone else self.host)
        except RadioError:
            self.failed = True
            raise

    def defer(self, operation: str, *arguments: Any) -> Pending:
        if not self._open:
            raise RadioError(f"radio '{self._name}' is closed.")
        if self._emulated:  # it stands on its agent's medium, and is moved on ours
            for name in self.host.openings:
                station = self._hosts.medium.station(name)
                self.host.defer("place", name, station.xy_m, station.height_m, station.visit)
                if self._hosts.medium.has_antennas:
                    self.host.defer("mount", name, self._hosts.medium.gain_db(name))
        return self.host.defer(operation, self._name, *arguments)

    def _clean_up(self, operation: str, *arguments: Any) -> None:
        """Make a clean-up call, ignoring failure: the agent cleans up when our session ends."""
        if self.host.connection.in_session:
            with self.host.connection.short_timeout(), suppress(RelaybenchError):
                self.result(self.defer(operation, *arguments))

    def _with_agent(self, description: Description) -> Description:
        details = {**description.details, "agent": str(self.host.connection.address)}
        return replace(description, details=details)


class RemoteFarEnd(RemoteRadio):
    """An agent's radio that runs its own link tests, and only with radios of the same agent."""

    def run_round(
        self, sender: Radio, listeners: Sequence[Radio], packets: int, token: int
    ) -> list[LinkResult]:
        return [self._link(sender, listener, packets, token) for listener in listeners]

    def _link(self, sender: Radio, listener: Radio, packets: int, token: int) -> LinkResult:
        tx, rx = sender.describe(), listener.describe()
        blank = LinkResult(tx=tx.name, rx=rx.name, readings=blank_readings(packets), unit=rx.unit)
        together = all(getattr(end, "host", None) is self.host for end in (sender, listener))
        if not (together and isinstance(sender, RemoteRadio)):
            return blank
        parts = self.result(sender.defer("own_round", rx.name, packets, token))
        readings = np.concatenate([readings_from(part[:-2]) for part in parts])
        kind, last_hop = convert(tuple[DeliveryKind, bool], parts[0][-2:])
        return replace(blank, readings=readings, delivery_kind=kind, last_hop=last_hop)


class _RemoteListener:
    def __init__(self, radio: RemoteRadio, packets: int, token: int, wait: bool) -> None:
        self._radio, self._packets, self._wait = radio, packets, wait
        self._ready = self._answer = radio.defer("listen", packets, token)

    def collect(self) -> bool:
        if self._wait:
            self._wait = False
            with suppress(RadioError):
                self._radio.result(self._ready, everyone=True)
        return self._ready.error is None

    def finish(self) -> None:
        self._answer = self._ready if self._ready.error else self._radio.defer("heard")

    def heard(self) -> Heard:
        try:
            answer = self._radio.result(self._answer, everyone=True)
        except RadioError as error:
            return Heard([], [], [(0, self._packets)], failure=str(self._ready.error or error))
        numbers, *columns, deaf, duplicates, strangers, failure = answer
        if failure:
            self._radio.failed = True
        return Heard(numbers, columns, deaf, duplicates, strangers, failure)


def _combined(before: Settings, change: Settings) -> Settings:
    """Merge two successive changes of settings. A channel and a frequency replace each other."""
    retuned = change.channel is not None or change.frequency_hz is not None
    return replace(
        change if retuned else before,
        power_dbm=before.power_dbm if change.power_dbm is None else change.power_dbm,
        details={**before.details, **change.details},
    )
