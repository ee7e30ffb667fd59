"""The emulated products, as they leave the factory."""

from collections.abc import Mapping
from dataclasses import dataclass, field

RAW, ZIGBEE, DIGIMESH = "802.15.4", "Zigbee", "DigiMesh"

_COMMON = {"AP": 0, "BD": 3, "PL": 4, "CE": 0, "SM": 0, "EE": 0, "DH": 0, "DL": 0, "GT": 1000}
_BY_FIRMWARE = {
    RAW: {"CH": 0x0C, "ID": 0x3332, "MY": 0, "RR": 0, "MM": 0, "NT": 0x19},
    DIGIMESH: {"CH": 0x0C, "ID": 0x7FFF, "RR": 10, "MT": 3, "NH": 7, "AO": 0, "NT": 0x82},
    ZIGBEE: {"ID": 0, "SC": 0x7FFF, "AO": 0, "NJ": 0xFE, "NT": 0x3C},
}
_WIDTHS = {"ID": 2, "MY": 2, "SC": 2, "GT": 2, "HV": 2, "VR": 2, "NP": 2, "OP": 8}
_WIDTHS |= dict.fromkeys(("SH", "SL", "DH", "DL", "BD"), 4)
_HIGHEST = {"AP": 2, "BD": 8, "PL": 4, "CE": 2, "AO": 2, "MM": 3, "EE": 1}


@dataclass(frozen=True)
class Product:
    firmware: str
    hardware_version: int
    firmware_version: int
    power_dbm: tuple[int, ...]
    payload_bytes: int
    """The largest payload, with 64-bit addresses at both ends."""
    channels: range = range(11, 27)
    strongest_dbm: int = -20
    extra: Mapping[str, int] = field(default_factory=dict)

    @property
    def generation(self) -> int:
        return {0x17: 1, 0x18: 1, 0x42: 3}.get(self.hardware_version >> 8, 2)

    def factory_settings(self) -> dict[str, int]:
        return {**_COMMON, **_BY_FIRMWARE[self.firmware], **self.extra}

    def width(self, register: str) -> int:
        return 8 if (register, self.firmware) == ("ID", ZIGBEE) else _WIDTHS.get(register, 1)

    def allows(self, register: str, value: int) -> bool:
        if register == "CH":
            return value in self.channels
        return value <= _HIGHEST.get(register, 256 ** self.width(register) - 1)


_XBEE_3_PRO_DBM = (-5, 3, 8, 15, 19)
PRODUCTS = {
    "s1": Product(RAW, 0x1744, 0x10EF, (-10, -6, -4, -2, 0), 100, strongest_dbm=-23),
    "s1-pro": Product(RAW, 0x1844, 0x10EF, (10, 12, 14, 16, 18), 100, range(12, 24), -36),
    "s2c": Product(RAW, 0x2E46, 0x2003, (-2, 2, 4, 6, 8), 102, extra={"PM": 1}),
    "s2c-pro": Product(RAW, 0x2D46, 0x2003, (0, 12, 14, 16, 18), 102, range(12, 24)),
    "xbee3": Product(RAW, 0x4247, 0x200D, (-5, -1, 2, 5, 8), 102, extra={"AO": 2}),
    "xbee3-pro": Product(RAW, 0x4247, 0x200D, _XBEE_3_PRO_DBM, 102, extra={"AO": 2}),
    "zigbee": Product(ZIGBEE, 0x4247, 0x100D, _XBEE_3_PRO_DBM, 255),
    "digimesh": Product(DIGIMESH, 0x4247, 0x300D, _XBEE_3_PRO_DBM, 73),
}
