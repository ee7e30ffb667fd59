"""Making a level table: read the noise with the source off, and then each of its levels."""

import logging
from collections.abc import Callable, Sequence

from radios.drivers.usrp.levels import LevelTable, without_noise_dbfs
from radios.drivers.usrp.options import INPUT_LIMIT_DBM
from radios.drivers.usrp.radio import UsrpRadio
from radios.drivers.usrp.twin import Twin
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)

Source = Callable[[float | None, float], object]
"""Returns once a plain carrier of this many dBm (None: off), at this frequency, is at the port."""

_OFF_CENTRE = 0.05
"""Of the sample rate. The very centre may hold what is left of the receiver's own DC."""
_ABOVE_NOISE_DB = 3.0
_COMPRESSING_DBFS = -3.0
_SPREAD_DB = 2.0


def check_levels(levels_dbm: Sequence[float]) -> None:
    if len(set(levels_dbm)) < 2:
        raise InputError("a table needs two or more levels, so that each checks the other.")
    if not all(-150 <= level_dbm <= INPUT_LIMIT_DBM for level_dbm in levels_dbm):
        raise InputError("levels must lie from -150 to -15 dBm. More than that can ruin an SBX.")


def calibrate_levels(radio: UsrpRadio, levels_dbm: Sequence[float], source: Source) -> LevelTable:
    """A twin has a source of its own."""
    device, receiver = radio.device, radio.receiver
    source = device.feed if isinstance(device, Twin) else source
    tone_hz = receiver.frequency_hz + _OFF_CENTRE * receiver.sample_rate_hz
    source(None, tone_hz)
    noise_dbfs, points = device.measure_dbfs(), {}
    for level_dbm in sorted(set(levels_dbm)):
        source(level_dbm, tone_hz)
        level_dbfs = without_noise_dbfs(device.measure_dbfs(), noise_dbfs)
        if level_dbfs > _COMPRESSING_DBFS:
            _log.warning("%g dBm fills the converter, so the table ends below it.", level_dbm)
            break
        if level_dbfs < noise_dbfs + _ABOVE_NOISE_DB:
            _log.warning("%g dBm is lost in the noise, and is left out.", level_dbm)
        else:
            points[level_dbm] = round(level_dbfs, 2)
    _require_linear(radio.name, points)
    return LevelTable(
        **receiver._asdict(),
        levels_dbfs=tuple(points.values()),
        levels_dbm=tuple(points),
        noise_dbfs=round(noise_dbfs, 2),
        simulated=device.simulated,
    )


def _require_linear(radio: str, points: dict[float, float]) -> None:
    if len(points) < 2:
        raise InputError(
            f"radio '{radio}': fewer than two levels were usable, so no table was made. Check the "
            "source's frequency and that its cable goes to the receiving port, or try other levels."
        )
    offsets_db = [level_dbm - level_dbfs for level_dbm, level_dbfs in points.items()]
    if (spread_db := max(offsets_db) - min(offsets_db)) > _SPREAD_DB:
        raise InputError(
            f"radio '{radio}': its readings stray from the source's steps by {spread_db:.1f} dB, "
            "so no table was made. Check that each level was set, and that the source reaches the "
            "radio only through the cable. If the strongest level is at fault, leave it out."
        )
