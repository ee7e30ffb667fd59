"""The loss law as Mortazavi, Salehe and MacGregor printed it: L0 + 10·Σ α_i·log10(d_i).

The sum is over the pieces of a path, one for each cell, so the loss depends on the size of the
cells. It is here to reproduce their figures, not to plan with.
"""

import math
from dataclasses import dataclass

from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.exponent import ExponentMap
from sitemodel.links.model import TransmitPower


@dataclass(frozen=True, kw_only=True, eq=False)
class PublishedMap(ExponentMap):
    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        gains_db = paths.tx.gain_db + paths.rx.gain_db + self.conditions.extra_power_db(power_dbm)
        loss_db = 10 * self.exponents.log_sum_along(paths.tx.xy_m, paths.rx.xy_m)
        terms_db = sum(term.level_db(paths) for term in self.terms)
        return self.level_at_1m + gains_db - loss_db + terms_db

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return math.inf  # a piece under 1 m long is a gain, without limit
