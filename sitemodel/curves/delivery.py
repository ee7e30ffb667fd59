"""The share of packets that arrive at a given level."""

import math
from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import Positive, Probability


@dataclass(frozen=True)
class DeliveryCurve:
    """ceiling / (1 + exp((midpoint − level) / width))."""

    midpoint: float
    width_db: Positive
    ceiling: Probability = 1.0
    """Under 1 where packets are lost whatever their level, as to interference."""

    def __call__(self, level: FloatArray) -> FloatArray:
        rise = np.tanh((level - self.midpoint) / (2 * self.width_db))
        return np.asarray(self.ceiling / 2 * (1 + rise))

    def averaged(self, level: FloatArray, sigma_db: FloatArray) -> FloatArray:
        """Over a level that is known only to within `sigma_db`."""
        # A logistic blurred by a normal is very nearly a wider logistic.
        widening = np.sqrt(1 + np.pi / 8 * (sigma_db / self.width_db) ** 2)
        return self(self.midpoint + (level - self.midpoint) / widening)

    def level_for(self, delivery: float) -> float:
        """The level at which this share of the ceiling arrives."""
        return self.midpoint + self.width_db * math.log(delivery / (1 - delivery))
