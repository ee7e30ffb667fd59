"""Measured file transfers, as columns."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, eq=False, kw_only=True)
class Transfers:
    """A row is one transfer over one link. What is unknown is NaN."""

    distance_m: FloatArray
    transmit_rate_bps: FloatArray
    receive_rate_bps: FloatArray
    level: FloatArray
    unit: LevelUnit = "dBm"
    simulated: bool = False
    sources: tuple[str, ...] = ()
    rows_skipped: int = 0

    def __len__(self) -> int:
        return len(self.distance_m)

    @property
    def satisfaction(self) -> FloatArray:
        """The receive rate as a percentage of the transmit rate."""
        return np.asarray(100 * self.receive_rate_bps / self.transmit_rate_bps)
