"""All that a controller may ask of an agent. Arguments are checked against the annotations."""

import logging
import time
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from annotated_types import Ge, Le, Lt
from pydantic import StringConstraints, ValidationError, validate_call

from radios.agent.holdings import Holdings
from radios.agent.messages import Delivery, Held, Taken, first_error
from radios.medium.settings import MediumSettings
from radios.radio import Buffered, Description, Packet, ReportsGaps, ReportsUnderruns, Settings, can
from radios.traffic.forwarding import Forwarder
from radios.traffic.outbox import Burst, Gate, flush, paced, send_burst, start_afresh
from radios.traffic.probes import Tally, send_probes
from radios.traffic.rounds import run_round
from sitemodel.errors import InputError, RadioError, RelaybenchError
from sitemodel.readings import COLUMNS

Hex = Annotated[str, StringConstraints(pattern="^([0-9a-f]{2})*$")]
Packets = Annotated[int, Ge(1), Le(1_000_000)]
Token = Annotated[int, Ge(0), Lt(2**64)]
Seconds = Annotated[float, Ge(0)]
Method = TypeVar("Method", bound=Callable[..., Any])

POLL_S = 0.002
"""The time between polls of the radios that are listening or forwarding."""
_PACKETS_PER_RECEIVE = 256
_PACKETS_PER_OWN_ROUND = 50
_OPERATIONS: dict[str, Callable[..., Any]] = {}
_log = logging.getLogger(__name__)


def _operation(method: Method) -> Method:
    _OPERATIONS[method.__name__] = validate_call(method)
    return method


class Operations:
    def __init__(self, holdings: Holdings) -> None:
        self.holdings, self._lease = holdings, holdings.lease
        self._tallies: dict[str, Tally] = {}
        self._forwarders: dict[str, Forwarder] = {}
        self._forwarded: dict[str, int] = {}

    def call(self, operation: str, name: str, arguments: list[Any]) -> Any:
        if operation not in _OPERATIONS:
            raise InputError(f"the agent has no operation '{operation:.40}'.")
        self._lease.check()
        try:
            return _OPERATIONS[operation](self, name, *arguments)
        except RadioError:
            self.holdings.failed.add(name)
            raise
        except ValidationError as error:
            raise InputError(f"'{operation}' was refused: {first_error(error)}.") from None
        except RelaybenchError:
            raise
        except Exception as error:  # a driver's bug must not take the other radios with it
            _log.exception("radio '%s': '%s' failed", name, operation)
            raise RadioError(f"radio '{name}' failed on its agent: {error!r}.") from error

    @property
    def busy(self) -> bool:
        return bool(self._tallies or self._forwarders)

    def poll(self) -> None:
        """Poll the radios that listen or forward. It goes on between requests too."""
        for tally in self._tallies.values():
            tally.collect()
        for name, forwarder in list(self._forwarders.items()):
            try:
                self._lease.check()
                self._forwarded[name] += forwarder.pump()
            except RadioError:
                del self._forwarders[name]

    @_operation
    def hold(self, name: str, own_name: str, medium: MediumSettings) -> Held | Taken:
        return self.holdings.hold(name, own_name, medium)

    @_operation
    def release(self, name: str) -> None:
        self._tallies.pop(name, None)
        self._forwarders.pop(name, None)
        self.holdings.release(name)

    @_operation
    def apply(self, name: str, settings: Settings) -> tuple[Settings, Description]:
        return self.holdings[name].apply(settings), self.holdings[name].describe()

    @_operation
    def interruptions(self, name: str) -> tuple[int, int]:
        """The radio's counts of receive gaps and of transmit underruns so far."""
        radio = self.holdings[name]
        gaps = radio.gaps() if can(radio, ReportsGaps) else 0
        return gaps, radio.underruns() if can(radio, ReportsUnderruns) else 0

    @_operation
    def place(self, name: str, xy_m: tuple[float, float], height_m: float, visit: int) -> None:
        self.holdings.medium.place(name, xy_m, height_m, visit)

    @_operation
    def mount(self, name: str, gain_db: float) -> None:
        self.holdings.medium.mount(name, gain_db)

    @_operation
    def hear(self, name: str, deliveries: list[Delivery]) -> None:
        self.holdings.medium.deliver(deliveries)
        self.poll()

    @_operation
    def send(self, name: str, payloads: list[Hex], to: str | None, spacing_s: Seconds) -> Burst:
        packets, gates = list(map(bytes.fromhex, payloads)), self._gates(spacing_s)
        clock = self.holdings.bench.clock
        return send_burst(self.holdings[name], packets, to, self.poll, gates, clock)

    @_operation
    def receive(self, name: str, timeout_s: Seconds) -> list[tuple[Any, ...]]:
        """Wait for a packet, and return it with all others that have arrived, to save requests."""
        packets: list[Packet] = []
        packet = self._await_packet(name, timeout_s)
        while packet:
            packets.append(packet)
            packet = self.holdings[name].receive(0) if len(packets) < _PACKETS_PER_RECEIVE else None
        return [(packet.payload.hex(), *packet[1:]) for packet in packets]

    @_operation
    def listen(self, name: str, packets: Packets, token: Token) -> None:
        self._tallies[name] = Tally(self.holdings[name], packets, token)

    @_operation
    def probe(
        self, name: str, packets: Packets, token: Token, to: str | None, spacing_s: Seconds
    ) -> list[int]:
        self._tallies.pop(name, None)  # of a round whose sender failed
        gates = self._gates(spacing_s)
        gates += [t.make_room for n, t in self._tallies.items() if can(self.holdings[n], Buffered)]
        sole = [tally for tally in self._tallies.values() if to and tally.token == token]

        def anyone_listens() -> bool:
            self.poll()
            return all(tally.collect() for tally in sole)

        return send_probes(self.holdings[name], packets, token, to, anyone_listens, gates)

    @_operation
    def heard(self, name: str) -> tuple[Any, ...]:
        """Stop listening to a link test. Returns the fields of `Heard`, `columns` unpacked."""
        if not (tally := self._tallies.pop(name, None)):
            raise RadioError(f"radio '{name}' missed a round: its agent restarted or let it go.")
        tally.finish()
        if (heard := tally.heard()).failure:
            self.holdings.failed.add(name)
        return heard.numbers, *heard.columns, *heard[2:]

    @_operation
    def own_round(self, name: str, listener: str, packets: Packets, token: Token) -> list[Any]:
        """Have a radio run its own link test, in short parts since none can be interrupted.

        Each part is answered by a list for each of `COLUMNS`, the kind of delivery and `last_hop`.
        """
        parts = []
        for start in range(0, packets, _PACKETS_PER_OWN_ROUND):
            self._lease.check()
            count = min(_PACKETS_PER_OWN_ROUND, packets - start)
            sender, listeners = self.holdings[name], [self.holdings[listener]]
            (result,) = run_round(sender, listeners, count, token ^ start)
            columns = [result.readings[column].tolist() for column in COLUMNS]
            parts.append([*columns, result.delivery_kind, result.last_hop])
        return parts

    @_operation
    def forward(self, name: str, addresses: dict[int, str] | None) -> None:
        """Start relaying frames; `addresses` maps node tags to radio addresses. None stops it."""
        self._forwarders.pop(name, None)
        if addresses is not None:
            start_afresh(self.holdings[name])
            self._forwarders[name] = Forwarder(self.holdings[name], name, addresses)
            self._forwarded[name] = 0

    @_operation
    def forwarded(self, name: str, timeout_s: Seconds) -> int:
        """Forward all that has arrived. Returns how many frames were taken since the last call."""
        radio = self.holdings[name]
        flush([radio])
        if not (forwarder := self._forwarders.get(name)):
            raise RadioError(f"radio '{name}' stopped forwarding: it failed, or its agent did.")
        taken, self._forwarded[name] = self._forwarded[name], 0
        taken += forwarder.pump(0.0 if taken else timeout_s)
        forwarder.drain()
        return taken

    def _gates(self, spacing_s: float) -> list[Gate]:
        return [*paced(spacing_s, self._lease.ended.wait), lambda payload: self._lease.check()]

    def _await_packet(self, name: str, timeout_s: float) -> Packet | None:
        radio, until_s = self.holdings[name], time.monotonic() + timeout_s
        self._tallies.pop(name, None)
        if name in self.holdings.medium.carried:
            return radio.receive(0)  # nothing can reach it before the next request
        while (left_s := until_s - time.monotonic()) > 0:
            self._lease.check()
            if packet := radio.receive(min(left_s, POLL_S if self.busy else 0.1)):
                return packet
            self.poll()
        flush([radio])
        return radio.receive(0)
