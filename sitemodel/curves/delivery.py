"""The share of packets that arrive at a given level."""

import math
from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import Positive, Probability


@dataclass(frozen=True)
class DeliveryCurve:
    """The share of packets delivered: ceiling / (1 + exp((midpoint − level) / width_db))."""

    midpoint: float
    width_db: Positive
    ceiling: Probability = 1.0
    """The share that arrives on a strong link. It is under 1 where interference loses packets."""

    def __call__(self, level: FloatArray) -> FloatArray:
        rise = np.tanh((level - self.midpoint) / (2 * self.width_db))
        return np.asarray(self.ceiling / 2 * (1 + rise))

    def averaged(self, level: FloatArray, sigma_db: FloatArray) -> FloatArray:
        """The expected delivery ratio for a normal level with standard deviation `sigma_db`."""
        # A logistic blurred by a normal is very nearly a wider logistic.
        widening = np.sqrt(1 + np.pi / 8 * (sigma_db / self.width_db) ** 2)
        return self(self.midpoint + (level - self.midpoint) / widening)

    def level_for(self, delivery: float) -> float:
        """The level at which the delivery ratio reaches this fraction of its ceiling."""
        return self.midpoint + self.width_db * math.log(delivery / (1 - delivery))
