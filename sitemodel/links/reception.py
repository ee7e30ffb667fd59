"""Which packets a receiver hears, and so what the readings of a weak link look like."""

from dataclasses import dataclass

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.links.distribution import LevelDistribution
from sitemodel.quantities import Positive

_PILE_SIGMA_DB = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Correction:
    """Empirical corrections to a reading's mean (`shift_db`) and σ (`scale`), by predicted level.

    They come from held-out errors, and are needed because real receivers flatten near their noise.
    """

    level: FloatArray
    shift_db: FloatArray
    scale: FloatArray


@dataclass(frozen=True, kw_only=True)
class Reception:
    """A receiver that hears a packet with probability Φ((level − threshold) / width_db).

    Φ is the normal distribution function. `threshold` is None if the survey never reached it.
    """

    threshold: float | None = None
    width_db: Positive = 1.0
    floor: float | None = None
    """The lowest level that the receiver reports, if it hears packets that are weaker still."""
    correction: Correction | None = None

    def given_heard(self, level: FloatArray, sigma_db: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and standard deviation of the reading, for a packet that does arrive."""
        variance = np.maximum(sigma_db, 1e-3) ** 2
        mean, spread, log_heard = level, variance, np.zeros(len(level))
        if self.threshold is not None:
            mean, spread, log_heard = _truncated(self.threshold, self.width_db, level, variance)
        if self.floor is not None:
            mean, spread, log_above = _truncated(self.floor, 0.0, level, variance)
            share = np.exp(np.minimum(log_above - log_heard, 0))
            spread = share * (spread + (1 - share) * (mean - self.floor) ** 2) + _PILE_SIGMA_DB**2
            mean = self.floor + share * (mean - self.floor)
        if (table := self.correction) is None:
            return mean, np.sqrt(spread)
        shift_db, scale = (np.interp(level, table.level, v) for v in (table.shift_db, table.scale))
        return mean + shift_db, np.sqrt(spread) * scale


def survivor_bias_db(margin: FloatArray, fading_db: float, edge_db: float = 0.0) -> FloatArray:
    """By how much the packets that arrive read above their link's mean level.

    Near the sensitivity only the packets that fade upwards arrive. `margin` is the normal quantile
    of the share that arrives, and `edge_db` is the width of the receiver's threshold.
    """
    return fading_db**2 / float(np.hypot(fading_db, edge_db)) * mills_ratio(margin)


def mills_ratio(z: FloatArray) -> FloatArray:
    """The inverse Mills ratio φ(z) / Φ(z): the mean of a standard normal that exceeds −z."""
    from scipy.special import log_ndtr

    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))


def _truncated(
    edge: float, width_db: float, level: FloatArray, variance: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A normal level's mean and variance given that it passes a soft edge; and log P(passing)."""
    total_db = np.sqrt(variance + width_db**2)
    passing = LevelDistribution(np.maximum(level, edge - 100 * total_db), total_db)
    z, gain = passing.z_score(edge), variance / total_db
    ratio = mills_ratio(z)
    variance = np.maximum(variance - gain**2 * ratio * (ratio + z), 0)
    return passing.mean + gain * ratio, variance, passing.log_probability(edge)
