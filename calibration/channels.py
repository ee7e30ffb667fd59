"""Imputing the level on channels where a link lost every packet, though it was heard on others.

Leaving them out would make the link's mean level too high. Such a channel either faded below the
receiver's sensitivity, which censors its level, or was blocked by interference, which says nothing
of its level. Expectation-maximisation weighs the two causes, as in a Tobit model with a point mass.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from calibration.replicates import group_by
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.measurements import Measurements

_ROUNDS = 60
_USUAL_SPREAD_DB = 4.0
"""The prior standard deviation between one link's channels. It counts as one observation."""


@dataclass(frozen=True, eq=False)
class SilentChannels:
    """The replicate groups that were lost on a channel, although their link was heard on others."""

    rows: Measurements
    """A row for each such group. Its `level` is imputed: the expected value, given the silence."""
    blocked: FloatArray
    """For each group, the probability that interference was the cause."""


def on_silent_channel(rows: Measurements, link: IntArray) -> BoolArray:
    """Which replicate groups have a stated frequency on which their link was never heard."""
    channel = group_by(link, rows.frequency_hz)[1]
    return np.asarray((np.bincount(channel, rows.heard) == 0)[channel] & (rows.frequency_hz > 0))


def expected_levels(
    level: FloatArray, gain_offset_db: FloatArray, link: IntArray, frequency_hz: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Impute each NaN in `level`.

    Returns the imputed levels, their chances of interference, and the spread between channels.
    A receiver reads `level + gain_offset_db`. Every link has at least one row with a level.
    """
    silent, link, channel = np.isnan(level), group_by(link)[1], group_by(frequency_hz)[1]
    edge = np.quantile((level + gain_offset_db)[~silent], 0.01) - gain_offset_db[silent]
    counts, filled = np.bincount(link), np.nan_to_num(level)
    mean = np.bincount(link, filled) / np.bincount(link, ~silent)
    spread_db, interference = _USUAL_SPREAD_DB, np.full(channel.max() + 1, 0.1)
    for _ in range(_ROUNDS):
        z, share = (edge - mean[link[silent]]) / spread_db, interference[channel[silent]]
        chance_of_silence = share + (1 - share) * ndtr(z)
        blocked = share / chance_of_silence
        fall = (1 - share) * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / chance_of_silence
        filled[silent] = mean[link[silent]] - spread_db * fall
        mean = np.bincount(link, filled) / counts
        # An unknown level adds its own variance, of which its link's mean takes up a part.
        unknown = spread_db**2 * (1 - z * fall - fall**2) * (1 - 1 / counts[link[silent]])
        squares = np.sum((filled - mean[link]) ** 2) + unknown.sum() + _USUAL_SPREAD_DB**2
        spread_db = np.sqrt(squares / (len(link) - len(counts) + 1))
        on_channel = np.bincount(channel[silent], blocked, len(interference))
        interference = np.maximum(on_channel / np.bincount(channel), 1e-6)
    return filled[silent], blocked, float(spread_db)
