"""How much radios differ from each other, and one direction of a link from the other."""

from dataclasses import replace

import numpy as np

from calibration.linear import Linear, Posterior, Trend
from calibration.observations import ROUNDING_VARIANCE
from calibration.priors import USUAL_OFFSET_DB
from sitemodel.arrays import FloatArray

_ROUNDS = 6
_FEWEST_DEGREES = 2


def spreads(
    linear: Linear[Trend], found: Posterior, spreads_db: FloatArray
) -> tuple[FloatArray, float]:
    """A step towards the likeliest spread in each role (MacKay, 1992), and the offsets that count.

    It is as if one more radio had been seen, with the usual offset.
    """
    better, determined = spreads_db.copy(), 0.0
    for index, role in enumerate(linear.roles):
        if role.stop > role.start:
            count = np.sum(1 - np.diag(found.covariance)[role] / spreads_db[index] ** 2)
            squares = np.sum(found.weights[role] ** 2) + USUAL_OFFSET_DB**2
            better[index], determined = np.sqrt(squares / (count + 1)), determined + count
    return better, determined


def from_contrasts(linear: Linear[Trend]) -> tuple[Linear[Trend], bool]:
    """With the noise and the spreads that links measured both ways show; and if they show the
    spreads well. Unlike links' means, they cannot mistake a good place for a good radio."""
    evidence, determined = linear.evidence, 0.0
    repeats = np.bincount(evidence.link)[evidence.exact] - 1
    if repeats.sum() < _FEWEST_DEGREES:
        return linear, False
    for _ in range(2):
        spreads_db = linear.spreads_db
        for _ in range(_ROUNDS):
            found = linear.prior(spreads_db).solve()
            spreads_db, determined = spreads(linear, found, spreads_db)
        direction_db = _direction_db(linear, found, max(repeats.sum() - determined, 1))
        linear = replace(
            linear.with_spreads(spreads_db), evidence=replace(evidence, direction_db=direction_db)
        )
    return linear, determined >= 3


def _direction_db(linear: Linear[Trend], found: Posterior, degrees: float) -> float:
    evidence, (design, level) = linear.evidence, linear.contrasts
    misfit = np.sum((level - design @ found.weights) ** 2) / degrees
    typical = 1 / np.mean(1 / evidence.burst_variance[evidence.exact[evidence.link]])
    variance = evidence.direction_db**2 + (misfit - 1) * typical
    return float(np.sqrt(variance)) if variance > ROUNDING_VARIANCE else 0.0
