"""A full-duplex relay hears its own transmitter. Measure how well, before it relays.

First the receiver, at no gain, listens on the frequency that the relay sends on, while the transmit
gain rises from nothing. Each reading predicts the level at the wanted gain, so a gain that would
harm or overload the receiver is refused without being tried. Then, with everything set as for
relaying, what reaches the listening channel must stay under the noise. An amplifier opens 3 dB
above the noise, so a leak 3 dB under it leaves 6 dB of margin against oscillation. A decoder
cannot oscillate, and only gets a warning.
"""

import logging
import math
from typing import TYPE_CHECKING, NoReturn

from radios.drivers.usrp import nominal
from radios.drivers.usrp.levels import without_noise_dbfs
from radios.drivers.usrp.options import INPUT_LIMIT_DBM
from sitemodel.errors import InputError

if TYPE_CHECKING:
    from radios.drivers.usrp.radio import UsrpRadio

_log = logging.getLogger(__name__)

_STEP_DB = 6.0
_UNCALIBRATED_DB = 5.0
"""Kept in hand, because the input level is worked out from nominal figures."""
_HEADROOM_DBFS = -6.0
_UNDER_NOISE_DB = 3.0


def require_isolation(relay: "UsrpRadio") -> float:
    """Returns it, roughly, in dB. Leaves the radio tuned as it was, and sending its probe."""
    device, wanted = relay.device, relay.tuning
    own_ear = wanted._replace(rx_hz=wanted.tx_hz, rx_gain_db=0.0, tx_gain_db=0.0)
    device.tune(own_ear)
    device.start("probe")
    for gain_db in _steps(wanted.tx_gain_db):
        device.tune(own_ear._replace(tx_gain_db=gain_db))
        leak_dbm = nominal.input_dbm(device.measure_dbfs(), 0.0) + wanted.tx_gain_db - gain_db
        _require_bearable(relay, leak_dbm)
    device.tune(wanted)
    _require_quiet(relay, without_noise_dbfs(device.measure_dbfs(), relay.noise_dbfs))
    return nominal.output_dbm(device.sent_level_dbfs, wanted.tx_gain_db) - leak_dbm


def _steps(gain_db: float) -> list[float]:
    return [*(_STEP_DB * step for step in range(math.ceil(gain_db / _STEP_DB))), gain_db]


def _require_bearable(relay: "UsrpRadio", leak_dbm: float) -> None:
    over_limit_db = leak_dbm + _UNCALIBRATED_DB - INPUT_LIMIT_DBM
    over_scale_db = nominal.reading_dbfs(leak_dbm, relay.tuning.rx_gain_db) - _HEADROOM_DBFS
    if over_limit_db > 0:
        harm = f"put about {leak_dbm:.0f} dBm into its receiver, too near the limit of -15 dBm"
        _refuse(relay, harm, max(over_limit_db, over_scale_db))
    if over_scale_db > 0:
        _refuse(relay, "make its receiver clip", over_scale_db, "lower 'rx_gain_db', ")


def _require_quiet(relay: "UsrpRadio", leak_dbfs: float) -> None:
    if (excess_db := leak_dbfs - relay.noise_dbfs + _UNDER_NOISE_DB) <= 0:
        return
    if relay.options.relay == "amplify":
        _refuse(relay, "make it oscillate", excess_db, "raise 'shift_hz', ")
    _log.warning(
        "radio '%s': its own signal raises its noise floor by %.0f dB, which shortens its reach. "
        "Part its antennas, raise 'shift_hz', or set half_duplex = true.",
        relay.name,
        10 * math.log10(1 + 10 ** ((leak_dbfs - relay.noise_dbfs) / 10)),
    )


def _refuse(relay: "UsrpRadio", harm: str, excess_db: float, other_cure: str = "") -> NoReturn:
    gain_db = relay.tuning.tx_gain_db
    safe_db = math.floor(gain_db - excess_db)
    lower = f"lower 'tx_gain_db' to {safe_db}, " if safe_db >= 0 else ""
    raise InputError(
        f"radio '{relay.name}': at tx_gain_db = {gain_db:g} its own signal would {harm}. It needs "
        f"{math.ceil(excess_db)} dB more isolation: part its antennas, {lower}{other_cure}or use "
        'relay = "decode" with half_duplex = true.'
    )
