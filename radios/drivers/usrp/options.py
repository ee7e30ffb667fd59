"""A USRP's table in the testbed, and the limits of the N210 and the SBX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from sitemodel.errors import InputError
from sitemodel.quantities import NonNegative

MASTER_CLOCK_HZ = 100e6
MAX_GAIN_DB = 31.5
INPUT_LIMIT_DBM = -15.0
CLOCK_TOLERANCE_PPM = 2.5

_SBX_HZ = (400e6, 4400e6)
_DIVISORS = (*range(4, 128), *range(128, 256, 2), *range(256, 513, 4))
_EXAMPLE = 'args = "type=usrp2,addr=192.168.10.2"'


@dataclass(frozen=True, kw_only=True)
class UsrpOptions:
    args: str = ""
    """UHD's device arguments. They must name an address."""
    frequency_hz: float = 2.437e9
    sample_rate_hz: float = 2e6
    tx_gain_db: float = 10.0
    rx_gain_db: float = 20.0
    antenna: Literal["RX2", "TX/RX"] = "RX2"
    """The port that receives. The transmitter always uses TX/RX."""
    modem: Literal["gmsk", "ofdm"] = "gmsk"
    calibration: str | None = None
    """The file of dBFS-to-dBm tables that `relaybench calibrate` writes."""
    python: str | None = None
    """A Python that has GNU Radio."""

    relay: Literal["decode", "amplify"] = "decode"
    shift_hz: float = 5e6
    """A relay sends this far above the frequency that it hears."""
    half_duplex: bool = False
    twin_isolation_db: NonNegative = 35.0
    """The loss from a twin's own transmitter to its receiver. A real radio's is measured."""

    def __post_init__(self) -> None:
        _check_address(self.address)
        _check_rate(self.sample_rate_hz)
        check_frequency(self.frequency_hz)
        check_gain("tx_gain_db", self.tx_gain_db)
        check_gain("rx_gain_db", self.rx_gain_db)
        if self.half_duplex and self.relay == "amplify":
            raise InputError(
                'an amplifying relay cannot wait its turn. With half_duplex, use relay = "decode".'
            )

    @property
    def address(self) -> str:
        return self._pairs.get("addr", "")

    @property
    def uhd_args(self) -> str:
        """`args` with a device type added, so that UHD does not search for other kinds of radio."""
        return ",".join(f"{key}={value}" for key, value in {"type": "usrp2", **self._pairs}.items())

    @property
    def _pairs(self) -> dict[str, str]:
        parts = (part.partition("=") for part in self.args.split(",") if part.strip())
        return {key.strip(): value.strip() for key, _, value in parts}


def calibration_options(options: UsrpOptions, levels_dbm: Sequence[float]) -> UsrpOptions:
    """Check the levels, and drop the calibration file, which may be the one yet to be written."""
    if not all(-150 <= level_dbm <= INPUT_LIMIT_DBM for level_dbm in levels_dbm):
        raise InputError("levels must lie from -150 to -15 dBm. More than that can ruin an SBX.")
    return replace(options, calibration=None)


def check_frequency(frequency_hz: float, where: str = "") -> None:
    if not _SBX_HZ[0] <= frequency_hz <= _SBX_HZ[1]:
        raise InputError(
            f"{where}a frequency of {frequency_hz / 1e6:g} MHz is outside the SBX's range, 400 to "
            "4400 MHz. Give 'frequency_hz' in hertz, such as 2.437e9."
        )


def check_gain(key: str, gain_db: float, where: str = "") -> None:
    if not 0 <= gain_db <= MAX_GAIN_DB:
        raise InputError(
            f"{where}'{key}' is {gain_db:g}, but the SBX's gain runs from 0 to 31.5 dB."
        )


def _check_address(address: str) -> None:
    if not address or address.endswith(".255") or address == "0.0.0.0":
        raise InputError(
            f"'args' must give the radio's own address, as in {_EXAMPLE}. Without one UHD "
            "broadcasts on every network, and takes whichever radio answers."
        )


def _check_rate(rate_hz: float) -> None:
    rates_hz = [MASTER_CLOCK_HZ / divisor for divisor in _DIVISORS]
    if rate_hz > rates_hz[0]:
        raise InputError(
            f"'sample_rate_hz' is {rate_hz / 1e6:g} MS/s, but the N210's Gigabit Ethernet carries "
            "at most 25 MS/s. (40 MHz is the SBX's analogue bandwidth.) Use 2e6."
        )
    nearest_hz = min(rates_hz, key=lambda each: abs(each - rate_hz))
    if not math.isclose(rate_hz, nearest_hz, rel_tol=1e-6):
        raise InputError(
            f"'sample_rate_hz' is {rate_hz:.10g}, but the N210 only divides 100 MHz by a whole "
            f"number from 4 to 512. The nearest rate is {nearest_hz:.8g}."
        )
