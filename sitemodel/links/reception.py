"""Which packets a receiver hears, and so what the readings of a weak link look like."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.quantities import Positive

_PILE_SIGMA_DB = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Correction:
    """How held-out readings differed from the theory. Real receivers flatten near their noise."""

    level: FloatArray
    shift_db: FloatArray
    scale: FloatArray
    """Of the standard deviation."""


@dataclass(frozen=True, kw_only=True)
class Reception:
    """A packet is heard with probability Φ((level − threshold) / width)."""

    threshold: float | None = None
    """None: nothing suggests that the survey reached it."""
    width_db: Positive = 1.0
    floor: float | None = None
    """The lowest level that the receiver reports, if it hears packets that are weaker still."""
    correction: Correction | None = None

    def given_heard(self, level: FloatArray, sigma_db: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and standard deviation of the reading, for a packet that does arrive."""
        variance = np.maximum(sigma_db, 1e-3) ** 2
        mean, spread, log_heard = level, variance, np.zeros(len(level))
        if self.threshold is not None:
            mean, spread, log_heard = _above(self.threshold, self.width_db, level, variance)
        if self.floor is not None:
            mean, spread, log_above = _above(self.floor, 0.0, level, variance)
            share = np.exp(np.minimum(log_above - log_heard, 0))
            spread = share * (spread + (1 - share) * (mean - self.floor) ** 2) + _PILE_SIGMA_DB**2
            mean = self.floor + share * (mean - self.floor)
        if (known := self.correction) is None:
            return mean, np.sqrt(spread)
        shift_db, scale = (np.interp(level, known.level, v) for v in (known.shift_db, known.scale))
        return mean + shift_db, np.sqrt(spread) * scale


def survivor_bias_db(margin: FloatArray, fading_db: float, edge_db: float = 0.0) -> FloatArray:
    """By how much the packets that arrive read above their link's mean level.

    Near the sensitivity only the packets that fade upwards arrive. `margin` is the normal quantile
    of the share that arrives, and `edge_db` is the width of the receiver's threshold.
    """
    return fading_db**2 / float(np.hypot(fading_db, edge_db)) * mills_ratio(margin)


def mills_ratio(z: FloatArray) -> FloatArray:
    """φ(z) / Φ(z): the mean of a standard normal, given that it exceeds −z."""
    from scipy.special import log_ndtr

    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))


def _above(
    edge: float, width_db: float, level: FloatArray, variance: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A normal, given that it passes a soft edge: its mean, its variance and the log chance."""
    from scipy.special import log_ndtr

    blurred = np.sqrt(variance + width_db**2)
    z = np.maximum((level - edge) / blurred, -100)
    ratio, pull = mills_ratio(z), variance / blurred
    mean = np.maximum(level, edge - 100 * blurred) + pull * ratio
    return mean, np.maximum(variance - pull**2 * ratio * (ratio + z), 0), log_ndtr(z)
