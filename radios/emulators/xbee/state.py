"""An emulated XBee's state: its registers, its flash and its place in a network."""

from radios.emulators.xbee.products import DIGIMESH, ZIGBEE, Product

OK, ERROR, BAD_COMMAND, BAD_VALUE = range(4)
NO_SHORT_ADDRESS = 0xFFFE

_NO_NETWORK_FOUND = 0x21


class ModuleState:
    def __init__(self, name: str, product: Product, address: bytes, saved: dict[str, int]) -> None:
        self.name, self.product, self.address = name, product, address
        self.flash = {**product.factory_settings(), **saved}
        self.settings = dict(self.flash)
        self.label = self.saved_label = b" "
        self.flash_writes = 0
        self.last_level = 0
        """The DB register: the level of the last packet heard, in -dBm."""
        self.network: tuple[int, int] | None = None
        """On Zigbee, the PAN and channel that it has joined. They survive a loss of power."""
        self.powered = True

    @property
    def channel(self) -> int:
        if self.product.firmware == ZIGBEE:
            return self.network[1] if self.network else 0
        return self.settings["CH"]

    @property
    def power_dbm(self) -> int:
        power_dbm = self.product.power_dbm[self.settings["PL"]]
        capped = self.product.generation == 3 and self.channel == 26
        return min(power_dbm, 8) if capped else power_dbm

    @property
    def short_address(self) -> int:
        return min(self.settings.get("MY", NO_SHORT_ADDRESS), NO_SHORT_ADDRESS)

    @property
    def routes(self) -> bool:
        firmware = self.product.firmware
        return firmware == ZIGBEE or (firmware == DIGIMESH and self.settings["CE"] != 2)

    def shares_air_with(self, other: "ModuleState") -> bool:
        if not (self.powered and other.powered) or self.product.firmware != other.product.firmware:
            return False
        if self.product.firmware == ZIGBEE:
            return self.network is not None and self.network == other.network
        return (self.channel, self.settings["ID"]) == (other.channel, other.settings["ID"])

    def read(self, name: str) -> tuple[int, bytes]:
        if name == "NI":
            return OK, self.label
        value = self.settings.get(name, self._read_only().get(name))
        if value is None:
            return BAD_COMMAND, b""
        return OK, value.to_bytes(self.product.width(name))

    def write(self, name: str, value: bytes) -> int:
        if name == "NI":
            self.label = value
        elif name not in self.settings:
            return ERROR if name in self._read_only() else BAD_COMMAND
        elif not self.product.allows(name, number := int.from_bytes(value)):
            return BAD_VALUE
        else:
            self._change({**self.settings, name: number})
        return OK

    def save(self) -> None:
        self.flash, self.saved_label = dict(self.settings), self.label
        self.flash_writes += 1

    def reload(self) -> None:
        self._change(dict(self.flash))
        self.label, self.last_level = self.saved_label, 0

    def _change(self, settings: dict[str, int]) -> None:
        if any(settings.get(name) != self.settings.get(name) for name in ("ID", "CE", "SC")):
            self.network = None
        self.settings = settings

    def _read_only(self) -> dict[str, int]:
        product = self.product
        values = {"HV": product.hardware_version, "VR": product.firmware_version}
        values |= {"SH": int.from_bytes(self.address[:4]), "SL": int.from_bytes(self.address[4:])}
        values["DB"] = self.last_level
        if product.generation > 1:
            values["NP"] = product.payload_bytes
        if product.generation == 3:
            values["PP"] = self.power_dbm % 256
        if product.firmware == ZIGBEE:
            values |= {"CH": self.channel, "MY": NO_SHORT_ADDRESS}
            values["AI"] = 0 if self.network else _NO_NETWORK_FOUND
            values["OP"] = self.network[0] if self.network else 0
        return values
