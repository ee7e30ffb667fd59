"""The path loss of Mortazavi, Salehe and MacGregor as printed: L0 + 10·Σ α_i·log10(d_i).

L0 is the loss at 1 m, α_i is the exponent of cell i, and d_i is the path's length in that cell. The
loss thus depends on the size of the cells. It is here to reproduce their figures, not to plan with.
"""

import math
from dataclasses import dataclass

from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.exponent import ExponentMap


@dataclass(frozen=True, kw_only=True, eq=False)
class PublishedMap(ExponentMap):
    def _path_loss_db(self, paths: Paths) -> FloatArray:
        return 10 * self.exponents.log_sum_along(paths.tx.xy_m, paths.rx.xy_m)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return math.inf  # a piece under 1 m long is a gain, without limit
