"""Power, channel and PAN, as `Settings`. What is reported is always read from the module."""

from radios.channels import CHANNELS, channel_frequency_hz, nearest_channel
from radios.drivers.xbee.models import Identity
from radios.drivers.xbee.options import XBeeOptions
from radios.drivers.xbee.registers import Registers
from radios.radio import Detail, Settings
from sitemodel.errors import InputError


class Tuner:
    def __init__(self, registers: Registers, identity: Identity, options: XBeeOptions) -> None:
        self._registers, self._identity, self._options = registers, identity, options
        nominal_dbm = options.power_levels_dbm or identity.hardware.power_levels_dbm
        self.levels_dbm = tuple(map(float, nominal_dbm))

    def configured(self) -> Settings:
        """Return the settings that the testbed file asks for."""
        options = self._options
        details = {"power_level": options.power_level, "pan_id": options.pan_id}
        return Settings(power_dbm=options.power_dbm, channel=options.channel, details=details)

    def set_power(self, settings: Settings) -> None:
        level = settings.details.get("power_level")
        if settings.power_dbm is not None:
            level = self._nearest_level(settings.power_dbm)
        if isinstance(level, int):
            self._registers.set("PL", level, f"power level {level}")

    def set_network(self, settings: Settings) -> None:
        pan_id = settings.details.get("pan_id")
        if pan_id is not None:
            number = int(pan_id, 16) if isinstance(pan_id, str) else int(pan_id)
            self._registers.set("ID", number, f"PAN {number:#x}")
        channel = self._wanted_channel(settings)
        if channel is None or channel == self._channel():
            return
        if self._identity.firmware == "Zigbee":  # CH is read-only, and a mask picks the channel
            self._registers.set("SC", 1 << (channel - CHANNELS.start), f"channel {channel}")
        else:
            self._registers.set("CH", channel, f"channel {channel}")

    def read(self) -> Settings:
        level, channel = self._registers.get("PL"), self._channel()
        pan_id = self._registers.get("ID")
        details: dict[str, Detail] = {"power_level": level}
        details["pan_id"] = None if pan_id is None else f"0x{pan_id:X}"
        return Settings(
            power_dbm=self._power_dbm(level, channel),
            frequency_hz=channel_frequency_hz(channel) if channel else None,
            channel=channel,
            details=details,
        )

    def _nearest_level(self, power_dbm: float) -> int:
        if not self.levels_dbm:
            raise InputError(
                f"radio '{self._registers.radio}': the powers of an {self._identity.model} are not "
                "known. Give 'power_levels_dbm' in the testbed, or use 'power_level'."
            )
        present = self.read()
        level = present.details["power_level"]
        if present.power_dbm == power_dbm and isinstance(level, int):
            return level
        return min(range(5), key=lambda level: abs(self.levels_dbm[level] - power_dbm))

    def _power_dbm(self, level: int | None, channel: int | None) -> float | None:
        if level is None or level >= len(self.levels_dbm):
            return None
        limit_dbm = self._identity.hardware.channel_26_limit_dbm
        if channel == 26 and limit_dbm is not None and not self._options.power_levels_dbm:
            return float(min(self.levels_dbm[level], limit_dbm))
        return self.levels_dbm[level]

    def _wanted_channel(self, settings: Settings) -> int | None:
        channels, wanted_hz = self._identity.hardware.channels, settings.frequency_hz
        if settings.channel is None and wanted_hz is not None:
            return nearest_channel(wanted_hz, channels)
        if settings.channel is not None and settings.channel not in channels:
            raise InputError(
                f"radio '{self._registers.radio}': an {self._identity.hardware.name} has no "
                f"channel {settings.channel}. Choose from {channels[0]} to {channels[-1]}."
            )
        return settings.channel

    def _channel(self) -> int | None:
        """Return the channel. Unjoined Zigbee has none, unless its scan mask allows only one."""
        if (channel := self._registers.get("CH")) in CHANNELS:
            return channel
        mask = self._registers.get("SC") or 0
        return CHANNELS.start + mask.bit_length() - 1 if mask.bit_count() == 1 else None
