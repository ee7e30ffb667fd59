"""What crosses between modules: single hops with their retries, mesh routes, Zigbee networks."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from radios.channels import CHANNELS, channel_frequency_hz
from radios.emulators.xbee.products import ZIGBEE
from radios.emulators.xbee.state import ModuleState
from radios.medium.medium import Medium, ReceivedLevel

_BYTE_S, _CHANNEL_ACCESS_S, _FRAMING_BYTES = 32e-6, 0.32e-3, 31
_ROUTE_MARGIN_DB = 3.0


def air_time_s(payload_bytes: int) -> float:
    """Return the time on air of one transmission at 250 kbit/s, with 64-bit addresses."""
    return _CHANNEL_ACCESS_S + (payload_bytes + _FRAMING_BYTES) * _BYTE_S


class Crossing(NamedTuple):
    level_dbm: int | None
    """The received level at the destination, on the last hop. None if the packet never arrived."""
    acknowledged: bool
    transmissions: int


class EmulatedNetwork:
    def __init__(self, medium: Medium) -> None:
        self.modules: list[ModuleState] = []
        self.on_unknown: dict[str, Callable[[], None]] = {}
        """By listener: what to call when a replayed file has no data for a link to it."""
        self._medium = medium

    def peers(self, module: ModuleState) -> list[ModuleState]:
        return [m for m in self.modules if m is not module and m.shares_air_with(module)]

    def radiate(
        self, sender: ModuleState, listeners: Sequence[ModuleState], data: bytes
    ) -> list[int | None]:
        """Transmit once. Returns each listener's level, or None, and sets its DB register."""
        self._tune(sender, *listeners)
        fates = self._medium.fates(sender.name, [each.name for each in listeners], data)
        levels: list[int | None] = []
        for listener, fate in zip(listeners, fates, strict=True):
            level_dbm = None
            if isinstance(fate, ReceivedLevel):
                level_dbm = min(round(fate.level_dbm), listener.product.strongest_dbm)
                listener.last_level = min(-level_dbm, 0xFF)
            elif fate is not None and listener.name in self.on_unknown:
                self.on_unknown[listener.name]()
            levels.append(level_dbm)
        return levels

    def carry(self, route: Sequence[ModuleState], data: bytes, tries: int) -> Crossing:
        """Carry a packet along a route. With `tries` 0, each hop is sent once, unacknowledged."""
        crossing, transmissions = Crossing(None, False, 0), 0
        for sender, listener in pairwise(route):
            crossing = self._hop(sender, listener, data, tries)
            transmissions += crossing.transmissions
            if crossing.level_dbm is None:
                break
        return crossing._replace(transmissions=transmissions)

    def route(self, source: ModuleState, destination: ModuleState) -> list[ModuleState]:
        """Return the fewest-hop route over links with 3 dB of margin, or else the direct hop."""
        routes, peers = [[source]], self.peers(source)
        self._tune(source, *peers)
        for route in routes:
            for peer in [p for p in peers if self._has_margin(route[-1], p, _ROUTE_MARGIN_DB)]:
                if peer is destination:
                    return [*route, peer]
                peers.remove(peer)
                routes += [[*route, peer]] if peer.routes else []
        return [source, destination]

    def form_networks(self) -> None:
        """Zigbee coordinators start networks, and others join one that they may and can hear."""
        modules = [m for m in self.modules if m.product.firmware == ZIGBEE and m.powered]
        for module in modules:
            if module.network is None and module.settings["CE"] == 1 and _channels(module):
                pan_id = module.settings["ID"] or int.from_bytes(module.address)
                module.network = (pan_id, _channels(module)[0])
        while pair := next((p for p in product(modules, modules) if self._may_join(*p)), None):
            pair[0].network = pair[1].network

    def _hop(self, sender: ModuleState, listener: ModuleState, data: bytes, tries: int) -> Crossing:
        level_dbm = None
        for attempt in range(1, max(tries, 1) + 1):
            (heard_dbm,) = self.radiate(sender, [listener], data)
            level_dbm = level_dbm or heard_dbm
            if tries and heard_dbm and self._acknowledges(listener, sender, data):
                return Crossing(level_dbm, True, attempt)
        return Crossing(level_dbm, False, max(tries, 1))

    def _acknowledges(self, listener: ModuleState, sender: ModuleState, data: bytes) -> bool:
        return self._medium.fates(listener.name, [sender.name], b"ack" + data)[0] is not None

    def _may_join(self, module: ModuleState, parent: ModuleState) -> bool:
        if module.network is not None or parent.network is None:
            return False
        pan_id, channel = parent.network
        allowed = module.settings["ID"] in (0, pan_id) and channel in _channels(module)
        self._tune(module, parent)
        return allowed and self._has_margin(module, parent, margin_db=0.0)

    def _has_margin(self, one: ModuleState, other: ModuleState, margin_db: float) -> bool:
        level_dbm = self._medium.mean_level_dbm(one.name, other.name)
        needed_dbm = self._medium.settings.sensitivity_dbm + margin_db
        return level_dbm is not None and level_dbm > needed_dbm

    def _tune(self, *modules: ModuleState) -> None:
        for module in modules:
            frequency_hz = channel_frequency_hz(module.channel or CHANNELS.start)
            self._medium.tune(module.name, module.power_dbm, frequency_hz)


def _channels(module: ModuleState) -> list[int]:
    return [channel for bit, channel in enumerate(CHANNELS) if module.settings["SC"] >> bit & 1]
