"""What API frames mean. The only module that touches digi-xbee, which is untyped.

Its packet classes and its table of firmware are used, and its device classes are not: they stall
for 4 s on a frame from a 16-bit sender and on a reply that comes too soon.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from digi.xbee.exception import InvalidPacketException
from digi.xbee.models.address import XBee16BitAddress, XBee64BitAddress
from digi.xbee.models.protocol import XBeeProtocol
from digi.xbee.packets import common, factory, raw

Firmware = Literal["802.15.4", "Zigbee", "DigiMesh"]
BROADCAST = bytes.fromhex("000000000000FFFF")

_APPLY_AT_ONCE = 0x02
_FIRMWARE: dict[Any, Firmware] = {
    XBeeProtocol.RAW_802_15_4: "802.15.4",
    XBeeProtocol.ZIGBEE: "Zigbee",
    XBeeProtocol.DIGI_MESH: "DigiMesh",
}


class ApiRequest(NamedTuple):
    topic: str
    """What matches a reply to this request: the AT command, `remote <command>`, or `send`."""
    packet: Callable[[int], Any]

    def encode(self, frame_id: int, escaped: bool) -> bytes:
        return bytes(self.packet(frame_id).output(escaped=escaped))


class ApiReply(NamedTuple):
    frame_id: int
    topic: str
    status: int
    value: bytes = b""


class Received(NamedTuple):
    payload: bytes
    level_dbm: float | None


class ModemStatus(NamedTuple):
    code: int


def at(command: str, value: bytes = b"") -> ApiRequest:
    return ApiRequest(command, lambda n: common.ATCommPacket(n, command, bytearray(value) or None))


def remote_at(address: bytes, command: str, value: bytes = b"") -> ApiRequest:
    fields = (*_addresses(address), _APPLY_AT_ONCE, command, bytearray(value) or None)
    return ApiRequest(f"remote {command}", lambda n: common.RemoteATCommandPacket(n, *fields))


def transmit(firmware: Firmware, address: bytes, options: int, payload: bytes) -> ApiRequest:
    long, short = _addresses(address)
    data = bytearray(payload)
    if firmware == "802.15.4":
        return ApiRequest("send", lambda number: raw.TX64Packet(number, long, options, data))
    return ApiRequest("send", lambda n: common.TransmitPacket(n, long, short, 0, options, data))


def decode(frame: bytes) -> ApiReply | Received | ModemStatus | None:
    """Decode one API frame from a module. Returns None if it is malformed."""
    try:
        return _meaning(frame[3], factory.build_frame(bytearray(frame)))
    except (InvalidPacketException, ValueError):
        return None


def firmware_of(hardware: int, version: bytes) -> Firmware | None:
    return _FIRMWARE.get(XBeeProtocol.determine_protocol(hardware, bytearray(version)))


def _meaning(kind: int, packet: Any) -> ApiReply | Received | ModemStatus:
    if kind in (0x80, 0x81):
        return Received(bytes(packet.rf_data or b""), -float(packet.rssi) or None)
    if kind in (0x90, 0x91):
        return Received(bytes(packet.rf_data or b""), None)
    if kind in (0x89, 0x8B):
        return ApiReply(packet.frame_id, "send", packet.transmit_status.code)
    if kind == 0x8A:
        return ModemStatus(packet.modem_status.code)
    topic = packet.command if kind == 0x88 else f"remote {packet.command}"
    return ApiReply(packet.frame_id, topic, packet.real_status, bytes(packet.command_value or b""))


def _addresses(address: bytes) -> tuple[Any, Any]:
    return XBee64BitAddress(bytearray(address)), XBee16BitAddress.UNKNOWN_ADDRESS
