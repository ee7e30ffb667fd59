"""Measuring a level table: read the noise with the signal source off, then each of its levels."""

import logging
from collections.abc import Sequence

from radios.drivers.usrp.device import Device
from radios.levels import LevelTable, ReceiverSettings, Source, without_noise_dbfs
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)

_OFF_CENTRE = 0.05
"""The test tone's offset, as a fraction of the sample rate. It avoids the receiver's DC spur."""
_ABOVE_NOISE_DB = 3.0
_COMPRESSING_DBFS = -3.0
_SPREAD_DB = 2.0


def measure_table(
    device: Device, receiver: ReceiverSettings, levels_dbm: Sequence[float], source: Source
) -> LevelTable:
    source = device.signal_source(source)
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
    _require_linear(device.name, points)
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
