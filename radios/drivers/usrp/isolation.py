"""Checking a full-duplex relay's isolation: the loss from its transmitter to its own receiver.

First the receiver, at no gain, listens on the frequency that the relay sends on, while the transmit
gain rises from nothing. Each reading predicts the level at the wanted gain, so a gain that would
harm or overload the receiver is refused without being tried. Then, with everything set as for
relaying, what reaches the listening channel must stay under the noise. An amplifier opens 3 dB
above the noise, so a leak 3 dB under it leaves 6 dB of margin against oscillation. A decoder
cannot oscillate, and only gets a warning.
"""

import logging
import math

from radios.drivers.usrp import nominal
from radios.drivers.usrp.device import Device, Tuning
from radios.drivers.usrp.options import INPUT_LIMIT_DBM
from radios.levels import without_noise_dbfs
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)

_STEP_DB = 6
_UNCALIBRATED_DB = 5.0
"""A safety margin, because the input level is estimated from nominal figures."""
_HEADROOM_DBFS = -6.0
_UNDER_NOISE_DB = 3.0


def check_full_duplex(relay: Device) -> None:
    """Refuse a relay with only one antenna, and warn if its two channels overlap."""
    options = relay.options
    if options.antenna != "RX2":
        raise InputError(
            f"radio '{relay.name}' cannot listen on TX/RX while it sends. Give it a second "
            'antenna and antenna = "RX2", or set half_duplex = true.'
        )
    if abs(options.shift_hz) < options.sample_rate_hz:
        _log.warning(
            "radio '%s': its two channels overlap, being %g MHz wide and %g MHz apart. Raise "
            "'shift_hz', or lower 'sample_rate_hz'.",
            *(relay.name, options.sample_rate_hz / 1e6, abs(options.shift_hz) / 1e6),
        )


def require_isolation(relay: Device, wanted: Tuning, noise_dbfs: float) -> float:
    """Check and return rough TX-to-RX isolation in dB. The relay is left probing at `wanted`."""
    loopback = wanted._replace(rx_hz=wanted.tx_hz, rx_gain_db=0.0, tx_gain_db=0.0)
    relay.tune(loopback)
    relay.start("probe")
    for gain_db in (*range(0, math.ceil(wanted.tx_gain_db), _STEP_DB), wanted.tx_gain_db):
        relay.tune(loopback._replace(tx_gain_db=gain_db))
        leak_dbm = nominal.input_dbm(relay.measure_dbfs(), 0.0) + wanted.tx_gain_db - gain_db
        _require_no_overload(relay, wanted, leak_dbm)
    relay.tune(wanted)
    _require_quiet(relay, wanted, without_noise_dbfs(relay.measure_dbfs(), noise_dbfs) - noise_dbfs)
    return nominal.output_dbm(relay.sent_level_dbfs, wanted.tx_gain_db) - leak_dbm


def _require_no_overload(relay: Device, wanted: Tuning, leak_dbm: float) -> None:
    over_limit_db = leak_dbm + _UNCALIBRATED_DB - INPUT_LIMIT_DBM
    over_scale_db = nominal.reading_dbfs(leak_dbm, wanted.rx_gain_db) - _HEADROOM_DBFS
    if over_limit_db > 0:
        harm = f"put about {leak_dbm:.0f} dBm into its receiver, too near the limit of -15 dBm"
        raise _error(relay, wanted, harm, max(over_limit_db, over_scale_db))
    if over_scale_db > 0:
        raise _error(relay, wanted, "make its receiver clip", over_scale_db, "lower 'rx_gain_db', ")


def _require_quiet(relay: Device, wanted: Tuning, leak_to_noise_db: float) -> None:
    if (excess_db := leak_to_noise_db + _UNDER_NOISE_DB) <= 0:
        return
    if relay.options.relay == "amplify":
        raise _error(relay, wanted, "make it oscillate", excess_db, "raise 'shift_hz', ")
    _log.warning(
        "radio '%s': its own signal raises its noise floor by %.0f dB, which shortens its reach. "
        "Part its antennas, raise 'shift_hz', or set half_duplex = true.",
        relay.name,
        10 * math.log10(1 + 10 ** (leak_to_noise_db / 10)),
    )


def _error(relay: Device, wanted: Tuning, harm: str, excess_db: float, fix: str = "") -> InputError:
    safe_db = math.floor(wanted.tx_gain_db - excess_db)
    lower = f"lower 'tx_gain_db' to {safe_db}, " if safe_db >= 0 else ""
    return InputError(
        f"radio '{relay.name}': at tx_gain_db = {wanted.tx_gain_db:g} its own signal would {harm}. "
        f"It needs {math.ceil(excess_db)} dB more isolation: part its antennas, {lower}{fix}or use "
        'relay = "decode" with half_duplex = true.'
    )
