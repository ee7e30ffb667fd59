"""The share of packets that arrive at a given level."""

import math
from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import Positive


@dataclass(frozen=True)
class DeliveryCurve:
    """1 / (1 + exp((midpoint − level) / width))."""

    midpoint: float
    width_db: Positive

    def __call__(self, level: FloatArray) -> FloatArray:
        return 0.5 + 0.5 * np.tanh((level - self.midpoint) / (2 * self.width_db))

    def level_for(self, delivery: float) -> float:
        return self.midpoint + self.width_db * math.log(delivery / (1 - delivery))
