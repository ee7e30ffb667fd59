"""The probability that a link works. Planning, repair, scouting and the report all ask here."""

from typing import NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray

_LEAST_SIGMA_DB = 1e-12


class LevelDistribution(NamedTuple):
    """A level that is normally distributed in dB (log-normal shadowing), or an array of them."""

    mean: FloatArray | float
    sigma_db: FloatArray | float

    def probability(self, threshold: FloatArray | float) -> FloatArray:
        """The probability that the level reaches the threshold."""
        return np.asarray(np.exp(self.log_probability(threshold)))

    def log_probability(self, threshold: FloatArray | float) -> FloatArray:
        from scipy.special import log_ndtr  # slow to load, and reading a plan does not need it

        return np.asarray(log_ndtr(self.z_score(threshold)))

    def z_score(self, threshold: FloatArray | float) -> FloatArray:
        """By how many standard deviations the mean level exceeds the threshold."""
        return np.asarray((self.mean - threshold) / np.maximum(self.sigma_db, _LEAST_SIGMA_DB))
