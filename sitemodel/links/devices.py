"""Per-radio offsets: by how many dB each radio sends or reads above the surveyed radios' mean."""

from dataclasses import dataclass, field

import numpy as np

from sitemodel.arrays import FloatArray, IntArray, StrArray
from sitemodel.geometry.paths import Ends
from sitemodel.quantities import NonNegative


@dataclass(frozen=True, kw_only=True, eq=False)
class Offsets:
    """The offsets of named radios in one role, as senders or as receivers. `names` is sorted."""

    names: StrArray = field(default_factory=lambda: np.array([], np.str_))
    offset_db: FloatArray = field(default_factory=lambda: np.zeros(0))
    sigma_db: FloatArray = field(default_factory=lambda: np.zeros(0))
    spread_db: NonNegative = 0.0
    """The standard deviation of the offsets among radios."""

    def index(self, ends: Ends) -> IntArray:
        """The index in `names` of each end's radio, or −1 if it is not there."""
        if ends.device is None or not len(self.names):
            return np.full(len(ends), -1)
        found = np.minimum(np.searchsorted(self.names, ends.device), len(self.names) - 1)
        return np.where(self.names[found] == ends.device, found, -1)

    def level_db(self, ends: Ends) -> FloatArray:
        return np.append(self.offset_db, 0.0)[self.index(ends)]

    def variance(self, ends: Ends) -> FloatArray:
        # An unknown radio differs from the surveyed radios' mean, which has its own error.
        unknown = self.spread_db**2 * (1 + 1 / max(len(self.names), 1))
        return np.append(self.sigma_db**2, unknown)[self.index(ends)]
