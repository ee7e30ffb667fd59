"""Tables from dBFS to dBm. An N210 has no power sensor, so each comes from a known source."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sitemodel.errors import InputError

FREQUENCY_REACH_HZ = 25e6
"""How far from its own frequency a table is used: five hops of a relay's usual shift."""


class ReceiverSettings(NamedTuple):
    """All that a reading in dBFS depends on."""

    serial: str
    antenna: str
    frequency_hz: float
    rx_gain_db: float
    sample_rate_hz: float


@dataclass(frozen=True, kw_only=True)
class LevelTable:
    serial: str
    antenna: str
    frequency_hz: float
    rx_gain_db: float
    sample_rate_hz: float
    levels_dbfs: tuple[float, ...]
    """Rising, with the noise floor taken out."""
    levels_dbm: tuple[float, ...]
    noise_dbfs: float | None = None
    simulated: bool = False

    def __post_init__(self) -> None:
        if len(self.levels_dbfs) != len(self.levels_dbm) or not self.levels_dbm:
            raise InputError("'levels_dbfs' and 'levels_dbm' need one or more levels, in pairs.")
        if min(np.diff([self.levels_dbfs, self.levels_dbm]).flat, default=1) <= 0:
            raise InputError("'levels_dbfs' and 'levels_dbm' must both rise from first to last.")

    @property
    def receiver(self) -> ReceiverSettings:
        return ReceiverSettings(*(getattr(self, name) for name in ReceiverSettings._fields))

    def dbm(self, level_dbfs: float) -> float:
        """Between its points the offset is interpolated. Beyond them a dB is a dB."""
        offsets_db = np.subtract(self.levels_dbm, self.levels_dbfs)
        return level_dbfs + float(np.interp(level_dbfs, self.levels_dbfs, offsets_db))


@dataclass(frozen=True)
class LevelTables:
    tables: tuple[LevelTable, ...] = ()


def table_for(receiver: ReceiverSettings, tables: Iterable[LevelTable]) -> LevelTable | None:
    """The table nearest in frequency, among those that match in all else."""

    def distance_hz(table: LevelTable) -> float:
        matches = table.receiver._replace(frequency_hz=receiver.frequency_hz) == receiver
        return abs(table.frequency_hz - receiver.frequency_hz) if matches else math.inf

    nearest = min(tables, key=distance_hz, default=None)
    return nearest if nearest and distance_hz(nearest) <= FREQUENCY_REACH_HZ else None


def without_noise_dbfs(total_dbfs: float, noise_dbfs: float) -> float:
    """Minus infinity if the total is no more than the noise."""
    excess = 10 ** (total_dbfs / 10) - 10 ** (noise_dbfs / 10)
    return 10 * math.log10(excess) if excess > 0 else -math.inf
