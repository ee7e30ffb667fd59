"""Identifying a module's model and firmware. docs/xbee.md says how sure each model's data is."""

from dataclasses import dataclass, replace

from radios.channels import CHANNELS
from radios.drivers.xbee import packets
from radios.drivers.xbee.packets import Firmware
from radios.drivers.xbee.registers import Registers
from sitemodel.errors import RadioError


@dataclass(frozen=True)
class HardwareFacts:
    name: str
    power_levels_dbm: tuple[float, ...]
    """The nominal transmit power at power levels (PL) 0 to 4. Empty if unknown."""
    channels: range = CHANNELS
    saturation_dbm: float | None = None
    channel_26_limit_dbm: float | None = None

    def saturates(self, level_dbm: float | None) -> bool:
        limit_dbm = self.saturation_dbm
        return level_dbm is not None and limit_dbm is not None and level_dbm >= limit_dbm


@dataclass(frozen=True)
class Identity:
    hardware: HardwareFacts
    firmware: Firmware
    version: str
    address: bytes

    @property
    def model(self) -> str:
        return f"{self.hardware.name} {self.firmware}"


_S2C = HardwareFacts("XBee S2C", (-5, -1, 1, 3, 5))
_S2C_PRO = HardwareFacts("XBee-PRO S2C", (0, 12, 14, 16, 18))
_XBEE_3 = HardwareFacts("XBee 3", (-5, -1, 2, 5, 8), channel_26_limit_dbm=8)
_XBEE_3_PRO = HardwareFacts("XBee 3 PRO", (-5, 3, 8, 15, 19), channel_26_limit_dbm=8)
_BY_CODE = {
    0x17: HardwareFacts("XBee S1", (-10, -6, -4, -2, 0), saturation_dbm=-23),
    0x18: HardwareFacts("XBee-PRO S1", (10, 12, 14, 16, 18), range(12, 24), saturation_dbm=-36),
    0x19: HardwareFacts("XBee S2", ()),
    0x1A: HardwareFacts("XBee-PRO S2", ()),
    0x1E: HardwareFacts("XBee-PRO S2B", ()),
    **dict.fromkeys((0x22, 0x2E), _S2C),
    **dict.fromkeys((0x21, 0x2D, 0x30), _S2C_PRO),
    **dict.fromkeys((0x41, 0x42), _XBEE_3),
}
_BOOST_DB = 3


def identify(registers: Registers) -> Identity:
    code, version = registers.require("HV")[0], registers.require("VR")
    firmware = packets.firmware_of(code, version)
    if firmware is None or code not in _BY_CODE:
        raise RadioError(
            f"radio '{registers.radio}': hardware {code:02X} with firmware {version.hex().upper()} "
            "is not supported. Use a 2.4 GHz S1, S2, S2C or XBee 3 with 802.15.4, Zigbee or "
            "DigiMesh firmware."
        )
    address = b"".join(registers.require(half)[-4:].rjust(4, b"\0") for half in ("SH", "SL"))
    return Identity(_refine(_BY_CODE[code], registers), firmware, version.hex().upper(), address)


def _refine(hardware: HardwareFacts, registers: Registers) -> HardwareFacts:
    if hardware is _S2C and registers.get("PM") == 1:
        return replace(_S2C, power_levels_dbm=tuple(p + _BOOST_DB for p in _S2C.power_levels_dbm))
    return _which_xbee_3(registers) if hardware is _XBEE_3 else hardware


def _which_xbee_3(registers: Registers) -> HardwareFacts:
    """Tell an XBee 3 from a PRO by the power that PP reports, since they share a hardware code."""
    level, power_dbm = registers.get("PL"), _present_dbm(registers)
    if level is None or power_dbm is None:
        return replace(_XBEE_3, power_levels_dbm=())
    if level == 0 or (level == 4 and registers.get("CH") == 26):  # here the two are alike
        registers.try_set("PL", 1)
        is_pro = (_present_dbm(registers) or 0) > _XBEE_3.power_levels_dbm[1]
        registers.try_set("PL", level)
    else:
        is_pro = power_dbm > _XBEE_3.power_levels_dbm[min(level, 4)]
    return _XBEE_3_PRO if is_pro else _XBEE_3


def _present_dbm(registers: Registers) -> int | None:
    value = registers.read("PP")
    return int.from_bytes(value[-1:], signed=True) if value else None
